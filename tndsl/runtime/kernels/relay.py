"""Hand a job to threads that wait for it in compiled code, which takes under a microsecond.

A *job* is a C function of a list of integers and of the thread's rank. Whichever threads call it share its
work, and it is done when all of them have returned. The threads meet at a *board*, an array of counters.
"""

import ctypes
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types

from tndsl.runtime.kernels.caching import cached_callback, cached_kernel
from tndsl.runtime.kernels.intrinsics import (
    Pointer,
    ahead,
    call,
    fetch,
    fetch_and_add,
    inlined,
    on_stack,
    start_of,
)

# The places on the board.
TURN = 0  # odd while a job is open
FUNCTION, JOB, THREADS = 1, 2, 3  # of the open job
PATIENCE = 4  # how often an idle helper yields its core before it goes to sleep
ENTERED, LEFT = 8, 9  # how often a helper has entered a job, and left one
AWAKE = 16  # from here on, for each rank: whether its helper has been woken and is not asleep again

SPINS = 200_000  # within a job, a thread that yields might not get its core back for milliseconds

if sys.platform == "win32":
    _yield = ctypes.windll.kernel32.SwitchToThread
else:
    _yield = ctypes.CDLL(None).sched_yield
YIELD_ADDRESS = ctypes.cast(_yield, ctypes.c_void_p).value or 0


def job_kernel(function: Callable[[Pointer, int], None], variant: str = "") -> Any:
    """Compile a job, or load it."""
    return cached_callback(function, types.void(types.CPointer(types.int64), types.int64), variant)


@inlined
def wait_for(counter: Pointer, value: int, give_way: int) -> None:
    """Return once a counter has reached a value. `give_way` is YIELD_ADDRESS."""
    spins = 0
    while fetch(counter) < value:
        spins += 1
        if spins > SPINS:
            call(give_way, ())


@cached_kernel
def lead(board: np.ndarray, function: int, values: tuple[Any, ...], threads: int, give_way: int) -> int:
    """Do a job, with the helpers that come in time, and return how many those were.

    Arrays among the `values` reach the job as their addresses. With one thread, the board is not touched.
    """
    job, at = on_stack(values), start_of(board)
    if threads == 1:
        call(function, (job, 0))
        return 0
    at[FUNCTION], at[JOB], at[THREADS] = function, job, threads
    before = fetch(ahead(at, ENTERED))
    fetch_and_add(ahead(at, TURN), 1)
    call(function, (job, 0))
    fetch_and_add(ahead(at, TURN), 1)
    # Read in this order, equal counts mean that no helper is inside.
    while fetch(ahead(at, LEFT)) < fetch(ahead(at, ENTERED)):
        wait_for(ahead(at, LEFT), fetch(ahead(at, ENTERED)), give_way)
    return fetch(ahead(at, ENTERED)) - before


@cached_kernel
def serve(board: np.ndarray, rank: int, give_way: int) -> None:
    """Help with each job that opens, until none has for a while."""
    at, served, idle = start_of(board), 0, 0
    while True:
        turn = fetch(ahead(at, TURN))
        if turn % 2 and turn != served and rank < at[THREADS]:
            fetch_and_add(ahead(at, ENTERED), 1)
            # If the job is still the open one, its leader will see the entry, and wait.
            if fetch(ahead(at, TURN)) == turn:
                call(at[FUNCTION], (at[JOB], rank))
            fetch_and_add(ahead(at, LEFT), 1)
            served, idle = turn, 0
        elif idle < fetch(ahead(at, PATIENCE)):
            call(give_way, ())
            idle += 1
        else:
            at[AWAKE + rank] = 0
            return
