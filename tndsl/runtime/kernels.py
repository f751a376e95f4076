"""The entry points into compiled code. Importing this module loads Numba."""

import ctypes
import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit
from numba.extending import get_cython_function_address

from tndsl.runtime.gamma import gamma_step, gather_step
from tndsl.runtime.gemm import gemm_step
from tndsl.runtime.machine import OPTIONS, Pointer, ahead, at_address, call, fetch_and_add, inlined, start_of
from tndsl.runtime.program import (
    ARENA,
    CLEAR,
    GAMMA,
    GATHER,
    GEMM,
    KIND,
    MEMORY,
    OFFSET,
    RESULTS,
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


def _cached(function: Callable[..., Any]) -> Any:
    try:
        return njit(cache=True, **OPTIONS)(function)  # type: ignore[call-overload]
    except RuntimeError:  # no folder at all can be written
        return njit(**OPTIONS)(function)  # type: ignore[call-overload]


@inlined
def _locate(
    buffers: np.ndarray, number: int, arena: Pointer, results: Pointer, addresses: np.ndarray
) -> Pointer:
    memory = buffers[number, MEMORY]
    start = (
        arena if memory == ARENA else results if memory == RESULTS else at_address(addresses[memory], arena)
    )
    return ahead(start, buffers[number, OFFSET])


def _executor(fingerprint: int) -> Callable[..., int]:
    """Numba notices changes to this file alone, but it does key its cache by what a closure holds."""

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
    ) -> int:
        """Run steps `begin` to `end`, on each of the threads that call this with the same `addresses`.

        Those are: two counters, the unit, the operands, GEMM, and a function that yields the core. A step is
        cut into parts. A thread draws the next part, waits for the steps before it, and does it; so one that
        arrives late, or never, holds up nobody.
        """
        drawn, done = start_of(addresses), ahead(start_of(addresses), 1)
        table, weights, scratch = (
            start_of(tables),
            start_of(coefficients),
            ahead(start_of(arena), scratch_offset),
        )
        memory = start_of(arena), start_of(results), addresses
        ticket, before = fetch_and_add(drawn, 1), 0
        for number in range(begin, end):
            step = ahead(start_of(steps), number * STEP_WIDTH)
            parts = 1
            if threads > 1 and (step[KIND] == GEMM or (step[KIND] == GAMMA and not step[SERIAL])):
                parts = max(min(int(seconds[number] / PART_SECONDS), PARTS_PER_THREAD * threads), 1)
            while ticket < before + parts:
                while fetch_and_add(done, 0) < before:
                    call(addresses[-1])
                part, size = ticket - before, buffers[step[TARGET], SIZE]
                target, source = (
                    _locate(buffers, step[TARGET], *memory),
                    _locate(buffers, step[SOURCE], *memory),
                )
                if step[KIND] == GEMM:
                    second = _locate(buffers, step[SECOND], *memory)
                    gemm_step(step, table, weights, source, second, target, addresses[-2], part, parts)
                elif step[KIND] == GAMMA:
                    gamma_step(
                        step, table, start_of(links), weights, source, target, size, scratch, part, parts
                    )
                elif step[KIND] == GATHER:
                    gather_step(step, start_of(links), weights, source, target, size)
                else:
                    for i in range(size):
                        target[i] = 0 if step[KIND] == CLEAR else source[i].conjugate()
                fetch_and_add(done, 1)
                ticket = fetch_and_add(drawn, 1)
            before += parts
        while fetch_and_add(done, 0) < before:
            call(addresses[-1])
        return fingerprint

    return execute


_SOURCES = b"".join(
    Path(__file__).with_name(f"{x}.py").read_bytes()
    for x in ("gamma", "gemm", "lines", "machine", "planes", "program")
)
execute = _cached(_executor(int.from_bytes(hashlib.sha256(_SOURCES).digest()[:7])))


@_cached
def evaluate_gates(gates: np.ndarray, values: np.ndarray) -> None:
    """Fill in the last values, each as values[a] + values[b] * values[c] of earlier ones."""
    first = len(values) - len(gates)
    for i in range(len(gates)):
        values[first + i] = values[gates[i, 0]] + values[gates[i, 1]] * values[gates[i, 2]]
