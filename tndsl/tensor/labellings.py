"""The labelled trees of a row of legs: the basis in which users write and read blocks.

A tree is nested pairs of leg positions. A labelling gives a charge to each leaf and inner edge, and a
number to each vertex:

    a   b   c
    │   ╰─┬─╯ μ
    │     e            the tree (0, (1, 2)), labelled (a, b, c; e; μ, ν)
    ╰──┬──╯ ν
     total

A basis state is a labelling with a degeneracy index for each leg. The states stand in two orders:

- the *nested* order of a tensor's buffer, in which each vertex fuses two legs as `channels` says;
- the *users'* order: labellings sorted by leaf charges, then inner charges, then vertices, and within a
  labelling the degeneracy indices row-major. Edges and vertices count from the left, children first.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from tndsl.fusion.channels import Channel, channels
from tndsl.support.cache import cached
from tndsl.support.errors import Error
from tndsl.support.limits import MAX_LABELLINGS, require_memory
from tndsl.symmetry.base import Charge, Symmetry
from tndsl.tensor.space import Space, fuse, fuse_all

Tree: TypeAlias = int | tuple[Any, ...]  # () is the tree of no legs


def left_nested(count: int) -> Tree:
    """((0, 1), 2), and so on."""
    tree: Tree = 0 if count else ()
    for position in range(1, count):
        tree = (tree, position)
    return tree


def leaves(tree: Tree) -> Iterator[int]:
    if isinstance(tree, int):
        yield tree
    else:
        for branch in tree:
            yield from leaves(branch)


@dataclass(frozen=True)
class _Table:
    """The labellings of a subtree with one total charge, a row each; a charge is its rank on its edge."""

    leaves: np.ndarray
    inner: np.ndarray
    vertices: np.ndarray
    states: np.ndarray  # the row to which each state belongs, in the nested order


class _Subtree:
    """A subtree, with the leg that it fuses into and the number of labellings of each total charge."""

    def __init__(self, legs: tuple[Space, ...], tree: Tree) -> None:
        self.branches: tuple[_Subtree, ...] = ()
        self.channels: dict[Charge, list[Channel]] = {}
        if isinstance(tree, int):
            self.space = legs[tree]
            self.counts = dict.fromkeys(self.space._sectors, 1)
        else:
            left, right = self.branches = _Subtree(legs, tree[0]), _Subtree(legs, tree[1])
            self.space = fuse(left.space, right.space)
            self.counts = dict.fromkeys(self.space._sectors, 0)
            for way in channels(self.space.symmetry, tuple(left.counts), tuple(right.counts)):
                self.channels.setdefault(way.total, []).append(way)
                self.counts[way.total] += left.counts[way.left] * right.counts[way.right]
        self.charges = list(self.counts)
        self.ranks = {charge: rank for rank, charge in enumerate(self.charges)}

    def tables(self, totals: set[Charge]) -> dict[Charge, _Table]:
        """Only the labellings that lead to `totals` are ever listed."""
        if not self.branches:
            nothing = np.empty((1, 0), np.uint8)
            sizes = self.space._sectors
            return {
                a: _Table(_column(self.ranks[a], 1), nothing, nothing, np.zeros(sizes[a], np.int32))
                for a in totals
            }
        ways = [way for total in totals for way in self.channels[total]]
        left = self.branches[0].tables({way.left for way in ways})
        right = self.branches[1].tables({way.right for way in ways})
        return {total: self._joined(total, left, right) for total in totals}

    def _joined(self, total: Charge, left: Mapping[Charge, _Table], right: Mapping[Charge, _Table]) -> _Table:
        parts, start = [], 0
        for way in self.channels[total]:
            a, b = left[way.left], right[way.right]
            count = len(a.leaves) * len(b.leaves)
            i, j = np.divmod(np.arange(count), len(b.leaves))
            parts.append(
                (
                    np.hstack([a.leaves[i], b.leaves[j]]),
                    np.hstack([a.inner[i], b.inner[j], _column(self.ranks[total], count)]),
                    np.hstack([a.vertices[i], b.vertices[j], _column(way.vertex, count)]),
                    (start + len(b.leaves) * a.states[:, None] + b.states).ravel(),
                )
            )
            start += count
        return _Table(*map(np.concatenate, zip(*parts, strict=True)))

    def spell(self, charges: Iterator[int], inner: Iterator[int], vertices: Iterator[int]) -> tuple[Any, ...]:
        """Read one row of a table back into (leaf, charge) or (left, right, charge, vertex)."""
        if not self.branches:
            return self.space, self.charges[next(charges)]
        left, right = (branch.spell(charges, inner, vertices) for branch in self.branches)
        return left, right, next(vertices), self.charges[next(inner)]


def _column(value: int, count: int) -> np.ndarray:
    return np.full((count, 1), value, np.min_scalar_type(value))


class LabelledBasis:
    """The states of one total charge. State k of the users' order is state `order[k]` of the nested one."""

    def __init__(self, root: _Subtree, table: _Table) -> None:
        self._root = root
        self._table = table
        keys = np.hstack([table.leaves, table.inner, table.vertices])
        ranks = np.empty(len(keys), np.intp)
        ranks[np.lexsort(keys.T[::-1])] = np.arange(len(keys))
        # Within a labelling the nested order is row-major already, so a stable sort keeps it.
        self.order = np.argsort(ranks[table.states], kind="stable")
        self.order.flags.writeable = False
        self.nbytes = 1000 + keys.nbytes + table.states.nbytes + self.order.nbytes

    def __len__(self) -> int:
        return len(self.order)

    def label(self, state: int) -> str:
        """A state of the users' order, such as `(tau[0] tau[2] -> 1) tau[1]`.

        Degeneracy indices stand in brackets and vertices after `#`, wherever there is more than one.
        """
        table, nested = self._table, self.order[state]
        row = table.states[nested]
        index = int(np.count_nonzero(table.states[:nested] == row))
        labelling = self._root.spell(
            iter(table.leaves[row]), iter(table.inner[row]), iter(table.vertices[row])
        )
        return _written(self._root.space.symmetry, labelling, index, outermost=True)[0]


