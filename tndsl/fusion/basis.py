"""The labellings of a layout, enumerated as arrays in the order in which they are stored."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tndsl.fusion.channels import channels
from tndsl.fusion.counting import check_count
from tndsl.fusion.trees import Layout, Leg, Node, Tree, subtrees
from tndsl.support.cache import cached
from tndsl.symmetry.base import Charge, Symmetry


@dataclass(frozen=True)
class Vertices:
    """The channels of a node: grouped by total charge, and in storage order within each."""

    totals: tuple[Charge, ...]
    starts: np.ndarray  # the channels of totals[i] are starts[i] to starts[i + 1]
    left: np.ndarray  # positions among the left leg's charges
    right: np.ndarray
    vertex: np.ndarray


@cached(lambda found: 800 + 24 * len(found.left) + 50 * len(found.totals))
def vertices(
    symmetry: Symmetry, left: tuple[Charge, ...], right: tuple[Charge, ...], is_dual: bool
) -> Vertices:
    # The channels of a dual node are those of the plain node that it is the dual of.
    stored = symmetry.dual if is_dual else lambda charge: charge
    places = [{stored(charge): i for i, charge in enumerate(side)} for side in (left, right)]
    first, second = places[:: -1 if is_dual else 1]
    found = channels(symmetry, *(tuple(sorted(side, key=symmetry.order)) for side in (first, second)))
    totals = tuple(sorted(map(stored, {channel.total for channel in found}), key=symmetry.order))
    total_at = {stored(charge): i for i, charge in enumerate(totals)}
    rows = [(total_at[c], first[a], second[b], vertex) for a, b, vertex, c in found]
    table = np.array(rows, dtype=np.intp).reshape(-1, 4)
    total, a, b, vertex = table[np.argsort(table[:, 0], kind="stable")].T
    starts = np.searchsorted(total, np.arange(len(totals) + 1))
    return Vertices(totals, starts, b, a, vertex) if is_dual else Vertices(totals, starts, a, b, vertex)


def blocks(symmetry: Symmetry, rows: Leg, columns: Leg) -> tuple[np.ndarray, np.ndarray]:
    """For each block of a matrix, where its charge stands among those of the rows and of the columns."""
    column_at = {symmetry.dual(charge): j for j, charge in enumerate(columns.charges)}
    pairs = [(i, column_at[charge]) for i, charge in enumerate(rows.charges) if charge in column_at]
    found = np.array(pairs, dtype=np.intp).reshape(-1, 2)
    return found[:, 0], found[:, 1]


def expand(counts: np.ndarray, edges: int) -> tuple[np.ndarray, np.ndarray]:
    """Row i repeated counts[i] times: which row each copy is, and which copy of it."""
    total = int(counts.sum())
    check_count(total, edges)
    rows = np.repeat(np.arange(len(counts)), counts)
    return rows, np.arange(total) - (np.cumsum(counts) - counts)[rows]


class Basis:
    """Every labelling of a layout: one array entry for each, per block, subtree and node."""

    def __init__(self, symmetry: Symmetry, layout: Layout, legs: Mapping[int, Leg]) -> None:
        self.layout = layout
        self.legs: dict[Tree | None, Leg] = {None: Leg((symmetry.vacuum,), False)}
        self.vertices: dict[Node, Vertices] = {}
        parts = [*subtrees(layout.rows), *subtrees(layout.columns)]
        for tree in reversed(parts):
            if isinstance(tree, Node):
                left, right = self.legs[tree.left].charges, self.legs[tree.right].charges
                self.vertices[tree] = vertices(symmetry, left, right, tree.is_dual)
                self.legs[tree] = Leg(self.vertices[tree].totals, tree.is_dual)
            else:
                self.legs[tree] = legs[tree]
        self.blocks = blocks(symmetry, self.legs[layout.rows], self.legs[layout.columns])
        self.block = np.arange(len(self.blocks[0]))
        self.charge: dict[Tree | None, np.ndarray] = dict(zip(layout, self.blocks, strict=True))
        self.channel: dict[Node, np.ndarray] = {}
        for node in parts:
            if isinstance(node, Node):
                self._branch(node, len(parts))

    def _branch(self, node: Node, edges: int) -> None:
        found = self.vertices[node]
        rows, copy = expand(np.diff(found.starts)[self.charge[node]], edges)
        if len(rows) != len(self.block):
            self.block = self.block[rows]
            self.charge = {tree: column[rows] for tree, column in self.charge.items()}
            self.channel = {tree: column[rows] for tree, column in self.channel.items()}
        channel = self.channel[node] = found.starts[self.charge[node]] + copy
        self.charge[node.left], self.charge[node.right] = found.left[channel], found.right[channel]

    def __len__(self) -> int:
        return len(self.block)

    @property
    def nbytes(self) -> int:
        return (len(self.charge) + len(self.channel) + 1) * (8 * len(self) + 400)
