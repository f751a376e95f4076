"""Sharing the blocks of one factorization among the threads."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np

from tndsl.support.threads import crew, get_threads, serial_blas, threaded_blas, too_large_to_share

T = TypeVar("T")

# Work is counted as rows x columns x the smaller of the two. An SVD takes about a nanosecond for each unit.
WORTH_SHARING = 400_000
WORTH_ALL_THREADS = 400**3  # below this, LAPACK gains less from threads than their spinning afterwards costs


def each_block(
    function: Callable[..., T], blocks: Iterable[np.ndarray], *others: Sequence[Any], effort: float = 1.0
) -> list[T]:
    """`list(map(function, blocks, *others))`. `effort` is the function's cost as a share of an SVD's."""
    blocks = list(blocks)
    if blocks and blocks[0].dtype.kind == "c":
        effort *= 3
    work = [effort * block.size * min(block.shape) for block in blocks]
    if sum(work) < WORTH_SHARING:
        return list(map(function, blocks, *others))

    threads, results = get_threads(), {}
    waiting = deque(sorted(range(len(blocks)), key=work.__getitem__, reverse=True))

    def compute(position: int) -> None:
        results[position] = function(blocks[position], *(other[position] for other in others))

    def take_turns(rank: int) -> None:
        try:
            while (position := _next(waiting)) is not None:
                compute(position)
        finally:
            waiting.clear()  # after an error or Ctrl-C, the other threads stop too

    with serial_blas:
        for _ in range(too_large_to_share(sorted(work, reverse=True), threads, WORTH_ALL_THREADS)):
            with threaded_blas(threads):
                compute(waiting.popleft())
        crew.run(take_turns, min(threads, len(waiting)))
    return [results[position] for position in range(len(blocks))]


def _next(waiting: deque[int]) -> int | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None
