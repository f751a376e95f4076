"""A few eigenpairs of a linear function of a tensor, by ARPACK, each as often as it occurs."""

from typing import Any, Literal

import numpy as np

from tndsl.linalg.linear_map import (
    LinearMap,
    Map,
    Product,
    as_operator,
    checked_count,
    checked_tolerance,
    krylov_solver,
    norm,
)
from tndsl.support.errors import Error
from tndsl.support.limits import require_memory
from tndsl.symmetry.labels import quote
from tndsl.tensor.tensor import Tensor

DENSE_SIZE = 40  # up to here the whole matrix takes fewer products than ARPACK would
MAX_RESTARTS = 1000
_ROUNDING = 1e-9  # how far a map may be from Hermitian or linear, relative to its norm
_NOISE = 1e-12  # a smaller map may be what rounding has left of terms that cancel
_NUDGE = 1 + 1e-6 / 3
_SLACK = 1e4  # how far a residual may pass the tolerance, since nearly parallel eigenvectors magnify it
_CANCELLING = "if large terms in it cancel, its rounding errors may be the cause"


@krylov_solver
def eigs(
    f: Map | Tensor,
    start: Tensor,
    count: int = 1,
    which: Literal["largest", "lowest"] = "largest",
    hermitian: bool = False,
    *,
    tolerance: float = 1e-12,
) -> tuple[list[Any], list[Tensor]]:
    """Find a few eigenvalues and eigenvectors of a linear function of a tensor, without forming its matrix.

    A degenerate eigenvalue is listed as often as it occurs. Every pair is checked against `f` before it is
    returned, and a search that does not converge raises `Error`. If `f` is nothing but rounding errors below
    1e-12, as when its terms cancel, its eigenvalues are 0.

    Parameters
    ----------
    f
        A linear function or network that returns a tensor with the legs of its argument. A tensor stands
        for `f @ x`.
    start
        The first guess, which also fixes the legs. It must overlap the leading eigenvector, as a random
        tensor does.
    count
        How many eigenvalues to find. There are fewer if `start` has fewer entries.
    which
        "largest" for the largest in size, or "lowest" for the lowest real parts.
    hermitian
        Whether `f` is Hermitian under `inner`. The values are then real and the vectors orthonormal. The
        claim is tested.
    tolerance
        The residual to aim at, relative to the norm of `f`.

    Returns
    -------
    values : list of float or complex
        The eigenvalues, the largest or the lowest first.
    vectors : list of Tensor
        An eigenvector of norm 1 for each. It is real if `f`, `start` and its eigenvalue are.

    Examples
    --------
    The transfer map of an isometric MPS tensor has the leading eigenvalue 1:

    >>> V = tn.Space(tn.symmetry("Fibonacci"), {1: 2, "tau": 3})
    >>> site = tn.Space(V.symmetry, {"tau": 1})
    >>> a = tn.Tensor.isometry([V, site], [V], seed=1)
    >>> def transfer(x):
    ...     return a.adjoint() @ tn.kron(x, tn.Tensor.identity([site])) @ a
    >>> values, vectors = tn.eigs(transfer, tn.Tensor.random([V], [V], seed=2))
    >>> round(values[0], 10)
    1.0
    """
    matrix = LinearMap(f, start, "eigs")
    count, tolerance = checked_count(count, "count"), checked_tolerance(tolerance)
    if not isinstance(which, str) or which not in ("largest", "lowest"):
        raise Error(f'`which` is "largest" (in size) or "lowest" (by real part), not {quote(which)}')
    if not isinstance(hermitian, bool | np.bool_):
        raise Error(f"`hermitian` is true or false, not {quote(hermitian)}")
    guess = matrix.vector(start, "the start")
    if not matrix.size:
        return [], []
    search = _Search(matrix, guess, which == "lowest", bool(hermitian), tolerance)
    if search.is_rounding:
        return [0.0] * min(count, matrix.size), list(map(matrix.tensor, search.any_basis(count).T))
    if matrix.size <= max(DENSE_SIZE, 5 * count):
        require_memory(6 * matrix.size**2 * search.dtype.itemsize, "finding so many eigenvalues")
        basis = np.eye(matrix.size)
    else:
        basis = search.invariant_subspace(count)
    values, vectors = search.eigenpairs(basis, count)
    return (
        [z if z.imag else z.real for z in values.tolist()],
        [matrix.tensor(x if x.imag.any() else x.real) for x in vectors.T],
    )


