"""How many labelled trees there would be, without listing them."""

from collections.abc import Iterable, Sequence
from math import prod

import numpy as np

from tndsl.fusion.channels import channel_table
from tndsl.fusion.charges import ChargeSet, vacuum_set
from tndsl.fusion.columns import require_few_trees
from tndsl.fusion.labelled import block_charges
from tndsl.fusion.moves import Cap
from tndsl.fusion.recoupling import Recoupling
from tndsl.support.cache import cached
from tndsl.symmetry.base import Symmetry
from tndsl.symmetry.structure import has_trivial_f

MANY_LEGS = 10  # with fewer, a table that is too large is refused soon enough while it is made
COUNTLESS = 1e100  # counts stop here, so that they stay finite


def count_trees(symmetry: Symmetry, legs: Iterable[ChargeSet]) -> float:
    """The number of labelled trees of a tensor whose legs have these charges.

    Where fusion depends on the order of the legs, as it can without a braiding, this is an estimate.
    """
    return _count(symmetry, tuple(sorted(legs, key=len)))


@cached()
def _count(symmetry: Symmetry, legs: tuple[ChargeSet, ...]) -> float:
    (rows, row_counts), (columns, column_counts) = _totals(symmetry, legs[::2]), _totals(symmetry, legs[1::2])
    blocks = block_charges(rows, columns)
    return float(row_counts[blocks.rows] @ column_counts[blocks.columns])


def _totals(symmetry: Symmetry, legs: Sequence[ChargeSet]) -> tuple[ChargeSet, np.ndarray]:
    """The total charges of some legs, and the number of labelled trees that lead to each."""
    totals = legs[0] if legs else vacuum_set(symmetry)
    counts = np.ones(len(totals))
    for leg in legs[1:]:
        table = channel_table(totals, leg)
        totals, counts = table.totals, np.minimum(table.fused(counts, np.ones(len(leg))), COUNTLESS)
    return totals, counts


def rough_tree_count(legs: Sequence[ChargeSet]) -> float:
    """An estimate of `count_trees` that fuses nothing.

    The charges of all the legs but one are free. Each leg beyond three adds an inner edge, which offers
    about as many choices as that leg has non-Abelian charges.
    """
    ascending = sorted(legs, key=len)
    count = prod(float(len(leg)) for leg in ascending[:-1])
    for leg in ascending[:-3]:
        count *= prod(len(part) for part, _ in leg.factors if not has_trivial_f(part.symmetry))
    return count


def require_feasible(symmetry: Symmetry, recoupling: Recoupling, legs: Sequence[ChargeSet]) -> None:
    """Refuse at once a recoupling whose tables would outgrow the limit on the way."""
    if len(legs) <= MANY_LEGS:
        return
    open_legs = {leg: legs[leg] for leg in recoupling.source_legs}

    def check() -> None:
        if len(open_legs) > MANY_LEGS:
            require_few_trees(int(count_trees(symmetry, open_legs.values())), 2 * len(open_legs))

    check()
    for move in recoupling.joins:
        if isinstance(move, Cap):
            del open_legs[move.left], open_legs[move.right]
        else:
            open_legs |= {move.left: legs[move.left], move.right: legs[move.right]}
            check()
