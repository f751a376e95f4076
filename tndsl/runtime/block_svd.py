"""The SVD of the blocks of one buffer, with only those vectors that stay. Importing this loads Numba."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from tndsl.runtime.helpers import HELPERS
from tndsl.runtime.kernels import block_svd as kernels
from tndsl.runtime.kernels.reflections import pass_kernel
from tndsl.runtime.kernels.relay import MOST_PARTS
from tndsl.runtime.kernels.vectors import WIDTH
from tndsl.runtime.runner import SHARED_SECONDS, borrow_arena, return_arena
from tndsl.support.threads import get_threads, too_large_to_share

# A round takes about so many seconds for each entry of a block, and for each entry and value.
ENTRY, ENTRY_VALUE = 1.5e-8, 7e-11
PART_VALUES = 64  # a block is worth a thread for each so many of its values
LARGE_SECONDS = 1.5e-3  # of the first round of a block whose passes threads may share

Task = tuple[int, ...]  # a row of the kernel's table
_VALUES_ONLY = (0,) * (kernels.TABLE_WIDTH - kernels.KEPT)


class NotConverged(Exception):
    """LAPACK failed on a block."""


class BlockSVD:
    """Making it finds the descending `values` of each block. The blocks lie one after another in `data`.

    Use it within `serial_blas`.
    """

    def __init__(self, data: np.ndarray, shapes: Sequence[tuple[int, ...]]) -> None:
        ranks = self._ranks = list(map(min, shapes))
        seconds = [m * n * (ENTRY + ENTRY_VALUE * rank) for (m, n), rank in zip(shapes, ranks, strict=True)]
        self._seconds = sum(seconds)
        threads = get_threads() if self._seconds >= SHARED_SECONDS else 1
        parts = self._parts = max(min(threads, max(ranks) // PART_VALUES, MOST_PARTS), 1)
        self._threads = min(threads, max(len(shapes), parts))
        blocks, first, start, stored = [], 0, 0, 0
        for (m, n), rank in zip(shapes, ranks, strict=True):
            long, short, size = kernels.layout(rank, m + n - rank, parts)
            blocks.append((m, n, long, short, size, first, start, stored))
            first, start, stored = first + rank, start + m * n, stored + size
        self._blocks, self._room = blocks, kernels.scratch_size(max(ranks), max(map(max, shapes)))
        scratch, values = self._threads * self._room * 8 // data.itemsize, np.empty(first)
        self._arena = arena = borrow_arena(scratch + stored, data.dtype, "svd", besides=2 * len(data))
        self._arrays = data, arena[scratch:], np.empty(2 * first), values
        self._order = sorted(range(len(shapes)), key=seconds.__getitem__, reverse=True)
        tasks = [blocks[k] + _VALUES_ONLY for k in self._order]
        if parts > 1 and (large := too_large_to_share(sorted(seconds, reverse=True), parts, LARGE_SECONDS)):
            self._run(tasks[:large], arena, arena, parts)
            del tasks[:large]
        if tasks:
            self._run(tasks, arena, arena)
        self.values = [
            values[x[kernels.FIRST] : x[kernels.FIRST] + n] for x, n in zip(blocks, ranks, strict=True)
        ]

    def vectors(self, counts: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """The buffers of u and v, with so many leading vectors of each block. It can be asked once."""
        wholes, costs, u_size, v_size = [], [], 0, 0
        for block, count in zip(self._blocks, counts, strict=True):
            wholes.append((*block, count, u_size, v_size))
            costs.append(block[0] * block[1] * count)
            u_size, v_size = u_size + block[0] * count, v_size + count * block[1]
        tasks, fair = [], sum(costs) / self._threads
        for k in self._order:
            if self._parts > 1 and costs[k] > 0.8 * fair and self._ranks[k] >= PART_VALUES:
                tasks += [(*wholes[k], *span, 0) for span in _ranges(counts[k], self._parts)]
            elif counts[k]:
                tasks.append((*wholes[k], 0, counts[k], 0))
        u, v = np.empty(u_size, self._arena.dtype), np.empty(v_size, self._arena.dtype)
        table = self._run(tasks, u, v)
        if self._parts > 1 and tasks and (tied := set(table[table[:, kernels.HAS_TIES] > 0, kernels.FIRST])):
            self._run([(*task[:-1], 1) for task in tasks if task[kernels.FIRST] in tied], u, v)
        return_arena(self._arena)
        return u, v

    def _run(self, tasks: Sequence[Task], u: np.ndarray, v: np.ndarray, parts: int = 1) -> np.ndarray:
        """Let the threads draw the tasks or, if there are `parts`, do each together. Returns their table."""
        counters, table = np.zeros(2 + self._threads, np.int64), np.array(tasks, np.int64, ndmin=2)
        job = pass_kernel(u.dtype).address, parts, *kernels.ROUTINES, counters, self._arena, self._room
        job += table, len(tasks), *self._arrays, u, v
        threads = parts if parts > 1 else min(self._threads, len(tasks)) or 1
        HELPERS.run_nested(kernels.svd_kernel(u.dtype), job, threads, self._seconds, is_alone=parts > 1)
        if counters[1]:
            raise NotConverged
        return table


def _ranges(count: int, parts: int) -> list[tuple[int, int]]:
    """Nearly equal ranges of the vectors, which begin with whole registers."""
    cuts = {min(round(count * part / parts / WIDTH) * WIDTH, count) for part in range(parts)}
    return list(pairwise(sorted({*cuts, count})))
