"""The cost model: predicted seconds, from the real sizes of the blocks."""

from collections.abc import Iterable

import numpy as np

from tndsl.fusion.channels import channel_table
from tndsl.fusion.charges import ChargeSet, charge_set, vacuum_set
from tndsl.fusion.labelled import block_charges
from tndsl.fusion.tree_counts import COUNTLESS
from tndsl.symmetry.base import Symmetry
from tndsl.tensor.space import Space

# The seconds that each of these takes.
FLOP = 2.5e-11  # a multiplication or an addition in a GEMM
ENTRY = 1e-9  # writing an entry and moving it through a Γ map
BLOCK = 2e-7  # a call of GEMM, and the Γ maps of its block
TERM = 2e-8  # starting on one term of a Γ map


class CostModel:
    """Predicts the size of a tensor and the time of a product, and remembers both for one compilation.

    A search asks many times, so a leg is given by a small number that stands for its space.
    """

    def __init__(self, symmetry: Symmetry) -> None:
        self.symmetry = symmetry
        self._numbers: dict[Space, int] = {}
        self._sectors: dict[tuple[int, ...], tuple[ChargeSet, np.ndarray]] = {}  # of each run of legs
        self._sectors[()] = vacuum_set(symmetry), np.ones(1)
        self._entries: dict[tuple[int, ...], float] = {}
        self._products: dict[tuple[tuple[int, ...], ...], tuple[float, float]] = {}

    def number(self, space: Space) -> int:
        """The number that stands for this space."""
        if space not in self._numbers:
            number = self._numbers[space] = len(self._numbers)
            degeneracies = np.array(list(space._sectors.values()), float)
            self._sectors[number,] = charge_set(self.symmetry, tuple(space._sectors)), degeneracies
        return self._numbers[space]

    def _fused(self, legs: tuple[int, ...]) -> tuple[ChargeSet, np.ndarray]:
        """The charges that these legs fuse to and their degeneracies, from the longest known start."""
        known = len(legs)
        while legs[:known] not in self._sectors:
            known -= 1
        for count in range(known, len(legs)):
            (left, m), (right, n) = self._sectors[legs[:count]], self._sectors[legs[count],]
            table = channel_table(left, right)
            self._sectors[legs[: count + 1]] = table.totals, np.minimum(table.fused(m, n), COUNTLESS)
        return self._sectors[legs]

    def entries(self, spaces: Iterable[Space]) -> float:
        """How many numbers a tensor with these legs holds."""
        legs = tuple(sorted(map(self.number, spaces)))
        if legs not in self._entries:
            # Two halves meet in far fewer channels than the last leg and all the others would.
            (rows, m), (columns, n) = self._fused(legs[::2]), self._fused(legs[1::2])
            blocks = block_charges(rows, columns)
            self._entries[legs] = min(float(m[blocks.rows] @ n[blocks.columns]), COUNTLESS)
        return self._entries[legs]

    def product(self, left: list[int], summed: list[int], right: list[int]) -> tuple[float, float]:
        """The seconds that a product takes, and its entries.

        `left` and `right` are the free legs of its operands, and `summed` the other legs of the right one.
        """
        key = tuple(sorted(left)), tuple(sorted(summed)), tuple(sorted(right))
        if key not in self._products:
            (rows, m), (inner, k), (columns, n) = map(self._fused, key)
            blocks = block_charges(rows, columns)
            sizes = m[blocks.rows] * n[blocks.columns]
            # A charge that the summed legs lack is at position -1, and meets the 0 appended there.
            depths = np.append(k, 0.0)[rows.positions_in(inner)[blocks.rows]]
            entries = float(sizes.sum())
            seconds = BLOCK * len(sizes) + ENTRY * entries + 2 * FLOP * float(sizes @ depths)
            self._products[key] = seconds, entries
        return self._products[key]
