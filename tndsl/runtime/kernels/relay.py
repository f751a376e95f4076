"""Hand a job to threads that wait for it in compiled code, which takes under a microsecond.

A *job* is a C function of a list of integers and of the thread's rank. Whichever threads call it share its
work, and it is done when all of them have returned. The threads meet at a *board*, an array of counters.
"""

import ctypes
import platform
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from tndsl.runtime.kernels.caching import cached_callback, cached_kernel
from tndsl.runtime.kernels.intrinsics import (
    Pointer,
    Typed,
    ahead,
    call,
    fetch,
    fetch_and_add,
    inlined,
    intrinsic,
    kernel,
    on_stack,
    start_of,
)

# The places on the board.
TURN = 0  # odd while a job is open
FUNCTION, JOB, THREADS = 1, 2, 3  # of the open job
PATIENCE = 4  # how often an idle helper yields its core before it goes to sleep
ENTERED, LEFT = 8, 9  # how often a helper has entered a job, and left one
AWAKE = 16  # from here on, for each rank: whether its helper has been woken and is not asleep again

# A waiting thread pauses, for some 20 ns at a time, and yields its core only now and then.
BUSY_PAUSES = 5000  # within a job, where a thread that yields might not get its core back for milliseconds
IDLE_PAUSES = 200  # between jobs

if sys.platform == "win32":
    _yield = ctypes.windll.kernel32.SwitchToThread
else:
    _yield = ctypes.CDLL(None).sched_yield
YIELD_ADDRESS = ctypes.cast(_yield, ctypes.c_void_p).value or 0


def job_kernel(function: Callable[[Pointer, int], None], variant: str = "") -> Any:
    """Compile a job, or load it."""
    return cached_callback(function, types.void(types.CPointer(types.int64), types.int64), variant)


@intrinsic
def _pause(typing: Any) -> Typed:
    """Leave the core to its other hardware thread for a moment.

    Two "cores" of a virtual machine are often one, and a busy loop would slow the other.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if platform.machine().lower() in ("x86_64", "amd64"):
            kind = ir.FunctionType(ir.VoidType(), [])
            builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.sse2.pause"), [])
        return context.get_dummy_value()

    return types.void(), emit


@inlined
def wait_for(counter: Pointer, value: int, give_way: int) -> None:
    """Return once a counter has reached a value. `give_way` is YIELD_ADDRESS."""
    pauses = 0
    while fetch(counter) < value:
        _pause()
        pauses += 1
        if pauses > BUSY_PAUSES:
            call(give_way, ())


@kernel
def next_part(drawn: Pointer, parts: int, rank: int, threads: int) -> int:
    """Draw one of the parts of some work, or `parts` if none is left. `drawn` starts as a 0 for each thread.

    A thread first does a range of its own, whose data its cache may still hold, and then helps the others.
    That is worth a tenth where the cores share no cache.
    """
    for turn in range(rank, rank + threads):
        owner = turn % threads
        start, stop = -(-parts * owner // threads), -(-parts * (owner + 1) // threads)
        if start + fetch(ahead(drawn, owner)) < stop:
            part = start + fetch_and_add(ahead(drawn, owner), 1)
            if part < stop:
                return part
    return parts


@inlined
def shared(board: Pointer, function: int, job: int, threads: int, give_way: int) -> int:
    """Do a job, with the helpers that come in time, and return how many those were.

    With one thread, the board is not touched. So a job that one thread does alone may share others.
    """
    if threads == 1:
        call(function, (job, 0))
        return 0
    board[FUNCTION], board[JOB], board[THREADS] = function, job, threads
    entered, left = ahead(board, ENTERED), ahead(board, LEFT)
    before = fetch(entered)
    fetch_and_add(ahead(board, TURN), 1)
    call(function, (job, 0))
    fetch_and_add(ahead(board, TURN), 1)
    while fetch(left) < fetch(entered):  # read in this order, equal counts mean that no helper is inside
        wait_for(left, fetch(entered), give_way)
    return fetch(entered) - before


@cached_kernel
def lead(board: np.ndarray, function: int, values: tuple[Any, ...], threads: int, give_way: int) -> int:
    """`shared`, for Python. Arrays among the `values` reach the job as their addresses."""
    return shared(start_of(board), function, on_stack(values), threads, give_way)


@cached_kernel
def serve(board: np.ndarray, rank: int, give_way: int) -> None:
    """Help with each job that opens, until none has for a while."""
    at, served, idle, pauses = start_of(board), 0, 0, 0
    while True:
        turn = fetch(ahead(at, TURN))
        if turn % 2 and turn != served and rank < at[THREADS]:
            fetch_and_add(ahead(at, ENTERED), 1)
            # If the job is still the open one, its leader will see the entry, and wait.
            if fetch(ahead(at, TURN)) == turn:
                call(at[FUNCTION], (at[JOB], rank))
            fetch_and_add(ahead(at, LEFT), 1)
            served, idle, pauses = turn, 0, 0
        elif pauses < IDLE_PAUSES:
            _pause()
            pauses += 1
        elif idle < fetch(ahead(at, PATIENCE)):
            call(give_way, ())
            idle, pauses = idle + 1, 0
        else:
            at[AWAKE + rank] = 0
            return
