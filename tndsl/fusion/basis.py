"""The labellings of a layout, enumerated as arrays in the order in which they are stored."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tndsl.cache import cached
from tndsl.errors import Error
from tndsl.fusion.trees import Layout, Leg, Node, Tree, subtrees
from tndsl.symmetry.base import Charge, Symmetry
from tndsl.tensor.space import channels

MAX_LABELS = 60_000_000  # labellings times edges, in any one table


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
    dual, order = symmetry.dual, symmetry.order
    if is_dual:
        mirrored = [tuple(sorted(map(dual, side), key=order)) for side in (right, left)]
        found = [
            (dual(x.total), dual(x.right), dual(x.left), x.vertex) for x in channels(symmetry, *mirrored)
        ]
    else:
        found = [(x.total, x.left, x.right, x.vertex) for x in channels(symmetry, left, right)]
    totals = tuple(sorted({channel[0] for channel in found}, key=order))
    total_at, left_at, right_at = ({c: i for i, c in enumerate(side)} for side in (totals, left, right))
    rows = [(total_at[c], left_at[a], right_at[b], vertex) for c, a, b, vertex in found]
    table = np.array(rows, dtype=np.intp).reshape(-1, 4)
    table = table[np.argsort(table[:, 0], kind="stable")].T
    return Vertices(totals, np.searchsorted(table[0], np.arange(len(totals) + 1)), *table[1:])


def fused_leg(symmetry: Symmetry, tree: Tree | None, legs: Mapping[int, Leg] | Sequence[Leg]) -> Leg:
    if isinstance(tree, Node):
        left, right = (fused_leg(symmetry, child, legs).charges for child in tree[:2])
        return Leg(vertices(symmetry, left, right, tree.is_dual).totals, tree.is_dual)
    return Leg((symmetry.vacuum,), False) if tree is None else legs[tree]


def blocks(symmetry: Symmetry, rows: Leg, columns: Leg) -> tuple[np.ndarray, np.ndarray]:
    """For each block of a matrix, where its charge stands among those of the rows and of the columns."""
    column_at = {symmetry.dual(charge): j for j, charge in enumerate(columns.charges)}
    pairs = [(i, column_at[charge]) for i, charge in enumerate(rows.charges) if charge in column_at]
    found = np.array(pairs, dtype=np.intp).reshape(-1, 2)
    return found[:, 0], found[:, 1]


def expand(counts: np.ndarray, edges: int) -> tuple[np.ndarray, np.ndarray]:
    """Row i repeated counts[i] times: which row each copy is, and which copy of it."""
    total = int(counts.sum())
    if total * edges > MAX_LABELS:
        raise Error(
            f"a step of this contraction has more than {MAX_LABELS // edges:,} labelled trees",
            "fuse some legs, or contract the diagram in smaller pieces",
        )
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
