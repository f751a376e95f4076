"""A piece of an MPO as plain arrays, one for each pair of charges on its channels.

The array of the charges (a, b) has the axes [left channel, local operator, right channel]. Its middle axis
runs over an orthonormal basis of the maps `a Site <- Site b`, scaled so that the identity on a site has
norm 1. A change of basis on a channel is then a matrix product, so an MPO can be assembled and compressed
with NumPy alone, whatever the symmetry.
"""

from collections.abc import Hashable, Iterator, Mapping
from functools import lru_cache
from hashlib import sha256
from itertools import product
from typing import Any

import numpy as np

from tndsl.symmetry.base import Charge
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

Components = dict[tuple[Charge, Charge], np.ndarray]

# For a channel's charge and a total charge: the rows of that block, as [channel's index, site's index].
_Rows = dict[Charge, dict[Charge, np.ndarray]]


def components_of(piece: Tensor) -> Components:
    """The arrays of a piece p[v s; s0 w]."""
    (left, site), right = piece.outputs, piece.inputs[1]
    blocks, parts = piece.blocks, dict[tuple[Charge, Charge], list[np.ndarray]]()
    for pair, total, index, weight in _parts(left, site, right):
        part = blocks[total][index] * weight
        parts.setdefault(pair, []).append(part.reshape(len(part), -1, part.shape[-1]))
    return {pair: np.concatenate(found, axis=1) for pair, found in parts.items()}


def piece_of(left: Space, site: Space, right: Space, components: Components) -> Tensor:
    """The piece `left site <- site right` that has these arrays. Those left out are zero."""
    dtype = np.result_type(float, *{array.dtype for array in components.values()})
    zero = Tensor.zeros([left, site], [site, right])
    blocks = {total: block.astype(dtype) for total, block in zero.blocks.items()}
    used = dict.fromkeys(components, 0)
    for pair, total, index, weight in _parts(left, site, right):
        if pair in components:
            shape = np.broadcast_shapes(index[0].shape, index[1].shape)
            first, used[pair] = used[pair], used[pair] + shape[1] * shape[2]
            blocks[total][index] = components[pair][:, first : used[pair]].reshape(shape) / weight
    return Tensor.from_blocks(zero.outputs, zero.inputs, blocks)


def fingerprint(arrays: Mapping[Any, np.ndarray]) -> Hashable:
    """What is equal for equal arrays, as those in the bulk of a uniform chain are."""
    return tuple((key, x.shape, x.dtype, sha256(x.tobytes()).digest()) for key, x in arrays.items())


def _parts(
    left: Space, site: Space, right: Space
) -> Iterator[tuple[tuple[Charge, Charge], Charge, tuple[np.ndarray, np.ndarray], float]]:
    """For each pair of channel charges and each block: the index of their entries there, and their weight."""
    rows, columns = _rows(left, site, True), _rows(right, site, False)
    for a, b in product(rows, columns):
        for total in sorted(rows[a].keys() & columns[b].keys(), key=site.symmetry.order):
            index = rows[a][total][:, :, None, None], columns[b][total].T
            yield (a, b), total, index, (site.symmetry.dim(total) / site.dim) ** 0.5


@lru_cache(maxsize=64)
def _rows(channel: Space, site: Space, channel_first: bool) -> Mapping[Charge, Mapping[Charge, np.ndarray]]:
    """Rows sort by the charges of the two legs, then by the vertex, then by the degeneracy indices."""
    first, second = (channel, site) if channel_first else (site, channel)
    filled: dict[Charge, int] = {}
    found: _Rows = {}
    for (x, m), (y, n) in product(first.sectors.items(), second.sectors.items()):
        for total, vertices in site.symmetry.fuse(x, y).items():
            start = filled.get(total, 0)
            filled[total] = start + vertices * m * n
            by_leg = np.arange(start, filled[total]).reshape(vertices, m, n)
            rows = by_leg.swapaxes(0, 1).reshape(m, -1) if channel_first else by_leg.reshape(-1, n).T
            known = found.setdefault(x if channel_first else y, {})
            known[total] = np.hstack([known[total], rows]) if total in known else rows
    return found
