"""The size of every fused leg and every block, and where each channel and block starts, as registers."""

from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from tndsl.compiler.emit.recipes import (
    FIRST_INPUT,
    FUSION,
    MATRIX,
    NO_LIST,
    ONE,
    SIZING_WIDTH,
    ZERO,
)
from tndsl.compiler.emit.wires import WireNumbers
from tndsl.compiler.graph import Port
from tndsl.fusion.channels import channel_table
from tndsl.fusion.charges import ChargeSet, vacuum_set
from tndsl.fusion.labelled import BlockCharges, block_charges
from tndsl.fusion.trees import Layout, Node, Tree
from tndsl.runtime.array_builder import ArrayBuilder
from tndsl.symmetry.base import Symmetry


class SizedLeg(NamedTuple):
    """A leg, with the first register of its degeneracies and, if it is fused, of its channels' offsets."""

    charges: ChargeSet
    degeneracies: int
    channel_offsets: int = ZERO


class SizedBlocks(NamedTuple):
    """A tensor as a matrix for each charge, with first registers. Block -1 has the offset and the shape 0."""

    row_charges: ChargeSet
    column_charges: ChargeSet
    charges: BlockCharges
    offsets: int
    rows: int
    columns: int
    size: int  # the register of the number of entries


class OffsetBuilder:
    """Gives out registers, and lists the sizings that compute them from the degeneracies of the wires."""

    def __init__(
        self, symmetry: Symmetry, wires: WireNumbers, charges: Sequence[ChargeSet], results: int
    ) -> None:
        self._wires = wires
        self._charges = charges
        self.first_inputs = list(accumulate(map(len, charges), initial=FIRST_INPUT))
        self.inputs = self.registers = self.first_inputs[-1] + 2 * results
        self.recipes = ArrayBuilder(np.int32)
        self.sizings: list[int] = []
        self.most_charges = 1  # of a leg that is fused with another
        self._in_order = np.arange(0)
        self._duals: dict[int, SizedLeg] = {}
        self._nodes: dict[tuple[SizedLeg, SizedLeg, bool], SizedLeg] = {}
        self._blocks: dict[tuple[SizedLeg, SizedLeg], SizedBlocks] = {}
        self._no_leg = SizedLeg(vacuum_set(symmetry), ONE)

    def counting(self, count: int) -> int:
        """The place in the recipes of a list 0, 1, 2, … of at least this length."""
        if count > len(self._in_order):
            self._in_order = np.arange(2 * count + 64)
        return self.recipes.append(self._in_order)

    def _take(self, count: int) -> int:
        self.registers += count
        return self.registers - count

    def _port(self, port: Port) -> SizedLeg:
        wire, is_conjugate = self._wires.of(port)
        leg = SizedLeg(self._charges[wire], self.first_inputs[wire])
        if is_conjugate and wire not in self._duals:
            # Its degeneracies are only reordered, as by a fusion with the vacuum whose totals are the duals.
            self._duals[wire] = self._fusion(leg, self._no_leg, False, None, *leg.charges.duals)
        return self._duals[wire] if is_conjugate else leg

    def ports(self, ports: Mapping[int, Port]) -> dict[int, SizedLeg]:
        return {leg: self._port(port) for leg, port in ports.items()}

    def fused(self, tree: Tree | None, legs: Mapping[int, SizedLeg]) -> SizedLeg:
        """The leg that a tree of legs fuses into."""
        if not isinstance(tree, Node):
            return self._no_leg if tree is None else legs[tree]
        key = left, right, _ = self.fused(tree.left, legs), self.fused(tree.right, legs), tree.is_dual
        if key not in self._nodes:
            table = channel_table(left.charges, right.charges)
            first = None if table.is_abelian else table.first
            self._nodes[key] = self._fusion(*key, first, table.totals, table.total)
        return self._nodes[key]

    def _fusion(
        self,
        left: SizedLeg,
        right: SizedLeg,
        is_dual: bool,
        first: np.ndarray | None,
        totals: ChargeSet,
        total: np.ndarray,
    ) -> SizedLeg:
        """A dual node is stored as the plain node right' ⊗ left', in the order of the legs' duals."""
        leg, store = SizedLeg(totals, self._take(totals.size), self._take(len(total))), self.recipes.append
        branches = []
        for branch, stride in (left, right.charges.size), (right, 1):
            order = store(branch.charges.dual.duals[1]) if is_dual else self.counting(branch.charges.size)
            branches.append((branch.degeneracies, order, branch.charges.size, stride))
            self.most_charges = max(self.most_charges, branch.charges.size)
        slow, fast = reversed(branches) if is_dual else branches
        table = NO_LIST if first is None else store(first), store(total)
        self.sizings += FUSION, leg.degeneracies, totals.size, leg.channel_offsets, *table, *slow, *fast
        return leg

    def blocks(self, layout: Layout, legs: Mapping[int, SizedLeg]) -> SizedBlocks:
        key = rows, columns = self.fused(layout.rows, legs), self.fused(layout.columns, legs)
        if key not in self._blocks:
            charges, store = block_charges(rows.charges, columns.charges), self.recipes.append
            count = len(charges.rows)
            offsets, m, n = (self._take(count + 1) + 1 for _ in range(3))
            self._blocks[key] = SizedBlocks(
                rows.charges, columns.charges, charges, offsets, m, n, self._take(1)
            )
            sides = rows.degeneracies, store(charges.rows), columns.degeneracies, store(charges.columns)
            self.sizings += (MATRIX, offsets, count, *sides, *[0] * SIZING_WIDTH)[:SIZING_WIDTH]
        return self._blocks[key]
