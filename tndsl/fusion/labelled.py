"""Labelled trees: a layout with a charge on every edge and a channel at every node."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tndsl.fusion.channel_tables import ChannelTable
from tndsl.fusion.channels import channel_table
from tndsl.fusion.charges import ChargeSet, vacuum_set
from tndsl.fusion.columns import runs
from tndsl.fusion.trees import Layout, Node, Tree, subtrees
from tndsl.support.cache import cached
from tndsl.symmetry.base import Symmetry


@dataclass(frozen=True)
class BlockCharges:
    """The blocks of a tensor as a matrix: one for each charge of the rows whose dual the columns have."""

    rows: np.ndarray  # of each block, the position of its charge among those of the rows
    columns: np.ndarray
    of_row: np.ndarray  # for each charge of the rows, its block, or -1
    of_column: np.ndarray


@cached(lambda found: 600 + 32 * len(found.of_row))
def block_charges(rows: ChargeSet, columns: ChargeSet) -> BlockCharges:
    duals, dual_positions = rows.duals
    facing = duals.positions_in(columns)[dual_positions]
    (present,) = (facing >= 0).nonzero()
    of_row, of_column = np.full(len(rows), -1), np.full(len(columns), -1)
    of_row[present] = of_column[facing[present]] = np.arange(len(present))
    return BlockCharges(present, facing[present], of_row, of_column)


class TreeBasis:
    """A layout, with the charges that each of its subtrees can carry and the channels of each node."""

    def __init__(self, symmetry: Symmetry, layout: Layout, legs: Sequence[ChargeSet]) -> None:
        self.layout = layout
        self.charges: dict[Tree | None, ChargeSet] = {}
        self.channels: dict[Node, ChannelTable] = {}  # children first
        if None in layout:
            self.charges[None] = vacuum_set(symmetry)
        for tree in reversed([*subtrees(layout.rows), *subtrees(layout.columns)]):
            if isinstance(tree, Node):
                table = self.channels[tree] = channel_table(self.charges[tree.left], self.charges[tree.right])
                self.charges[tree] = table.totals
            else:
                self.charges[tree] = legs[tree]
        self.blocks = block_charges(self.charges[layout.rows], self.charges[layout.columns])

    def all_trees(self) -> "LabelledTrees":
        """Every labelled tree, block after block, found by splitting each charge in all ways."""
        block = np.arange(len(self.blocks.rows))
        charge = {self.layout.rows: self.blocks.rows, self.layout.columns: self.blocks.columns}
        trees = LabelledTrees(self, block, charge, {})
        for node, table in reversed(self.channels.items()):
            totals = trees.charge[node]
            splittings = table.splittings(node.is_dual, totals)
            rows, place = runs(splittings.starts[totals], splittings.counts[totals], len(self.charges))
            if len(rows) != len(totals):
                trees = trees.take(rows)
            trees.channel[node] = splittings.channel[place]
            trees.charge[node.left], trees.charge[node.right] = (
                splittings.left[place],
                splittings.right[place],
            )
        return trees

    def trees_with(
        self, count: int, leaves: Mapping[int, np.ndarray], choices: Mapping[Node, np.ndarray]
    ) -> "LabelledTrees":
        """`count` trees that exist, found by fusing the given charges of their leaves.

        `choices` say which of its pair's channels each node takes. An Abelian node needs none.
        """
        charge: dict[Tree | None, np.ndarray] = {None: np.zeros(count, np.intp)}
        charge.update(leaves.items())
        channels = {}
        for node, table in self.channels.items():
            channel = table.pair(charge[node.left], charge[node.right])
            if not table.is_abelian:
                channel = table.first[channel] + choices[node]
            channels[node], charge[node] = channel, table.total[channel]
        return LabelledTrees(self, self.blocks.of_row[charge[self.layout.rows]], charge, channels)


@dataclass
class LabelledTrees:
    """A list of labelled trees of one basis. Each array has an entry for each tree."""

    basis: TreeBasis
    block: np.ndarray
    charge: dict[Tree | None, np.ndarray]  # of each subtree, as a position among `basis.charges`
    channel: dict[Node, np.ndarray]  # of each node, as a number among `basis.channels`

    def __len__(self) -> int:
        return len(self.block)

    def take(self, rows: np.ndarray) -> "LabelledTrees":
        charge = {tree: column[rows] for tree, column in self.charge.items()}
        channel = {node: column[rows] for node, column in self.channel.items()}
        return LabelledTrees(self.basis, self.block[rows], charge, channel)

    @cached_property
    def choices(self) -> dict[Node, tuple[np.ndarray, np.ndarray]]:
        """For each node, which of its pair's channels it takes, and how many that pair has."""
        found = {}
        for node, table in self.basis.channels.items():
            pair = table.pair(self.charge[node.left], self.charge[node.right])
            first = table.first[pair]
            found[node] = self.channel[node] - first, table.first[pair + 1] - first
        return found

    @property
    def nbytes(self) -> int:
        return (len(self.charge) + 3 * len(self.channel) + 1) * (8 * len(self) + 200)
