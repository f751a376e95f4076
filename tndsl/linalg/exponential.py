"""exp(time f) x, by Arnoldi's method with adaptive steps.

With an orthonormal Krylov basis V of m vectors, f V = V H + h v e_mᵀ, and exp(τ f) x ≈ |x| V exp(τ H) e_1.
The error is driven by the weight h |e_mᵀ exp(s H) e_1| that leaks out of the basis at the times s up to τ
(Saad, SIAM J. Numer. Anal. 29, 209). The basis grows until that is small; once it is full, τ shrinks.
"""

import cmath
import math
from contextlib import suppress
from numbers import Complex

import numpy as np

from tndsl.linalg.linear_map import LinearMap, Map, checked_tolerance, krylov_solver, norm
from tndsl.support.errors import Error
from tndsl.support.limits import require_memory
from tndsl.symmetry.labels import quote
from tndsl.tensor.tensor import Tensor

WIDTH = 30  # the most vectors in a Krylov basis
MAX_STEPS = 10_000
_SHORTEST_STEP = 1e-7  # as a share of the time
_ROUNDING = 1e-15


@krylov_solver
def evolve(f: Map | Tensor, x: Tensor, time: complex, *, tolerance: float = 1e-12) -> Tensor:
    """Compute exp(time f) x for a linear function of a tensor, without forming its matrix.

    The time is divided into as many steps as the estimated error requires. If that would take too many, or
    the result overflows, `Error` is raised.

    Parameters
    ----------
    f
        A linear function or network that returns a tensor with the legs of its argument. It need not be
        Hermitian. A tensor stands for `f @ x`.
    x
        The tensor to evolve.
    time
        Any real or complex number. For a Hamiltonian, `-1j * t` is real time and `-tau` imaginary time.
    tolerance
        The error allowed, relative to the norm of the evolving tensor.

    Returns
    -------
    Tensor
        exp(time f) x, not normalised. It is real if `f`, `x` and `time` are.

    Examples
    --------
    >>> V = tn.Space(tn.symmetry("Ising"), {1: 2, "sigma": 3})
    >>> a, x = tn.Tensor.random([V], [V], seed=1), tn.Tensor.random([V], [V], seed=2)
    >>> h = a + a.adjoint()
    >>> (tn.evolve(lambda x: h @ x, x, -0.5j) - tn.exp(-0.5j * h) @ x).norm() < 1e-10
    True
    """
    matrix, tolerance = LinearMap(f, x, "evolve"), checked_tolerance(tolerance)
    time = _checked_time(time)
    vector = matrix.vector(x, "the tensor to evolve")
    length = norm(vector)
    if not (time and length):
        return x

    vector, log_length, left = vector / length, math.log(length), 1.0
    share = 1.0  # of the time, in the last step
    for _ in range(MAX_STEPS):
        vector, log_growth, share = _step(matrix, vector, time, min(left, 1.3 * share), tolerance)
        log_length, left = log_length + log_growth, left - share
        if log_length > 709 and left <= 0:
            raise Error(
                f"the result of evolve is too large for floating point: its norm is exp({log_length:.4g})",
                "subtract a constant from the function, or take shorter times and normalise in between",
            )
        if left <= 0:
            return matrix.tensor(vector * math.exp(log_length))
    raise _too_long(matrix, time)


def _checked_time(time: complex) -> complex:
    with suppress(OverflowError):
        if isinstance(time, Complex) and not isinstance(time, bool) and cmath.isfinite(time):
            return complex(time) if time.imag else float(time.real)
    raise Error(f"`time` must be a finite real or complex number, not {quote(time)}")


def _step(
    matrix: LinearMap, start: np.ndarray, time: complex, longest: float, tolerance: float
) -> tuple[np.ndarray, float, float]:
    """Evolve a unit vector by as large a share of the time as one basis allows, and at most by `longest`.

    Returns the new unit vector, the logarithm of the factor by which it grew, and the share.
    """
    width = min(WIDTH, matrix.size)
    require_memory(16 * (width + 2) * matrix.size, "evolve")
    basis, hessenberg = np.empty((width, matrix.size), start.dtype), np.zeros((width, width), start.dtype)
    basis[0] = start
    leading_term = (
        1.0  # of the leak's Taylor series; while it is large, the exact leak is not worth computing
    )
    for size in range(1, width + 1):
        image = matrix(basis[size - 1])
        if image.dtype.kind == "c" and basis.dtype.kind != "c":
            basis, hessenberg = basis.astype(complex), hessenberg.astype(complex)
        image = image.astype(basis.dtype, copy=False)
        leak = _orthogonalise(image, basis[:size], hessenberg[:size, size - 1])
        if size == matrix.size or leak <= _ROUNDING * matrix.scale:
            leak = 0.0  # the basis spans an invariant subspace
        leading_term *= abs(time) * longest * leak / size
        share = longest
        if size == width or not leak or leading_term < 100 * tolerance:
            while True:
                weights, exponent, error = _within_basis(hessenberg[:size, :size], leak, time * share)
                if error <= (allowed := max(tolerance * share, _ROUNDING)):
                    vector = weights @ basis[:size]
                    length = norm(vector)
                    phase = cmath.exp(1j * exponent.imag) if exponent.imag else 1.0
                    return vector * (phase / length), exponent.real + math.log(length), share
                if size < width and leak:
                    break
                share *= max(0.2, 0.9 * (allowed / error) ** (1 / size))  # the error goes as share ** size
                if share < _SHORTEST_STEP:
                    raise _too_long(matrix, time)
        basis[size], hessenberg[size, size - 1] = image / leak, leak
    raise AssertionError("a full basis always ends the step")


def _orthogonalise(image: np.ndarray, basis: np.ndarray, overlaps: np.ndarray) -> float:
    """Remove the rows of `basis` from `image` and add their weights to `overlaps`. Returns the length left.

    The last two rows go first. For a Hermitian map that leaves only rounding, so one full pass is enough.
    """
    recent = (basis[-2:] @ image.conj()).conj()
    image -= recent @ basis[-2:]
    overlaps[-2:] += recent
    length = norm(image)
    for _ in range(2):
        found = (basis @ image.conj()).conj()
        image -= found @ basis
        overlaps += found
        before, length = length, norm(image)
        if length > 0.7 * before:
            break
    return length


def _within_basis(hessenberg: np.ndarray, leak: float, time: complex) -> tuple[np.ndarray, complex, float]:
    """exp(time H) e_1 as weights times exp(exponent), and an estimate of its relative error.

    The exponent is the mean of time H in the first vector, so that a constant added to the map changes
    nothing. One more row integrates the last weight over the time.
    """
    from scipy.linalg import expm

    size, exponent = len(hessenberg), time * hessenberg[0, 0].item()
    augmented = np.zeros((size + 1, size + 1), np.result_type(hessenberg, time))
    augmented[:size, :size] = time * hessenberg - exponent * np.eye(size)
    augmented[size, size - 1] = 1
    with np.errstate(all="ignore"):
        column = expm(augmented)[:, 0]
    length = norm(column[:size])
    if not 0 < length < math.inf:
        return column[:size], exponent, math.inf
    return column[:size], exponent, abs(time) * leak * float(np.abs(column[-2:]).max()) / length


def _too_long(matrix: LinearMap, time: complex) -> Error:
    return Error(
        f"evolve did not converge: |time| times the function's norm is {abs(time) * matrix.scale:.1e}, "
        "which takes too many steps",
        "take a shorter time; for the limit of long imaginary times, use eigs",
    )
