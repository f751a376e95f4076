"""Run the steps of a program, in one call that releases the GIL."""

from functools import cache
from typing import Any

import numpy as np
from numba.extending import get_cython_function_address

from tndsl.runtime.kernels.gamma_maps import gamma_step, gather_step
from tndsl.runtime.kernels.gemm import gemm_step, uncopied_size
from tndsl.runtime.kernels.intrinsics import Pointer, ahead, call, fetch_and_add, locate, pointer_to
from tndsl.runtime.kernels.relay import job_kernel, next_part, wait_for
from tndsl.runtime.program import (
    BUFFER_WIDTH,
    CLEAR,
    COUNT,
    FUNCTION,
    FUSED,
    GAMMA,
    GATHER,
    GEMM,
    KIND,
    SECOND,
    SERIAL,
    SIZE,
    SOURCE,
    STEP_WIDTH,
    TARGET,
)

# The values of a job. Each thread's scratch lies in the arena, after the intermediates.
STEPS, LINKS, WEIGHTS, TABLES, BUFFERS, SECONDS, GEMM_FUNCTION, GIVE_WAY, ARENA_SIZE, SCRATCH_SIZE = range(10)
ADDRESSES, ARENA, RESULTS, THREADS, BEGIN, END, DRAWN = range(10, 17)

PART_SECONDS = 1e-5  # the least work worth handing to another thread
BALANCED_SECONDS = 1e-4  # a thread's share is halved from here on, so that the quicker threads take more

GEMM_ADDRESS = {
    np.dtype(dtype): get_cython_function_address("scipy.linalg.cython_blas", name)
    for dtype, name in ((np.float64, "dgemm"), (np.complex128, "zgemm"))
}


@cache
def program_kernel(dtype: np.dtype) -> Any:
    """The job (see `relay.py`) that runs a program in numbers of this type."""
    entry, uncopied = dtype.type, uncopied_size(dtype)

    def execute(job: Pointer, rank: int) -> None:
        """Run steps BEGIN to END, on each of the threads that call this with the same job.

        `addresses` holds a counter, a gap, and then the addresses of the number 1 and of the operands.
        Each step is cut into parts. A thread waits until the counter says that the earlier steps are done,
        and then draws parts while any are left. So one that comes late, or never, holds up nobody.
        """
        steps, tables = pointer_to(job[STEPS], np.int64), pointer_to(job[TABLES], np.int64)
        links, weights = pointer_to(job[LINKS], np.int32), pointer_to(job[WEIGHTS], entry)
        buffers, addresses = pointer_to(job[BUFFERS], np.int64), pointer_to(job[ADDRESSES], np.int64)
        seconds, threads, gemm = pointer_to(job[SECONDS], np.float64), job[THREADS], job[GEMM_FUNCTION]
        arena = pointer_to(job[ARENA], entry)
        scratch = ahead(arena, job[ARENA_SIZE] + rank * job[SCRATCH_SIZE])
        memory = buffers, arena, pointer_to(job[RESULTS], entry), addresses
        done, before = addresses, 0  # the latter counts the parts of the earlier steps
        for number in range(job[BEGIN], job[END]):
            step = ahead(steps, number * STEP_WIDTH)
            kind, parts = step[KIND], 1
            if kind == FUSED:
                parts = step[COUNT]
            elif threads > 1 and (kind == GEMM or (kind == GAMMA and not step[SERIAL])):
                parts = max(min(int(seconds[number] / PART_SECONDS), threads), 1)
                if seconds[number] > BALANCED_SECONDS * threads:
                    parts *= 2
            wait_for(done, before, job[GIVE_WAY])
            drawn = ahead(pointer_to(job[DRAWN], np.int64), number * threads)
            for turn in range(parts):
                part = turn if threads == 1 else next_part(drawn, parts, rank, threads)
                if part == parts:
                    break
                size = buffers[step[TARGET] * BUFFER_WIDTH + SIZE]
                target, source = locate(step[TARGET], *memory), locate(step[SOURCE], *memory)
                if kind == GEMM:
                    second = locate(step[SECOND], *memory)
                    gemm_step(step, tables, weights, source, second, target, gemm, uncopied, part, parts)
                elif kind == GAMMA:
                    gamma_step(step, tables, links, weights, source, target, scratch, part, parts)
                elif kind == GATHER:
                    gather_step(step, links, weights, source, target, size)
                elif kind == FUSED:  # by its address, since only programs that run for long compile it
                    call(step[FUNCTION], (step, tables, links, weights, *memory, scratch, part))
                else:
                    for i in range(size):
                        target[i] = 0 if kind == CLEAR else source[i].conjugate()
                fetch_and_add(done, 1)
            before += parts

    return job_kernel(execute, dtype.name)
