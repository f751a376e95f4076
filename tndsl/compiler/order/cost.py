"""The cost model: predicted seconds, from the real sizes of the blocks."""

from collections.abc import Iterable
from functools import cache

from tndsl.fusion.degeneracies import fused_sectors
from tndsl.fusion.tree_counts import COUNTLESS
from tndsl.symmetry.base import Charge, Symmetry
from tndsl.tensor.space import Space

# The seconds that each of these takes.
FLOP = 2.5e-11  # a multiplication or an addition in a GEMM
ENTRY = 1e-9  # writing an entry and moving it through a Γ map
BLOCK = 2e-7  # a call of GEMM, and the Γ maps of its block
TERM = 2e-8  # starting on one term of a Γ map

MANY_SPACES = 1 << 20  # more than any contraction has


class CostModel:
    """Predicts the size of a tensor and the time of a product, and remembers both for one compilation.

    A search asks many times, so a leg is given by a number that stands for its space.
    """

    def __init__(self, symmetry: Symmetry) -> None:
        self.symmetry = symmetry
        self._numbers: dict[Space, int] = {}
        self._spaces: dict[int, Space] = {}
        self._fused: dict[tuple[int, ...], dict[Charge, float]] = {(): {symmetry.vacuum: 1.0}}
        self._dual = cache(symmetry.dual)
        self._entries: dict[tuple[int, ...], float] = {}
        self._products: dict[tuple[tuple[int, ...], ...], tuple[float, float]] = {}

    def number(self, space: Space) -> int:
        """The number that stands for this space. Those with more charges sort first, and are fused first."""
        if space not in self._numbers:
            self._numbers[space] = number = len(self._spaces) - MANY_SPACES * len(space._written)
            self._spaces[number] = space
        return self._numbers[space]

    def fused(self, legs: tuple[int, ...]) -> dict[Charge, float]:
        """The degeneracy of each charge that these legs fuse to, going on from the longest known start."""
        known = len(legs)
        while legs[:known] not in self._fused:
            known -= 1
        for count in range(known, len(legs)):
            leg = self._spaces[legs[count]]._sectors
            found = fused_sectors(self.symmetry, self._fused[legs[:count]], leg)
            self._fused[legs[: count + 1]] = {charge: min(n, COUNTLESS) for charge, n in found.items()}
        return self._fused[legs]

    def entries(self, spaces: Iterable[Space]) -> float:
        """How many numbers a tensor with these legs holds."""
        legs = tuple(sorted(map(self.number, spaces)))
        if legs not in self._entries:
            # Two halves meet in far fewer channels than the last leg and all the others would.
            self._entries[legs] = min(sum(self._blocks(legs[::2], legs[1::2]).values(), 0.0), COUNTLESS)
        return self._entries[legs]

    def _blocks(self, rows: tuple[int, ...], columns: tuple[int, ...]) -> dict[Charge, float]:
        """The entries of each block of a matrix with these legs, by the charge of its rows."""
        facing = self.fused(columns)
        pairs = ((charge, count, self._dual(charge)) for charge, count in self.fused(rows).items())
        return {charge: count * facing[dual] for charge, count, dual in pairs if dual in facing}

    def product(self, left: list[int], summed: list[int], right: list[int]) -> tuple[float, float]:
        """The seconds that a product takes, and its entries.

        `left` and `right` are the free legs of its operands, and `summed` the other legs of the right one.
        """
        key = tuple(sorted(left)), tuple(sorted(summed)), tuple(sorted(right))
        if key not in self._products:
            blocks, inner = self._blocks(key[0], key[2]), self.fused(key[1])
            entries = sum(blocks.values(), 0.0)
            multiplications = sum(size * inner.get(charge, 0.0) for charge, size in blocks.items())
            seconds = BLOCK * len(blocks) + ENTRY * entries + 2 * FLOP * multiplications
            self._products[key] = seconds, entries
        return self._products[key]
