"""The degeneracies of a fused leg."""

from collections.abc import Callable, Mapping
from typing import TypeVar

import numpy as np

from tndsl.fusion.channels import channel_table
from tndsl.fusion.charges import ChargeSet, charge_set
from tndsl.fusion.rules import fusions, in_order
from tndsl.support.cache import memoised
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
        totals = table.fused(np.array(left_counts, dtype), np.array(right_counts, dtype))
        return dict(zip(table.totals.charges, totals.tolist(), strict=True))
    found: dict[Charge, Count] = {}
    so_far, outcomes = found.get, _outcomes(right_charges)
    for a, count in left.items():
        for b, total in outcomes[a]:
            found[total] = so_far(total, 0) + count * right_counts[b]
    return {total: found[total] for total in in_order(symmetry, found)}


@memoised(lambda found: 200 + 130 * len(found))
def _outcomes(right: ChargeSet) -> Callable[[Charge], tuple[tuple[int, Charge], ...]]:
    """Each channel in which a charge fuses with a set, as (position in the set, total)."""
    fuse, others = fusions(right.symmetry), list(enumerate(right.charges))
    return lambda a: tuple([(b, total) for b, other in others for total in fuse[a, other]])
