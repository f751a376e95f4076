"""Where each buffer of a program lies: in an operand, among the results, or in the arena of intermediates."""

from collections.abc import Mapping, Sequence
from itertools import accumulate, chain

import numpy as np

from tndsl.compiler.emit.recipes import ZERO
from tndsl.compiler.layout.steps import Buffer
from tndsl.runtime import arena
from tndsl.runtime import program as p

MEMORIES = {"intermediate": p.ARENA, "result": p.RESULTS, "unit": p.UNIT}  # by the role of a buffer


def buffer_rows(buffers: Sequence[Buffer], sizes: Mapping[Buffer, int], of_results: int) -> np.ndarray:
    """`Program.buffers`, with registers for the offsets and sizes. An intermediate's offset is left open.

    From the register `of_results` on stand the offset and the size of each result.
    """
    rows = []
    for buffer in buffers:
        if buffer.role == "result":
            rows.append((p.RESULTS, of_results + 2 * buffer.index, of_results + 2 * buffer.index + 1))
        else:
            rows.append((MEMORIES.get(buffer.role, p.FIRST_OPERAND + buffer.index), ZERO, sizes[buffer]))
    return np.array(rows, np.int64).reshape(-1, p.BUFFER_WIDTH)


def rivals(buffers: Sequence[Buffer], steps: Sequence[Sequence[int]]) -> np.ndarray:
    """For each buffer, the intermediates that exist at the same time, and so cannot share its memory.

    The array says where each buffer's list starts in it and where the last ends, and then has the lists.
    """
    used = (step[p.TARGET : p.SECOND + 1] for step in steps)
    lifetimes = arena.lifetimes([k for k in numbers if buffers[k].role == "intermediate"] for numbers in used)
    numbers, lists = list(lifetimes), [list[int]()] * len(buffers)
    for number, others in zip(numbers, arena.coexisting(list(lifetimes.values())), strict=True):
        lists[number] = [numbers[other] for other in others]
    starts = accumulate(map(len, lists), initial=len(lists) + 1)
    return np.array([*starts, *chain.from_iterable(lists)], np.int32)
