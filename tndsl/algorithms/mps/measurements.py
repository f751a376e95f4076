"""Expectation values in a state of isometries."""

from collections.abc import Container, Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from tndsl.algorithms.mps.canonical import merged
from tndsl.operators.arguments import whole_number
from tndsl.operators.automaton import DONE, START
from tndsl.operators.chain import Chain
from tndsl.operators.hermiticity import least_hermitian_term
from tndsl.operators.legs import line
from tndsl.operators.mpo import MPO, boundary
from tndsl.operators.strings import passing, pieces
from tndsl.operators.sums import OperatorSum
from tndsl.operators.terms import library
from tndsl.support.errors import Error, counted
from tndsl.symmetry.base import Charge
from tndsl.tensor.factorizations import svd
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

Number = float | complex


class Measurements:
    """Every tensor is an isometry, so all that lies left of an operator drops out."""

    def __init__(self, tensors: Sequence[Tensor], last: Tensor | None = None) -> None:
        """`last` is the density matrix of the last bond, if the chain goes on beyond it."""
        end = tensors[-1].inputs[0]
        self._last = last or Tensor.identity([end]) / end.dim
        self._tensors, self._networks = tensors, library("mps")
        self._sites = tuple(a.outputs[1] for a in tensors)

    @cached_property
    def densities(self) -> list[Tensor]:
        """The density matrix of the bond after each site, with trace 1."""
        found = [self._last]
        for a in self._tensors[:0:-1]:
            found.append(self._networks.density(found[-1], a))
        return found[::-1]

    @cached_property
    def schmidt_values(self) -> list[Tensor]:
        """Those of each inner bond, as a diagonal tensor. They come from SVDs, which keep the small ones."""
        found, root = [], self._last**0.5
        for a in self._tensors[:0:-1]:
            u, values, _ = svd(self._networks.lower(a @ root))
            found.append(values)
            root = u @ values
        return found[::-1]

    def of_sum(self, o: OperatorSum) -> Number:
        chain = Chain.of(o, self._sites)
        mpo, end = MPO.of_any(chain), self._tensors[-1].inputs[0]
        environment = boundary(self._tensors[0].outputs[0], START)
        for column, a in zip(mpo.columns, self._tensors, strict=True):
            environment = self._networks.transfer(environment, column.piece, a)
        value = (self._last @ boundary(end, DONE)).inner(environment) * mpo.unit
        return value if isinstance(value, float) or least_hermitian_term(chain) else value.real

    def on_neighbours(self, o: Tensor, first: int) -> Number:
        last = first + len(o.inputs) - 1
        block = merged(self._tensors[first : last + 1])
        return block.inner(self._networks.act(o, block) @ self.densities[last])

    def on_sites(self, o: Tensor, places: Sequence[int], behind: Container[int] = ()) -> Number:
        """With the legs of o on ascending sites. Its channel passes in front of all but `behind`."""
        if places[-1] - places[0] < len(places):
            return self.on_neighbours(o, places[0])
        acting = dict(zip(places, pieces(o), strict=True))
        string = self._unit(places[0])
        for place in range(places[0], places[-1] + 1):
            piece = acting.get(place) or passing(string.inputs[1], self._sites[place], place not in behind)
            string = self._networks.transfer(string, piece, self._tensors[place])
        return self._closed(string, places[-1])

    def everywhere(self, o: Tensor) -> list[Number]:
        """On every run of neighbours that has the spaces of o."""
        width = len(o.inputs)
        fitting = [i for i in range(len(self._sites)) if self._sites[i : i + width] == o.inputs]
        if not fitting:
            checked_places(self._sites, o, 0)
        return [self.on_neighbours(o, first) for first in fitting]

    def correlator(self, o: Tensor, first: int, seconds: Iterable[int]) -> list[Number]:
        """With the first leg of o on one site, and the second on each later one that has its space."""
        later = [i for i in seconds if self._sites[i] == o.inputs[1]]
        checked_places(self._sites, o, [first, later[0] if later else first + 1])
        transfer, (opening, closing) = self._networks.transfer, pieces(o)
        values: list[Number] = []
        string = transfer(self._unit(first), opening, self._tensors[first])
        for place in range(first + 1, later[-1] + 1):
            a = self._tensors[place]
            if place == later[len(values)]:
                values.append(self._closed(transfer(string, closing, a), place))
            if place < later[-1]:
                string = transfer(string, passing(closing.outputs[0], self._sites[place]), a)
        return values

    def _unit(self, first: int) -> Tensor:
        """A string that begins on this site."""
        bond: Space = self._tensors[first].outputs[0]
        return Tensor.identity([bond], [bond, line(bond.symmetry)])

    def _closed(self, string: Tensor, last: int) -> Number:
        return self.densities[last].inner(string.regroup(string.outputs, string.outputs))


def checked_places(sites: Sequence[Space], o: Tensor, site: Any) -> list[int]:
    """Check a user's `site`: the first of some neighbours, or a list. They must have the spaces of o."""
    width, length = len(o.outputs), len(sites)
    if isinstance(site, list | tuple | np.ndarray):
        places = [whole_number(place, "site", 0) for place in site]
        if len(places) != width or any(a >= b for a, b in pairwise(places)):
            raise Error(f"the operator needs {counted(width, 'site')} in ascending order, not {places}")
    else:
        places = [whole_number(site, "site", 0) + k for k in range(width)]
    if places[-1] >= length:
        raise Error(f"the operator reaches site {places[-1]}, and the sites are 0 to {length - 1}")
    for place, leg in zip(places, o.inputs, strict=False):
        if (space := sites[place]) != leg:
            raise Error(
                f"site {place} is {space} of {space.symmetry}, and the operator takes {leg} of {leg.symmetry}"
            )
    return places


def diagonals(t: Tensor) -> dict[Charge, list[float]]:
    return {charge: block.diagonal().tolist() for charge, block in t.blocks.items()}