class _Search:
    """One eigenproblem. It works in real numbers unless the guess or the map is complex."""

    def __init__(
        self, matrix: LinearMap, guess: np.ndarray, lowest: bool, hermitian: bool, tolerance: float
    ) -> None:
        self._matrix, self._lowest, self._hermitian, self._tolerance = matrix, lowest, hermitian, tolerance
        self._generator = np.random.default_rng(0)
        self._probe = self._random()
        self._probe_image = matrix(self._probe)
        self._unit = 3 * matrix.scale or 1.0  # above all but the top ninth of the eigenvalues
        self.dtype = np.result_type(guess, self._probe_image)
        self._guess = guess / norm(guess) if guess.any() else self._random()
        self.is_rounding = matrix.scale < _NOISE and self._is_erratic()
        if hermitian and not self.is_rounding:
            other = self._random()
            excess = abs(np.vdot(self._probe, matrix(other)) - np.vdot(self._probe_image, other))
            if excess > _ROUNDING * matrix.scale:
                raise Error(
                    "eigs was told that the function is Hermitian, but it is not", "leave out `hermitian`"
                )

    def _random(self) -> np.ndarray:
        vector = self._generator.standard_normal(self._matrix.size)
        return vector / norm(vector)

    def _is_erratic(self) -> bool:
        """Whether images change wholly when their vectors hardly do. A map that is only small does not."""
        matrix, vectors = self._matrix, [self._random() for _ in range(8)]
        change = max(norm(matrix(_NUDGE * x) - matrix(x)) for x in vectors)
        return matrix.scale < min(10 * change, _NOISE)

    def any_basis(self, count: int) -> np.ndarray:
        """Orthonormal columns, of which the first is along the guess."""
        count = min(count, self._matrix.size)
        require_memory(3 * count * self._guess.nbytes, "finding so many eigenvalues")
        return np.linalg.qr(np.column_stack([self._guess, *(self._random() for _ in range(count - 1))])).Q

    def _shifted(self, x: np.ndarray) -> np.ndarray:
        """The map that ARPACK sees. It overlooks the eigenvalue 0, so the lowest are moved below that."""
        image = self._matrix(x) / self._unit
        return image - x if self._lowest else image

    def _merit(self, values: np.ndarray) -> np.ndarray:
        """The wanted eigenvalues are those of the highest merit."""
        return -values.real if self._lowest else np.abs(values)

    def invariant_subspace(self, count: int) -> np.ndarray:
        """Orthonormal columns whose span holds the `count` leading eigenvectors.

        One Krylov space holds a single vector of each eigenspace. So what is found is projected out, and the
        search starts again from a new vector, until the best that is left ranks below the last one wanted.
        """
        from scipy.linalg import orth

        size = self._matrix.size
        basis, merits = np.empty((size, 0), self.dtype), np.empty(0)

        def outside(x: np.ndarray) -> np.ndarray:
            return x - basis @ (x.conj() @ basis).conj() if basis.size else x

        start = self._guess
        while True:
            wanted = max(1, count - basis.shape[1])
            values, vectors = self._arpack(lambda x: outside(self._shifted(outside(x))), start, wanted)
            found = self._merit(values)
            if basis.shape[1] >= count:
                last = np.sort(merits)[-min(count, len(merits))]
                if found.max() <= last + self._tolerance * merits.max():
                    return basis
            if vectors.dtype != self.dtype:  # a real map's complex eigenvectors come in conjugate pairs
                vectors = np.hstack([vectors.real, vectors.imag])
            larger = orth(np.hstack([basis, vectors]), 1e-8)
            if count == 1 or larger.shape[1] in (basis.shape[1], size):
                return larger
            basis, merits, start = larger, np.append(merits, found), self._random()

    def _arpack(self, product: Product, start: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        from scipy.sparse import linalg

        size, start = len(start), start.astype(self.dtype)
        method, lowest = (linalg.eigsh, "SA") if self._hermitian else (linalg.eigs, "SR")
        for width in (
            max(2 * count + 1, 20),
            4 * count + 60,
        ):  # a crowded spectrum needs a wider Krylov space
            require_memory((2 * width + 4) * start.nbytes, "the eigensolver")
            try:
                return method(
                    as_operator(product, size, self.dtype),
                    count,
                    which=lowest if self._lowest else "LM",
                    v0=start,
                    ncv=min(width, size),
                    maxiter=MAX_RESTARTS,
                    tol=self._tolerance,
                )
            except linalg.ArpackError:
                start = self._random().astype(self.dtype)  # ARPACK also gives up on a start in the kernel
                if not product(start).any():
                    return np.zeros(1), start[:, None]
        raise self._failure("")

    def eigenpairs(self, basis: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The leading eigenpairs within the span of orthonormal columns, checked against the map."""
        matrix = self._matrix
        images = np.column_stack([matrix(column) for column in basis.T])
        is_whole = basis.shape[1] == matrix.size
        if (
            is_whole
            and norm(images @ (self._probe @ basis.conj()) - self._probe_image) > _ROUNDING * matrix.scale
        ):
            raise Error("eigs takes a linear function, and this one is not linear", _CANCELLING)
        diagonalise: Any = np.linalg.eigh if self._hermitian else np.linalg.eig
        values, mixing = diagonalise(basis.conj().T @ images)
        order = np.argsort(-self._merit(values), kind="stable")[:count]
        values, mixing = values[order], mixing[:, order]
        vectors = basis @ mixing
        residual = max(map(norm, (images @ mixing - vectors * values).T))
        if residual > max(min(_SLACK * self._tolerance, self._tolerance**0.5), _ROUNDING) * matrix.scale:
            raise self._failure(f": a residual is still {residual / matrix.scale:.1e} of the function's norm")
        return values, vectors

    def _failure(self, detail: str) -> Error:
        return Error(
            f"eigs did not converge in {self._matrix.products:,} calls of the function{detail}",
            "check that the function is linear",
            _CANCELLING,
            "if many eigenvalues lie close to the wanted ones, raise `count` or `tolerance`",
        )
