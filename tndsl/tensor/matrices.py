"""Factorizations of one block. LAPACK is called directly, since the wrappers cost more than a small block."""

from collections.abc import Callable
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np

from tndsl.support.errors import Error

_PANEL = 64  # columns that a blocked QR may work on at once


@cache
def _lapack() -> ModuleType:
    from scipy.linalg import lapack

    return lapack


def svd(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The thin SVD by divide and conquer or, where that fails to converge, by QR iteration."""
    prefix = "z" if matrix.dtype.kind == "c" else "d"
    is_tall = len(matrix) > matrix.shape[1]
    tall = matrix if is_tall else matrix.T  # LAPACK is several times slower on a wide matrix
    u, s, v, failed = getattr(_lapack(), prefix + "gesdd")(tall, full_matrices=False)
    if failed or s[0] != s[0]:
        u, s, v, failed = getattr(_lapack(), prefix + "gesvd")(tall, full_matrices=False)
    if failed:
        raise Error(f"the SVD of a {matrix.shape[0]} x {matrix.shape[1]} block did not converge")
    return (u, s, v) if is_tall else (v.T, s, u.T)


def is_diagonal(matrix: np.ndarray) -> bool:
    """Whether a matrix is square and zero off its diagonal."""
    size = len(matrix)
    if matrix.shape[1] != size or (size > 1 and matrix[0, 1]):
        return False
    # In rows of size + 1 entries, the diagonal is the first column.
    return not matrix.reshape(-1)[:-1].reshape(size - 1, size + 1)[:, 1:].any()


def eigh(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ascending eigenvalues of a Hermitian matrix, and its eigenvectors."""
    return converged(np.linalg.eigh, matrix)


def eig(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues of any square matrix, ascending by real part, and its eigenvectors."""
    values, vectors = converged(np.linalg.eig, matrix)
    order = np.argsort(values)
    return values[order], vectors[:, order]


def converged(eigensolver: Callable[[np.ndarray], Any], matrix: np.ndarray) -> Any:
    try:
        return eigensolver(matrix)
    except np.linalg.LinAlgError:
        raise Error("the eigenvalues of this tensor did not converge") from None


def inverse(matrix: np.ndarray) -> np.ndarray:
    """The inverse, which is not finite if the matrix is exactly singular."""
    if is_diagonal(matrix):
        with np.errstate(all="ignore"):
            return np.diag(1 / matrix.diagonal())
    try:
        return np.linalg.inv(matrix)
    except np.linalg.LinAlgError:
        return np.full_like(matrix, np.inf)


def exp(matrix: np.ndarray) -> np.ndarray:
    """The exponential, or only its diagonal if the matrix is diagonal. It may overflow."""
    from scipy.linalg import expm

    with np.errstate(all="ignore"):
        return np.exp(matrix.diagonal()) if is_diagonal(matrix) else expm(matrix)


def qr(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The thin QR, made unique by a diagonal of R that is real and not negative."""
    lapack = _lapack()
    factor, expand = (
        (lapack.zgeqrf, lapack.zungqr) if matrix.dtype.kind == "c" else (lapack.dgeqrf, lapack.dorgqr)
    )
    rank, workspace = min(matrix.shape), _PANEL * matrix.shape[1]
    packed, scales, _, _ = factor(matrix, lwork=workspace)
    signs = np.copysign(1.0, packed.diagonal().real)  # Householder reflections leave the diagonal real
    steps = np.arange(matrix.shape[1])
    r = np.where(steps[:rank, None] <= steps, packed[:rank] * signs[:, None], 0)
    q = expand(packed[:, :rank], scales, lwork=workspace, overwrite_a=True)[0]
    q *= signs
    return q, r
