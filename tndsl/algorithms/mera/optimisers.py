"""Two ways to lower the energy. Each is a generator of ever better circuits."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tndsl.algorithms.lbfgs import Memory, quasi_newton_step
from tndsl.algorithms.mera.layer import Layer, Tensors
from tndsl.algorithms.mera.manifold import TangentSpace
from tndsl.algorithms.mera.problem import Evaluation, Objective, Problem
from tndsl.operators.arguments import require_finite
from tndsl.operators.terms import identity
from tndsl.tensor.factorizations import polar
from tndsl.tensor.spectral import eigenvalues
from tndsl.tensor.tensor import Tensor

Steps = Iterator[tuple[Evaluation, Memory]]

MEMORY = 12
SUFFICIENT = 1e-4  # the part of the predicted fall that a step must achieve
TRIALS = 8


def svd_sweeps(problem: Problem, point: Evaluation, memory: Memory) -> Steps:
    """Layer by layer, each gate becomes the isometry that minimises trace(E @ gate) for its environment E."""
    while True:
        densities, terms = point.densities(), point.terms[0]
        layers: list[Layer] = []
        for level, layer in enumerate(point.circuit):
            if level and problem.repeats and level == len(point.circuit) - 1:
                terms = point.terms[level]
            elif level:
                terms = layers[-1].ascend(terms)
            layers.append(updated(layer, densities[level + 1], [negative(term) for term in terms]))
        point = problem.evaluate(tuple(layers), point.closure.guess)
        yield point, ()


def updated(layer: Layer, densities: Tensors, terms: Tensors) -> Layer:
    """The layer with its isometries replaced, and then its disentanglers."""
    placements = layer.geometry.placements
    for turn in sorted({placement.is_disentangler for placement in placements}):
        _, environments = layer.environments(densities, terms)
        gates = [
            opposite(environment, gate) if placement.is_disentangler == turn else gate
            for placement, gate, environment in zip(placements, layer.gates, environments, strict=True)
        ]
        layer = replace(layer, gates=tuple(gates))
    return layer


def opposite(environment: Tensor, gate: Tensor) -> Tensor:
    """The isometry that minimises trace(environment @ gate). Where nothing decides, the gate stays."""
    return polar((1e-13 * environment.norm() or 1.0) * gate - environment.adjoint())[0]


def negative(term: Tensor) -> Tensor:
    """The term, shifted until no eigenvalue is positive. Then an update that is linear in a gate is safe."""
    require_finite(term.norm(), "the Hamiltonian of a coarse lattice")
    term = (term + term.adjoint()) / 2
    return term - eigenvalues(term)[-1].real * identity(term.symmetry, term.outputs)


def lbfgs(problem: Objective, point: Evaluation, memory: Memory) -> Steps:
    """Preconditioned Riemannian L-BFGS. It ends when not even a gradient step lowers the energy."""
    tangents = TangentSpace(point)
    while True:
        if memory and len(memory[0][0]) != len(tangents.gradient):  # the circuit has become complex
            memory = ()
        direction = quasi_newton_step(tangents.gradient, memory, tangents.preconditioned, 0.1)
        found = _line_search(problem, point, tangents, direction)
        if found is None:
            if not memory:
                return
            point, memory = problem.evaluate(point.circuit, point.closure.guess, precise=True), ()
            tangents = TangentSpace(point)
            continue
        point, step = found
        tangents, before = TangentSpace(point), tangents.gradient
        if len(before) == len(tangents.gradient) and step @ (change := tangents.gradient - before) > 0:
            memory = (*memory[1 - MEMORY :], (step, change))
        yield point, memory


def _line_search(
    problem: Objective, point: Evaluation, tangents: TangentSpace, step: np.ndarray
) -> tuple[Evaluation, np.ndarray] | None:
    """Backtrack along a parabola until the energy falls enough."""
    for _ in range(TRIALS):
        slope = tangents.gradient @ step
        if not slope < -1e-16:
            break
        trial = problem.evaluate(tangents.moved(step), point.closure.guess)
        rise = trial.energy - point.energy
        if rise <= SUFFICIENT * slope:
            return trial, step
        step = step * max(0.1, slope / (2 * (slope - rise)))
    return None


OPTIMISERS = {"lbfgs": lbfgs, "svd": svd_sweeps}
