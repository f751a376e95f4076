"""Eigenproblems and linear systems of a map from tensors to tensors, whose matrix is never formed.

Each function takes the map and a tensor of its type, and works in real numbers unless one of them is complex.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from tndsl.support.errors import Error
from tndsl.support.limits import require_memory
from tndsl.tensor.tensor import Tensor
from tndsl.tensor.vectors import from_vector, to_vector

Map = Callable[[Tensor], Tensor]
_Product = Callable[[np.ndarray], np.ndarray]

DENSE_SIZE = 40  # up to here the whole matrix takes fewer products than ARPACK would
MAX_RESTARTS = 1000


def require_finite(value: complex, what: str) -> None:
    """Stop a solver whose numbers have run away."""
    if not abs(value) < np.inf:
        raise Error(
            f"{what} became NaN or infinite",
            "look for entries so large that their products overflow, and scale them down",
        )


def lowest(
    apply: Map, start: Tensor, count: int = 1, tolerance: float = 1e-12
) -> tuple[list[float], list[Tensor]]:
    """The lowest eigenvalues of a Hermitian map, each as often as it occurs, with orthonormal eigenvectors.

    There are fewer than `count` if the space is smaller. `start` must overlap the lowest eigenvector.
    """
    matrix = _Matrix(apply, start)
    basis = np.eye(matrix.size, 0)
    if not matrix.is_small(count):
        # ARPACK overlooks the eigenvalue 0, so all but the top of the spectrum is moved below it.
        probe = matrix.random()
        shift = 3 * _norm(matrix(probe)) / _norm(probe) or 1.0
        basis = _invariant_subspace(matrix, lambda x: matrix(x) / shift - x, count, tolerance, hermitian=True)
    values, vectors = matrix.eigenpairs(basis, np.linalg.eigh)
    return values[:count].tolist(), matrix.tensors(vectors[:, :count])


def dominant(
    apply: Map, start: Tensor, count: int = 1, tolerance: float = 1e-12
) -> tuple[list[complex], list[Tensor]]:
    """The eigenvalues of largest magnitude of any map, each as often as it occurs, with unit eigenvectors.

    There are fewer than `count` if the space is smaller. A real map's real eigenvalue has a real eigenvector.
    """
    matrix = _Matrix(apply, start)
    basis = np.eye(matrix.size, 0)
    if not matrix.is_small(count):
        basis = _invariant_subspace(matrix, matrix, count, tolerance, hermitian=False)
    values, vectors = matrix.eigenpairs(basis, np.linalg.eig)
    order = np.argsort(-np.abs(values), kind="stable")[:count]
    return [z if z.imag else z.real for z in values[order].tolist()], matrix.tensors(vectors[:, order])


def solve(
    apply: Map,
    target: Tensor,
    start: Tensor | None = None,
    tolerance: float = 1e-12,
    products: int | None = None,
) -> Tensor:
    """The x with apply(x) = target, by GMRES. Given `products`, the best x that about so many can reach."""
    from scipy.sparse.linalg import gmres

    matrix = _Matrix(apply, target if start is None else start)
    right = to_vector(target)
    require_finite(_norm(right), "the right side of a linear system")
    dtype = np.result_type(matrix.dtype, right)
    restart = min(products or 40, 40)
    require_memory((restart + 4) * matrix.size * dtype.itemsize, "the linear solver")
    solution, failed = gmres(
        _operator(matrix, matrix.size, dtype),
        right.astype(dtype),
        matrix.start.astype(dtype),
        rtol=tolerance,
        restart=restart,
        maxiter=-(-products // restart) if products else MAX_RESTARTS // 10,
    )
    if failed and not products:
        raise Error("a linear system did not converge")
    return from_vector(target, solution)


class _Matrix:
    """A map as a product with vectors. The first product tells whether it is complex, and is kept."""

    def __init__(self, apply: Map, start: Tensor) -> None:
        self._apply, self._like = apply, start
        self._generator = np.random.default_rng(0)
        self._known: tuple[np.ndarray, np.ndarray] | None = None
        self.size = start.size
        self.start = to_vector(start)
        self._known = self.start, self(self.start)
        self.dtype = np.result_type(*self._known)

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        known, self._known = self._known, None
        if known is not None and np.array_equal(known[0], vector):
            return known[1]
        with np.errstate(over="ignore", invalid="ignore"):
            image = to_vector(self._apply(from_vector(self._like, vector)))
        require_finite(_norm(image), "a vector of the iterative solver")
        return image

    def is_small(self, count: int) -> bool:
        return self.size <= max(DENSE_SIZE, 5 * count)

    def random(self) -> np.ndarray:
        return self._generator.standard_normal(self.size).astype(self.dtype)

    def eigenpairs(self, basis: np.ndarray, diagonalise: Any) -> tuple[np.ndarray, np.ndarray]:
        """Within the span of orthonormal columns; no columns stand for the whole space."""
        if not basis.size:
            require_memory(6 * self.size**2 * self.dtype.itemsize, "finding so many eigenvalues")
            basis = np.eye(self.size)
        images = np.array([self(column) for column in basis.T]).reshape(basis.T.shape)
        values, vectors = diagonalise(basis.conj().T @ images.T)
        return values, basis @ vectors

    def tensors(self, columns: np.ndarray) -> list[Tensor]:
        return [from_vector(self._like, x if x.imag.any() else x.real) for x in columns.T]


def _invariant_subspace(
    matrix: _Matrix, product: _Product, count: int, tolerance: float, hermitian: bool
) -> np.ndarray:
    """Orthonormal columns whose span holds the `count` leading eigenvectors.

    One Krylov space holds a single vector of each eigenspace. So what is found is projected out, and the
    search starts again from a new vector, until the best that is left ranks below the last one wanted.
    """
    from scipy.linalg import orth

    basis, ranks = np.empty((matrix.size, 0), matrix.dtype), np.empty(0)

    def outside(x: np.ndarray) -> np.ndarray:
        return x - basis @ (x.conj() @ basis).conj() if basis.size else x

    start = matrix.start.astype(matrix.dtype) if matrix.start.any() else matrix.random()
    while True:
        wanted = max(1, count - basis.shape[1])
        values, vectors = _arpack(lambda x: outside(product(outside(x))), start, wanted, tolerance, hermitian)
        found = -values.real if hermitian else np.abs(values)
        if basis.shape[1] >= count:
            last = np.sort(ranks)[-min(count, len(ranks))]
            if found.max() <= last + tolerance * ranks.max():
                return basis
        if vectors.dtype != matrix.dtype:  # a real map's complex eigenvectors come in conjugate pairs
            vectors = np.hstack([vectors.real, vectors.imag])
        larger = orth(np.hstack([basis, vectors]), 1e-8)
        if count == 1 or larger.shape[1] in (basis.shape[1], matrix.size):
            return larger
        basis, ranks, start = larger, np.append(ranks, found), matrix.random()


def _arpack(
    product: _Product, start: np.ndarray, count: int, tolerance: float, hermitian: bool
) -> tuple[np.ndarray, np.ndarray]:
    from scipy.sparse.linalg import ArpackError, eigs, eigsh

    size = len(start)
    method, which = (eigsh, "SA") if hermitian else (eigs, "LM")
    for width in (max(2 * count + 1, 20), 4 * count + 60):  # a crowded spectrum needs a wider Krylov space
        require_memory((2 * width + 4) * start.nbytes, "the eigensolver")
        try:
            operator = _operator(product, size, start.dtype)
            return method(
                operator,
                count,
                which=which,
                v0=start,
                ncv=min(width, size),
                maxiter=MAX_RESTARTS,
                tol=tolerance,
            )
        except ArpackError:
            if not product(start).any():
                return np.zeros(1), start[:, None] / _norm(start)
    raise Error("the eigensolver did not converge")


def _operator(product: _Product, size: int, dtype: np.dtype) -> Any:
    from scipy.sparse.linalg import LinearOperator

    return LinearOperator((size, size), matvec=lambda x: product(x.ravel()), dtype=dtype)


def _norm(vector: np.ndarray) -> float:
    """BLAS scales as it sums, so the squares cannot overflow."""
    from scipy.linalg import norm

    return float(norm(vector, check_finite=False)) if vector.size else 0.0
