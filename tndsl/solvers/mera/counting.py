"""Which charges a block of sites is likely to have, by counting its states."""

from collections import defaultdict
from collections.abc import Mapping

from tndsl.symmetry.base import Charge, Symmetry
from tndsl.tensor.space import Space

Counts = Mapping[Charge, float]  # relative numbers of multiplets

_FLOORS = 1e-10, 0.0  # rare charges are dropped for speed, unless the total charge turns out to need them


def rank_charges(site: Space, size: int, rest: int = 0, total: Charge = None) -> list[Charge]:
    """The charges of `size` sites, the commonest first; given `rest` more sites, those that allow `total`.

    Counts are per state of a multiplet, since ground states favour small multiplets.
    """
    symmetry = site.symmetry
    for floor in _FLOORS:
        scores = {a: n / symmetry.dim(a) for a, n in _power(site, size, floor).items()}
        if rest:
            others = _power(site, rest, floor)
            for a in scores:
                partners = symmetry.fuse(symmetry.dual(a), total)
                scores[a] *= max(others.get(b, 0) / symmetry.dim(b) for b in partners)
        if any(scores.values()):
            break
    return sorted(filter(scores.get, scores), key=lambda a: (-float(f"{scores[a]:.9e}"), symmetry.order(a)))


def _power(site: Space, sites: int, floor: float) -> Counts:
    total: Counts = {site.symmetry.vacuum: 1.0}
    for digit in f"{sites:b}":
        total = _fused(site.symmetry, total, total, floor)
        if digit == "1":
            total = _fused(site.symmetry, total, site.sectors, floor)
    return total


def _fused(symmetry: Symmetry, left: Counts, right: Counts, floor: float) -> Counts:
    fused: dict[Charge, float] = defaultdict(float)
    for a, m in left.items():
        for b, n in right.items():
            for c, ways in symmetry.fuse(a, b).items():
                fused[c] += m * n * ways
    largest = max(fused.values())
    return {c: n / largest for c, n in fused.items() if n > floor * largest}
