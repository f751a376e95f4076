"""Where the entries of an intermediate lie in scratch memory, while their slice is at work."""

from dataclasses import dataclass

import numpy as np

from tndsl.runtime.kernels.tasks import SCRATCH
from tndsl.runtime.pipelines.code import MAX_PLACES, PLACE, NewBuffer, TooLarge


@dataclass(frozen=True)
class SlicedTensor:
    """Each entry must be multiplied by `weight`."""

    scratch: NewBuffer
    slices: np.ndarray  # of each entry, or UNOWNED if nothing needs it
    places: np.ndarray
    ends: np.ndarray  # of the rows that each slice has been given room for
    weight: complex = 1

    @classmethod
    def unplaced(cls, slices: np.ndarray, count: int) -> "SlicedTensor":
        """A tensor whose entries belong to these slices, of `count` in all."""
        return cls(NewBuffer(SCRATCH), slices, np.zeros(len(slices), PLACE), np.zeros(count, int))

    def make_room(self, entries: int) -> None:
        if entries > MAX_PLACES:
            raise TooLarge
        self.scratch.size = max(self.scratch.size, entries)

    def add_rows(
        self, numbers: np.ndarray, rows: np.ndarray | int, stride: np.ndarray | int, line: int
    ) -> np.ndarray:
        """Make room for some rows in each of these slices, and return where they start.

        Rows of whole cache lines, which have `line` entries, start with one.
        """
        starts = self.ends[numbers]
        starts += -starts % line * (stride % line == 0)
        self.ends[numbers] = starts + rows * stride
        # The kernel writes up to a vector beyond the last row.
        self.make_room(int(self.ends.max()) + line)
        return starts

    def factor(self, conjugated: bool) -> complex:
        return self.weight.conjugate() if conjugated else self.weight
