"""The cost model: predicted seconds, from the real sizes of the blocks."""

from collections.abc import Iterable

from tndsl.symmetry.base import Charge, Symmetry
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
        self._spaces: list[Space] = []
        self._fused: dict[tuple[int, ...], dict[Charge, float]] = {(): {symmetry.vacuum: 1.0}}
        self._products: dict[tuple[tuple[int, ...], ...], tuple[float, float]] = {}

    def number(self, space: Space) -> int:
        """The number that stands for this space."""
        if space not in self._numbers:
            self._numbers[space] = len(self._spaces)
            self._spaces.append(space)
        return self._numbers[space]

    def fused(self, legs: tuple[int, ...]) -> dict[Charge, float]:
        """The degeneracy of each charge that these legs fuse to, going on from the longest known start."""
        known = len(legs)
        while legs[:known] not in self._fused:
            known -= 1
        for count in range(known, len(legs)):
            found: dict[Charge, float] = {}
            for a, m in self._fused[legs[:count]].items():
                for b, n in self._spaces[legs[count]]._sectors.items():
                    for c, multiplicity in self.symmetry.fuse(a, b).items():
                        found[c] = min(found.get(c, 0.0) + multiplicity * m * n, 1e100)
            self._fused[legs[: count + 1]] = found
        return self._fused[legs]

    def entries(self, spaces: Iterable[Space]) -> float:
        """How many numbers a tensor with these legs holds."""
        return self.fused(tuple(sorted(map(self.number, spaces)))).get(self.symmetry.vacuum, 0.0)

    def product(self, left: list[int], summed: list[int], right: list[int]) -> tuple[float, float]:
        """The seconds that a product takes, and its entries.

        `left` and `right` are the free legs of its operands, and `summed` the other legs of the right one.
        """
        key = tuple(sorted(left)), tuple(sorted(summed)), tuple(sorted(right))
        if key not in self._products:
            rows, inner, columns = map(self.fused, key)
            seconds = entries = 0.0
            for charge, count in rows.items():
                if block := count * columns.get(self.symmetry.dual(charge), 0.0):
                    entries += block
                    seconds += BLOCK + block * (ENTRY + 2 * FLOP * inner.get(charge, 0.0))
            self._products[key] = seconds, entries
        return self._products[key]
