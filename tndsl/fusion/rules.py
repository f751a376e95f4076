"""What a symmetry says of its charges, remembered as tables. A product takes microseconds for each answer."""

from collections.abc import Callable, Iterable
from itertools import product
from operator import getitem
from typing import Any

from tndsl.support.cache import memoised
from tndsl.symmetry.base import Charge, Symmetry
from tndsl.symmetry.structure import factors_of


@memoised(lambda key: 200)
def order_keys(symmetry: Symmetry) -> Callable[[Charge], Any]:
    return symmetry.order


@memoised(lambda dual: 200)
def dual_charges(symmetry: Symmetry) -> Callable[[Charge], Charge]:
    return symmetry.dual


def in_order(symmetry: Symmetry, charges: Iterable[Charge]) -> list[Charge]:
    return sorted(charges, key=order_keys(symmetry).__getitem__)


@memoised(lambda totals: 200 + 80 * len(totals))
def fusions(symmetry: Symmetry) -> Callable[[tuple[Charge, Charge]], tuple[Charge, ...]]:
    """For a pair of charges, the total of each of its channels, in the order in which those are numbered."""
    if len(factors := factors_of(symmetry)) > 1:
        tables = [fusions(factor) for factor in factors]
        return lambda pair: tuple(product(*map(getitem, tables, zip(*pair, strict=True))))
    fuse, order = symmetry.fuse, order_keys(symmetry).__getitem__

    def totals(pair: tuple[Charge, Charge]) -> tuple[Charge, ...]:
        outcomes = fuse(*pair)
        found = sorted(outcomes, key=order) if len(outcomes) > 1 else outcomes
        if sum(outcomes.values()) == len(found):
            return tuple(found)
        return tuple([total for total in found for _ in range(outcomes[total])])

    return totals
