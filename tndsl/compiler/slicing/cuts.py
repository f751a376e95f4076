"""Cut the space of some wires into parts.

    │ │ │           │ │ │
    │ │ │           ╰─P─╯
    │ │ │   =   Σ     │      one part of the fused space
    │ │ │           ╭─P'╮
    │ │ │           │ │ │

P is an ordinary tensor and the picture is planar, so slicing needs no sign or phase of its own.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from tndsl.symmetry.base import Charge
from tndsl.tensor.signature import Signature, signature
from tndsl.tensor.space import Space, fuse_all

MAX_PARTS = 1 << 14  # of one cut
MAX_SLICES = 10**9  # of one term


@dataclass(frozen=True)
class Cut:
    """The space that `legs` fuse to, cut into `count` equal runs of its states.

    A run holds few charges, which keeps its blocks large. A cut `by_charge` gives each part a single charge,
    for which it may need a few more parts.
    """

    legs: tuple[Space, ...]
    count: int
    by_charge: bool = False

    @cached_property
    def whole(self) -> Space:
        return fuse_all(self.legs[0].symmetry, self.legs)

    @cached_property
    def width(self) -> int:
        """The number of its states, which is the most parts that there can be."""
        return sum(self.whole._sectors.values())

    @cached_property
    def parts(self) -> list[Space]:
        """The space of each part. Its arrow is that of the whole."""
        shapes = [tuple((charge, len(states)) for charge, states in run.items()) for run in self._runs]
        spaces = {
            shape: Space._of(self.whole.symmetry, dict(shape), self.whole.is_dual) for shape in set(shapes)
        }
        return [spaces[shape] for shape in shapes]

    @cached_property
    def kinds(self) -> Counter[Space]:
        """The different spaces among the parts, and how often each occurs."""
        return Counter(self.parts)

    @cached_property
    def largest(self) -> Space:
        return max(self.kinds, key=lambda part: part.dim)

    def signature(self, part: Space) -> Signature:
        """That of the map P from a part to the legs."""
        return signature(part.symmetry, self.legs, (part,))

    def inclusion(self, number: int, dtype: np.dtype) -> np.ndarray:
        """The entries of the map P of one part."""
        made = self.signature(self.parts[number])
        data = made.zeros(dtype)
        for charge, start in self.starts(number).items():
            flowing = made.symmetry.dual(charge) if self.whole.is_dual else charge
            np.fill_diagonal((block := made.blocks[flowing]).of(data)[start : start + block.columns], 1)
        return data

    def starts(self, number: int) -> dict[Charge, int]:
        """The first state that one part has of each of its charges."""
        return {charge: states.start for charge, states in self._runs[number].items()}

    @cached_property
    def _runs(self) -> list[dict[Charge, range]]:
        """For each part, the states that it has of each charge, as that is written."""
        written = self.whole._written
        sectors = {charge: written[charge] for charge in sorted(written, key=self.whole.symmetry.order)}
        if self.by_charge:
            shares = {charge: -(-n * self.count // self.width) for charge, n in sectors.items()}
            return [{charge: run} for charge, n in sectors.items() for run in _equal_runs(n, shares[charge])]
        places = list(zip(sectors, pairwise([0, *accumulate(sectors.values())]), strict=True))
        return [
            {
                charge: range(max(run.start, first) - first, min(run.stop, last) - first)
                for charge, (first, last) in places
                if first < run.stop and run.start < last
            }
            for run in _equal_runs(self.width, self.count)
        ]


def _equal_runs(length: int, count: int) -> Iterator[range]:
    return (range(length * k // count, length * (k + 1) // count) for k in range(count))
