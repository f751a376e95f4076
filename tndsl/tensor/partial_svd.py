"""How much of each block's SVD a truncation needs: all of it, or only the part that `leading` finds."""

from collections.abc import Callable, Iterable, Mapping
from math import ceil

import numpy as np

from tndsl.symmetry.base import Charge
from tndsl.tensor import leading
from tndsl.tensor.parallel import each_block
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

Choice = Callable[[Iterable[np.ndarray]], list[int]]  # from the values of each block, how many of them stay

_LARGE_BLOCK = 128  # rows and columns
_SMALL_PART = 0.2


def enough_triplets(
    t: Tensor, blocks: Mapping[Charge, np.ndarray], max_dim: float | None, space: Space | None, choose: Choice
) -> list[leading.Triplets]:
    """For each block, the triplets on which `choose` decides as it would on the full SVD."""
    if expected := _few_expected(t, blocks, max_dim, space):
        return _leading_parts(list(blocks.values()), expected, choose)
    return each_block(leading.whole, blocks.values())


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
