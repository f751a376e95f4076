"""Compute no more of an SVD than its truncation needs, by the method that suits the sizes of the blocks.

- As a rule a kernel finds all the values, and then only the vectors that stay (`runtime/block_svd.py`).
- If a block is too large for that and keeps a small part, `leading` finds that part alone.
- What is left, and a tiny tensor, gets LAPACK's full SVD.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from math import ceil
from typing import NamedTuple

import numpy as np

from tndsl.support.threads import serial_blas
from tndsl.symmetry.base import Charge
from tndsl.tensor import leading
from tndsl.tensor.factors import finite_blocks
from tndsl.tensor.parallel import each_block
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

Choice = Callable[[Iterable[np.ndarray]], list[int]]  # from the values of each block, how many of them stay

_FEW_VALUES = 24  # a script with no larger tensors need not load Numba
_LARGE_BLOCK = 128  # rows and columns
_SMALL_PART = 0.2
_HUGE_BLOCK = 700_000  # entries, from which LAPACK's matrix products overtake the kernel
_LOPSIDED = 8  # beyond this ratio of its sides, a block that leaves the cache is better reduced by QR first
_MOST_ENTRIES = 8_000_000  # that the kernel takes at once, during which Ctrl-C is not heard


class Truncated(NamedTuple):
    values: Sequence[np.ndarray]  # of each block: those that stay, and some or all of the others
    counts: Sequence[int]  # how many stay
    u: np.ndarray  # the buffers of the two isometries
    v: np.ndarray
    rests: Sequence[float] = ()  # of each block: the norm of the values that are not listed


def truncated(t: Tensor, max_dim: float | None, space: Space | None, choose: Choice) -> Truncated:
    """The part of the SVD that `choose` would keep of the full one."""
    if found := _by_kernel(t._data, [(x.rows, x.columns) for x in t._signature.blocks.values()], choose):
        return found
    blocks = finite_blocks(t, "svd")
    matrices = list(blocks.values())
    if expected := _few_expected(t, blocks, max_dim, space):
        parts = _leading_parts(matrices, expected, choose)
    else:
        parts = each_block(leading.whole, matrices)
    values = [part.s for part in parts]
    counts, nothing = choose(values), np.empty(0, t.dtype)
    u = np.concatenate([nothing, *(part.u[:, :n] for part, n in zip(parts, counts, strict=True))], axis=None)
    v = np.concatenate([nothing, *(part.v[:n] for part, n in zip(parts, counts, strict=True))], axis=None)
    return Truncated(values, counts, u, v, [part.rest for part in parts])


def _by_kernel(data: np.ndarray, shapes: Sequence[tuple[int, ...]], choose: Choice) -> Truncated | None:
    """None if the blocks do not suit the kernel, or if it fails."""
    if sum(map(min, shapes)) < _FEW_VALUES or len(data) > _MOST_ENTRIES:
        return None
    for m, n in shapes:
        if m * n > _HUGE_BLOCK / _LOPSIDED and (m * n > _HUGE_BLOCK or max(m, n) > _LOPSIDED * min(m, n)):
            return None
    with serial_blas:
        if not 1e-200 < np.vdot(data, data).real < 1e200:  # NaN, or a scale that needs care
            return None
        from tndsl.runtime.block_svd import BlockSVD, NotConverged

        try:
            found = BlockSVD(data, shapes)
            counts = choose(found.values)
            return Truncated(found.values, counts, *found.vectors(counts))
        except NotConverged:
            return None


def _few_expected(
    t: Tensor, blocks: Mapping[Charge, np.ndarray], max_dim: float | None, space: Space | None
) -> list[int] | None:
    """A guess of how many values each block keeps, if some large block keeps only a small part."""
    if t.size < _LARGE_BLOCK**2 or (max_dim is None and space is None):
        return None
    ranks = {charge: min(block.shape) for charge, block in blocks.items()}
    full_dim = sum(rank * t.symmetry.dim(charge) for charge, rank in ranks.items())
    share = 1.0 if max_dim is None else float(min(max_dim, full_dim)) / full_dim
    expected = []
    for charge, rank in ranks.items():
        count = min(ceil(share * rank), rank if space is None else space._sectors.get(charge, 0))
        expected.append(count if rank >= _LARGE_BLOCK and count <= _SMALL_PART * rank else rank)
    return None if expected == list(ranks.values()) else expected


def _leading_parts(blocks: list[np.ndarray], expected: list[int], choose: Choice) -> list[leading.Triplets]:
    """The values that stay in each block, and at least one that does not, to show where the cut falls."""
    searches = each_block(leading.LeadingPart, blocks, expected, effort=0.25)
    counts = choose(search.estimates for search in searches)
    parts = each_block(lambda _, search, n: search.triplets(n + 1), blocks, searches, counts, effort=0.1)
    while True:
        counts = choose(part.s for part in parts)
        short = [k for k, part in enumerate(parts) if counts[k] == len(part.s) < min(blocks[k].shape)]
        if not short:
            return parts
        for k, part in zip(short, each_block(leading.whole, [blocks[k] for k in short]), strict=True):
            parts[k] = part
