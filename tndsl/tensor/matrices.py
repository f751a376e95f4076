"""Factorizations of one block."""

from functools import cache
from types import ModuleType

import numpy as np

from tndsl.errors import Error


@cache
def _lapack() -> ModuleType:
    from scipy.linalg import lapack

    return lapack


def svd(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The thin SVD by divide and conquer or, where that fails to converge, by QR iteration.

    LAPACK is called directly because the wrappers cost more than a small block's SVD. It is given the
    transpose, which is the row-major block read in column-major order.
    """
    prefix = "z" if matrix.dtype.kind == "c" else "d"
    v, s, u, failed = getattr(_lapack(), prefix + "gesdd")(matrix.T, full_matrices=False)
    if failed or s[0] != s[0]:
        v, s, u, failed = getattr(_lapack(), prefix + "gesvd")(matrix.T, full_matrices=False)
    if failed:
        raise Error(f"the SVD of a {matrix.shape[0]} x {matrix.shape[1]} block did not converge")
    return u.T, s, v.T


def qr(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The thin QR, made unique by a diagonal of R that is real and not negative."""
    q, r = np.linalg.qr(matrix)
    phases = np.sign(r.diagonal())
    phases[phases == 0] = 1
    return q * phases, r * phases.conj()[:, None]
