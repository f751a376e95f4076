"""Formulas in the degeneracies, kept as a circuit so that new sizes cost one pass over its gates."""

from typing import TypeAlias

import numpy as np

Registers: TypeAlias = np.ndarray  # places among a circuit's values
ZERO, ONE = 0, 1  # the registers that hold these numbers
FIRST_INPUT = 2


class SizeCircuit:
    """Its registers hold 0, 1, the degeneracies, and then the value a + b·c of each gate (a, b, c)."""

    def __init__(self, inputs: int) -> None:
        self.size = FIRST_INPUT + inputs
        self._gates = [np.empty((0, 3), np.int32)]

    def running_sums(
        self, b: Registers, c: Registers, starts: np.ndarray | slice = slice(1)
    ) -> tuple[Registers, Registers]:
        """The sum of the products b·c before each item, and after it. Sums start afresh at `starts`."""
        after = np.arange(self.size, self.size + len(b), dtype=np.int32)
        before = after - 1
        before[starts] = ZERO
        gates = np.empty((len(b), 3), np.int32)
        gates[:, 0], gates[:, 1], gates[:, 2] = before, b, c
        self._gates.append(gates)
        self.size += len(b)
        return before, after

    def sum_of_products(self, a: Registers, b: Registers, c: Registers) -> int:
        """The register of the sum of all the products a·b·c."""
        if not len(a):
            return ZERO
        _, products = self.running_sums(a, b, starts=slice(None))
        return int(self.running_sums(products, c)[1][-1])

    def gates(self) -> np.ndarray:
        return np.concatenate(self._gates)
