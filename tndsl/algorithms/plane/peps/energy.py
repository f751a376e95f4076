"""Operators on the bonds of an infinite PEPS, and their values in its environment."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from tndsl.algorithms.plane.environment import Environment, Grid, turns
from tndsl.algorithms.plane.tiling import DOWN, RIGHT, Tiling
from tndsl.operators.terms import library
from tndsl.tensor.factorizations import svd
from tndsl.tensor.functions import sqrt
from tndsl.tensor.tensor import Tensor

DIRECTIONS = {"right": RIGHT, "down": DOWN}
_ROUNDING = 1e-14


@dataclass(frozen=True)
class BondOperator:
    """An operator on a site and on its neighbour in a `direction`, as a half for each."""

    direction: int
    first: Tensor
    second: Tensor

    @classmethod
    def of(cls, o: Tensor, direction: int) -> Self:
        u, s, v = svd(library("ipeps").opened(o), cutoff=_ROUNDING * o.norm())
        return cls(direction, u @ sqrt(s), sqrt(s) @ v)

    def on_first(self, a: Tensor) -> Tensor:
        networks = library("ipeps")
        return (networks.send_right if self.direction == RIGHT else networks.send_down)(a, self.first)

    def on_second(self, b: Tensor) -> Tensor:
        networks = library("ipeps")
        return (networks.receive_right if self.direction == RIGHT else networks.receive_down)(b, self.second)

    def value(
        self, tiling: Tiling, sites: Sequence[Tensor], faces: Grid, around: Environment, site: int
    ) -> Any:
        """The expectation value on the bond that begins at a site. `faces` are its `double_layers`."""
        other, side, layer = tiling.next(site, self.direction), self.direction - RIGHT, library("peps").layer
        a, b = sites[site], sites[other]
        changed = [layer(a, self.on_first(a)), layer(b, self.on_second(b))]
        if self.direction == DOWN:
            changed = [library("ctmrg").turned(t) for t in changed]
        return around.ratio(tiling, side, site, changed, [faces[side][site], faces[side][other]])


def bond_operators(terms: Mapping[int, Tensor]) -> list[BondOperator]:
    """A term for each direction. One that is zero is left out."""
    return [BondOperator.of(h, direction) for direction, h in terms.items() if h.norm()]


def double_layers(sites: Sequence[Tensor]) -> Grid:
    """The faces whose partition function is the squared norm of the state, with each side at the top."""
    return turns([library("peps").double(a) for a in sites])


def energy(
    tiling: Tiling, terms: Sequence[BondOperator], sites: Sequence[Tensor], around: Environment
) -> Any:
    """For each site."""
    faces = double_layers(sites)
    values = [term.value(tiling, sites, faces, around, site).real for term in terms for site in tiling.sites]
    return sum(values) / len(sites)
