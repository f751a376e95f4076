"""A few Lanczos steps from a good guess. DMRG needs no more, and ARPACK would take twenty before it looks."""

import numpy as np

from tndsl.linalg.krylov import Map, require_finite
from tndsl.support.limits import require_memory
from tndsl.tensor.tensor import Tensor

_ROUNDING = 1e-14


def improve(apply: Map, guess: Tensor, products: int, reduction: float) -> tuple[float, Tensor]:
    """A lower energy of a Hermitian map, and its unit vector.

    It stops after so many products, or once the residual is `reduction` times that of the guess.
    """
    from scipy.linalg.lapack import dstev

    made = guess._signature
    weights = None  # of the inner product, where a quantum dimension is not 1
    if any(dim != 1 for _, dim in made.weights):
        weights = np.empty(made.size)
        for stretch, dim in made.weights:
            weights[stretch] = dim

    def dual(x: np.ndarray) -> np.ndarray:
        return (x if weights is None else x * weights).conj()

    require_finite(length := guess.norm(), "the state")
    first = guess / length
    image = apply(first)._data
    require_memory(products * image.nbytes, "the eigensolver")
    basis = np.empty((min(products, made.size), made.size), image.dtype)
    basis[0] = first._data
    diagonal, beside = np.zeros(len(basis)), np.zeros(len(basis))
    with np.errstate(over="ignore", invalid="ignore"):
        for size in range(1, len(basis) + 1):
            known = basis[:size]
            if size > 1:
                image = apply(Tensor(made, known[-1]))._data
            # The recurrence first, so that projecting out the whole basis only has rounding left to remove.
            diagonal[size - 1] = (dual(image) @ known[-1]).real
            image -= diagonal[size - 1] * known[-1]
            image -= (known @ dual(image)).conj() @ known
            beside[size - 1] = length = Tensor(made, image).norm()
            require_finite(length, "the energy")
            values, vectors, _ = dstev(diagonal[:size], beside[: max(size - 1, 1)])
            residual = length * abs(vectors[-1, 0])
            if size == len(basis) or residual <= max(reduction * beside[0], _ROUNDING * abs(values[0])):
                break
            np.divide(image, length, out=basis[size])
    return float(values[0]), Tensor(made, vectors[:, 0] @ known)
