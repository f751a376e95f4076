"""Run the steps of a program, in one call that releases the GIL."""

import ctypes
import sys

import numpy as np
from numba.extending import get_cython_function_address

from tndsl.runtime.kernels.caching import cached_kernel
from tndsl.runtime.kernels.gamma_maps import gamma_step, gather_step
from tndsl.runtime.kernels.gemm import gemm_step
from tndsl.runtime.kernels.intrinsics import ahead, call, fetch_and_add, locate, start_of
from tndsl.runtime.program import (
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
PARTS_PER_THREAD = 2

GEMM_ADDRESS = {
    np.dtype(dtype): get_cython_function_address("scipy.linalg.cython_blas", name)
    for dtype, name in ((np.float64, "dgemm"), (np.complex128, "zgemm"))
}
if sys.platform == "win32":
    _yield = ctypes.windll.kernel32.SwitchToThread
else:
    _yield = ctypes.CDLL(None).sched_yield
YIELD_ADDRESS = ctypes.cast(_yield, ctypes.c_void_p).value or 0


@cached_kernel
def execute(
    steps: np.ndarray,
    links: np.ndarray,
    coefficients: np.ndarray,
    tables: np.ndarray,
    buffers: np.ndarray,
    seconds: np.ndarray,
    addresses: np.ndarray,
    arena: np.ndarray,
    results: np.ndarray,
    scratch_offset: int,
    threads: int,
    begin: int,
    end: int,
) -> None:
    """Run steps `begin` to `end`, on each of the threads that call this with the same `addresses`.

    That array holds two counters, and then the addresses of the number 1, of the operands, of GEMM, and of
    a function that yields the core. Each step is cut into parts. A thread draws the next part from the first
    counter, waits until the second says that the earlier steps are done, and does it. So a thread that
    arrives late, or never, holds up nobody.
    """
    drawn, done = start_of(addresses), ahead(start_of(addresses), 1)
    gemm, give_way = addresses[-2], addresses[-1]
    table, link, weights = start_of(tables), start_of(links), start_of(coefficients)
    scratch = ahead(start_of(arena), scratch_offset)
    memory = start_of(buffers), start_of(arena), start_of(results), start_of(addresses)
    ticket, before = fetch_and_add(drawn, 1), 0  # `before` counts the parts of the earlier steps
    for number in range(begin, end):
        step = ahead(start_of(steps), number * STEP_WIDTH)
        kind, parts = step[KIND], 1
        if kind == FUSED:
            parts = step[COUNT]
        elif threads > 1 and (kind == GEMM or (kind == GAMMA and not step[SERIAL])):
            parts = max(min(int(seconds[number] / PART_SECONDS), PARTS_PER_THREAD * threads), 1)
        while ticket < before + parts:
            while fetch_and_add(done, 0) < before:
                call(give_way, ())
            part, size = ticket - before, buffers[step[TARGET], SIZE]
            target, source = locate(step[TARGET], *memory), locate(step[SOURCE], *memory)
            if kind == GEMM:
                second = locate(step[SECOND], *memory)
                gemm_step(step, table, weights, source, second, target, gemm, part, parts)
            elif kind == GAMMA:
                gamma_step(step, table, link, weights, source, target, size, scratch, part, parts)
            elif kind == GATHER:
                gather_step(step, link, weights, source, target, size)
            elif kind == FUSED:  # by its address, since only programs that run for long compile that kernel
                call(step[FUNCTION], (step, table, link, weights, *memory, scratch, part))
            else:
                for i in range(size):
                    target[i] = 0 if kind == CLEAR else source[i].conjugate()
            fetch_and_add(done, 1)
            ticket = fetch_and_add(drawn, 1)
        before += parts
    while fetch_and_add(done, 0) < before:
        call(give_way, ())
