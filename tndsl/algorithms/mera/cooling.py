"""Preparing a random circuit, so that the optimiser starts near the ground state."""

from dataclasses import replace

import numpy as np

from tndsl.algorithms.mera.layer import Circuit, Layer, Tensors
from tndsl.algorithms.mera.optimisers import negative, opposite, updated
from tndsl.algorithms.mera.problem import Problem
from tndsl.operators.terms import identity
from tndsl.tensor.tensor import Tensor

BASES, TURNS = 8, 6  # random bases of a repeating layer's coarse sites, and the updates of each


def cooled(problem: Problem, circuit: Circuit, sweeps: int, generator: np.random.Generator) -> Circuit:
    """From the lowest up, each layer keeps the states of least energy, all weighed alike.

    Under random upper layers the lower ones would fit themselves to noise, and often stay trapped there.
    """
    terms = problem.terms
    layers: list[Layer] = []
    for layer in circuit:
        if layers:
            terms = layers[-1].ascend(terms)
        densities = [identity(problem.symmetry, term.outputs) for term in layer.ascend(terms)]
        shifted = [negative(term) for term in terms]
        for _ in range(sweeps):
            layer = updated(layer, densities, shifted)
        layers.append(layer)
    if problem.repeats and sweeps:
        layers[-1] = _aligned(layers[-1], terms, generator)
    return tuple(layers)


def _aligned(layer: Layer, terms: Tensors, generator: np.random.Generator) -> Layer:
    """The layer with its coarse sites in the basis in which the ascended terms are most like the fine ones.

    Cooling leaves that basis to chance, but a repeating layer takes it for that of its own fine sites.
    A wrong sign in it is a trap, which no small step can leave.
    """
    units = [identity(term.symmetry, term.outputs) for term in terms]
    traceless = [term - term.trace() / one.trace() * one for term, one in zip(terms, units, strict=True)]
    targets = [-term for term in traceless]
    isometries = [slot for slot, gate in enumerate(layer.geometry.placements) if not gate.is_disentangler]

    def from_a_random_basis() -> Layer:
        gates = list(layer.gates)
        for slot in isometries:
            gates[slot] = gates[slot] @ Tensor.isometry(gates[slot].inputs, gates[slot].inputs, generator)
        for slot in isometries * TURNS:
            gate = gates[slot]
            environment = replace(layer, gates=tuple(gates)).environments(targets, traceless)[1][slot]
            gates[slot] = gate @ opposite(environment @ gate, identity(gate.symmetry, gate.inputs))
        return replace(layer, gates=tuple(gates))

    def likeness(trial: Layer) -> float:
        return sum((a @ b).trace().real for a, b in zip(trial.ascend(traceless), traceless, strict=True))

    return max((from_a_random_basis() for _ in range(BASES)), key=likeness)
