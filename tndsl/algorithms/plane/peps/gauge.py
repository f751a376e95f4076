"""The change of basis that is all that a step of CTMRG makes at its fixed point."""

from dataclasses import dataclass
from functools import partial
from typing import Self

from tndsl.algorithms.plane.environment import Environment, Grid
from tndsl.algorithms.plane.tiling import LEFT, RIGHT, SIDES, Tiling
from tndsl.linalg.eigensolver import eigs
from tndsl.operators.terms import library
from tndsl.tensor.factorizations import polar
from tndsl.tensor.tensor import Tensor


@dataclass(frozen=True)
class Gauge:
    """A unitary on the bond after each edge."""

    tiling: Tiling
    unitaries: Grid

    @classmethod
    def between(cls, tiling: Tiling, old: Environment, new: Environment) -> Self:
        """The gauge that takes each old tensor to a multiple of the new one.

        If the boundaries differ by g, the leading eigenvector of their overlap is g times a positive map.
        """
        unitaries = []
        for side in SIDES:
            found = {}
            for row in tiling.lines(side + RIGHT):
                pairs = [(new.edges[side][site], old.edges[side][site]) for site in row]
                first = pairs[0][0]
                start = Tensor.random(first.outputs, first.outputs, seed=0)
                (g,) = eigs(partial(_carried, pairs), start)[1]
                for site, pair in zip(row, pairs, strict=True):
                    g = _carried([pair], g)
                    found[site] = polar(g)[0]
            unitaries.append([found[site] for site in tiling.sites])
        return cls(tiling, unitaries)

    def __call__(self, old: Environment) -> Environment:
        new, g = Environment([[] for _ in SIDES], [[] for _ in SIDES]), self.unitaries
        for side in SIDES:
            for site in self.tiling.sites:
                before = g[side][self.tiling.next(site, side + LEFT)]
                new.corners[side].append(g[side - 1][site] @ old.corners[side][site] @ before.adjoint())
                new.edges[side].append(
                    library("ctmrg").regauged(before, old.edges[side][site], g[side][site])
                )
        return new


def _carried(pairs: list[tuple[Tensor, Tensor]], g: Tensor) -> Tensor:
    for new, old in pairs:
        g = library("ctmrg").overlap(g, new, old)
    return g
