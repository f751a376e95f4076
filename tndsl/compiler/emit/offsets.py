"""Sizes, offsets and strides as a circuit of degeneracies, so that new sizes cost one pass over its gates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from tndsl.compiler.graph import Port
from tndsl.fusion.basis import Basis, blocks, vertices
from tndsl.fusion.trees import Layout, Leg, Node, Tree
from tndsl.symmetry.base import Charge, Symmetry

Wires: TypeAlias = np.ndarray  # places among the circuit's values
ZERO, ONE = 0, 1


class Circuit:
    """Its values are 0, 1, the degeneracies, and then one for each gate (a, b, c): a + b·c."""

    def __init__(self, degeneracies: int) -> None:
        self.size = 2 + degeneracies
        self._gates = [np.empty((0, 3), np.int32)]

    def add(self, a: Wires | int, b: Wires, c: Wires | int) -> Wires:
        gates = np.empty((len(b), 3), np.int32)
        gates[:, 0], gates[:, 1], gates[:, 2] = a, b, c
        self._gates.append(gates)
        self.size += len(b)
        return np.arange(self.size - len(b), self.size)

    def accumulate(self, b: Wires, c: Wires, starts: np.ndarray | None = None) -> tuple[Wires, Wires]:
        """The sums of b·c before and after each item, starting afresh at `starts`."""
        before = np.arange(self.size - 1, self.size - 1 + len(b))
        before[slice(1) if starts is None else starts] = ZERO
        return before, self.add(before, b, c)

    def dot(self, b: Wires, c: Wires) -> int:
        return int(self.accumulate(b, c)[1][-1]) if len(b) else ZERO

    def gates(self) -> np.ndarray:
        return np.concatenate(self._gates)


@dataclass(frozen=True, eq=False)
class Measured:
    """A leg, perhaps a fused one: the degeneracy of each charge, and where each channel starts in it."""

    charges: tuple[Charge, ...]
    degeneracies: Wires
    channels: Wires


@dataclass(frozen=True)
class Matrices:
    """The blocks of a layout, by the charge of their rows."""

    charges: list[Charge]
    offsets: Wires
    rows: Wires
    columns: Wires
    size: int


class Surveyor:
    """Measures layouts, given the charges that each variable may hold."""

    def __init__(self, symmetry: Symmetry, charges: Sequence[tuple[Charge, ...]]) -> None:
        self.symmetry = symmetry
        self.circuit = Circuit(sum(map(len, charges)))
        self._charges = charges
        self._first = np.cumsum([2, *map(len, charges)])
        self._legs: dict[tuple[object, ...], Measured] = {}
        self._matrices: dict[tuple[Measured, Measured], Matrices] = {}
        self._nothing = Measured((symmetry.vacuum,), np.array([ONE]), np.array([ZERO]))

    def port(self, port: Port) -> Measured:
        key = port.variable, port.reversed
        if key not in self._legs:
            charges = self._charges[port.variable]
            flowing = list(map(self.symmetry.dual, charges) if port.reversed else charges)
            order = sorted(range(len(flowing)), key=lambda i: self.symmetry.order(flowing[i]))
            wires = self._first[port.variable] + np.array(order, dtype=np.intp)
            self._legs[key] = Measured(tuple(flowing[i] for i in order), wires, wires[:0])
        return self._legs[key]

    def tree(self, tree: Tree | None, legs: Mapping[int, Measured]) -> Measured:
        if not isinstance(tree, Node):
            return self._nothing if tree is None else legs[tree]
        left, right = self.tree(tree.left, legs), self.tree(tree.right, legs)
        key = left, right, tree.is_dual
        if key not in self._legs:
            found = vertices(self.symmetry, left.charges, right.charges, tree.is_dual)
            sizes = left.degeneracies[found.left], right.degeneracies[found.right]
            before, after = self.circuit.accumulate(*sizes, found.starts[:-1])
            self._legs[key] = Measured(found.totals, after[found.starts[1:] - 1], before)
        return self._legs[key]

    def matrices(self, layout: Layout, legs: Mapping[int, Measured]) -> Matrices:
        key = rows, columns = self.tree(layout.rows, legs), self.tree(layout.columns, legs)
        if key not in self._matrices:
            i, j = blocks(self.symmetry, Leg(rows.charges, False), Leg(columns.charges, False))
            m, n = rows.degeneracies[i], columns.degeneracies[j]
            before, after = self.circuit.accumulate(m, n)
            size = int(after[-1]) if len(after) else ZERO
            self._matrices[key] = Matrices([rows.charges[k] for k in i], before, m, n, size)
        return self._matrices[key]

    def strides(
        self, basis: Basis, legs: Mapping[int, Measured], transposed: bool
    ) -> tuple[Wires, dict[int, Wires]]:
        """Where each labelled tree starts, and the stride of each of its legs."""
        matrices, layout = self.matrices(basis.layout, legs), basis.layout
        offset = matrices.offsets[basis.block]
        unit = np.full(len(basis), ONE)
        leading = (matrices.rows if transposed else matrices.columns)[basis.block]
        pending = list(zip(layout, (unit, leading) if transposed else (leading, unit), strict=True))
        strides = {}
        for tree, stride in pending:
            if isinstance(tree, Node):
                offset = self.circuit.add(offset, self.tree(tree, legs).channels[basis.channel[tree]], stride)
                fast, slow = (tree.left, tree.right) if tree.is_dual else (tree.right, tree.left)
                extent = self.tree(fast, legs).degeneracies[basis.charge[fast]]
                pending += [
                    (fast, stride),
                    (slow, extent if stride is unit else self.circuit.add(ZERO, extent, stride)),
                ]
            elif tree is not None:
                strides[tree] = stride
        return offset, strides
