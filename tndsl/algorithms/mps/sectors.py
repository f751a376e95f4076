"""Which charges the bonds of a chain can carry, given its total charge, and a first state that has them."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from heapq import nlargest
from itertools import islice
from typing import Any

import numpy as np

from tndsl.algorithms.mps.window import MixedForm
from tndsl.operators.legs import line
from tndsl.operators.terms import identity
from tndsl.support.errors import AccuracyWarning, Error
from tndsl.symmetry.base import Charge, Symmetry
from tndsl.tensor.space import Space, fused
from tndsl.tensor.tensor import Tensor

MAX_CHARGES = 1_500_000  # on all the bonds of half a chain together
WIDE = 4  # times the charges of a site, in the bonds of a start that leaves their spread open
_COUNTLESS = 2**50  # a degeneracy that no memory holds
_FLOOR = 1e-150  # a rare charge must not vanish, nor the product of two

Shares = Mapping[Charge, float]


class TooManyCharges(Error):
    """The charges that the bonds can carry are too many to list."""


def total_charge(symmetry: Symmetry, total: Any) -> Charge:
    return symmetry.vacuum if total is None else symmetry.charge(total)


class Sector:
    """The states of a chain that have one total charge."""

    def __init__(self, sites: Sequence[Space], total: Charge) -> None:
        self.sites, symmetry, middle = sites, sites[0].symmetry, len(sites) // 2
        self._mirrored = [site.dual for site in reversed(sites)]
        self._left = _ChargeCounts(line(symmetry), sites[:middle])
        self._right = _ChargeCounts(line(symmetry, total), self._mirrored[: len(sites) - middle])
        met = self._right.shares[-1]
        self._middle = {
            c: x * met[c] * _preference(symmetry, c) for c, x in self._left.shares[-1].items() if c in met
        }
        if not self._middle:
            raise _unreachable(sites, total)

    def bonds(
        self, charges: int | None = None, degeneracy: int | None = None, middle: Shares | None = None
    ) -> tuple[list[Space], list[Space]]:
        """The bonds from the left end up to the middle two sites, and those from the right end.

        Without bounds they hold every state. With them they hold about so many of the commonest `charges`,
        each at most `degeneracy` times, and still some state. `middle` overrides how common each charge of
        the middle bond is.
        """
        shares = middle or self._middle
        kept = {c: shares[c] for c in nlargest(charges or len(shares), shares, key=shares.__getitem__)}
        return list(self._left.bonds(kept, charges, degeneracy)), list(
            self._right.bonds(kept, charges, degeneracy)
        )

    def fits(self, multiplets: int) -> bool:
        """Whether bonds of so many multiplets hold every state."""
        return len(self._middle) <= multiplets and all(
            sum(bond.sectors.values()) <= multiplets
            for charges in (2, multiplets + 1)  # two are quickly listed, and overflow a long chain's bonds
            for half in self.bonds(charges, multiplets + 1)
            for bond in half
        )

    def count(self, most: int) -> int:
        """The number of states, or `most` if there are more."""
        return min(Tensor.zeros(*self.window_legs(self.bonds(most, most))).size, most)

    def whole(self) -> MixedForm:
        """A random state, with isometries that drop nothing."""
        return self._state(self.bonds(), lambda a, site, b: identity(a.symmetry, (a, site), (b,)), 0)

    def random(self, generator: np.random.Generator, attempt: int, width: float) -> MixedForm:
        """A random state whose bonds have about that `width`. Each attempt spreads the charge in another way.

        The first spreads it evenly, which suits most chains: a lump would take many sweeps to flow apart.
        The second sorts it, as separate phases do. The third leaves it open, and the later
        ones tilt it at random.
        """
        narrow = max(2, round(max(site.dim for site in self.sites)))
        if attempt == 0:
            largest = max(site.symmetry.dim(c) for site in set(self.sites) for c in site.sectors)
            bonds = self.bonds(narrow, max(1, round(width / narrow / largest)))
        elif attempt == 1:
            return self._sorted(generator)
        elif attempt == 2:
            bonds = self.bonds(WIDE * narrow, 2)
        else:
            charges = list(self._middle)
            odds = np.array(list(self._middle.values())) ** (1 / attempt**2)
            drawn = charges[generator.choice(len(charges), p=odds / odds.sum())]
            bonds = self.bonds(narrow, 2, {drawn: 1.0})
        return self._state(bonds, lambda a, site, b: Tensor.isometry([a, site], [b], generator), generator)

    def _sorted(self, generator: np.random.Generator) -> MixedForm:
        """From left to right, each site takes its first charge with which the total stays in reach."""
        symmetry, tensors, bond = self.sites[0].symmetry, [], self._left.end
        in_reach = _ChargeCounts(self._right.end, self._mirrored[:-1]).shares
        for site, wanted in zip(self.sites, reversed(in_reach), strict=True):
            (before,) = bond.sectors
            outcomes = (sorted(symmetry.fuse(before, c), key=symmetry.dim) for c in site.sectors)
            after = line(symmetry, next(c for found in outcomes for c in found if c in wanted))
            tensors.append(Tensor.isometry([bond, site], [after], generator))
            bond = after
        return MixedForm.at_right_end(tensors)

    def window_legs(self, bonds: tuple[list[Space], list[Space]]) -> tuple[list[Space], list[Space]]:
        """The outputs and the inputs of the window between these bonds."""
        left, right = bonds
        return [left[-1], self.sites[len(left) - 1]], [right[-1], self._mirrored[len(right) - 1]]

    def warn_if_single(self, solver: str, stacklevel: int = 3) -> None:
        """For a total that the user left out. With particles, the vacuum is the empty chain."""
        can_be_empty = all(site.symmetry.vacuum in site.sectors for site in self.sites)
        if len(self._middle) > 1 or not can_be_empty or all(site.dim == 1 for site in self.sites):
            return
        if self.count(2) == 1:
            warnings.warn(
                f"{solver} was given no `total`, so it takes the vacuum, which only the empty chain has; "
                "give the charge of the whole chain, such as its number of particles",
                AccuracyWarning,
                stacklevel=stacklevel,
            )

    def _state(
        self,
        bonds: tuple[list[Space], list[Space]],
        isometry: Callable[[Space, Space, Space], Tensor],
        seed: int | np.random.Generator,
    ) -> MixedForm:
        left, right = (
            tuple(map(isometry, spaces, sites, spaces[1:]))
            for spaces, sites in zip(bonds, (self.sites, self._mirrored), strict=True)
        )
        centre = Tensor.random(*self.window_legs(bonds), seed)
        return MixedForm(left, centre / centre.norm(), right)


def _unreachable(sites: Sequence[Space], total: Charge) -> Error:
    symmetry, notes = sites[0].symmetry, []
    if len(sites) <= 200:
        listed = sorted(_ChargeCounts(line(symmetry), sites).shares[-1], key=symmetry.order)
        names = [*map(symmetry.format, listed[:12]), "…"][: len(listed)]
        notes.append(f"`total` may be {', '.join(names)}")
    return Error(
        f"no state of these {len(sites)} sites has the total charge {symmetry.format(total)}", *notes
    )


class _ChargeCounts:
    """Sites that are fused one by one onto an end. `shares[i]` says how common each charge is after i."""

    def __init__(self, end: Space, sites: Sequence[Space]) -> None:
        self.end, self.sites = end, sites
        self.shares: list[Shares] = [dict.fromkeys(end.sectors, 1.0)]
        self._outcomes = cache(lambda site: cache(lambda a: _outcomes(a, site)))
        listed = 0
        for site in sites:
            self.shares.append(after := next_shares(self.shares[-1], site, self._outcomes(site)))
            if (listed := listed + len(after)) > MAX_CHARGES:
                raise TooManyCharges(
                    f"the bonds of this chain can carry more charges than the limit of {2 * MAX_CHARGES:,}",
                    "dmrg does not list them if it is given a first state, as `initial=product_state(…)`",
                )

    def bonds(self, last: Shares, charges: int | None, degeneracy: int | None) -> Iterator[Space]:
        """The bond before each site, holding only what can lead to the charges `last` after them all."""
        kept = [last]
        for i in reversed(range(len(self.sites))):
            kept.append(self._before(i, kept[-1], charges))
        bond = self.end
        yield bond
        for site, wanted in zip(self.sites[:-1], islice(reversed(kept), 1, None), strict=False):
            sectors = fused(bond, site).sectors
            bond = Space(
                bond.symmetry,
                {c: min(n, degeneracy or _COUNTLESS) for c, n in sectors.items() if c in wanted},
            )
            yield bond

    def _before(self, i: int, after: Shares, charges: int | None) -> Shares:
        """The likeliest charges before site i. Each charge after it keeps its likeliest origin."""
        outcomes, shares = self._outcomes(self.sites[i].dual), self.shares[i]
        symmetry = self.end.symmetry
        weights, needed = dict[Charge, float](), dict[Charge, None]()
        for c, weight in after.items():
            origins = {a: n * shares[a] * _preference(symmetry, a) for a, n in outcomes(c) if a in shares}
            needed[max(origins, key=origins.__getitem__)] = None
            whole = sum(origins.values())
            for a, share in origins.items():
                weights[a] = weights.get(a, 0.0) + weight * (share / whole)
        ranked = nlargest(charges or len(weights), weights, key=lambda a: (a in needed, weights[a]))
        return {a: weights[a] for a in ranked}


def next_shares(
    shares: Shares, site: Space, outcomes: Callable[[Charge], list[tuple[Charge, int]]] | None = None
) -> Shares:
    """How common each charge is after one more site. `outcomes` may remember what a charge fuses to."""
    after: dict[Charge, float] = {}
    for a, share in shares.items():
        for c, ways in outcomes(a) if outcomes else _outcomes(a, site):
            after[c] = after.get(c, 0.0) + ways * share
    largest = max(after.values())
    return {c: share / largest + _FLOOR for c, share in after.items()}


def _preference(symmetry: Symmetry, charge: Charge) -> float:
    """Low states carry smaller multiplets than the typical state does."""
    return symmetry.dim(charge) ** -2.0


def _outcomes(a: Charge, site: Space) -> list[tuple[Charge, int]]:
    fuse = site.symmetry.fuse
    found: dict[Charge, int] = {}
    for b, degeneracy in site.sectors.items():
        for c, multiplicity in fuse(a, b).items():
            found[c] = found.get(c, 0) + degeneracy * multiplicity
    return list(found.items())
