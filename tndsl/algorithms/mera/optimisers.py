"""Two ways to lower the energy. Each is a generator of ever better circuits."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tndsl.algorithms.mera.layer import Layer, Tensors
from tndsl.algorithms.mera.manifold import TangentSpace
from tndsl.algorithms.mera.problem import Evaluation, Objective, Problem
from tndsl.operators.arguments import require_finite
from tndsl.operators.terms import identity
from tndsl.tensor.factorizations import polar
from tndsl.tensor.spectral import eigenvalues
from tndsl.tensor.tensor import Tensor

Memory = tuple[tuple[np.ndarray, np.ndarray], ...]  # earlier steps, each with its change of the gradient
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
        found = _line_search(problem, point, tangents, _direction(tangents, memory))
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


def _direction(tangents: TangentSpace, memory: Memory) -> np.ndarray:
    """The L-BFGS step, by the two-loop recursion."""
    from scipy.linalg.blas import daxpy

    if not memory:
        return -0.1 * tangents.preconditioned(tangents.gradient)
    q, weights = -tangents.gradient, []
    curvatures = [step @ change for step, change in memory]
    for (step, change), curvature in zip(memory[::-1], curvatures[::-1], strict=True):
        weights.append(step @ q / curvature)
        q = daxpy(change, q, a=-weights[-1])
    change = memory[-1][1]
    q = tangents.preconditioned(q) * (curvatures[-1] / (change @ tangents.preconditioned(change)))
    for (step, change), curvature, weight in zip(memory, curvatures, weights[::-1], strict=True):
        q = daxpy(step, q, a=weight - change @ q / curvature)
    return q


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
