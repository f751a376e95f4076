"""The degeneracies of a fused leg."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from tndsl.fusion.channels import channel_table
from tndsl.fusion.charges import ChargeSet, charge_set
from tndsl.support.cache import cached
from tndsl.symmetry.base import Charge, Symmetry

Count = TypeVar("Count", int, float)

FEW_PAIRS = 400  # of charges; up to here a loop is quicker than making a table of the channels
FEW_CHARGES = 12  # on the right; larger sets seldom come again, and a product is slow to fuse new pairs


def fused_sectors(
    symmetry: Symmetry, left: Mapping[Charge, Count], right: Mapping[Charge, Count]
) -> dict[Charge, Count]:
    """The degeneracy of each total charge of two legs. All three are in the symmetry's order.

    Whole numbers stay exact, however large they are.
    """
    right_charges, right_counts = charge_set(symmetry, tuple(right)), list(right.values())
    if len(left) * len(right) > FEW_PAIRS or (right_charges.is_product and len(right) > FEW_CHARGES):
        table = channel_table(charge_set(symmetry, tuple(left)), right_charges)
        left_counts = list(left.values())
        bound = sum(left_counts) * sum(right_counts) * len(table.total)
        dtype = float if isinstance(bound, float) else np.int64 if bound < 2**63 else object
        sizes = np.array(left_counts, dtype)[table.left] * np.array(right_counts, dtype)[table.right]
        totals = np.zeros(len(table.totals), dtype)
        np.add.at(totals, table.total, sizes)
        return dict(zip(table.totals.charges, totals.tolist(), strict=True))
    found: dict[Charge, Count] = {}
    order = {}
    for a, count in left.items():
        outcomes, keys = _outcomes(a, right_charges)
        order.update(keys)
        for b, total, multiplicity in outcomes:
            found[total] = found.get(total, 0) + count * right_counts[b] * multiplicity
    return {total: found[total] for total in sorted(found, key=order.__getitem__)}


@cached(lambda found: 300 + 200 * len(found[0]))
def _outcomes(a: Charge, right: ChargeSet) -> tuple[list[tuple[int, Charge, int]], dict[Charge, Any]]:
    """Each way for a to fuse with a set, as (position in the set, total, N); and the totals' sorting keys."""
    symmetry = right.symmetry
    outcomes = [
        (b, c, n) for b, other in enumerate(right.charges) for c, n in symmetry.fuse(a, other).items()
    ]
    return outcomes, {total: symmetry.order(total) for _, total, _ in outcomes}
