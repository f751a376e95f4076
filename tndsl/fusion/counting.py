"""How many labelled trees there would be, without listing them."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence

from tndsl.fusion.moves import Cap, Cup, Move
from tndsl.fusion.trees import Leg
from tndsl.support.cache import cached
from tndsl.support.errors import Error
from tndsl.support.limits import MAX_LABELS
from tndsl.symmetry.base import Charge, Symmetry

MANY_LEGS = 10


def count_trees(symmetry: Symmetry, legs: Iterable[Collection[Charge]]) -> int:
    """Of a tensor whose legs have these charges."""
    by_size = sorted(legs, key=len)
    left, right = (_totals(symmetry, by_size[first::2]) for first in (0, 1))
    return sum(n * right.get(symmetry.dual(c), 0) for c, n in left.items())


def _totals(symmetry: Symmetry, legs: Iterable[Collection[Charge]]) -> dict[Charge, int]:
    counts = {symmetry.vacuum: 1}
    for leg in legs:
        before, counts = counts, {}
        for a, n in before.items():
            for b in leg:
                for c, multiplicity in symmetry.fuse(a, b).items():
                    counts[c] = counts.get(c, 0) + n * multiplicity
    return counts


def check_count(trees: int, edges: int) -> None:
    if trees * edges > MAX_LABELS:
        raise Error(
            f"a step of this contraction has more than {MAX_LABELS // edges:,} labelled trees",
            "fuse some legs, or contract the diagram in smaller pieces",
        )


def check_moves(symmetry: Symmetry, legs: Sequence[Leg], moves: Sequence[Move]) -> None:
    """Refuse at once a run of moves whose tables would outgrow the limit on the way."""
    present = {leg: given.charges for leg, given in enumerate(legs)}
    for move in (None, *moves):
        if isinstance(move, Cap):
            del present[move.left], present[move.right]
        elif isinstance(move, Cup):
            present[move.left] = tuple(charge for charge, _ in move.sectors)
            present[move.right] = tuple(map(symmetry.dual, present[move.left]))
        if len(present) > MANY_LEGS and isinstance(move, Cup | None):
            check_count(_counted(symmetry, frozenset(Counter(present.values()).items())), 2 * len(present))


@cached()
def _counted(symmetry: Symmetry, legs: frozenset[tuple[tuple[Charge, ...], int]]) -> int:
    return count_trees(symmetry, [charges for charges, times in legs for _ in range(times)])
