"""Preparing a random circuit, so that the optimiser starts near the ground state."""

from tndsl.algorithms.mera.layer import Circuit, Layer
from tndsl.algorithms.mera.optimisers import negative, updated
from tndsl.algorithms.mera.problem import Problem
from tndsl.operators.terms import identity


def cooled(problem: Problem, circuit: Circuit, sweeps: int) -> Circuit:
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
    return tuple(layers)
