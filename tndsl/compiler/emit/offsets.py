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
from tndsl.fusion.columns import starts_of
from tndsl.fusion.labelled import BlockCharges, block_charges
from tndsl.fusion.trees import Layout, Node, Tree
from tndsl.symmetry.base import Symmetry

FEW_CHANNELS = 1000  # of a fused leg, which it is quicker to give gates than to choose among


class SizedLeg:
    """A leg, with the register of the degeneracy of each of its charges."""

    def __init__(self, charges: ChargeSet, degeneracies: Registers) -> None:
        self.charges = charges
        self.degeneracies = degeneracies

    def require(self, positions: np.ndarray, circuit: SizeCircuit) -> None:
        """See that the circuit computes the sizes of these charges. Those of a wire are its inputs."""


class FusedLeg(SizedLeg):
    """Two legs fused, with the register of where each channel starts within its total charge.

    Two bonds fuse in very many channels, of which a tensor's blocks use few. So a charge gets its gates only
    once it is required, and until then its registers are ZERO.
    """

    def __init__(self, left: SizedLeg, right: SizedLeg, is_dual: bool) -> None:
        self._left, self._right, self._is_dual = left, right, is_dual
        self._table = channel_table(left.charges, right.charges)
        super().__init__(self._table.totals, np.zeros(len(self._table.totals), np.int32))
        self.channel_offsets = np.zeros(len(self._table.total), np.int32)
        self._missing = len(self.charges)  # how many charges have no gates yet

    def require(self, positions: np.ndarray, circuit: SizeCircuit) -> None:
        table = self._table
        if not self._missing:
            return
        if len(table.total) <= FEW_CHANNELS:
            totals = np.arange(len(self.charges))
        else:
            wanted = np.bincount(positions, minlength=len(self.charges)) > 0
            (totals,) = (wanted & (self.degeneracies == ZERO)).nonzero()
        self._missing -= len(totals)
        counts = table.counts[totals]
        starts = starts_of(counts)
        places = np.arange(starts[-1]) + (table.starts[totals] - starts[:-1]).repeat(counts)
        channels = table.stored(self._is_dual)[places]
        left, right = table.left[channels], table.right[channels]
        self._left.require(left, circuit)
        self._right.require(right, circuit)
        sizes = self._left.degeneracies[left], self._right.degeneracies[right]
        self.channel_offsets[channels], after = circuit.running_sums(*sizes, starts[:-1])
        self.degeneracies[totals] = after[starts[1:] - 1]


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
        self._legs: dict[tuple[int, bool], SizedLeg] = {}
        self._nodes: dict[tuple[SizedLeg, SizedLeg, bool], FusedLeg] = {}
        self._blocks: dict[tuple[SizedLeg, SizedLeg], SizedBlocks] = {}
        self._no_leg = SizedLeg(vacuum_set(symmetry), np.array([ONE]))

    def port(self, port: Port) -> SizedLeg:
        key = wire, is_conjugate = self._wires.of(port)
        if key not in self._legs:
            charges = self._charges[wire]
            inputs = np.arange(self._first_input[wire], self._first_input[wire + 1])
            if is_conjugate:
                charges, positions = charges.duals
                inputs = inputs[positions.argsort()]
            self._legs[key] = SizedLeg(charges, inputs)
        return self._legs[key]

    def ports(self, ports: Mapping[int, Port]) -> dict[int, SizedLeg]:
        return {leg: self.port(port) for leg, port in ports.items()}

    def fused(self, tree: Tree | None, legs: Mapping[int, SizedLeg]) -> SizedLeg:
        """The leg that a tree of legs fuses into."""
        if not isinstance(tree, Node):
            return self._no_leg if tree is None else legs[tree]
        return self.node(tree, legs)

    def node(self, node: Node, legs: Mapping[int, SizedLeg]) -> FusedLeg:
        key = self.fused(node.left, legs), self.fused(node.right, legs), node.is_dual
        if key not in self._nodes:
            self._nodes[key] = FusedLeg(*key)
        return self._nodes[key]

    def blocks(self, layout: Layout, legs: Mapping[int, SizedLeg]) -> SizedBlocks:
        key = rows, columns = self.fused(layout.rows, legs), self.fused(layout.columns, legs)
        if key not in self._blocks:
            charges = block_charges(rows.charges, columns.charges)
            rows.require(charges.rows, self.circuit)
            columns.require(charges.columns, self.circuit)
            m, n = rows.degeneracies[charges.rows], columns.degeneracies[charges.columns]
            before, after = self.circuit.running_sums(m, n)
            size = int(after[-1]) if len(after) else ZERO
            self._blocks[key] = SizedBlocks(rows.charges, columns.charges, charges, before, m, n, size)
        return self._blocks[key]
