"""Where each buffer of a program lies: in an operand, among the results, or in the arena of intermediates."""

from collections.abc import Sequence

import numpy as np

from tndsl.compiler.layout.steps import Buffer
from tndsl.runtime import arena
from tndsl.runtime import program as p

MEMORIES = {"intermediate": p.ARENA, "result": p.RESULTS, "unit": p.UNIT}  # by the role of a buffer


class BufferPlacer:
    """Knows which buffers exist at the same time, and places them once their sizes are known.

    `uses` has, for each step, the numbers of the buffers that it reads or writes.
    """

    def __init__(self, buffers: Sequence[Buffer], uses: Sequence[Sequence[int]]) -> None:
        self._memories = [MEMORIES.get(buffer.role, p.FIRST_OPERAND + buffer.index) for buffer in buffers]
        results = {buffer.index: number for number, buffer in enumerate(buffers) if buffer.role == "result"}
        self._results = [results[index] for index in sorted(results)]
        first_use: dict[int, int] = {}
        last_use: dict[int, int] = {}
        for step, used in enumerate(uses):
            for number in used:
                if buffers[number].role == "intermediate":
                    first_use.setdefault(number, step)
                    last_use[number] = step
        self._intermediates = list(first_use)
        self._coexisting = arena.coexisting([(first_use[k], last_use[k]) for k in self._intermediates])

    def place(self, sizes: Sequence[int], result_sizes: Sequence[int]) -> tuple[np.ndarray, int]:
        """The table `Program.buffers`, and the size of the arena."""
        rows = [(memory, 0, size) for memory, size in zip(self._memories, sizes, strict=True)]
        offsets, arena_size = arena.place([sizes[k] for k in self._intermediates], self._coexisting)
        for number, offset in zip(self._intermediates, offsets, strict=True):
            rows[number] = p.ARENA, offset, sizes[number]
        offset = 0
        for number, size in zip(self._results, result_sizes, strict=True):
            rows[number] = p.RESULTS, offset, size
            offset += size
        return np.array(rows, np.int64), arena_size
