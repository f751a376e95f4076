"""The linear equations through which the dropped part of a truncated SVD enters its gradient."""

from collections.abc import Callable

import numpy as np

from tndsl.jax.matrices import Matrix, dagger, inverse_gaps, reciprocal, resolution
from tndsl.tensor import matrices

_FEW_COLUMNS = 32  # below this, eigenvectors cost less than the steps that avoid them


def shifted_solver(rest: Matrix, s: np.ndarray, largest: float) -> Callable[[Matrix], Matrix]:
    """The map from b to the y with y[:, j] = (s[j]² - rest† rest)⁻¹ b[:, j], for descending s.

    The Gram matrix loses singular values far below its largest. They are negligible beside any s.
    """
    gram = dagger(rest) @ rest
    if len(gram) >= _FEW_COLUMNS and (solver := _by_tridiagonal(gram, s, largest)):
        return solver
    # A dropped value may equal one that stays. The cut is then arbitrary, and the pair is left out.
    squares, vectors = matrices.eigh(gram)
    r = np.sqrt(squares.clip(0))
    factors = inverse_gaps(r, s, largest) * reciprocal(s + r[:, None], 0)
    return lambda b: vectors @ (factors * (dagger(vectors) @ b))


def _by_tridiagonal(gram: Matrix, s: np.ndarray, largest: float) -> Callable[[Matrix], Matrix] | None:
    """With gram = q t q†, the systems s[j]² - t are one tridiagonal system. None if the cut has no gap."""
    from scipy.linalg import lapack

    size, is_complex = len(gram), np.iscomplexobj(gram)
    reduce, expand = (lapack.zhetrd, lapack.zungqr) if is_complex else (lapack.dsytrd, lapack.dorgqr)
    packed, diagonal, beside, scales, _ = reduce(gram, lower=True, lwork=matrices.PANEL * size)
    below_cut = s[-1] - resolution(s[-1], largest)
    if below_cut <= 0 or lapack.dpttrf(below_cut**2 - diagonal, -beside)[2]:
        return None
    couplings = np.tile(np.append(-beside, 0), len(s))[:-1]
    pivots, multipliers, _ = lapack.dpttrf((s[:, None] ** 2 - diagonal).ravel(), couplings)
    q = np.eye(size, dtype=gram.dtype)
    q[1:, 1:] = expand(packed[1:, :-1], scales, lwork=matrices.PANEL * size)[0]

    def solve(b: Matrix) -> Matrix:
        rows = np.ascontiguousarray(b.T @ q.conj())  # the real and imaginary parts are two right-hand sides
        found = lapack.dpttrs(pivots, multipliers, rows.view(float).reshape(rows.size, -1))[0]
        return q @ np.ascontiguousarray(found).view(rows.dtype).reshape(rows.shape).T

    return solve
