"""Pullbacks through the truncated SVD and eigensystem of one block. A name with `g_` is a gradient.

Where values are equal, their vectors are fixed only up to a rotation. The formulas then let the vectors stand
still, and the values change by a full matrix. That is exact for any function that does not depend on the
rotation, which is all that a derivative can be asked of.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from tndsl.jax.dropped import shifted_solver
from tndsl.jax.matrices import ROUNDING, Matrix, antihermitian, dagger, hermitian, inverse_gaps, reciprocal
from tndsl.tensor import matrices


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
        return inverse_gaps(s, s, self.largest), reciprocal(s + s[:, None], floor), reciprocal(s, floor)

    @cached_property
    def _solver(self) -> Callable[[Matrix], Matrix]:
        tall = self.rest if len(self.u) >= len(self.v) else dagger(self.rest)
        return shifted_solver(tall, self.s, self.largest)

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
        short = self._solver(g_short * self.s + dagger(tall) @ g_long)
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
        return vectors, inverse_gaps(values, self.d, self.largest)

    def pull(self, g_d: Matrix, g_v: Matrix) -> tuple[Matrix, Matrix]:
        """The Hermitian gradient of a, and the gradient along the rotations that are left free."""
        v, gaps = self.v, inverse_gaps(self.d, self.d, self.largest)
        j = dagger(v) @ g_v
        turning = antihermitian(j)
        x = v @ np.where(gaps, turning * gaps, g_d)
        if len(self.d) < len(v) and g_v.any():
            vectors, denominators = self._dropped
            x = x + vectors @ (denominators * (dagger(vectors) @ (g_v - v @ j)))
        return hermitian(x @ dagger(v)), turning[gaps == 0]
