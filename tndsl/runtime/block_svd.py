"""The SVD of the blocks of one buffer, with only those vectors that stay. Importing this loads Numba."""

from collections.abc import Sequence
from itertools import pairwise
from math import inf

import numpy as np

from tndsl.runtime.helpers import HELPERS
from tndsl.runtime.kernels import block_svd as kernels
from tndsl.runtime.kernels.reflections import pass_kernel
from tndsl.runtime.kernels.vectors import WIDTH
from tndsl.runtime.runner import SHARED_SECONDS, borrow_arena, return_arena
from tndsl.support.cache import cached
from tndsl.support.threads import get_threads, too_large_to_share

# A round takes about so many seconds for each entry of a block, and for each entry and value.
ENTRY, ENTRY_VALUE = 1.5e-8, 7e-11
PART_VALUES = 64  # a block is worth a thread for each so many of its values
LARGE_SECONDS = 1.5e-3  # of the first round of a block whose passes threads may share

_VALUES_ONLY = (0,) * (kernels.TABLE_WIDTH - kernels.KEPT)


class NotConverged(Exception):
    """LAPACK failed on a block."""


class _Plan:
    """Where the blocks lie, and who reduces them. A sweep meets the same shapes again and again."""

    def __init__(self, shapes: tuple[tuple[int, ...], ...], threads: int) -> None:
        ranks = list(map(min, shapes))
        seconds = [m * n * (ENTRY + ENTRY_VALUE * rank) for (m, n), rank in zip(shapes, ranks, strict=True)]
        self.seconds = sum(seconds)
        threads = threads if self.seconds >= SHARED_SECONDS else 1
        self.parts = max(min(threads, max(ranks) // PART_VALUES), 1)  # of a large block
        self.threads = min(threads, max(len(shapes), self.parts))
        self.room = kernels.scratch_size(max(ranks), max(map(max, shapes)))
        self.blocks, self.values, first, start, self.stored = [], [], 0, 0, 0
        for (m, n), rank in zip(shapes, ranks, strict=True):
            long, short, size = kernels.layout(rank, m + n - rank, self.parts)
            self.blocks.append((m, n, long, short, size, first, start, self.stored))
            self.values.append(slice(first, first + rank))
            first, start, self.stored = first + rank, start + m * n, self.stored + size
        self.order = sorted(range(len(shapes)), key=seconds.__getitem__, reverse=True)
        table = np.array([self.blocks[k] + _VALUES_ONLY for k in self.order])
        large = too_large_to_share(sorted(seconds, reverse=True), self.parts, LARGE_SECONDS)
        self.large, self.small = table[:large], table[large:]

    def vector_tasks(self, counts: Sequence[int]) -> tuple[np.ndarray, int, int]:
        """The table of the second round, and the sizes of u and v."""
        wholes, costs, u_size, v_size = [], [], 0, 0
        for block, count in zip(self.blocks, counts, strict=True):
            wholes.append((*block, count, u_size, v_size))
            costs.append(block[0] * block[1] * count)
            u_size, v_size = u_size + block[0] * count, v_size + count * block[1]
        table: list[int] = []
        too_much = 0.8 * sum(costs) / self.threads if self.parts > 1 else inf
        for k in self.order:
            if costs[k] > too_much:
                for span in _ranges(counts[k], self.parts):
                    table += *wholes[k], *span, 0
            elif counts[k]:
                table += *wholes[k], 0, counts[k], 0
        return np.array(table, np.int64).reshape(-1, kernels.TABLE_WIDTH), u_size, v_size


@cached(lambda plan: 1000 + 600 * len(plan.blocks))
def _plan(shapes: tuple[tuple[int, ...], ...], threads: int) -> _Plan:
    return _Plan(shapes, threads)


class BlockSVD:
    """Making it finds the descending `values` of each block. The blocks lie one after another in `data`.

    Use it within `serial_blas`.
    """

    def __init__(self, data: np.ndarray, shapes: Sequence[tuple[int, ...]]) -> None:
        plan = self._plan = _plan(tuple(shapes), get_threads())
        scratch, values = plan.threads * plan.room * 8 // data.itemsize, np.empty(plan.values[-1].stop)
        arena = self._arena = borrow_arena(scratch + plan.stored, data.dtype, "svd", besides=2 * len(data))
        self._arrays = data, arena[scratch:], np.empty(2 * len(values)), values
        self._run(plan.large, arena, arena, plan.parts)
        self._run(plan.small, arena, arena)
        self.values = list(map(values.__getitem__, plan.values))

    def vectors(self, counts: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """The buffers of u and v, with so many leading vectors of each block. It can be asked once."""
        table, *sizes = self._plan.vector_tasks(counts)
        u, v = (np.empty(size, self._arena.dtype) for size in sizes)
        self._run(table, u, v)
        if self._plan.parts > 1 and (failed := table[:, kernels.HAS_TIES] > 0).any():
            table = table[np.isin(table[:, kernels.FIRST], table[failed, kernels.FIRST])]
            table[:, kernels.HAS_TIES] = 1
            self._run(table, u, v)
        return_arena(self._arena)
        return u, v

    def _run(self, table: np.ndarray, u: np.ndarray, v: np.ndarray, parts: int = 1) -> None:
        """Let the threads draw the tasks or, if there are `parts`, do each together."""
        if not len(table):
            return
        plan = self._plan
        counters, threads = np.zeros(2 + plan.threads, np.int64), max(parts, min(plan.threads, len(table)))
        job = pass_kernel(u.dtype).address, parts, *kernels.ROUTINES, counters, self._arena, plan.room
        job += table, len(table), *self._arrays, u, v
        HELPERS.run_nested(kernels.svd_kernel(u.dtype), job, threads, plan.seconds, is_alone=parts > 1)
        if counters[1]:
            raise NotConverged


def _ranges(count: int, parts: int) -> list[tuple[int, int]]:
    """Nearly equal ranges of the vectors, which begin with whole registers."""
    cuts = {min(round(count * part / parts / WIDTH) * WIDTH, count) for part in range(parts)}
    return list(pairwise(sorted({*cuts, count})))
