"""The energy of a half-infinite chain, as a function of the isometries at its end.

They form a matrix product state whose k-th site stands for the k-th length scale, as in a Wilson chain.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice, repeat
from math import inf
from typing import Any

import numpy as np

from tndsl.algorithms.mera.infinite import fixed_point
from tndsl.algorithms.mera.layer import Circuit, Layer, Spaces, Tensors, ghost
from tndsl.algorithms.mera.problem import Closure, Objective
from tndsl.algorithms.mera.states import ScaleInvariantMERA
from tndsl.operators.terms import identity, library, placed, reduced, side_by_side, site_of
from tndsl.support.errors import Error
from tndsl.tensor.space import fused
from tndsl.tensor.tensor import Tensor

MOST_ASCENTS = 5  # of the couplings, beyond the first two through the repeating layer
PROGRESS = 0.8  # the factor by which each must bring them nearer to their fixed point


@dataclass(frozen=True)
class EndLayer(Layer):
    """Its one gate is the isometry `a` of stdlib/mera_boundary.tn, and its one term `b`."""

    coupling: Tensor  # g

    def ascend(self, terms: Tensors) -> list[Tensor]:
        return [self._networks.ascend(*terms, self.coupling, *self.gates, self._neighbour)]

    def passed(self, term: Tensor) -> Tensor:
        """The part of `ascend` that is linear in the term."""
        return self._networks.passed(term, *self.gates, self._neighbour)

    def descend(self, densities: Tensors, terms: Tensors) -> list[Tensor]:
        return [self._networks.descend(*densities, *terms, *self.gates, self._neighbour)]

    def environments(self, densities: Tensors, terms: Tensors) -> tuple[list[Tensor], list[Tensor]]:
        fine, gate = self._networks.environments(
            *densities, *terms, self.coupling, *self.gates, self._neighbour
        )
        return [fine], [gate]

    def gate_densities(self, densities: Tensors) -> list[Tensor]:
        return [reduced(densities[0], 0)]

    @property
    def _networks(self) -> Any:
        return library("mera_boundary")

    @cached_property
    def _neighbour(self) -> Tensor:
        return identity(self.coupling.symmetry, self.coupling.outputs[2:])


class HalfChain(Objective):
    """The bulk, and an operator `end` on the first sites that is added to its Hamiltonian."""

    def __init__(self, bulk: ScaleInvariantMERA, end: Tensor | None) -> None:
        self.bulk, self.end, self.problem = bulk, end, bulk._problem
        self.factor, self.first_repeat = self.problem.scheme.factor, len(bulk._circuit) - 1
        if not self.problem.scheme.one_site:
            raise Error(
                f"a boundary needs one-site operators, and the {self.problem.scheme.name} scheme has none",
                'a bulk with scheme="ternary" or "modified_binary" would work',
            )
        term = self.problem.terms[0]
        self._term = term if end is None else term + self.on_first_sites(end, "end") / self.problem.unit

    @property
    def terms(self) -> list[Tensor]:
        return [self._term]

    def on_first_sites(self, o: Tensor, name: str) -> Tensor:
        """An operator on the first sites of the chain, as one on its first two blocks."""
        site, block = self.problem.h.outputs[0], self.problem.block
        if site_of(o, name) != site:
            raise Error(f"`{name}` acts on sites {o.outputs[0]}, but those of the chain are {site}")
        if len(o.outputs) > 2 * block:
            raise Error(
                f"`{name}` may act on the first {2 * block} sites, not on {len(o.outputs)}",
                f"it would work with a bulk found with block={(len(o.outputs) + 1) // 2}",
            )
        fusing = side_by_side([identity(o.symmetry, [self.problem.site], [site] * block)] * 2)
        return library("terms").transform(placed(o, [], [site] * (2 * block - len(o.outputs))), fusing)

    @property
    def settled_level(self) -> int:
        """The level from which the couplings only shrink."""
        return len(self._couplings) - 1

    def coupling(self, level: int) -> Tensor:
        """The terms of the bulk that this layer brings to the end. At the fixed point they only shrink."""
        known = min(level, self.settled_level)
        return self._couplings[known] / self.factor ** (level - known)

    def circuit(self, isometries: Sequence[Tensor]) -> Circuit:
        """The last isometry repeats, so it has the couplings of all higher levels."""
        couplings = [self.coupling(level) for level in range(len(isometries))]
        couplings[-1] = couplings[-1] / (1 - 1 / self.factor)
        return tuple(map(self.layer, isometries, couplings))

    def layer(self, isometry: Tensor, coupling: Tensor) -> EndLayer:
        spaces = Spaces(isometry.outputs[0], isometry.outputs[2], isometry.inputs[0])
        return EndLayer(self.problem.geometry(0), spaces, (isometry,), coupling)

    def close(self, circuit: Circuit, terms: Tensors, guess: Tensors, precise: bool) -> Closure:
        """As for the infinite chain, but the terms are not weighed: each scale has one end."""
        layer, (term,) = circuit[-1], terms
        assert isinstance(layer, EndLayer)
        one = identity(term.symmetry, term.outputs)
        unit = one.to_vector()

        def descend(x: np.ndarray) -> np.ndarray:
            return layer.descend([Tensor.from_vector(x, one)], terms)[0].to_vector()

        start = guess[0].to_vector() if guess else unit
        rho, residual = fixed_point(descend, 0 * start, start / (start @ unit), precise)

        def centred(x: np.ndarray) -> np.ndarray:
            return x - np.vdot(rho, x).real * unit

        def ascend(x: np.ndarray) -> np.ndarray:
            return centred(layer.passed(Tensor.from_vector(x, one)).to_vector())

        h = (term + library("mera_boundary").coupled(layer.coupling, *layer.gates)).to_vector()
        summed, _ = fixed_point(ascend, centred(h), centred(guess[1].to_vector() if guess else h), precise)
        energy = float(np.vdot(rho, h).real + np.vdot(residual, summed).real)
        density, total = Tensor.from_vector(rho + residual, one), Tensor.from_vector(summed, one)
        return Closure([energy], [density], [total], (density, total))

    @cached_property
    def _couplings(self) -> list[Tensor]:
        """Up to the level at which they are nearest to only shrinking.

        Irrelevant terms die out as they ascend, but further up the errors of the bulk would open a gap.
        """
        rising = self._rising_couplings()
        found, last_change = list(islice(rising, self.first_repeat + 2)), inf
        for g in islice(rising, MOST_ASCENTS):
            change = (self.factor * g - found[-1]).norm() / (found[-1].norm() or 1.0)
            if change > PROGRESS * last_change:
                break
            found, last_change = [*found, g], change
        return found

    def _rising_couplings(self) -> Iterator[Tensor]:
        """What a coupling does to the next site alone is handed on to the next coupling.

        The terms hold parts o ⊗ 1 - 1 ⊗ o, which shrink at rates of their own. Only so do these cancel within
        each coupling, and do not act as a field at every scale when the last coupling is repeated.
        """
        terms, circuit = self.problem.terms, self.bulk._circuit
        handed = 0 * identity(self.problem.symmetry, [self.problem.site])
        for layer in chain(circuit, repeat(circuit[-1])):
            g = _reaching_the_end(layer, terms)
            g += placed(handed, [], g.outputs[1:])
            handed = reduced(g, 2) / identity(g.symmetry, g.outputs[:2]).trace()
            yield g - placed(handed, g.outputs[:2], [])
            terms = layer.ascend(terms)


def _reaching_the_end(layer: Layer, terms: Tensors) -> Tensor:
    """The first coarse term of a cell whose first site is missing, and whose first isometry only fuses."""
    geometry, nothing = layer.geometry, ghost(layer.spaces.fine)
    cell, symmetry = geometry.cells[0], nothing.symmetry
    slots = [slot for _, slot in cell.gates if slot is not None]
    first = next(k for k, slot in enumerate(slots) if not geometry.placements[slot].is_disentangler)
    gates = [layer.gates[slot] for slot in slots]
    _, neighbour, *beyond = gates[first].outputs
    wires = [neighbour, fused(*beyond, symmetry=symmetry)]
    gates[first] = identity(symmetry, [nothing, neighbour, *beyond], [fused(*wires)])
    entering = [terms[slot] for slot in cell.fine if slot is not None]
    if not geometry.scheme.first_term:  # that term is the end's own
        entering[0] = Tensor.zeros([nothing, neighbour], [nothing, neighbour])
    found = geometry.scheme.networks.ascend(*entering, *gates)
    splitting = side_by_side(
        [identity(symmetry, wires, [fused(*wires)]), identity(symmetry, [layer.spaces.coarse])]
    )
    return library("terms").transform(found[0] if isinstance(found, tuple) else found, splitting)
