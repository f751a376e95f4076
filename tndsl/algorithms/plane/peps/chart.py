"""Coordinates for the sites of a PEPS, in which equal steps change the state about equally.

An entry of a site counts in the state with the weights of its four bonds, which may differ by many orders.
A descent in the entries themselves is slow to use the weak states of a bond.
"""

from collections.abc import Sequence

import numpy as np

from tndsl.operators.terms import library
from tndsl.tensor.tensor import Tensor

_FLOOR = 0.02  # added to the weights, since those of weak states are still to change


class Chart:
    """Real vectors for complex sites near the given ones, which lie at `origin`."""

    def __init__(self, sites: Sequence[Tensor]) -> None:
        self._like, weights = list(sites), list(map(_weights, sites))
        self._maps = [[w**-0.5 for w in around] for around in weights]
        weighted = _dressed(sites, [[w**0.5 for w in around] for around in weights])
        self.origin = _flat([a / a.norm() for a in weighted])

    def sites(self, x: np.ndarray) -> list[Tensor]:
        parts = np.split(np.ascontiguousarray(x).view(complex), np.cumsum([a.size for a in self._like])[:-1])
        return _dressed(list(map(Tensor.from_vector, parts, self._like)), self._maps)

    def gradient(self, by_sites: Sequence[Tensor]) -> np.ndarray:
        """The gradient by the coordinates. The maps on the bonds are their own adjoints."""
        return _flat(_dressed(by_sites, self._maps))


def _weights(a: Tensor) -> list[Tensor]:
    """The reduced density matrix of each bond of a site of norm 1, clockwise from the top."""
    networks = library("ipeps")
    outward = (
        networks.from_above(a),
        networks.to_right(a).adjoint(),
        networks.to_below(a).adjoint(),
        networks.from_left(a),
    )
    return [t @ t.adjoint() + _FLOOR * Tensor.identity(t.outputs) for t in outward]


def _dressed(sites: Sequence[Tensor], maps: Sequence[Sequence[Tensor]]) -> list[Tensor]:
    return [library("ipeps").dressed(a, *around) for a, around in zip(sites, maps, strict=True)]


def _flat(tensors: Sequence[Tensor]) -> np.ndarray:
    return np.concatenate([t.to_vector() for t in tensors], dtype=complex).view(float)
