"""A few Lanczos steps from a good guess. A sweep needs no more, and ARPACK takes twenty before it looks."""

import math
from numbers import Real

import numpy as np

from tndsl.linalg.linear_map import LinearMap, Map, checked_count, krylov_solver, norm
from tndsl.runtime.arena import address_of
from tndsl.support.errors import Error
from tndsl.support.limits import require_memory
from tndsl.symmetry.labels import quote
from tndsl.tensor.tensor import Tensor

SHARE = 0.02  # of the gain so far: a step that adds less is the last
_ROUNDING = 1e-14
_CONVERGED = 1e-8  # the square root of rounding


@krylov_solver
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
    matrix = LinearMap(f, start, "lanczos")
    steps = min(checked_count(steps, "steps"), matrix.size)
    if not (isinstance(negligible, float | Real) and negligible >= 0):
        raise Error(f"`negligible` must be a number from 0 up, not {quote(negligible)}")
    return _lowered(_Basis(matrix, start), steps, negligible)


def _lowered(basis: "_Basis", steps: int, negligible: float) -> tuple[float, Tensor]:
    from scipy.linalg.lapack import dstev

    diagonal, beside, gained, residual = np.zeros(steps), np.zeros(steps), 0.0, 0.0
    for size in range(1, steps + 1):
        diagonal[size - 1] = basis.multiply()
        values, vectors, _ = dstev(diagonal[:size], beside[: max(size - 1, 1)])
        # The newest vector's weight times the residual before it is the gain, free of cancellation.
        weights, scale = list(map(abs, vectors[-1].tolist())), max(-values.item(0), values.item(-1))
        gained += (gain := residual * weights[0])
        if size == steps or (size > 2 and gain <= max(SHARE * gained, negligible)):
            break
        length = basis.extend()
        # The recurrence keeps the basis orthogonal until some eigenvector converges in it (Paige).
        if length * min(weights) < _CONVERGED * scale:
            length = basis.orthogonalise()
        beside[size - 1], residual = length, length * weights[0]
        if residual <= _ROUNDING * scale:
            break
    return values.item(0), basis.normalised(vectors[:, 0].tolist())


class _Basis:
    """The Lanczos vectors. They are tensors, so that `f` takes them as they are, and are not normalised.

    That leaves two passes over them for each step. Each is only divided by the length of the image that it
    comes from, so that no square overflows.
    """

    def __init__(self, matrix: LinearMap, start: Tensor) -> None:
        self._matrix, self._signature = matrix, start._signature
        self._vectors: list[Tensor] = []
        self._addresses: list[int] = []
        self._lengths: list[float] = []
        self._begin(start)
        if not 1e-2 < self._lengths[0] < 1e2:
            if not (length := norm(matrix.vector(start, "the start"))):
                raise Error("lanczos cannot start from a tensor that is zero")
            self._begin(Tensor(self._signature, start._data / length))

    def _begin(self, start: Tensor) -> None:
        from tndsl.runtime.combinations import Combinations

        doubles, weights = start._data.itemsize // 8, self._signature.weights
        bounds = [0, *(doubles * stretch.stop for stretch, _ in weights)]
        self._combine = Combinations(bounds, [dim for _, dim in weights])
        self._vectors, self._addresses = [start], [at := _address(start)]
        self._lengths = [math.sqrt(self._combine([1], [at], at)[1])]

    def multiply(self) -> float:
        """Apply the map to the newest vector, and return its mean value there."""
        newest = self._vectors[-1]
        image = self._matrix.image(newest)
        if image._data.itemsize > newest._data.itemsize:
            if len(self._vectors) > 1:
                raise Error("lanczos takes a linear function, and this one turned complex midway")
            self._begin(Tensor(self._signature, newest._data.astype(complex)))
        self._image, length = image, self._lengths[-1]
        overlap, square = self._combine([1 / length], [_address(image)], self._addresses[-1])
        self._unit = math.sqrt(square)
        if not 1e-100 < self._unit < 1e100:  # which may mean NaN
            size = norm(self._matrix.vector(image, "the function's result")) / length
            self._unit = min(size, 4e307) if size > 1e-290 else 1.0
        self._mean = overlap / length
        return self._mean

    def extend(self) -> float:
        """Add what is new in the last image, by the three-term recurrence, and return its length."""
        factor = 1 / (self._unit * self._lengths[-1])
        factors, sources = [factor, -self._mean * factor], [_address(self._image), self._addresses[-1]]
        if len(self._vectors) > 1:
            factors.append(-self._beside / (self._unit * self._lengths[-2]))
            sources.append(self._addresses[-2])
        return self._append(factors, sources)

    def orthogonalise(self) -> float:
        """Clear the newest vector of all the others, and return what `extend` should have."""
        keep, newest, _ = self._vectors.pop(), self._addresses.pop(), self._lengths.pop()
        pairs = zip(self._addresses, self._lengths, strict=True)
        factors = [self._combine([-(length**-2)], [at], newest)[0] for at, length in pairs]
        return self._append([*factors, 1], [*self._addresses, newest], keep)

    def normalised(self, weights: list[float]) -> Tensor:
        """A combination of the first vectors, as if they were normalised."""
        factors = [weight / length for weight, length in zip(weights, self._lengths, strict=False)]
        self._append(factors, self._addresses[: len(factors)])
        if abs(self._lengths[-1] - 1) > _ROUNDING:
            self._append([1 / self._lengths[-1]], self._addresses[-1:], self._vectors[-1])
        return self._vectors[-1]

    def _append(self, factors: list[float], sources: list[int], target: Tensor | None = None) -> float:
        if target is None:
            like = self._vectors[0]._data
            require_memory(like.nbytes, "the eigensolver")
            target = Tensor(self._signature, np.empty_like(like))
        at = _address(target)
        self._lengths.append(math.sqrt(self._combine(factors, sources, sources[0], at)[1]))
        self._vectors.append(target)
        self._addresses.append(at)
        self._beside = self._unit * self._lengths[-1]
        return self._beside


def _address(t: Tensor) -> int:
    t._address = t._address or address_of(t._data)
    return t._address
