"""Evaluate the circuit that gives a program's sizes and offsets in terms of the degeneracies."""

import numpy as np

from tndsl.runtime.kernels.caching import cached_kernel


@cached_kernel
def evaluate_gates(gates: np.ndarray, values: np.ndarray) -> None:
    """Fill in the last values, each as values[a] + values[b] * values[c] of earlier ones."""
    first = len(values) - len(gates)
    for i in range(len(gates)):
        values[first + i] = values[gates[i, 0]] + values[gates[i, 1]] * values[gates[i, 2]]
