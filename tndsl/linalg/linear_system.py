"""Linear systems f(x) = b, by restarted GMRES."""

import numpy as np

from tndsl.linalg.linear_map import (
    LinearMap,
    Map,
    as_operator,
    checked_count,
    checked_tolerance,
    krylov_solver,
    norm,
)
from tndsl.support.errors import Error
from tndsl.support.limits import require_memory
from tndsl.tensor.tensor import Tensor, require_tensor

FIRST_WIDTH, LAST_WIDTH = 40, 640  # of the Krylov space, which widens whenever a cycle gains little
MAX_PRODUCTS = 20_000
_ROUNDING = 1e-14  # of f(x), relative to the norms of f and x
_WORST_RESIDUAL = 1e-7  # that rounding may excuse, relative to b


@krylov_solver
def solve(
    f: Map | Tensor,
    b: Tensor,
    start: Tensor | None = None,
    *,
    tolerance: float = 1e-12,
    products: int | None = None,
) -> Tensor:
    """Solve f(x) = b for a linear function of a tensor, without forming its matrix.

    The answer is checked against `f`. A singular system without a solution, or one that does not converge,
    raises `Error`. Of a singular system with many solutions, one is returned.

    Parameters
    ----------
    f
        A linear function or network that returns a tensor with the legs of its argument. It need not be
        Hermitian. A tensor stands for `f @ x`.
    b
        The right side.
    start
        A first guess; by default zero.
    tolerance
        The largest norm of f(x) - b, relative to that of `b`. Where x is so large that the rounding of
        f(x) exceeds this, that rounding is accepted, up to 1e-7.
    products
        If given, stop after about so many calls of `f`, and return the best x so far even if it misses the
        tolerance. This suits the inner loop of an algorithm that has a check of its own.

    Returns
    -------
    Tensor
        x, with the legs of `b`.

    Examples
    --------
    >>> V = tn.Space(tn.symmetry("SU2"), {0: 2, 1: 3})
    >>> w, b = tn.Tensor.isometry([V], [V], seed=1), tn.Tensor.random([V], [V], seed=2)
    >>> x = tn.solve(lambda x: x - w @ x @ w / 2, b)
    >>> (x - w @ x @ w / 2 - b).norm() < 1e-10
    True
    """
    from scipy.sparse.linalg import gmres

    matrix, tolerance = LinearMap(f, b, "solve"), checked_tolerance(tolerance)
    budget = MAX_PRODUCTS if products is None else checked_count(products, "products")
    right = matrix.vector(b, "the right side")
    x, residual, length = np.zeros_like(right), right, norm(right)
    if not length:
        return matrix.tensor(x)
    if start is not None:
        require_tensor(start, "solve, as `start`,")
        x = matrix.vector(start, "the start")
        residual = right - matrix(x)
    dtype = np.result_type(residual, matrix(right / length))
    unit = matrix.scale or 1.0  # GMRES sees numbers near 1, whose squares cannot overflow
    operator = as_operator(lambda vector: matrix(vector) / unit, matrix.size, dtype)

    width, widest = FIRST_WIDTH, min(LAST_WIDTH, matrix.size)
    while (missed := norm(residual)) > tolerance * length:
        steps = min(width, widest, max(budget - matrix.products, 1))
        require_memory((steps + 4) * matrix.size * dtype.itemsize, "the linear solver")
        goal = tolerance * length / missed / 2
        with np.errstate(all="ignore"):
            step, _ = gmres(operator, (residual / missed).astype(dtype), rtol=goal, restart=steps, maxiter=1)
        trial = x + step * (missed / unit)
        trial_residual = right - matrix(trial)
        gain = norm(trial_residual) / missed
        if gain < 1:
            x, residual, missed = trial, trial_residual, gain * missed
        if missed <= tolerance * length:
            break
        if gain > 0.5 and missed <= min(_ROUNDING * matrix.scale * norm(x), _WORST_RESIDUAL * length):
            break
        if matrix.products >= budget or (gain > 0.9 and width >= widest):
            if products is not None:
                break
            raise _failure(matrix, missed / length, is_complete=steps == matrix.size)
        if gain > 0.5:
            width *= 4
    return matrix.tensor(x)


def _failure(matrix: LinearMap, missed: float, is_complete: bool) -> Error:
    """`is_complete` says that the Krylov space could hold every vector, so that more work would not help."""
    reached = f"f(x) - b is still {missed:.1e} times as large as b"
    if is_complete:
        return Error(
            f"solve found no solution, so the function is singular, or nearly so: {reached}",
            "project its kernel out of b, and check that the function is linear",
        )
    return Error(
        f"solve did not converge in {matrix.products:,} calls of the function: {reached}",
        "the function may be singular, badly conditioned or not linear",
    )
