"""Which tensor, wire and term lies where in one layer.

A uniform layer, of a ring or an infinite chain, has one unit cell, and each of its slots stands for every
position of that kind. A layer of an open chain has a slot per position. Beyond its ends lie ghost sites that
hold the vacuum alone, so that the same diagrams serve there. Whatever touches only ghosts has no slot.
"""

from dataclasses import dataclass
from enum import Enum
from functools import lru_cache

from tndsl.algorithms.mera.schemes import Gate, Scheme

Slot = int | None


class Row(Enum):
    FINE = "fine"
    INNER = "inner"  # between an isometry and a disentangler
    COARSE = "coarse"


Wire = tuple[Row, int] | None


@dataclass(frozen=True)
class GateLegs:
    """The legs of a gate, and what its density matrix is made from."""

    outputs: tuple[Wire, ...]
    inputs: tuple[Wire, ...]
    term: int  # the coarse term that begins below it
    isometries: tuple[tuple[int, Slot], ...]  # the two below a disentangler: their gate and slot

    @property
    def is_disentangler(self) -> bool:
        return bool(self.isometries)


@dataclass(frozen=True)
class Cell:
    """The slots of the arguments and results of a scheme's `ascend`."""

    fine: tuple[Slot, ...]
    gates: tuple[tuple[int, Slot], ...]
    coarse: tuple[Slot, ...]


class LayerGeometry:
    """A layer under `sites` sites of an open chain, or a uniform one if that is None."""

    def __init__(self, scheme: Scheme, sites: int | None) -> None:
        self.scheme, self.sites = scheme, sites
        self.coarse_sites = None if sites is None else sites // scheme.factor
        cells = range(1)
        if sites is not None:  # from the first cell with a term that reaches into the chain
            cells = range(-((scheme.width - 2) // scheme.period) - 1, sites // scheme.cell)
        self._covered = {
            (gate.start + leg) % scheme.cell
            for gate in scheme.gates
            if gate.is_disentangler
            for leg in (0, 1)
        }
        present = [
            (number, k)
            for k in cells
            for number, gate in enumerate(scheme.gates)
            if any(self._outputs(gate, k))
        ]
        self._slots = {key: slot for slot, key in enumerate(present)}
        self.placements = tuple(self._placement(scheme.gates[number], k) for number, k in present)
        self.cells = tuple(map(self._cell, cells))

    def term(self, position: int, sites: int | None) -> Slot:
        """The slot of the term that begins at `position`, on a lattice of so many sites."""
        if sites is None:
            return position % self.scheme.period
        return position + self.scheme.width - 1 if -self.scheme.width < position < sites else None

    def _gate(self, number: int, k: int) -> tuple[int, Slot]:
        return number, self._slots.get((number, 0 if self.sites is None else k))

    def _wire(self, row: Row, position: int) -> Wire:
        sites = self.coarse_sites if row is Row.COARSE else self.sites
        if sites is None:
            return row, position % (self.scheme.cell if row is Row.INNER else self.scheme.period)
        return (row, position) if 0 <= position < sites else None

    def _outputs(self, gate: Gate, k: int) -> tuple[Wire, ...]:
        start = k * self.scheme.cell + gate.start
        if gate.is_disentangler:
            return self._wire(Row.FINE, start), self._wire(Row.FINE, start + 1)
        return tuple(
            self._wire(Row.INNER if p % self.scheme.cell in self._covered else Row.FINE, p)
            for p in range(start, start + self.scheme.factor)
        )

    def _placement(self, gate: Gate, k: int) -> GateLegs:
        start = k * self.scheme.cell + gate.start
        below = start // self.scheme.factor
        term = self.term(below, self.coarse_sites)
        assert term is not None
        if not gate.is_disentangler:
            return GateLegs(self._outputs(gate, k), (self._wire(Row.COARSE, below),), term, ())
        inputs = self._wire(Row.INNER, start), self._wire(Row.INNER, start + 1)
        return GateLegs(
            self._outputs(gate, k), inputs, term, (self._isometry(below), self._isometry(below + 1))
        )

    def _isometry(self, coarse_site: int) -> tuple[int, Slot]:
        k, start = divmod(coarse_site * self.scheme.factor, self.scheme.cell)
        return self._gate(self.scheme.gates.index(Gate(start)), k)

    def _cell(self, k: int) -> Cell:
        scheme = self.scheme
        return Cell(
            tuple(self.term(k * scheme.cell + scheme.first_term + j, self.sites) for j in range(scheme.cell)),
            tuple(self._gate(number, k + offset) for number, offset in scheme.arguments),
            tuple(self.term(k * scheme.period + j, self.coarse_sites) for j in range(scheme.period)),
        )


geometry_of = lru_cache(maxsize=64)(LayerGeometry)
