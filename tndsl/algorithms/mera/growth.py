"""Making circuits: a first one, and one on other spaces that holds as much as it can of an earlier state."""

from collections.abc import Mapping, Sequence

import numpy as np

from tndsl.algorithms.mera.geometry import Row, Wire
from tndsl.algorithms.mera.layer import Circuit, Layer, Spaces, Tensors
from tndsl.algorithms.mera.problem import Problem
from tndsl.operators.terms import identity, side_by_side
from tndsl.tensor.factorizations import polar
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

WireDensities = Sequence[Mapping[tuple[Row, int], Tensor]]  # for each layer

_FILLER = 1e-6  # the weight of what completes a padded gate to an isometry


def first_circuit(problem: Problem, spaces: Sequence[Spaces], generator: np.random.Generator) -> Circuit:
    """Idle disentanglers and random isometries."""
    layers = []
    for level, rows in enumerate(spaces):
        geometry = problem.geometry(level)
        gates = [_fresh(rows.of(p.outputs), rows.of(p.inputs), generator) for p in geometry.placements]
        layers.append(Layer(geometry, rows, tuple(gates)))
    return tuple(layers)


def wire_densities(circuit: Circuit, densities: Sequence[Tensors]) -> WireDensities:
    return [layer.wire_densities(rho) for layer, rho in zip(circuit, densities[1:], strict=True)]


def resized(
    problem: Problem,
    circuit: Circuit,
    densities: WireDensities,
    spaces: Sequence[Spaces],
    generator: np.random.Generator,
) -> Circuit:
    """Each wire keeps its heaviest states and is padded with new ones, which the state does not yet use.

    A repeating layer is copied as often as `spaces` asks for.
    """
    last = len(circuit) - 1

    def carry(level: int, wire: Wire, target: Space) -> Tensor:
        """From the old states of a wire to the new."""
        if wire is None or (level == 0 and wire[0] is Row.FINE):
            return identity(problem.symmetry, [target])
        if wire[0] is Row.FINE:
            level, wire = level - 1, (Row.COARSE, wire[1])
        # The sites below a repeating layer must share their basis with those above it.
        is_shared = problem.repeats and wire[0] is Row.COARSE and level == last - 1
        return _heaviest(densities[last if is_shared else min(level, last)][wire], target)

    layers = []
    for level, rows in enumerate(spaces):
        old, gates = circuit[min(level, last)], []
        for placement, gate in zip(old.geometry.placements, old.gates, strict=True):
            above, below = (
                side_by_side([carry(level, *leg) for leg in zip(wires, rows.of(wires), strict=True)])
                for wires in (placement.outputs, placement.inputs)
            )
            kept = above @ gate @ below.adjoint()
            gates.append(_completed(kept, _fresh(kept.outputs, kept.inputs, generator)))
        layers.append(Layer(old.geometry, rows, tuple(gates)))
    return tuple(layers)


def _fresh(outputs: tuple[Space, ...], inputs: tuple[Space, ...], generator: np.random.Generator) -> Tensor:
    if len(outputs) == len(inputs):
        return identity(outputs[0].symmetry, inputs).embed(outputs, inputs)
    return Tensor.isometry(outputs, inputs, generator)


def _completed(kept: Tensor, filler: Tensor) -> Tensor:
    """The nearest isometry, with the filler in the columns that are empty."""
    filler -= filler @ (kept.adjoint() @ kept)
    return polar(kept + _FILLER * (filler - kept @ (kept.adjoint() @ filler)))[0]


def _heaviest(rho: Tensor, target: Space) -> Tensor:
    """The map onto `target` that keeps the heaviest states of each charge, or pads them if there is room."""
    room, blocks = target.sectors, {}
    for charge, block in rho.blocks.items():
        if room.get(charge, 0) >= len(block):
            blocks[charge] = np.eye(room[charge], len(block), dtype=rho.dtype)
        elif charge in room:
            blocks[charge] = np.linalg.eigh(block)[1][:, ::-1][:, : room[charge]].conj().T
    return Tensor.from_blocks([target], rho.inputs, blocks)
