"""The ways in which two legs fuse, and the order in which the fused leg stores them.

The degeneracy index of a total charge runs through its channels in the order (left, right, vertex), and
within a channel through the left leg's index and then, fastest, the right leg's.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from tndsl.fusion.charges import ChargeColumn, ChargeSet
from tndsl.fusion.columns import starts_of

FEW_CHANNELS = 1000  # of a table, which it is quicker to sort than to choose among


class Splittings(NamedTuple):
    """Channels by their total charge, and within each total in the order in which they are stored."""

    counts: np.ndarray  # for each total
    starts: np.ndarray
    channel: np.ndarray  # for each channel, its number in the table
    left: np.ndarray
    right: np.ndarray


class ChannelTable:
    """Every channel left ⊗ right → total of two sets of charges. `total` has an entry for each.

    Channels are numbered by their pair of charges, the right one fastest. So those of pair p are
    `first[p]` up to `first[p + 1]`, and where charges are Abelian a channel's number is its pair's.
    """

    def __init__(
        self, left: ChargeSet, right: ChargeSet, per_pair: np.ndarray | None, total: ChargeColumn
    ) -> None:
        """`per_pair` counts the channels of each pair. It may be None if every pair has one."""
        self.left_charges, self.right_charges = left, right
        self.totals, self.total = total
        self.is_abelian = len(self.total) == left.size * right.size
        if per_pair is not None and not self.is_abelian:
            self.first = starts_of(per_pair)
        self._all_splittings: dict[bool, Splittings] = {}

    @cached_property
    def first(self) -> np.ndarray:
        return np.arange(len(self.total) + 1)

    @property
    def per_pair(self) -> np.ndarray:
        return self.first[1:] - self.first[:-1]

    def pair(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return left * self.right_charges.size + right

    def of_pairs(self, values: np.ndarray) -> np.ndarray:
        """From a value for each pair to one for each channel."""
        return values if self.is_abelian else values.repeat(self.per_pair)

    def splittings(self, is_dual: bool, totals: np.ndarray | None = None) -> Splittings:
        """The channels of at least these totals. Two bonds fuse in very many, of which a tensor uses few."""
        if totals is not None and len(self.total) > FEW_CHANNELS:
            is_wanted = np.zeros(self.totals.size, bool)
            is_wanted[totals] = True
            return self._sorted(is_wanted[self.total].nonzero()[0], is_dual)
        if is_dual not in self._all_splittings:
            self._all_splittings[is_dual] = self._sorted(np.arange(len(self.total)), is_dual)
        return self._all_splittings[is_dual]

    def _sorted(self, channel: np.ndarray, is_dual: bool) -> Splittings:
        pair = channel if self.is_abelian else self.first.searchsorted(channel, "right") - 1
        left, right = np.divmod(pair, self.right_charges.size or 1)
        key = total = self.total[channel]
        if is_dual:  # a dual node is stored as the plain node right' ⊗ left', of which it is the dual
            key = total * self.right_charges.size + self.right_charges.duals[1][right]
            key = key * self.left_charges.size + self.left_charges.duals[1][left]
        order, counts = key.argsort(kind="stable"), np.bincount(total, minlength=self.totals.size)
        return Splittings(counts, starts_of(counts), channel[order], left[order], right[order])

    @cached_property
    def vertex(self) -> np.ndarray | None:
        """The number of each channel among those with the same three charges. None if that is always 0."""
        if self.is_abelian:
            return None
        key = self.of_pairs(np.arange(len(self.first) - 1)) * self.totals.size + self.total
        order = key.argsort(kind="stable")
        ascending = key[order]
        vertex = np.empty(len(key), np.intp)
        vertex[order] = np.arange(len(key)) - ascending.searchsorted(ascending)
        return vertex if vertex.any() else None

    def fused(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """The degeneracy of each total charge, from those of the two legs."""
        sizes = self.of_pairs(np.multiply.outer(left, right).ravel())
        totals = np.zeros(self.totals.size, sizes.dtype)
        np.add.at(totals, self.total, sizes)
        return totals

    @property
    def nbytes(self) -> int:
        return 2000 + 16 * len(self.total) + 64 * min(len(self.total), FEW_CHANNELS)
