"""Find the channels in which two sets of charges fuse: from the symmetry, or from its factors' tables."""

from collections.abc import Callable
from itertools import chain, product
from math import prod
from typing import NamedTuple

import numpy as np

from tndsl.fusion.channel_tables import ChannelTable
from tndsl.fusion.charges import ChargeSet, as_column, charge_set, product_set
from tndsl.fusion.columns import MAX_KEY, distinct, runs
from tndsl.fusion.rules import fusions
from tndsl.support.cache import cached, memoised
from tndsl.support.errors import Error
from tndsl.support.limits import MAX_CHANNELS
from tndsl.symmetry.base import Charge, Symmetry
from tndsl.symmetry.structure import has_trivial_f

FEW_PAIRS = 20_000  # of one factor's charges, up to which their fusions are remembered


@cached(lambda table: table.nbytes)
def channel_table(left: ChargeSet, right: ChargeSet) -> ChannelTable:
    _require_few(left, right, left.size * right.size)
    return _of_product(left, right) if left.is_product else _of_factor(left, right)


def _of_factor(left: ChargeSet, right: ChargeSet) -> ChannelTable:
    """Ask the symmetry for each pair of charges."""
    symmetry = left.symmetry
    if has_trivial_f(symmetry):
        return ChannelTable(left, right, None, as_column(symmetry, _group_products(left, right)))
    known = fusions(symmetry)
    fuse = known.__getitem__ if left.size * right.size <= FEW_PAIRS else known.compute
    found: list[tuple[Charge, ...]] = []
    count = 0
    for a in left.charges:
        row = list(map(fuse, product((a,), right.charges)))
        count += sum(map(len, row))
        _require_few(left, right, count)
        found += row
    per_pair = None if count == len(found) else np.fromiter(map(len, found), np.intp, len(found))
    return ChannelTable(left, right, per_pair, as_column(symmetry, list(chain.from_iterable(found))))


def _group_products(left: ChargeSet, right: ChargeSet) -> list[Charge]:
    """The total of each pair of charges that form a group, with few questions to the symmetry.

    The totals of a are those of the charge z before it, each multiplied by a z⁻¹. Such steps keep recurring.
    """
    symmetry, found = left.symmetry, list[Charge]()
    last, row = symmetry.vacuum, list(right.charges)
    for a in left.charges:
        (step,) = symmetry.fuse(a, symmetry.dual(last))
        last, row = a, list(map(_multiples(symmetry, step).__getitem__, row))
        found += row
    return found


@memoised(lambda total: 100)
def _multiples(symmetry: Symmetry, step: Charge) -> Callable[[Charge], Charge]:
    return lambda charge: next(iter(symmetry.fuse(step, charge)))


def _of_product(left: ChargeSet, right: ChargeSet) -> ChannelTable:
    """A channel of a product is a channel of each factor, the last factor's changing fastest.

    A total is known by a key whose digits are the positions of its factors.
    """
    parts = [(channel_table(a, b), i, j) for (a, i), (b, j) in zip(left.factors, right.factors, strict=True)]
    sizes = [table.totals.size or 1 for table, _, _ in parts]
    strides = [prod(sizes[slot + 1 :]) for slot in range(len(sizes))]
    dtype = np.int64 if strides[0] * sizes[0] < MAX_KEY else object
    key, per_pair = np.zeros(left.size * right.size, dtype), None
    # The Abelian factors go first, while there is still just one key for each pair.
    for (table, i, j), stride in sorted(
        zip(parts, strides, strict=True), key=lambda p: not p[0][0].is_abelian
    ):
        digits = table.total.astype(dtype) * stride
        if table.is_abelian:
            key += _chosen(digits, table, i, j)
            continue
        first, counts = _chosen(table.first[:-1], table, i, j), _chosen(table.per_pair, table, i, j)
        earlier, per_pair = per_pair, counts if per_pair is None else per_pair * counts
        _require_few(left, right, int(per_pair.sum()))
        if earlier is not None:
            first, counts = first.repeat(earlier), counts.repeat(earlier)
        rows, channel = runs(first, counts, 1)
        key = key[rows]
        key += digits[channel]
    samples, total = distinct(key)
    factors = [
        (table.totals, (key[samples] // stride % size).astype(np.intp))
        for (table, _, _), stride, size in zip(parts, strides, sizes, strict=True)
    ]
    return ChannelTable(left, right, per_pair, (product_set(left.symmetry, factors), total))


def _chosen(of_pairs: np.ndarray, table: ChannelTable, i: np.ndarray, j: np.ndarray) -> np.ndarray:
    """Of a value for each of a table's pairs, those of the left charges i with the right charges j."""
    matrix = of_pairs.reshape(table.left_charges.size, table.right_charges.size)
    return matrix.take(j, 1).take(i, 0).ravel()


def _require_few(left: ChargeSet, right: ChargeSet, channels: int) -> None:
    if channels > MAX_CHANNELS:
        raise Error(
            f"legs of {len(left):,} and {len(right):,} charges fuse in more ways than the limit of "
            f"{MAX_CHANNELS:,}"
        )


class Channel(NamedTuple):
    left: Charge
    right: Charge
    vertex: int
    total: Charge


@cached(lambda found: 120 * len(found))
def channels(symmetry: Symmetry, left: tuple[Charge, ...], right: tuple[Charge, ...]) -> tuple[Channel, ...]:
    """Every channel of two sorted tuples of charges, spelt out in the order of storage."""
    table = channel_table(charge_set(symmetry, left), charge_set(symmetry, right))
    stored, totals = table.splittings(is_dual=False), table.totals.charges
    vertex = np.zeros_like(stored.channel) if table.vertex is None else table.vertex[stored.channel]
    columns = (stored.left, stored.right, vertex, table.total[stored.channel])
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return tuple(Channel(left[a], right[b], vertex, totals[c]) for a, b, vertex, c in rows)
