"""One layer of a MERA, and the maps that it defines between its two lattices.

Terms and density matrices are lists with a tensor per slot. Ascending keeps the sum of all terms, so the
density matrix of a slot is the sum over the positions that it stands for.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from tndsl.algorithms.mera.geometry import Cell, LayerGeometry, Row, Slot, Wire
from tndsl.operators.terms import identity, reduced
from tndsl.tensor.space import Space, fused
from tndsl.tensor.tensor import Tensor

Tensors = Sequence[Tensor]


@dataclass(frozen=True)
class Spaces:
    """The space on each row of wires."""

    fine: Space
    inner: Space
    coarse: Space

    def of(self, wires: Iterable[Wire]) -> tuple[Space, ...]:
        return tuple(getattr(self, wire[0].value) if wire else ghost(self.fine) for wire in wires)


def ghost(like: Space) -> Space:
    """The vacuum line, which stands for a site beyond the end of an open chain, or for no charge line."""
    return fused(symmetry=like.symmetry)


@dataclass(frozen=True)
class Layer:
    """Its `gates` are the disentanglers and isometries, in the order of the geometry's placements."""

    geometry: LayerGeometry
    spaces: Spaces
    gates: tuple[Tensor, ...]

    def ascend(self, terms: Tensors) -> list[Tensor]:
        """The terms of the coarse lattice."""
        coarse: dict[int, Tensor] = {}
        for cell in self.geometry.cells:
            found = self._networks.ascend(*self._terms(terms, cell.fine), *self._gates(cell.gates))
            _add(coarse, cell.coarse, found if isinstance(found, tuple) else (found,))
        return _listed(coarse)

    def descend(self, densities: Tensors, terms: Tensors) -> list[Tensor]:
        """The density matrices of the fine lattice. The terms only lend their spaces."""
        fine: dict[int, Tensor] = {}
        for cell in self.geometry.cells:
            _add(fine, cell.fine, self._networks.descend(*self._closed(cell, densities, terms)))
        return _listed(fine)

    def environments(self, densities: Tensors, terms: Tensors) -> tuple[list[Tensor], list[Tensor]]:
        """The density matrices of the fine lattice, and the environment of each gate."""
        fine: dict[int, Tensor] = {}
        gates: dict[int, Tensor] = {}
        for cell in self.geometry.cells:
            found = self._networks.environments(*self._closed(cell, densities, terms))
            _add(fine, cell.fine, found[: len(cell.fine)])
            _add(gates, [slot for _, slot in cell.gates], found[len(cell.fine) :])
        return _listed(fine), _listed(gates)

    def gate_densities(self, densities: Tensors) -> list[Tensor]:
        """The density matrix on the inputs of each gate."""
        found = []
        for placement in self.geometry.placements:
            rho = densities[placement.term]
            if placement.is_disentangler:
                pair = rho if len(rho.outputs) == 2 else reduced(rho, 0, 2)
                found.append(self._networks.joint(pair, *self._gates(placement.isometries)))
            else:
                found.append(reduced(rho, 0))
        return found

    def wire_densities(self, densities: Tensors) -> dict[tuple[Row, int], Tensor]:
        """The density matrix on each coarse and each inner wire."""
        return {
            wire: reduced(rho, leg)
            for placement, rho in zip(self.geometry.placements, self.gate_densities(densities), strict=True)
            for leg, wire in enumerate(placement.inputs)
            if wire
        }

    @property
    def _networks(self) -> Any:
        return self.geometry.scheme.networks

    def _closed(self, cell: Cell, densities: Tensors, terms: Tensors) -> list[Tensor]:
        return [
            *self._terms(densities, cell.coarse),
            *self._terms(terms, cell.fine),
            *self._gates(cell.gates),
        ]

    def _terms(self, terms: Tensors, slots: Iterable[Slot]) -> list[Tensor]:
        return [self._ghost_term if slot is None else terms[slot] for slot in slots]

    def _gates(self, slots: Iterable[tuple[int, Slot]]) -> list[Tensor]:
        return [self._ghost_gates[number] if slot is None else self.gates[slot] for number, slot in slots]

    @cached_property
    def _ghost_term(self) -> Tensor:
        legs = self.spaces.of([None] * self.geometry.scheme.width)
        return Tensor.zeros(legs, legs)

    @cached_property
    def _ghost_gates(self) -> list[Tensor]:
        scheme, leg = self.geometry.scheme, ghost(self.spaces.fine)
        ranks = [(2, 2) if gate.is_disentangler else (scheme.factor, 1) for gate in scheme.gates]
        return [identity(leg.symmetry, [leg] * outputs, [leg] * inputs) for outputs, inputs in ranks]


Circuit = tuple[Layer, ...]  # from the physical lattice up


def descended(circuit: Circuit, above: Tensors, terms: Sequence[Tensors]) -> list[Tensors]:
    """The density matrices of every lattice from the physical one up, given each layer's fine terms."""
    found = [above]
    for layer, entering in zip(circuit[::-1], terms[::-1], strict=True):
        found.insert(0, layer.descend(found[0], entering))
    return found


def _add(totals: dict[int, Tensor], slots: Iterable[Slot], tensors: Iterable[Tensor]) -> None:
    for slot, tensor in zip(slots, tensors, strict=True):
        if slot is not None:
            totals[slot] = totals[slot] + tensor if slot in totals else tensor


def _listed(totals: dict[int, Tensor]) -> list[Tensor]:
    return [totals[slot] for slot in range(len(totals))]
