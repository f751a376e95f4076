"""Pullbacks through the factorizations of one block. A name with `g_` is a gradient: df = Re tr(g_x† dx).

Where values are equal, their vectors are fixed only up to a rotation. The formulas then let the vectors stand
still, and the values change by a full matrix. That is exact for any function that does not depend on the
rotation, which is all that a derivative can be asked of.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from tndsl.tensor import matrices

Matrix = np.ndarray

# Values are equal if they differ by this much of the larger, plus the rounding of the largest of all.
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


def _inverse_gaps(rows: np.ndarray, columns: np.ndarray, largest: float) -> Matrix:
    """1 / (columns[j] - rows[i]), and 0 where those are equal."""
    larger = np.maximum(np.abs(rows)[:, None], np.abs(columns))
    return reciprocal(columns - rows[:, None], _RELATIVE_GAP * larger + ROUNDING * largest)


class TruncatedSVD:
    """a = u s v† + rest. What does not depend on the gradients is computed once, when first needed."""

    def __init__(self, a: Matrix, u: Matrix, s: np.ndarray, v: Matrix, largest: float) -> None:
        self.a, self.u, self.s, self.v, self.largest = a, u, s, v, largest

    @cached_property
    def rest(self) -> Matrix:
        return self.a - (self.u * self.s) @ dagger(self.v)

    @cached_property
    def _factors(self) -> tuple[Matrix, Matrix, np.ndarray]:
        s, floor = self.s, ROUNDING * self.largest
        return _inverse_gaps(s, s, self.largest), reciprocal(s + s[:, None], floor), reciprocal(s, floor)

    @cached_property
    def _dropped(self) -> tuple[Matrix, Matrix]:
        """The singular vectors of the rest on its shorter side, and 1 / (s[j]² - r[i]²) for its values r.

        The Gram matrix loses values far below the largest r. They are negligible beside any s.
        """
        tall = self.rest if len(self.u) >= len(self.v) else dagger(self.rest)
        squares, vectors = matrices.eigh(dagger(tall) @ tall)
        r = np.sqrt(squares.clip(0))
        return vectors, _inverse_gaps(r, self.s, self.largest) * reciprocal(self.s + r[:, None], 0)

    def pull(self, g_u: Matrix, g_s: Matrix, g_v: Matrix) -> tuple[Matrix, Matrix]:
        """The gradient of a, and the gradient along the rotations that the SVD leaves free."""
        u, v, (gaps, sums, inverse) = self.u, self.v, self._factors
        j, k = dagger(u) @ g_u, dagger(v) @ g_v
        together = antihermitian(j + k)
        inside = np.where(gaps, together * gaps, hermitian(g_s)) + antihermitian(j - k) * sums
        # Outside the spans of u and v, x and y solve x s - rest y = g_u and y s - rest† x = g_v.
        x, y = g_u - u @ j, g_v - v @ k
        if len(self.s) == min(self.a.shape):
            x, y = x * inverse, y * inverse
        elif len(u) >= len(v):
            x, y = self._solved(self.rest, x, y)
        else:
            y, x = self._solved(dagger(self.rest), y, x)
        return (u @ inside + x) @ dagger(v) + u @ dagger(y), together[gaps == 0]

    def _solved(self, tall: Matrix, g_long: Matrix, g_short: Matrix) -> tuple[Matrix, Matrix]:
        vectors, denominators = self._dropped
        short = vectors @ (denominators * (dagger(vectors) @ (g_short * self.s + dagger(tall) @ g_long)))
        return (g_long + tall @ short) * self._factors[2], short


class TruncatedEigh:
    """a = v d v† + rest, for a Hermitian a."""

    def __init__(self, a: Matrix, d: np.ndarray, v: Matrix, largest: float) -> None:
        self.a, self.d, self.v, self.largest = a, d, v, largest

    @cached_property
    def rest(self) -> Matrix:
        return self.a - (self.v * self.d) @ dagger(self.v)

    @cached_property
    def _dropped(self) -> tuple[Matrix, Matrix]:
        values, vectors = matrices.eigh(self.rest)
        return vectors, _inverse_gaps(values, self.d, self.largest)

    def pull(self, g_d: Matrix, g_v: Matrix) -> tuple[Matrix, Matrix]:
        """The Hermitian gradient of a, and the gradient along the rotations that are left free."""
        v, gaps = self.v, _inverse_gaps(self.d, self.d, self.largest)
        j = dagger(v) @ g_v
        turning = antihermitian(j)
        x = v @ np.where(gaps, turning * gaps, g_d)
        if len(self.d) < len(v) and g_v.any():
            vectors, denominators = self._dropped
            x = x + vectors @ (denominators * (dagger(vectors) @ (g_v - v @ j)))
        return hermitian(x @ dagger(v)), turning[gaps == 0]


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
