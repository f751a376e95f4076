"""Smaller spaces inside larger ones: zero padding and direct sums."""

from collections.abc import Mapping

import numpy as np

from tndsl.support.errors import Error
from tndsl.symmetry.base import Charge, Symmetry
from tndsl.tensor.signature import Legs, checked_signature, signature
from tndsl.tensor.space import Space, channel_slices, fuse, fuse_all
from tndsl.tensor.tensor import Tensor


def embed(t: Tensor, outputs: Legs, inputs: Legs) -> Tensor:
    """t on larger legs: each charge of each leg keeps its first states, and the new states hold zero."""
    small, large = t._signature, checked_signature(outputs, inputs, t.symmetry)
    rows = _places(t.symmetry, small.outputs, large.outputs, "output")
    columns = _places(t.symmetry, small.inputs, large.inputs, "input")
    data = large.zeros(t.dtype)
    for charge, block in small.blocks.items():
        large.blocks[charge].of(data)[rows[charge][:, None], columns[charge]] = block.of(t._data)
    return Tensor(large, data)


def direct_sum(first: Space, *others: Space) -> tuple[Space, tuple[Tensor, ...]]:
    """The sum of spaces, and the isometry (sum <- summand) that includes each of them."""
    symmetry, summands = first.symmetry, (first, *others)
    written: dict[Charge, int] = {}
    for summand in summands:
        if summand.symmetry != symmetry or summand.is_dual != first.is_dual:
            raise Error(f"cannot add the spaces {first} and {summand}: their symmetries or arrows differ")
        for charge, degeneracy in summand._written.items():
            written[charge] = written.get(charge, 0) + degeneracy
    whole = Space._of(symmetry, written, first.is_dual)

    inclusions, filled = [], dict.fromkeys(whole._sectors, 0)
    for summand in summands:
        made = signature(symmetry, (whole,), (summand,))
        data = made.zeros()
        for charge, block in made.blocks.items():
            np.fill_diagonal(block.of(data)[filled[charge] : filled[charge] + block.columns], 1)
            filled[charge] += block.columns
        inclusions.append(Tensor(made, data))
    return whole, tuple(inclusions)


def _places(
    symmetry: Symmetry, small: tuple[Space, ...], large: tuple[Space, ...], side: str
) -> Mapping[Charge, np.ndarray]:
    """For each total charge, where the states of the small legs lie among those of the large ones."""
    if len(small) != len(large):
        raise Error(f"cannot embed a tensor of {len(small)} {side}s in one of {len(large)}")
    inside = outside = fuse_all(symmetry, ())
    places = {symmetry.vacuum: np.zeros(1, np.intp)}
    for number, (leg, host) in enumerate(zip(small, large, strict=True), 1):
        if leg.is_dual != host.is_dual or any(n > host._sectors.get(a, 0) for a, n in leg._sectors.items()):
            raise Error(f"cannot embed the tensor: {side} {number} is {leg}, which is not part of {host}")
        slices = channel_slices(outside, host)
        pieces: dict[Charge, list[np.ndarray]] = {}
        for way in channel_slices(inside, leg):
            starts = slices[way].start + host._sectors[way.right] * places[way.left]
            pieces.setdefault(way.total, []).append(
                (starts[:, None] + np.arange(leg._sectors[way.right])).ravel()
            )
        places = {total: np.concatenate(found) for total, found in pieces.items()}
        inside, outside = fuse(inside, leg), fuse(outside, host)
    return places
