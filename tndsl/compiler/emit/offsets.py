"""The size of every fused leg and every block, and where each channel and block starts, as formulas."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from tndsl.compiler.emit.circuit import FIRST_INPUT, ONE, ZERO, Registers, SizeCircuit
from tndsl.compiler.emit.wires import WireNumbers
from tndsl.compiler.graph import Port
from tndsl.fusion.channels import channel_table
from tndsl.fusion.charges import ChargeSet, vacuum_set
from tndsl.fusion.labelled import BlockCharges, block_charges
from tndsl.fusion.trees import Layout, Node, Tree
from tndsl.symmetry.base import Symmetry


@dataclass(frozen=True, eq=False)
class SizedLeg:
    """A leg with the degeneracy of each charge and, if it is fused, where each channel starts in that."""

    charges: ChargeSet
    degeneracies: Registers
    channel_offsets: Registers


@dataclass(frozen=True)
class SizedBlocks:
    """A tensor as a matrix for each charge."""

    row_charges: ChargeSet
    column_charges: ChargeSet
    charges: BlockCharges
    offsets: Registers
    rows: Registers
    columns: Registers
    size: int  # the register of the number of entries


class OffsetBuilder:
    """Adds the formulas of layouts to a circuit, whose inputs are the degeneracies of each wire in turn."""

    def __init__(self, symmetry: Symmetry, wires: WireNumbers, charges: Sequence[ChargeSet]) -> None:
        self._wires = wires
        self._charges = charges
        self._first_input = list(accumulate(map(len, charges), initial=FIRST_INPUT))
        self.circuit = SizeCircuit(self._first_input[-1] - FIRST_INPUT)
        self._legs: dict[tuple[object, ...], SizedLeg] = {}
        self._blocks: dict[tuple[SizedLeg, SizedLeg], SizedBlocks] = {}
        self._no_leg = SizedLeg(vacuum_set(symmetry), np.array([ONE]), np.array([ZERO]))

    def port(self, port: Port) -> SizedLeg:
        key = wire, is_conjugate = self._wires.of(port)
        if key not in self._legs:
            charges = self._charges[wire]
            inputs = np.arange(self._first_input[wire], self._first_input[wire + 1])
            if is_conjugate:
                charges, positions = charges.duals
                inputs = inputs[positions.argsort()]
            self._legs[key] = SizedLeg(charges, inputs, inputs[:0])
        return self._legs[key]

    def ports(self, ports: Mapping[int, Port]) -> dict[int, SizedLeg]:
        return {leg: self.port(port) for leg, port in ports.items()}

    def fused(self, tree: Tree | None, legs: Mapping[int, SizedLeg]) -> SizedLeg:
        """The leg that a tree of legs fuses into."""
        if not isinstance(tree, Node):
            return self._no_leg if tree is None else legs[tree]
        left, right = self.fused(tree.left, legs), self.fused(tree.right, legs)
        key = left, right, tree.is_dual
        if key not in self._legs:
            table = channel_table(left.charges, right.charges)
            stored = table.stored(tree.is_dual)
            sizes = left.degeneracies[table.left[stored]], right.degeneracies[table.right[stored]]
            before, after = self.circuit.running_sums(*sizes, table.starts[:-1])
            channel_offsets = np.empty_like(before)
            channel_offsets[stored] = before
            self._legs[key] = SizedLeg(table.totals, after[table.starts[1:] - 1], channel_offsets)
        return self._legs[key]

    def blocks(self, layout: Layout, legs: Mapping[int, SizedLeg]) -> SizedBlocks:
        key = rows, columns = self.fused(layout.rows, legs), self.fused(layout.columns, legs)
        if key not in self._blocks:
            charges = block_charges(rows.charges, columns.charges)
            m, n = rows.degeneracies[charges.rows], columns.degeneracies[charges.columns]
            before, after = self.circuit.running_sums(m, n)
            size = int(after[-1]) if len(after) else ZERO
            self._blocks[key] = SizedBlocks(rows.charges, columns.charges, charges, before, m, n, size)
        return self._blocks[key]
