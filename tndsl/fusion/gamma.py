"""A Γ map as far as charges decide it: for each tuple of leaf charges, a sparse matrix over trees."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from tndsl.fusion.basis import Basis
from tndsl.fusion.combinations import keys


@dataclass(frozen=True)
class Axis:
    """A degeneracy index and the two legs that it runs between: in the source, the target, or one each."""

    source: tuple[int, ...]
    target: tuple[int, ...]


@dataclass(frozen=True)
class Side:
    """The trees of a basis that each group reads, or writes: group g has trees[starts[g]:starts[g + 1]]."""

    basis: Basis
    trees: np.ndarray
    starts: np.ndarray


@dataclass(frozen=True)
class Gamma:
    """Trees whose axes carry the same charges have the same shape, and form a group.

    The i-th tree written is the sum of the terms `term_starts[i]` to `term_starts[i + 1]`, each a
    `coefficient` times the tree at place `term_source` among those that its group reads.
    """

    source: Side
    target: Side
    axes: tuple[Axis, ...]
    term_starts: np.ndarray
    term_source: np.ndarray
    coefficient: np.ndarray
    counts: Counter[str]  # of the elementary moves composed into it

    @property
    def sums(self) -> bool:
        """Whether an axis is traced, so that several groups add to one entry."""
        return any(not axis.target for axis in self.axes)

    @property
    def covers(self) -> bool:
        """Whether every entry of the target is written exactly once."""
        straight = all(axis.source and axis.target for axis in self.axes)
        return straight and len(self.target.trees) == len(self.target.basis)

    @property
    def nbytes(self) -> int:
        sides = sum(side.basis.nbytes + 24 * len(side.trees) for side in (self.source, self.target))
        return sides + 24 * len(self.coefficient) + 2000


def grouped(
    source: Basis,
    target: Basis,
    axes: tuple[Axis, ...],
    of: np.ndarray,
    to: np.ndarray,
    coefficient: np.ndarray,
    counts: Counter[str],
) -> Gamma:
    """Sort terms (target `to`, ascending, gains `coefficient` times source `of`) into groups."""
    charges = [
        target.charge[axis.target[0]][to] if axis.target else source.charge[axis.source[0]][of]
        for axis in axes
    ]
    table = np.array(charges, dtype=np.intp).reshape(len(axes), len(to))
    _, first, group = np.unique(keys(table), return_index=True, return_inverse=True)
    group = np.argsort(np.argsort(first))[group]  # so that the target is written roughly in order
    order = np.argsort(group, kind="stable")
    group, of, to = group[order], of[order], to[order]

    def side(basis: Basis, trees: np.ndarray) -> tuple[Side, np.ndarray]:
        width = max(len(basis), 1)
        pairs, place = np.unique(group * width + trees, return_inverse=True)
        return Side(basis, pairs % width, np.searchsorted(pairs // width, np.arange(len(first) + 1))), place

    (read, read_place), (written, written_place) = side(source, of), side(target, to)
    term_starts = np.searchsorted(written_place, np.arange(len(written.trees) + 1))
    return Gamma(
        read, written, axes, term_starts, read_place - read.starts[group], coefficient[order], counts
    )
