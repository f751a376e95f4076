"""An infinite MPS in its three forms.

For each site i of the cell, `left[i]` is an isometry a[l s; r], and `bonds[i]` is the matrix on its left
bond. `right[i]` is the isometry of the mirror image, as in a window. They describe one state if

    left[i] @ bonds[i + 1]  =  bonds[i] times right[i],

which is the centre tensor of that site.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle, islice
from typing import Self, TypeVar

import numpy as np

from tndsl.algorithms.mps.sectors import Shares, next_shares
from tndsl.algorithms.truncation import Truncation
from tndsl.operators.terms import library
from tndsl.support.errors import Error
from tndsl.tensor.factorizations import polar, svd
from tndsl.tensor.space import Space, fused
from tndsl.tensor.tensor import Tensor

T = TypeVar("T")

_SEED_WIDTH, _SEED_DEGENERACY = 4, 2  # a first bond has charges of about that dimension, each so many times


@dataclass(frozen=True)
class UniformMPS:
    left: tuple[Tensor, ...]
    bonds: tuple[Tensor, ...]
    right: tuple[Tensor, ...]

    @classmethod
    def from_centres(cls, centres: Sequence[Tensor], bonds: Sequence[Tensor]) -> Self:
        """The isometries that fit these centre tensors and bond matrices best."""
        lower, unitaries = library("mps").lower, [polar(c)[0] for c in bonds]
        left = [polar(a)[0] @ u.adjoint() for a, u in zip(centres, shifted(unitaries), strict=True)]
        right = [polar(lower(a).adjoint())[0] @ u for a, u in zip(centres, unitaries, strict=True)]
        return cls(tuple(left), tuple(c / c.norm() for c in bonds), tuple(right))

    @classmethod
    def random(cls, sites: Sequence[Space], edge: Space, generator: np.random.Generator) -> Self:
        """A state of small bonds, whose charges are those that `edge` leads to."""
        spaces = _fitted(_common_charges(sites, edge), sites)
        legs = zip(spaces, sites, shifted(spaces), strict=True)
        centres = [Tensor.random([a, site], [b], generator) for a, site, b in legs]
        return cls.from_centres(centres, [Tensor.identity([space]) for space in spaces])

    @property
    def centres(self) -> list[Tensor]:
        return [a @ c for a, c in zip(self.left, shifted(self.bonds), strict=True)]

    @property
    def width(self) -> float:
        return max(c.outputs[0].dim for c in self.bonds)

    def truncated(self, truncation: Truncation) -> Self:
        """With only the largest Schmidt values of each bond."""
        absorb, sites = library("mps").absorb, [a.outputs[1] for a in self.left]
        spaces = _fitted([truncation.split(c).s.outputs[0] for c in self.bonds], sites)
        cuts = [svd(c, space=space) for c, space in zip(self.bonds, spaces, strict=True)]
        sides = zip(cuts, self.centres, shifted(cuts), strict=True)
        centres = [absorb(before.u.adjoint(), a) @ after.v.adjoint() for before, a, after in sides]
        return self.from_centres(centres, [cut.s for cut in cuts])


def shifted(values: Sequence[T]) -> list[T]:
    """The value of the next site, for each site of a cell."""
    return [*values[1:], values[0]]


def _common_charges(sites: Sequence[Space], edge: Space) -> list[Space]:
    """The commonest charges of the bond before each site, in the middle of a few cells between two edges."""
    symmetry, length = edge.symmetry, len(sites)
    cells = 2 + 4 // length
    before: list[Shares]
    after: list[Shares]
    before, after = [dict.fromkeys(edge.sectors, 1.0)], [dict.fromkeys(edge.sectors, 1.0)]
    for shares, legs in (before, sites), (after, [site.dual for site in reversed(sites)]):
        for site in islice(cycle(legs), (cells + 1) * length):
            shares.append(next_shares(shares[-1], site))
    spaces = []
    for i in range(length):
        left, right = before[cells * length + i], after[(cells + 1) * length - i]
        # Low states carry far smaller multiplets than the typical state does.
        odds = {c: x * right[c] / symmetry.dim(c) ** 4 for c, x in left.items() if c in right}
        ranked = sorted(odds, key=odds.__getitem__, reverse=True)
        widths = np.cumsum([symmetry.dim(c) for c in ranked])
        count = 1 + int(widths.searchsorted(max(_SEED_WIDTH, 1.5 * max(site.dim for site in sites))))
        spaces.append(Space(symmetry, dict.fromkeys(ranked[:count], _SEED_DEGENERACY)))
    return spaces


def _fitted(spaces: Sequence[Space], sites: Sequence[Space]) -> list[Space]:
    """The bonds before each site, without the states that their neighbours cannot supply."""
    spaces, length = list(spaces), len(sites)
    while True:
        before = list(spaces)
        for i in range(length):
            from_left = fused(spaces[i - 1], sites[i - 1]).sectors
            from_right = fused(spaces[(i + 1) % length], sites[i].dual).sectors
            kept = {
                c: min(n, from_left.get(c, 0), from_right.get(c, 0)) for c, n in spaces[i].sectors.items()
            }
            if not any(kept.values()):
                raise Error("no state with so small a bond can repeat", "raise `max_dim`")
            spaces[i] = Space(spaces[i].symmetry, kept)
        if spaces == before:
            return spaces
