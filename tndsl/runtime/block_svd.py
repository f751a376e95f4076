"""The SVD of the blocks of one buffer, with only those vectors that stay. Importing this loads Numba."""

from collections.abc import Sequence

import numpy as np

from tndsl.runtime.helpers import HELPERS
from tndsl.runtime.kernels import block_svd as kernels
from tndsl.runtime.runner import SHARED_SECONDS, borrow_arena, return_arena
from tndsl.support.threads import get_threads

# A round takes about so many seconds for each entry of a block, and for each entry and value.
ENTRY, ENTRY_VALUE = 1.5e-8, 7e-11


class NotConverged(Exception):
    """LAPACK failed on a block."""


class BlockSVD:
    """Making it finds the descending `values` of each block. The blocks lie one after another in `data`.

    Use it within `serial_blas`.
    """

    def __init__(self, data: np.ndarray, shapes: Sequence[tuple[int, ...]]) -> None:
        rows, seconds, first, start, stored = [], [], 0, 0, 0
        for m, n in shapes:
            rank, length = (m, n) if m < n else (n, m)
            long, short, size = kernels.layout(rank, length)
            rows.append((m, n, long, short, size, first, start, stored, -1, 0, 0))
            seconds.append(m * n * (ENTRY + ENTRY_VALUE * rank))
            first, start, stored = first + rank, start + m * n, stored + size
        self._table, self._seconds = np.array(rows), sum(seconds)
        self._order = np.array(seconds).argsort()[::-1]  # the longest goes first
        self._room = kernels.scratch_size(max(map(min, shapes)), max(map(max, shapes)))
        self._threads = min(get_threads(), len(rows)) if self._seconds >= SHARED_SECONDS else 1
        scratch, values = self._threads * self._room * 8 // data.itemsize, np.empty(first)
        self._arena = borrow_arena(scratch + stored, data.dtype, "svd", besides=2 * len(data))
        self._arrays = data, self._arena[scratch:], np.empty(2 * first), values
        self._run(self._arena, self._arena)
        self.values = [values[row[kernels.FIRST] : row[kernels.FIRST] + min(row[:2])] for row in rows]

    def vectors(self, counts: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """The buffers of u and v, with so many leading vectors of each block. It can be asked once."""
        sizes = self._table.T[: kernels.COLUMNS + 1] * counts
        ends = sizes.cumsum(axis=1)
        self._table[:, kernels.KEPT], self._table.T[kernels.U :] = counts, ends - sizes
        u, v = (np.empty(size, self._arena.dtype) for size in ends[:, -1].tolist())
        self._run(u, v)
        return_arena(self._arena)
        return u, v

    def _run(self, u: np.ndarray, v: np.ndarray) -> None:
        counters, table = np.zeros(2 + self._threads, np.int64), self._table[self._order]
        job = *kernels.ROUTINES, counters, self._arena, self._room, table, len(table), *self._arrays, u, v
        HELPERS.run(kernels.svd_kernel(u.dtype), job, self._threads, self._seconds)
        if counters[1]:
            raise NotConverged
