"""A Γ map as far as charges decide it: for each choice of the charges of its legs, a sparse matrix."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from tndsl.fusion.columns import distinct, row_keys
from tndsl.fusion.labelled import LabelledTrees
from tndsl.fusion.recoupling import Axis


@dataclass(frozen=True)
class GammaMap:
    """Trees whose axes carry the same charges hold arrays of one shape, and form a *group*.

    Group g reads the trees `read_starts[g]` up to `read_starts[g + 1]` of `read`, and writes those between
    its `written_starts` of `written`. Tree i of `written` is the sum of the terms `term_starts[i]` up to
    `term_starts[i + 1]`. A term is a `coefficient` times the tree at place `term_source` among those that
    its group reads.
    """

    axes: tuple[Axis, ...]
    group_charges: tuple[np.ndarray, ...]  # for each axis, the position of each group's charge on it
    read: LabelledTrees
    read_starts: np.ndarray
    written: LabelledTrees
    written_starts: np.ndarray
    term_starts: np.ndarray
    term_source: np.ndarray
    coefficient: np.ndarray
    target_trees: int  # how many labelled trees the target has, written or not
    moves: Counter[str]  # how many elementary moves of each kind were composed into it

    @property
    def groups(self) -> int:
        return len(self.read_starts) - 1

    @property
    def has_trace(self) -> bool:
        """Whether an axis is summed over, so that several groups add to one entry."""
        return any(not axis.target for axis in self.axes)

    @property
    def fills_target(self) -> bool:
        """Whether every entry of the target is written exactly once."""
        straight = all(axis.source and axis.target for axis in self.axes)
        return straight and len(self.written) == self.target_trees

    @property
    def nbytes(self) -> int:
        per_group = 8 * (len(self.axes) + 2) * self.groups
        return self.read.nbytes + self.written.nbytes + per_group + 32 * len(self.coefficient) + 2000


def real_if_possible(coefficients: np.ndarray) -> np.ndarray:
    """Drop imaginary parts that are only the rounding error of phases that cancel."""
    if coefficients.dtype.kind == "c" and (np.abs(coefficients.imag) <= 1e-13 * np.abs(coefficients)).all():
        return coefficients.real
    return coefficients


def grouped(
    source: LabelledTrees,
    target: LabelledTrees,
    axes: tuple[Axis, ...],
    terms: tuple[np.ndarray, np.ndarray, np.ndarray],
    moves: Counter[str],
) -> GammaMap:
    """Sort the terms of a sparse matrix into groups.

    `terms` are three arrays: a tree of `source`, a tree of `target` (ascending), and a coefficient.
    """
    of, to, coefficient = terms
    ends = [(target, to) if axis.target else (source, of) for axis in axes]
    charges = [trees.charge[axis.leg][rows] for axis, (trees, rows) in zip(axes, ends, strict=True)]
    bounds = [len(trees.basis.charges[axis.leg]) for axis, (trees, _) in zip(axes, ends, strict=True)]
    # Groups are numbered as they first appear, so that the target is written roughly in order.
    key = row_keys(charges, bounds, len(to))
    by_key = key.argsort(kind="stable")
    samples, group = distinct(by_key[key[by_key].searchsorted(key)])
    order = group.argsort(kind="stable")
    group, of, to = group[order], of[order], to[order]
    numbers = np.arange(len(samples) + 1)

    def listed(trees: LabelledTrees, rows: np.ndarray) -> tuple[LabelledTrees, np.ndarray, np.ndarray]:
        """The trees of each group once each, where each group's start, and the place of each term's."""
        kept, place = distinct(group * len(trees) + rows)
        return trees.take(rows[kept]), group[kept].searchsorted(numbers), place

    read, read_starts, read_place = listed(source, of)
    written, written_starts, written_place = listed(target, to)
    return GammaMap(
        axes=axes,
        group_charges=tuple(column[samples] for column in charges),
        read=read,
        read_starts=read_starts,
        written=written,
        written_starts=written_starts,
        term_starts=written_place.searchsorted(np.arange(len(written) + 1)),
        term_source=read_place - read_starts[group],
        coefficient=real_if_possible(coefficient[order]),
        target_trees=len(target),
        moves=moves,
    )
