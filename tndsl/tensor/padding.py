"""Padding a tensor with zeros, so that it fits larger spaces."""

from collections.abc import Mapping

import numpy as np

from tndsl.support.errors import Error
from tndsl.symmetry.base import Charge, Symmetry
from tndsl.tensor.signature import Signature
from tndsl.tensor.space import Space, channel_slices, fuse, fuse_all

ALL = slice(None)


def padded(small: Signature, data: np.ndarray, large: Signature, at_end: bool) -> np.ndarray:
    """The buffer of type `large` in which the old states come first in each charge of each leg, or last."""
    rows = _places(small.symmetry, small.outputs, large.outputs, "output", at_end)
    columns = _places(small.symmetry, small.inputs, large.inputs, "input", at_end)
    result = large.zeros(data.dtype)
    for charge, block in small.blocks.items():
        row, column = _as_slice(rows[charge]) if rows else ALL, _as_slice(columns[charge]) if columns else ALL
        is_scattered = isinstance(row, np.ndarray) and isinstance(column, np.ndarray)
        index = (rows[charge][:, None] if is_scattered else row), column
        large.blocks[charge].of(result)[index] = block.of(data)
    return result


def _as_slice(ascending: np.ndarray) -> np.ndarray | slice:
    """A range is copied many times as fast as a list of places."""
    first, last = ascending.item(0), ascending.item(-1)
    return slice(first, last + 1) if last - first + 1 == len(ascending) else ascending


def _places(
    symmetry: Symmetry, small: tuple[Space, ...], large: tuple[Space, ...], side: str, at_end: bool
) -> Mapping[Charge, np.ndarray]:
    """For each total charge, where the states of the small legs lie among those of the large ones.

    It is empty if the legs are the same.
    """
    if small == large:
        return {}
    if len(small) != len(large):
        raise Error(f"cannot embed a tensor of {len(small)} {side}s in one of {len(large)}")
    inside = outside = fuse_all(symmetry, ())
    places = {symmetry.vacuum: np.zeros(1, np.intp)}
    for number, (leg, host) in enumerate(zip(small, large, strict=True), 1):
        if cause := _misfit(leg, host):
            raise Error(
                f"cannot embed the tensor: {side} {number} is {leg}, which is not part of {host}", cause
            )
        slices = channel_slices(outside, host)
        pieces: dict[Charge, list[np.ndarray]] = {}
        for way in channel_slices(inside, leg):
            count, room = leg._sectors[way.right], host._sectors[way.right]
            states = np.arange(room - count, room) if at_end else np.arange(count)
            starts = slices[way].start + room * places[way.left]
            pieces.setdefault(way.total, []).append((starts[:, None] + states).ravel())
        places = {total: np.concatenate(found) for total, found in pieces.items()}
        inside, outside = fuse(inside, leg), fuse(outside, host)
    return places


def _misfit(leg: Space, host: Space) -> str | None:
    if leg.is_dual != host.is_dual:
        return "their arrows differ"
    for charge, count in leg._written.items():
        if count > (room := host._written.get(charge, 0)):
            return (
                f"charge {leg.symmetry.format(charge)} has degeneracy {count}, and there is room for {room}"
            )
    return None
