"""Run the steps of a program, in one call that releases the GIL."""

from functools import cache
from typing import Any

import numpy as np
from numba.extending import get_cython_function_address

from tndsl.runtime.kernels.gamma_maps import gamma_step, gather_step
from tndsl.runtime.kernels.gemm import gemm_step
from tndsl.runtime.kernels.intrinsics import Pointer, ahead, call, fetch_and_add, locate, pointer_to
from tndsl.runtime.kernels.relay import job_kernel, wait_for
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

PART_SECONDS = 1e-5  # the least work worth handing to another thread
BALANCED_SECONDS = 1e-4  # a thread's share is halved from here on, so that the quicker threads take more

GEMM_ADDRESS = {
    np.dtype(dtype): get_cython_function_address("scipy.linalg.cython_blas", name)
    for dtype, name in ((np.float64, "dgemm"), (np.complex128, "zgemm"))
}


@cache
def program_kernel(dtype: np.dtype) -> Any:
    """The job (see `relay.py`) that runs a program in numbers of this type."""
    entry = dtype.type

    def execute(job: Pointer, rank: int) -> None:
        """Run some steps, on each of the threads that call this with the job that `Runner.run_steps` makes.

        `addresses` holds two counters, and then the addresses of the number 1 and of the operands. Each step
        is cut into parts. A thread draws the next part from the first counter, waits until the second says
        that the earlier steps are done, and does it. So one that comes late, or never, holds up nobody.
        """
        steps, links, weights = (
            pointer_to(job[0], np.int64),
            pointer_to(job[1], np.int32),
            pointer_to(job[2], entry),
        )
        tables, buffers = pointer_to(job[3], np.int64), pointer_to(job[4], np.int64)
        seconds, gemm, give_way = pointer_to(job[5], np.float64), job[6], job[7]
        addresses, arena = pointer_to(job[10], np.int64), pointer_to(job[11], entry)
        scratch, threads, begin, end = ahead(arena, job[8] + rank * job[9]), job[13], job[14], job[15]
        memory = buffers, arena, pointer_to(job[12], entry), addresses
        drawn, done = addresses, ahead(addresses, 1)
        ticket, before = fetch_and_add(drawn, 1), 0  # `before` counts the parts of the earlier steps
        for number in range(begin, end):
            step = ahead(steps, number * STEP_WIDTH)
            kind, parts = step[KIND], 1
            if kind == FUSED:
                parts = step[COUNT]
            elif threads > 1 and (kind == GEMM or (kind == GAMMA and not step[SERIAL])):
                parts = max(min(int(seconds[number] / PART_SECONDS), threads), 1)
                if seconds[number] > BALANCED_SECONDS * threads:
                    parts *= 2
            while ticket < before + parts:
                wait_for(done, before, give_way)
                part, size = ticket - before, buffers[step[TARGET] * BUFFER_WIDTH + SIZE]
                target, source = locate(step[TARGET], *memory), locate(step[SOURCE], *memory)
                if kind == GEMM:
                    second = locate(step[SECOND], *memory)
                    gemm_step(step, tables, weights, source, second, target, gemm, part, parts)
                elif kind == GAMMA:
                    gamma_step(step, tables, links, weights, source, target, size, scratch, part, parts)
                elif kind == GATHER:
                    gather_step(step, links, weights, source, target, size)
                elif (
                    kind == FUSED
                ):  # by its address, since only programs that run for long compile that kernel
                    call(step[FUNCTION], (step, tables, links, weights, *memory, scratch, part))
                else:
                    for i in range(size):
                        target[i] = 0 if kind == CLEAR else source[i].conjugate()
                fetch_and_add(done, 1)
                ticket = fetch_and_add(drawn, 1)
            before += parts

    return job_kernel(execute, dtype.name)
