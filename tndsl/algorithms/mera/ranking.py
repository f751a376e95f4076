"""Which charges a block of sites is likely to have, by counting its states."""

from collections import Counter
from collections.abc import Mapping
from functools import lru_cache
from math import inf, log

from tndsl.support.errors import Error
from tndsl.symmetry.base import Charge, Symmetry
from tndsl.tensor.space import Space

Counts = Mapping[Charge, int]  # of multiplets, up to a common factor
Ranking = dict[Charge, float]  # the likeliest first, each with the sum of the dimensions of all likelier ones

COMMONEST = 200  # charges that are followed, unless the total charge turns out to need rarer ones
MAX_EXACT_SITES = 5000


@lru_cache(maxsize=256)
def rank_charges(site: Space, size: int, rest: int = 0, total: Charge = None) -> Ranking:
    """The charges of `size` sites, the commonest first; given `rest` more sites, those that allow `total`.

    Counts are per state of a multiplet, since ground states favour small multiplets.
    """
    symmetry = site.symmetry
    for is_exact in (False, True):
        if is_exact and size + rest > MAX_EXACT_SITES:
            raise Error(
                f"cannot choose charges for {size + rest:,} sites with so rare a total charge",
                "a list of spaces, one for each layer, would work as `bond`",
            )
        scores = _scores(site, size, is_exact)
        if rest:
            others = _scores(site, rest, is_exact)
            partners = {a: others.keys() & symmetry.fuse(symmetry.dual(a), total) for a in scores}
            scores = {a: scores[a] + max(others[b] for b in found) for a, found in partners.items() if found}
        # A total that is rare lies beyond the commonest charges of the whole chain.
        if is_exact or not rest or (scores and total in _scores(site, size + rest, is_exact)):
            break
    ranking: Ranking = {}
    passed, rank, level = 0.0, 0.0, inf
    for charge in sorted(scores, key=lambda a: (-round(scores[a], 9), symmetry.order(a))):
        if scores[charge] < level - 1e-6:
            rank, level = passed, scores[charge]
        ranking[charge] = rank
        passed += symmetry.dim(charge)
    return ranking


def _scores(site: Space, sites: int, is_exact: bool) -> dict[Charge, float]:
    """The logarithm of each charge's count per state, with the sites fused by repeated doubling."""
    symmetry = site.symmetry
    total: Counts = {symmetry.vacuum: 1}
    for digit in f"{sites:b}":
        total = _fused(symmetry, total, total, is_exact)
        if digit == "1":
            total = _fused(symmetry, total, site.sectors, is_exact)
    return {a: log(n) - log(symmetry.dim(a)) for a, n in total.items()}


def _fused(symmetry: Symmetry, left: Counts, right: Counts, is_exact: bool) -> Counts:
    fused: Counter[Charge] = Counter()
    for a, m in left.items():
        for b, n in right.items():
            for c, ways in symmetry.fuse(a, b).items():
                fused[c] += m * n * ways
    if is_exact:
        return fused
    kept = fused.most_common(COMMONEST)
    shift = max(0, kept[-1][1].bit_length() - 64)
    return {c: n >> shift for c, n in kept}
