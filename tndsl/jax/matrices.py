"""Pullbacks through factorizations of one block. A name with `g_` is a gradient: df = Re tr(g_x† dx)."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tndsl.tensor import matrices

Matrix = np.ndarray

_RELATIVE_GAP = 1e-8
ROUNDING = 1e-14


def dagger(x: Matrix) -> Matrix:
    return x.conj().T


def hermitian(x: Matrix) -> Matrix:
    return (x + dagger(x)) / 2


def antihermitian(x: Matrix) -> Matrix:
    return (x - dagger(x)) / 2


def reciprocal(x: np.ndarray, floor: np.ndarray | float) -> np.ndarray:
    """1 / x, and 0 where x is no larger than `floor` in size."""
    return np.divide(1, x, out=np.zeros_like(x), where=np.abs(x) > floor)


def resolution(size: Any, largest: float) -> Any:
    """How far apart two values of this size must be, not to count as equal."""
    return _RELATIVE_GAP * size + ROUNDING * largest


def inverse_gaps(rows: np.ndarray, columns: np.ndarray, largest: float) -> Matrix:
    """1 / (columns[j] - rows[i]), and 0 where those are equal."""
    larger = np.maximum(np.abs(rows)[:, None], np.abs(columns))
    return reciprocal(columns - rows[:, None], resolution(larger, largest))


def qr(q: Matrix, r: Matrix, g_q: Matrix, g_r: Matrix) -> Matrix:
    """The gradient of a = q r, where the leading square of r is upper triangular and invertible."""
    from scipy.linalg import solve_triangular

    rank = len(r)
    if r.shape[1] > rank:  # the further columns are q times those of r, and leave q as it is
        square = qr(q, r[:, :rank], g_q + q @ (r[:, rank:] @ dagger(g_r[:, rank:])), g_r[:, :rank])
        return np.hstack([square, q @ g_r[:, rank:]])
    m = r @ dagger(g_r) - dagger(g_q) @ q
    mirrored = np.where(np.tri(rank, dtype=bool), m, dagger(m))
    np.fill_diagonal(mirrored, m.diagonal().real)
    total = q @ mirrored
    total += g_q
    return dagger(solve_triangular(r, dagger(total), overwrite_b=True, check_finite=False))


def of_singular_values(
    factors: matrices.Factors, mapped: np.ndarray, slopes: Matrix, floor: float
) -> Callable[[Matrix], Matrix]:
    """The pullback of u f(s) v† to a = u s v†, given f(s) and its divided differences."""
    u, s, v = factors[0], factors[1], dagger(factors[2])
    sums, ratios = (
        (mapped + mapped[:, None]) * reciprocal(s + s[:, None], floor),
        mapped * reciprocal(s, floor),
    )

    def pull(g: Matrix) -> Matrix:
        right = g @ v
        c = dagger(u) @ right
        inside = hermitian(c) * slopes + antihermitian(c) * sums
        if len(u) >= len(v):
            return (u @ (inside - c * ratios) + right * ratios) @ dagger(v)
        return u @ ((inside - ratios[:, None] * c) @ dagger(v) + ratios[:, None] * (dagger(u) @ g))

    return pull
