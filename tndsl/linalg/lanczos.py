"""A few Lanczos steps from a good guess. A sweep needs no more, and ARPACK takes twenty before it looks."""

import math
from numbers import Real

import numpy as np

from tndsl.linalg.linear_map import LinearMap, Map, checked_count, norm
from tndsl.support.errors import Error
from tndsl.support.limits import require_memory
from tndsl.symmetry.labels import quote
from tndsl.tensor.tensor import Tensor

SHARE = 0.02  # of the gain so far: a step that adds less is the last
_ROUNDING = 1e-14
_CANCELLED = 1e-6
_SHORT = 8  # steps


def lanczos(f: Map | Tensor, start: Tensor, steps: int = 40, negligible: float = 0) -> tuple[float, Tensor]:
    """Lower the mean value of a Hermitian function, starting from a good guess.

    This is the inner step of a sweeping algorithm, in which `f` changes before an exact eigenvector would
    pay. It stops once a step adds less than 2% to what has been gained, and makes no claim of convergence.
    For a checked eigenvector, use `eigs`.

    Parameters
    ----------
    f
        A Hermitian linear function or network that returns a tensor with the legs of its argument. A tensor
        stands for `f @ x`.
    start
        The guess.
    steps
        The most calls of `f`.
    negligible
        A step that gains no more than this is also the last.

    Returns
    -------
    value : float
        `inner(x, f(x))`, which is never above that of `start`.
    x : Tensor
        The better vector, of norm 1.

    Examples
    --------
    >>> h = tn.xxz()
    >>> guess = tn.Tensor.random(h.outputs, [], seed=1)
    >>> round(tn.lanczos(h, guess)[0], 10)
    -3.0
    """
    from scipy.linalg.blas import get_blas_funcs
    from scipy.linalg.lapack import dstev

    matrix = LinearMap(f, start, "lanczos")
    steps = min(checked_count(steps, "steps"), matrix.size)
    if not (isinstance(negligible, float | Real) and negligible >= 0):
        raise Error(f"`negligible` must be a number from 0 up, not {quote(negligible)}")
    guess = matrix.vector(start, "the start")
    if not (length := norm(guess)):
        raise Error("lanczos cannot start from a tensor that is zero")
    guess /= length
    image = matrix.quickly(guess)
    basis = [guess.astype(image.dtype, copy=False)]
    axpy, dot = get_blas_funcs(("axpy", "dotc"), basis)
    diagonal, beside, gained, residual = np.zeros(steps), np.zeros(steps), 0.0, 0.0
    for size in range(1, steps + 1):
        diagonal[size - 1] = mean = dot(basis[-1], image).real
        image = axpy(basis[-1], image, a=-mean)
        if size > 1:
            image = axpy(basis[-2], image, a=-beside[size - 2])
        # The recurrence keeps a short basis orthogonal, unless it has cancelled nearly all of the image.
        if size >= _SHORT or (length := norm(image)) < _CANCELLED * abs(mean):
            for vector in basis:
                image = axpy(vector, image, a=-dot(vector, image))
            length = norm(image)
        beside[size - 1] = length
        if not length < math.inf:
            matrix.vector(matrix.tensor(image), "the function's result")  # which says what is wrong
        values, vectors, _ = dstev(diagonal[:size], beside[: max(size - 1, 1)])
        # The newest vector's weight times the residual before it is the gain, free of cancellation.
        weight = abs(vectors.item(-1, 0))
        gain, residual = residual * weight, length * weight
        gained += gain
        is_exact = residual <= _ROUNDING * max(abs(values.item(0)), abs(values.item(-1)))
        if size == steps or is_exact or (size > 2 and gain <= max(SHARE * gained, negligible)):
            break
        if size % _SHORT == 1:
            require_memory(_SHORT * image.nbytes, "the eigensolver")
        image *= 1 / length
        basis.append(image)
        image = matrix.quickly(image)
        if image.dtype != basis[0].dtype:
            raise Error("lanczos takes a linear function, and this one turned complex midway")
    lowest = basis[0] * vectors[0, 0]
    for vector, coefficient in zip(basis[1:], vectors[1:, 0].tolist(), strict=True):
        lowest = axpy(vector, lowest, a=coefficient)
    lowest /= norm(lowest)
    return values.item(0), matrix.tensor(lowest)
