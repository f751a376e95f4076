"""Factorizations of one block. LAPACK is called directly, since the wrappers cost more than a small block."""

from functools import cache
from types import ModuleType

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
