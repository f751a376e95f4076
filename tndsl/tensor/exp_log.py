"""The exponential and the logarithm of one block, which need not be diagonalisable.

SciPy has both, but holds the interpreter lock throughout. Its exponential serves only for small blocks.
"""

import math

import numpy as np

from tndsl.support.errors import Error
from tndsl.tensor import lapack
from tndsl.tensor.matrices import PANEL, is_diagonal

_SMALL_EXP = 200  # rows
_PADE = [math.comb(13, k) / math.perm(26, k) for k in range(14)]  # the numerator of exp's [13/13] approximant
_PADE_REACH = 4.25  # the norm up to which it is exact within rounding
_LOG_REACH, _LOG_NODES = 0.25, 8  # so many nodes give log(1 + X) within rounding, up to this norm of X
_MOST_ROOTS = 1100  # enough to bring any float near 1


def exp(matrix: np.ndarray) -> np.ndarray:
    """The exponential, or only its diagonal if the matrix is diagonal. It may overflow."""
    from scipy.linalg import expm

    with np.errstate(all="ignore"):
        if is_diagonal(matrix):
            return np.exp(matrix.diagonal())
        return expm(matrix) if len(matrix) <= _SMALL_EXP else _scaled_and_squared(matrix)


def _scaled_and_squared(matrix: np.ndarray) -> np.ndarray:
    """exp(A) = exp(A / 2^s)^(2^s), with a Padé approximant for the small exponential.

    The norms of powers of A choose s, since A's own norm can be far larger than its effect (Al-Mohy and
    Higham, SIAM J. Matrix Anal. Appl. 31, 970).
    """
    second = matrix @ matrix
    fourth = second @ second
    sixth = fourth @ second
    reach = max(np.linalg.norm(fourth, 1) ** (1 / 4), np.linalg.norm(sixth, 1) ** (1 / 6))
    if not np.isfinite(reach):
        return np.full_like(matrix, np.inf)
    squarings = math.ceil(math.log2(max(reach / _PADE_REACH, 1)))
    c = [coefficient * 0.5 ** (squarings * k) for k, coefficient in enumerate(_PADE)]

    def even_series(c: list[float]) -> np.ndarray:
        """c[0] + c[1] A² + … + c[6] A¹²."""
        total = sixth @ (c[6] * sixth + c[5] * fourth + c[4] * second)
        return total + c[3] * sixth + c[2] * fourth + c[1] * second + c[0] * np.eye(len(matrix))

    even, odd = even_series(c[0::2]), matrix @ even_series(c[1::2])
    result = np.linalg.solve(even - odd, even + odd)
    for _ in range(squarings):
        result = result @ result
    return result


def log(matrix: np.ndarray) -> np.ndarray:
    """The principal logarithm, as a complex matrix. No eigenvalue may be zero or negative.

    Square roots of the Schur form bring it near 1. There log(1 + X) = ∫ X / (1 + t X) dt from 0 to 1, by
    Gauss's quadrature.
    """
    (triangle, unitary), one = _schur(matrix), np.eye(len(matrix))
    roots = 0
    while np.linalg.norm(triangle - one, 1) > _LOG_REACH and roots < _MOST_ROOTS:
        triangle, roots = _triangular_root(triangle), roots + 1
    nodes, weights = np.polynomial.legendre.leggauss(_LOG_NODES)
    x, total = triangle - one, np.zeros_like(triangle)
    for t, weight in zip((nodes + 1) / 2, weights / 2, strict=True):
        total += weight * np.linalg.solve(one + t * x, x)
    return unitary @ (total * np.exp2(roots)) @ unitary.conj().T


def _triangular_root(triangle: np.ndarray) -> np.ndarray:
    """The upper triangular R with R R = T, one column at a time."""
    from scipy.linalg import solve_triangular

    root = np.diag(np.sqrt(triangle.diagonal()))
    for j in range(1, len(root)):
        shifted = root[:j, :j] + root[j, j] * np.eye(j)
        root[:j, j] = solve_triangular(shifted, triangle[:j, j], check_finite=False)
    return root


def _schur(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A complex upper triangular t and a unitary z with matrix = z t z†."""
    n, t = len(matrix), np.array(matrix, complex, order="F")
    z, values, work = np.empty_like(t), np.empty(n, complex), np.empty(2 * PANEL * n, complex)
    if lapack.call("zgees", "V", "N", None, n, t, n, 0, values, z, n, work, len(work), np.empty(n), None):
        raise Error("the eigenvalues of this tensor did not converge")
    return np.triu(t), z
