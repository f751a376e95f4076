"""The step of limited-memory BFGS, for real vectors and with a preconditioner."""

from collections.abc import Callable

import numpy as np

Memory = tuple[tuple[np.ndarray, np.ndarray], ...]  # earlier steps, each with its change of the gradient


def quasi_newton_step(
    gradient: np.ndarray, memory: Memory, preconditioned: Callable[[np.ndarray], np.ndarray], first: float
) -> np.ndarray:
    """By the two-loop recursion. Without a memory it is `first` times the preconditioned way down."""
    from scipy.linalg.blas import daxpy

    if not memory:
        return -first * preconditioned(gradient)
    q, weights = -gradient, []
    curvatures = [step @ change for step, change in memory]
    for (step, change), curvature in zip(memory[::-1], curvatures[::-1], strict=True):
        weights.append(step @ q / curvature)
        q = daxpy(change, q, a=-weights[-1])
    change = memory[-1][1]
    q = preconditioned(q) * (curvatures[-1] / (change @ preconditioned(change)))
    for (step, change), curvature, weight in zip(memory, curvatures, weights[::-1], strict=True):
        q = daxpy(step, q, a=weight - change @ q / curvature)
    return q