def _written(symmetry: Symmetry, labelling: tuple[Any, ...], index: int, outermost: bool) -> tuple[str, int]:
    """The text of a labelled subtree, and what is left of the row-major `index` for the legs to its left."""
    charge = symmetry.format(labelling[-1])
    if len(labelling) == 2:
        degeneracy = labelling[0]._sectors[labelling[1]]
        return (f"{charge}[{index % degeneracy}]" if degeneracy > 1 else charge), index // degeneracy
    left, right, vertex, total = labelling
    second, index = _written(symmetry, right, index, False)
    first, index = _written(symmetry, left, index, False)
    mark = f" #{vertex}" if symmetry.fuse(left[-1], right[-1])[total] > 1 else ""
    return (f"{first} {second}{mark}" if outermost else f"({first} {second} -> {charge}{mark})"), index


@cached(lambda found: sum(basis.nbytes for basis in found.values()))
def bases(
    symmetry: Symmetry,
    legs: tuple[Space, ...],
    tree: Tree | None = None,
    totals: tuple[Charge, ...] | None = None,
) -> Mapping[Charge, LabelledBasis]:
    """The basis of each of `totals` (by default all) in `tree` (by default left-nested)."""
    tree = left_nested(len(legs)) if tree is None else tree
    if list(leaves(tree)) != list(range(len(legs))):
        raise Error(f"the tree {tree} must hold each of the {len(legs)} legs once, in order")
    root = _Subtree(legs, tree) if legs else _Subtree((fuse_all(symmetry, ()),), 0)
    totals = tuple(root.counts) if totals is None else totals
    count = sum(root.counts[total] for total in totals)
    if count > MAX_LABELLINGS:
        raise Error(f"these {len(legs)} legs have more labelled trees than the limit of {MAX_LABELLINGS:,}")
    states = sum(root.space._sectors[total] for total in totals)
    require_memory(count * (32 + 12 * len(legs)) + 32 * states, "the list of labelled trees")
    tables = root.tables(set(totals))
    return {total: LabelledBasis(root, tables[total]) for total in totals}


def orders(
    symmetry: Symmetry, legs: tuple[Space, ...], totals: tuple[Charge, ...], tree: Tree | None = None
) -> Mapping[Charge, np.ndarray | slice]:
    """For each total charge, the index that takes a vector from the nested order to the users'."""
    if len(legs) <= 2:
        return dict.fromkeys(totals, slice(None))
    return {total: basis.order for total, basis in bases(symmetry, legs, tree, totals).items()}
