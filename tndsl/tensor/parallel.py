"""Sharing the blocks of one factorization among the threads."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from threading import Event
from typing import Any, TypeVar

import numpy as np

from tndsl.support.threads import crew, get_threads, serial_blas, threaded_blas, too_large_to_share

T = TypeVar("T")

# Work is counted as rows x columns x the smaller of the two. An SVD takes about a nanosecond for each unit.
WORTH_SHARING = 400_000
WORTH_OUR_THREADS = 200**3  # in one block
WORTH_ALL_THREADS = 400**3  # below this, LAPACK gains less from threads than their spinning afterwards costs


def each_block(
    function: Callable[..., T],
    blocks: Iterable[np.ndarray],
    *others: Sequence[Any],
    effort: float = 1.0,
    together: Callable[..., T] | None = None,
) -> list[T]:
    """`list(map(function, blocks, *others))`. `effort` is the function's cost as a share of an SVD's.

    A block that is too large for one thread gets those of BLAS, unless a function does it `together` on ours.
    """
    blocks = list(blocks)
    if blocks and blocks[0].dtype.kind == "c":
        effort *= 3
    work = [effort * block.size * min(block.shape) for block in blocks]
    if sum(work) < WORTH_SHARING:
        return list(map(function, blocks, *others))

    threads, results = get_threads(), {}
    order = sorted(range(len(blocks)), key=work.__getitem__, reverse=True)
    least = WORTH_OUR_THREADS if together else WORTH_ALL_THREADS
    large = too_large_to_share(sorted(work, reverse=True), threads, least)

    def compute(position: int, function: Callable[..., T] = function) -> None:
        results[position] = function(blocks[position], *(other[position] for other in others))

    with serial_blas:
        for position in order[:large]:
            with nullcontext() if together else threaded_blas(threads):
                compute(position, together or function)
        in_turns(compute, order[large:])
    return [results[position] for position in range(len(blocks))]


def in_turns(function: Callable[[T], None], tasks: Sequence[T], awaited: Sequence[Event] = ()) -> None:
    """Each thread calls the function on the next task, until none is left. Tasks may wait for some events."""
    waiting = deque(tasks)

    def take_turns(rank: int) -> None:
        try:
            while (task := _next(waiting)) is not None:
                function(task)
        except BaseException:  # after an error or Ctrl-C, the other threads stop too
            waiting.clear()
            for event in awaited:
                event.set()
            raise

    crew.run(take_turns, min(get_threads(), len(waiting)))


def _next(waiting: deque[T]) -> T | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None
