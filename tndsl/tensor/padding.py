"""Padding a tensor with zeros, so that it fits larger spaces; and the reverse, a part of a tensor."""

from collections.abc import Mapping, Sequence

import numpy as np

from tndsl.support.errors import Error
from tndsl.symmetry.base import Charge, Symmetry
from tndsl.tensor.signature import Signature
from tndsl.tensor.space import Space, channel_slices, fuse, fuse_all

ALL = slice(None)

Places = Mapping[Charge, np.ndarray]
Starts = Mapping[
    Charge, int
]  # where a small leg's states start among a large one's, by the charge as written


def padded(small: Signature, data: np.ndarray, large: Signature, at_end: bool) -> np.ndarray:
    """The buffer of type `large` in which the old states come first in each charge of each leg, or last."""
    pairs = zip(small.outputs + small.inputs, large.outputs + large.inputs, strict=False) if at_end else ()
    starts = {k: _last_starts(leg, host) for k, (leg, host) in enumerate(pairs)}
    rows, columns = _rows_and_columns(small, large, starts)
    result = large.zeros(data.dtype)
    for charge, block in small.blocks.items():
        large.blocks[charge].of(result)[_index(rows, columns, charge)] = block.of(data)
    return result


def restricted(
    large: Signature, data: np.ndarray, small: Signature, starts: Mapping[int, Starts]
) -> np.ndarray:
    """The buffer of type `small` whose legs are runs of the old states. Outputs count before inputs."""
    rows, columns = _rows_and_columns(small, large, starts)
    result = np.empty(small.size, data.dtype)
    for charge, block in small.blocks.items():
        block.of(result)[...] = large.blocks[charge].of(data)[_index(rows, columns, charge)]
    return result


def _last_starts(leg: Space, host: Space) -> Starts:
    return {charge: host._written.get(charge, 0) - count for charge, count in leg._written.items()}


def _rows_and_columns(
    small: Signature, large: Signature, starts: Mapping[int, Starts]
) -> tuple[Places, Places]:
    of_legs = [starts.get(leg, {}) for leg in range(len(small.outputs) + len(small.inputs))]
    return (
        _places(small.symmetry, small.outputs, large.outputs, "output", of_legs),
        _places(small.symmetry, small.inputs, large.inputs, "input", of_legs[len(small.outputs) :]),
    )


def _index(rows: Places, columns: Places, charge: Charge) -> tuple[np.ndarray | slice, np.ndarray | slice]:
    """Where the small block of a charge lies in the large one."""
    row, column = _as_slice(rows[charge]) if rows else ALL, _as_slice(columns[charge]) if columns else ALL
    is_scattered = isinstance(row, np.ndarray) and isinstance(column, np.ndarray)
    return (rows[charge][:, None] if is_scattered else row), column


def _as_slice(ascending: np.ndarray) -> np.ndarray | slice:
    """A range is copied many times as fast as a list of places."""
    first, last = ascending.item(0), ascending.item(-1)
    return slice(first, last + 1) if last - first + 1 == len(ascending) else ascending


def _places(
    symmetry: Symmetry,
    small: tuple[Space, ...],
    large: tuple[Space, ...],
    side: str,
    starts: Sequence[Starts],
) -> Places:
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
            first = starts[number - 1].get(symmetry.dual(way.right) if leg.is_dual else way.right, 0)
            runs = slices[way].start + room * places[way.left]
            pieces.setdefault(way.total, []).append((runs[:, None] + np.arange(first, first + count)).ravel())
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
