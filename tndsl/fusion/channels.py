"""The ways in which two legs fuse, and the order in which the fused leg stores them.

The degeneracy index of a total charge runs through its channels in the order (left, right, vertex), and
within a channel through the left leg's index and then, fastest, the right leg's.
"""

from functools import cached_property
from itertools import repeat
from typing import NamedTuple

import numpy as np

from tndsl.fusion.charges import ChargeColumn, ChargeSet, as_column, charge_set, joined
from tndsl.fusion.columns import distinct, expand, starts_of
from tndsl.support.cache import cached
from tndsl.support.errors import Error
from tndsl.support.limits import MAX_CHANNELS
from tndsl.symmetry.base import Charge, Symmetry
from tndsl.symmetry.structure import has_trivial_f


class ChannelTable:
    """Every channel left ⊗ right → total of two sets of charges, as arrays with an entry for each.

    Channels are numbered by their pair of charges, the right one fastest. So those of pair p are
    `first[p]` up to `first[p + 1]`, and where charges are Abelian a channel's number is its pair's.
    """

    def __init__(
        self, left: ChargeSet, right: ChargeSet, per_pair: np.ndarray | None, total: ChargeColumn
    ) -> None:
        """`per_pair` counts the channels of each pair, and is None if every pair has one."""
        self.left_charges, self.right_charges = left, right
        self.totals, self.total = total
        self.left = np.arange(left.size).repeat(right.size)
        self.right = np.arange(right.size)[None].repeat(left.size, axis=0).ravel()
        self.is_abelian = len(self.total) == len(self.left)
        self._per_pair = per_pair
        if per_pair is not None:
            self.left, self.right = self.left.repeat(per_pair), self.right.repeat(per_pair)

    def pair(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return left * self.right_charges.size + right

    @cached_property
    def first(self) -> np.ndarray:
        return np.arange(len(self.total) + 1) if self._per_pair is None else starts_of(self._per_pair)

    @cached_property
    def counts(self) -> np.ndarray:
        """How many channels lead to each total charge."""
        return np.bincount(self.total, minlength=len(self.totals))

    @cached_property
    def starts(self) -> np.ndarray:
        """Where each total charge's channels start in `stored`, and then where the last one's end."""
        return starts_of(self.counts)

    def stored(self, is_dual: bool) -> np.ndarray:
        """The channels by total charge, and within each in the order in which they are stored."""
        return self._dual_order if is_dual else self._plain_order

    @cached_property
    def _plain_order(self) -> np.ndarray:
        return self._narrow(self.total, self.totals).argsort(kind="stable")

    @cached_property
    def _dual_order(self) -> np.ndarray:
        """A dual node is stored as the plain node right' ⊗ left', of which it is the dual."""
        left = self._narrow(self.left_charges.duals[1], self.left_charges)[self.left]
        right = self._narrow(self.right_charges.duals[1], self.right_charges)[self.right]
        return np.lexsort((left, right, self._narrow(self.total, self.totals)))

    @staticmethod
    def _narrow(positions: np.ndarray, charges: ChargeSet) -> np.ndarray:
        """NumPy sorts integers of up to 16 bits by radix, which is several times as fast."""
        return positions.astype(np.min_scalar_type(charges.size))

    @cached_property
    def vertex(self) -> np.ndarray:
        """The number of each channel among those that have the same three charges."""
        stored = self.stored(is_dual=False)
        key = self.total * len(self.total) + self.pair(self.left, self.right)
        vertex = np.empty(len(stored), np.intp)
        vertex[stored] = expand(np.bincount(distinct(key)[1]), 1)[1]
        return vertex

    def fused(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """The degeneracy of each total charge, in floating point, from those of the two legs."""
        return np.bincount(self.total, left[self.left] * right[self.right], len(self.totals))


@cached(lambda table: 2000 + 56 * len(table.total))
def channel_table(left: ChargeSet, right: ChargeSet) -> ChannelTable:
    _require_few(left, right, len(left) * len(right))
    return _of_product(left, right) if left.is_product else _of_factor(left, right)


def _of_factor(left: ChargeSet, right: ChargeSet) -> ChannelTable:
    """Ask the symmetry for each pair of charges."""
    symmetry = left.symmetry
    counts: list[int] = []  # of the channels of each pair
    charges: list[Charge] = []
    is_abelian = has_trivial_f(symmetry)
    for a in left.charges:
        for outcomes in map(symmetry.fuse, repeat(a), right.charges):
            if is_abelian:
                charges += outcomes
            else:
                charges += [c for c in sorted(outcomes, key=symmetry.order) for _ in range(outcomes[c])]
                counts.append(sum(outcomes.values()))
        _require_few(left, right, len(charges))
    per_pair = None if is_abelian else np.array(counts, np.intp)
    return ChannelTable(left, right, per_pair, as_column(symmetry, charges))


def _of_product(left: ChargeSet, right: ChargeSet) -> ChannelTable:
    """A channel of a product is a channel of each factor, the last factor's changing fastest."""
    per_pair = None
    totals: list[ChargeColumn] = []
    for (left_part, i), (right_part, j) in zip(left.factors, right.factors, strict=True):
        table = channel_table(left_part, right_part)
        pair = table.pair(i[:, None], j).ravel()  # this factor's part of each pair
        channel = pair if per_pair is None else pair.repeat(per_pair)
        if not table.is_abelian:
            own = table.first[1:] - table.first[:-1]
            per_pair = own[pair] if per_pair is None else per_pair * own[pair]
            _require_few(left, right, int(per_pair.sum()))
            rows, copy = expand(own[channel], 1)
            channel = table.first[channel][rows] + copy
            totals = [(charges, positions[rows]) for charges, positions in totals]
        totals.append((table.totals, table.total[channel]))
    return ChannelTable(left, right, per_pair, joined(left.symmetry, totals))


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
    stored, totals = table.stored(is_dual=False), table.totals.charges
    columns = (column[stored].tolist() for column in (table.left, table.right, table.vertex, table.total))
    return tuple(
        Channel(left[a], right[b], vertex, totals[c]) for a, b, vertex, c in zip(*columns, strict=True)
    )
