"""A user's chain on a torus: checked, and refused before anything is allocated if it is too large."""

from dataclasses import dataclass
from functools import cache, cached_property, reduce
from typing import Any, Self

import numpy as np

from tndsl.algorithms.exact.ladders import KEPT_BYTES
from tndsl.algorithms.exact.paths import step_counts
from tndsl.operators.arguments import site_count
from tndsl.operators.chain import equal_terms, listed_terms, spaces_of
from tndsl.operators.legs import line
from tndsl.operators.sums import OperatorSum, PlacedTerm
from tndsl.operators.terms import largest_entry
from tndsl.support.errors import Error
from tndsl.support.limits import require_memory
from tndsl.symmetry.base import Charge, Symmetry
from tndsl.symmetry.center.drinfeld import Center
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

MAX_SITES = 100  # only sites of a single Abelian charge fit in memory at this length


@dataclass(frozen=True)
class TorusProblem:
    sites: tuple[Space, ...]
    terms: tuple[Tensor, ...]  # term i begins on site i
    flux: Charge

    @classmethod
    def of(cls, h: Any, sites: Any, flux: Any) -> Self:
        if isinstance(h, OperatorSum):
            raise Error(
                "a sum cannot go on a torus, since its terms are braided into place on a disc",
                "give the term on neighbouring sites, or a list in which term i begins on site i",
            )
        if (length := site_count(sites)) > MAX_SITES:
            raise Error(f"`sites` passes the limit of {MAX_SITES} for a torus")
        terms = listed_terms(h, length, periodic=True)
        placed = [
            PlacedTerm(o, tuple((first + i) % length for i in range(len(o.outputs))))
            for first, o in enumerate(terms)
        ]
        spaces = spaces_of(placed, length)
        if (symmetry := spaces[0].symmetry).charges is None:
            raise Error(
                f"{symmetry} has infinitely many charges, or too many to list, so it has no torus",
                "exact_levels with periodic=true gives the levels and momenta of a ring",
            )
        Center(symmetry)  # which refuses a category that is too large
        return cls(spaces, tuple(terms), symmetry.vacuum if flux is None else symmetry.charge(flux))

    @property
    def symmetry(self) -> Symmetry:
        return self.sites[0].symmetry

    @property
    def translation_permutes(self) -> bool:
        """Whether a site passes the flux by F moves that are mere phases."""
        symmetry, charges = self.symmetry, {s for site in self.sites for s in site.sectors}
        is_abelian = len(symmetry.fuse(self.flux, symmetry.dual(self.flux))) == 1
        vertices = (max(symmetry.fuse(a, s).values()) for a in symmetry.charges or () for s in charges)
        return self.flux == symmetry.vacuum or (is_abelian and max(vertices) == 1)

    @cached_property
    def scale(self) -> float:
        """The largest entry of any term, or 1 if all vanish."""
        return max(map(cache(largest_entry), self.terms)) or 1.0

    @cached_property
    def cell(self) -> int:
        """The fewest sites after which the terms repeat."""
        terms, length = self.terms, len(self.terms)
        return next(
            n for n in range(1, length + 1) if length % n == 0 and all(map(equal_terms, terms, terms[n:]))
        )

    def require_room(self, count: int) -> int:
        """Refuse a torus that has no states or too many. Returns `count`, or the size if that is less."""
        symmetry, length = self.symmetry, len(self.sites)
        steps = [counts.astype(float) for counts in map(cache(step_counts), self.sites)]
        closing = step_counts(line(symmetry, self.flux), from_left=True)
        with np.errstate(all="ignore"):
            paths = reduce(np.matmul, steps)
            size = float(np.nan_to_num((paths * closing).sum(), nan=np.inf))
            padded = float(paths.sum(axis=0) @ closing.sum(axis=0))
        if not size:
            fluxes = [
                x for x in symmetry.charges or () if (paths * step_counts(line(symmetry, x), True)).any()
            ]
            raise Error(
                f"no closed chain of these {length} sites has the flux {symmetry.format(self.flux)}",
                f"`flux` may be {', '.join(map(symmetry.format, fluxes))}",
            )
        count = int(min(count, size))
        # A row of one term has about as many entries as there are paths under it between two heights.
        under = [reduce(np.matmul, (steps * 2)[i : i + len(o.outputs)]) for i, o in enumerate(self.terms)]
        widths = [(n**2).sum() / n.sum() for n in under]
        if self.translation_permutes:
            entries, block = 90 * sum(widths[: self.cell]), size * self.cell / length
        else:
            entries, block = 40 * sum(widths), size
        vectors = 16 * block * (2 * count + 10) + min(KEPT_BYTES, 5000 * block)
        what = (
            f"a torus of {length} sites, with {size:.3g} states,"
            if size < np.inf
            else f"a torus of {length} sites"
        )
        require_memory((100 + entries) * size + 80 * padded + vectors if size < np.inf else size, what)
        return count
