"""Factorizations of one block.

A small block goes to SciPy's bare wrappers of LAPACK, which cost least. Most of those hold the interpreter
lock, so a large block goes a way that releases it: through NumPy, or through `lapack.call`.
"""

import math
from collections.abc import Callable
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np

from tndsl.support.errors import Error
from tndsl.tensor import lapack

Factors = tuple[np.ndarray, np.ndarray, np.ndarray]  # u, s and v, with matrix = (u * s) @ v

PANEL = 64  # columns that a blocked routine may work on at once
_SMALL_SVD = 1000  # entries
_NEARLY = 1e-6


@cache
def _wrappers() -> ModuleType:
    import scipy.linalg

    return scipy.linalg.lapack


def svd(matrix: np.ndarray) -> Factors:
    """The thin SVD by divide and conquer or, where that fails to converge, by QR iteration."""
    is_tall = len(matrix) > matrix.shape[1]
    tall = matrix if is_tall else matrix.T  # LAPACK is several times slower on a wide matrix
    found = _gesdd(tall) or _gesvd(tall)
    if found is None:
        raise Error(f"the SVD of a {matrix.shape[0]} x {matrix.shape[1]} block did not converge")
    u, s, v = found
    return found if is_tall else (v.T, s, u.T)


def _gesdd(tall: np.ndarray) -> Factors | None:
    if tall.size <= _SMALL_SVD:
        routine = _wrappers().zgesdd if tall.dtype.kind == "c" else _wrappers().dgesdd
        u, s, v, failed = routine(tall, full_matrices=False)
    else:
        try:
            u, s, v, failed = *np.linalg.svd(tall, full_matrices=False), False
        except np.linalg.LinAlgError:
            return None
    return None if failed or math.isnan(s[0]) else (u, s, v)


def _gesvd(tall: np.ndarray) -> Factors | None:
    (m, n), u = tall.shape, np.array(tall, order="F")  # the job "O" overwrites the matrix with u
    s, v, work = np.empty(n), np.empty((n, n), u.dtype, "F"), np.empty(n * n + 2 * PANEL * (m + n), u.dtype)
    arguments = "O", "S", m, n, u, m, s, None, 1, v, n, work, len(work)
    if u.dtype.kind == "c":
        failed = lapack.call("zgesvd", *arguments, np.empty(5 * n))
    else:
        failed = lapack.call("dgesvd", *arguments)
    return None if failed else (u, s, v)


def qr(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The thin QR, made unique by a diagonal of R that is real and not negative.

    These two wrappers do release the interpreter lock.
    """
    if matrix.dtype.kind == "c":
        factor, expand = _wrappers().zgeqrf, _wrappers().zungqr
    else:
        factor, expand = _wrappers().dgeqrf, _wrappers().dorgqr
    rank, workspace = min(matrix.shape), PANEL * matrix.shape[1]
    packed, scales, _, _ = factor(matrix, lwork=workspace)
    signs = np.copysign(1.0, packed.diagonal().real)  # Householder reflections leave the diagonal real
    steps = np.arange(matrix.shape[1])
    r = np.where(steps[:rank, None] <= steps, packed[:rank] * signs[:, None], 0)
    q = expand(packed[:, :rank], scales, lwork=workspace, overwrite_a=True)[0]
    q *= signs
    return q, r


def has_orthonormal_rows(matrix: np.ndarray) -> bool:
    """Whether the sums of s² and of s⁴ put all singular values near 1, so that the rank is certain."""
    with np.errstate(all="ignore"):
        if not abs(np.vdot(matrix, matrix) - len(matrix)) < _NEARLY:
            return False
    overlaps = matrix @ matrix.conj().T
    return bool(np.vdot(overlaps, overlaps).real - len(matrix) < 3 * _NEARLY)


def complement(rows: np.ndarray) -> np.ndarray:
    """Orthonormal columns for the kernel of a matrix whose rows are independent."""
    rank, length = rows.shape
    rest = np.eye(length, length - rank, -rank, rows.dtype, "F")
    if not (rank and rest.size):
        return rest
    if rows.dtype.kind == "c":
        factor, reflect = _wrappers().zgeqrf, _wrappers().zunmqr
    else:
        factor, reflect = _wrappers().dgeqrf, _wrappers().dormqr
    workspace = PANEL * (length + 2 * PANEL)
    packed, scales, _, _ = factor(rows.conj().T, lwork=workspace)
    return reflect("L", "N", packed, scales, rest, workspace, overwrite_c=True)[0]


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
    """The result of one of NumPy's eigensolvers, whose failure becomes an Error."""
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
