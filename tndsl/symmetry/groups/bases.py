"""Bases that depend on a subspace alone, and so are the same on every machine.

LAPACK may return any basis of a degenerate space, with any phases. Everything that it returns passes through
these functions, whose thresholds are no algebraic numbers: exact ties, which symmetry makes common, never
fall on one.
"""

import math

import numpy as np

PIVOT = 1 / math.pi  # of the largest weight that is left
GAP = math.pi / 1000  # between eigenvalues of an operator of norm at most 1


def fixed_basis(isometry: np.ndarray) -> np.ndarray:
    """The same span, in the basis that Gram-Schmidt makes of the projected coordinate vectors.

    Each step takes the first coordinate whose weight is not small, and makes that entry positive.
    """
    rest, columns = isometry, []
    for _ in range(isometry.shape[1]):
        weights = (abs(rest) ** 2).sum(axis=1)
        pivot = np.argmax(weights > PIVOT * weights.max())
        direction = rest[pivot] / math.sqrt(weights[pivot])
        columns.append(rest @ direction.conj())
        rest = rest - np.outer(columns[-1], direction)
    return np.column_stack(columns)


def eigenspaces(isometry: np.ndarray, hermitian: np.ndarray) -> list[np.ndarray]:
    """Split a span by an operator on it, the largest eigenvalue first.

    Eigenvalues that are closer than GAP stay together, so that no part is sensitive to rounding.
    """
    values, vectors = np.linalg.eigh(hermitian)
    return np.split(isometry @ vectors, np.flatnonzero(np.diff(values) > GAP) + 1, axis=1)[::-1]


def fixed_vertices(isometry: np.ndarray, exchange: np.ndarray | None) -> np.ndarray:
    """The basis of the vertices c → a ⊗ b, from their first states as columns.

    If a is b, `exchange` is the permutation of rows that swaps the two. The symmetric vertices come first.
    """
    if exchange is None:
        return fixed_basis(isometry)
    parts = eigenspaces(isometry, isometry.conj().T @ isometry[exchange])
    return np.hstack([fixed_basis(part) for part in parts])
