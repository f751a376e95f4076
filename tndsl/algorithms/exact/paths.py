"""Paths of heights: the charges that are reached as the sites are fused onto a first height, one by one.

Heights are numbered in the symmetry's order. A *step* from one to the next is a charge of the site, a vertex
and a degeneracy index. The paths between two heights sort by their last step, then by the step before it, and
so on; a step sorts first by the height that it leaves. So no path is ever written out, and all that is needed
follows from counts.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import accumulate

import numpy as np

from tndsl.symmetry.base import Charge
from tndsl.tensor.space import Space


def heights_of(site: Space) -> list[Charge]:
    return sorted(site.symmetry.charges or (), key=site.symmetry.order)


def step_counts(site: Space, from_left: bool = False) -> np.ndarray:
    """The number of steps between any two heights. A site joins from the right, a flux from the left."""
    number = {a: i for i, a in enumerate(heights_of(site))}
    counts = np.zeros((len(number), len(number)), int)
    for a, i in number.items():
        for charge, degeneracy in site.sectors.items():
            for b, vertices in site.symmetry.fuse(*((charge, a) if from_left else (a, charge))).items():
                counts[i, number[b]] += vertices * degeneracy
    return counts


class Paths:
    """The paths along some sites. `counts[n][a, b]` of them lead from a to b over the first n."""

    def __init__(self, sites: Sequence[Space], heights: list[Charge]) -> None:
        self.sites, self.heights = sites, heights
        self.steps = list(map(cache(step_counts), sites))
        self.counts = list(accumulate(self.steps, np.matmul, initial=np.eye(len(heights), dtype=int)))

    def cut(self, first: int, a: int, b: int) -> Iterator[tuple[int, np.ndarray]]:
        """Cut the paths from a to b after the `first` sites, at each height that they have there.

        The paths that share their second part are numbered in a row. For each height this gives the number
        at which each such row begins.
        """
        starts = self._starts(first, b)
        lengths = self.counts[first][a][starts]
        offsets = np.cumsum(lengths) - lengths
        for middle in np.flatnonzero(
            self.counts[first][a] * np.bincount(starts, minlength=len(self.heights))
        ):
            yield int(middle), offsets[starts == middle]

    def _starts(self, first: int, end: int) -> np.ndarray:
        """The first height of every path from site `first` on that has this end, in their order."""
        found = {height: np.array([height], np.int8) for height in range(len(self.heights))}
        wanted = [np.arange(len(self.heights)) == end]
        for steps in reversed(self.steps[first + 1 :]):
            wanted.append(steps @ wanted[-1] > 0)
        for steps in self.steps[first:]:
            found = {
                after: np.concatenate([found[b] for b, n in enumerate(steps[:, after]) for _ in range(n)])
                for after in np.flatnonzero(wanted.pop()).tolist()
            }
        return found[end]

    def in_fused_leg(self) -> dict[tuple[int, int], np.ndarray]:
        """For each start and end, where the paths lie in the leg that fuses all heights and the sites."""
        places = {(a, a): np.zeros(1, int) for a in range(len(self.heights))}
        for site, counts in zip(self.sites, self.counts, strict=False):
            parts: dict[tuple[int, int], list[np.ndarray]] = {}
            filled = dict.fromkeys(self.heights, 0)
            for before, charge, after in self._vertices(site):
                degeneracy, end = site.sectors[charge], self.heights.index(after)
                for a in np.flatnonzero(counts[:, before]).tolist():
                    rows = filled[after] + places[a, before] * degeneracy
                    parts.setdefault((a, end), []).extend(rows + k for k in range(degeneracy))
                filled[after] += counts[:, before].sum() * degeneracy
            places = {ends: np.concatenate(rows) for ends, rows in parts.items()}
        return places

    def _vertices(self, site: Space) -> Iterator[tuple[int, Charge, Charge]]:
        for before, height in enumerate(self.heights):
            for charge in site.sectors:
                for after, count in site.symmetry.fuse(height, charge).items():
                    yield from [(before, charge, after)] * count
