"""Which charges the bonds of a chain can carry, given its total charge, and a first state that has them."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from heapq import nlargest
from itertools import islice
from typing import Any

from tndsl.operators.legs import line
from tndsl.support.errors import Error
from tndsl.symmetry.base import Charge, Symmetry
from tndsl.tensor.space import Space, fuse

MAX_CHARGES = 1_500_000  # on all the bonds of half a chain together
_FLOOR = 1e-150  # a rare charge must not vanish, nor the product of two

Shares = Mapping[Charge, float]


def total_charge(symmetry: Symmetry, total: Any) -> Charge:
    return symmetry.vacuum if total is None else symmetry.charge(total)


def half_bonds(
    sites: Sequence[Space], total: Charge, charges: int | None = None, degeneracy: int | None = None
) -> tuple[list[Space], list[Space]]:
    """The bonds from the left end up to the middle two sites, and those from the right end.

    Without bounds they hold every state of the chain. With them they hold about so many of the commonest
    `charges`, each at most `degeneracy` times, and still some state.
    """
    symmetry, middle = sites[0].symmetry, len(sites) // 2
    left = _Half(line(symmetry), sites[:middle])
    right = _Half(line(symmetry, total), [site.dual for site in reversed(sites[middle:])])
    met = right.shares[-1]
    shared = {c: x * met[c] * _preference(symmetry, c) for c, x in left.shares[-1].items() if c in met}
    if not shared:
        possible = _Half(line(symmetry), sites if len(sites) <= 200 else ()).shares[1:]
        listed = sorted(possible[-1], key=symmetry.order) if possible else []
        names = ", ".join(map(symmetry.format, listed[:12])) + ", …" * (len(listed) > 12)
        raise Error(
            f"no state of these {len(sites)} sites has the total charge {symmetry.format(total)}",
            *[f"`total` may be {names}"] * bool(names),
        )
    shared = {c: shared[c] for c in nlargest(charges or len(shared), shared, key=shared.__getitem__)}
    return list(left.bonds(shared, charges, degeneracy)), list(right.bonds(shared, charges, degeneracy))


class _Half:
    """Sites that are fused one by one onto an end. `shares[i]` says how common each charge is after i."""

    def __init__(self, end: Space, sites: Sequence[Space]) -> None:
        self.end, self.sites = end, sites
        self.shares: list[Shares] = [dict.fromkeys(end.sectors, 1.0)]
        self._outcomes = cache(lambda site: cache(lambda a: _outcomes(a, site)))
        listed = 0
        for site in sites:
            outcomes, after = self._outcomes(site), dict[Charge, float]()
            for a, share in self.shares[-1].items():
                for c, ways in outcomes(a):
                    after[c] = after.get(c, 0.0) + ways * share
            largest = max(after.values())
            self.shares.append({c: share / largest + _FLOOR for c, share in after.items()})
            if (listed := listed + len(after)) > MAX_CHARGES:
                raise Error(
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
            fused = fuse(bond, site).sectors
            bond = Space._of(
                bond.symmetry, {c: min(n, degeneracy or n) for c, n in fused.items() if c in wanted}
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


def _preference(symmetry: Symmetry, charge: Charge) -> float:
    """Low states carry smaller multiplets than the typical state does."""
    return symmetry.dim(charge) ** -2.0


def _outcomes(a: Charge, site: Space) -> list[tuple[Charge, int]]:
    fused = site.symmetry.fuse
    found: dict[Charge, int] = {}
    for b, degeneracy in site.sectors.items():
        for c, multiplicity in fused(a, b).items():
            found[c] = found.get(c, 0) + degeneracy * multiplicity
    return list(found.items())
