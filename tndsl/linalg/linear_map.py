"""A user's function from tensors to tensors, as a checked product with flat vectors."""

from collections.abc import Callable
from functools import wraps
from numbers import Integral, Real
from typing import Any, ParamSpec, TypeVar

import numpy as np

from tndsl.support.errors import Error
from tndsl.support.threads import serial_blas
from tndsl.symmetry.labels import quote
from tndsl.tensor.exhaustion import allocates
from tndsl.tensor.mismatch import require_same_legs, require_same_symmetry
from tndsl.tensor.tensor import Tensor

P = ParamSpec("P")
T = TypeVar("T")

Map = Callable[[Tensor], Tensor]
Product = Callable[[np.ndarray], np.ndarray]


def krylov_solver(solver: Callable[P, T]) -> Callable[P, T]:
    """Keep BLAS on one thread during a solver, since its idle threads would slow the contractions."""

    @wraps(solver)
    def serial(*arguments: P.args, **keywords: P.kwargs) -> T:
        with serial_blas:
            return solver(*arguments, **keywords)

    return allocates(serial)


class LinearMap:
    """The map `f` on tensors with the legs of `like`. It acts on vectors as `Tensor.to_vector` makes them."""

    def __init__(self, f: Map | Tensor, like: Tensor, solver: str) -> None:
        """A tensor `f` stands for `f @ x`. `solver` is the name under which faults are reported."""
        if isinstance(f, Tensor):
            f = f.__matmul__
        if not callable(f):
            raise Error(f"{solver} takes a function of a tensor first, not {type(f).__name__}")
        if not isinstance(like, Tensor):
            raise Error(f"{solver} takes a tensor after the function, not {type(like).__name__}")
        self._f, self._signature, self._solver = f, like._signature, solver
        self.size = like.size
        self.products = 0
        self.scale = 0.0  # the most by which a vector has been stretched: a lower bound on the map's norm

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        """The image, as a new vector."""
        with np.errstate(over="ignore", invalid="ignore"):
            image = self.vector(self._result(self.tensor(vector)), "the function's result")
        self.products += 1
        if length := norm(vector):
            self.scale = max(self.scale, norm(image) / length)
        return image

    def image(self, x: Tensor) -> Tensor:
        """f(x), complex if x is, for a caller that watches for NaN itself and needs no `scale`."""
        result = self._result(x)
        if result._signature is not self._signature or type(result._data) is not np.ndarray:
            result = self.tensor(self.vector(result, "the function's result"))
        if result._data.itemsize < x._data.itemsize:
            result = Tensor(self._signature, result._data.astype(complex))
        return result

    def _result(self, x: Tensor) -> Tensor:
        if not isinstance(result := self._f(x), Tensor):
            raise Error(
                f"the function given to {self._solver} must return a tensor, not {type(result).__name__}"
            )
        return result

    def tensor(self, vector: np.ndarray) -> Tensor:
        data = np.array(vector, complex if vector.dtype.kind == "c" else float).reshape(-1)
        return Tensor(self._signature, self._signature.weighted(data, -0.5))

    def vector(self, t: Tensor, what: str) -> np.ndarray:
        """The vector of a tensor, which must be finite and have the legs that the map acts on."""
        found, wanted = t._signature, self._signature
        if found is not wanted:
            action = f"use {self._solver}"
            require_same_symmetry(action, found, wanted)
            for side, a, b in (
                ("output", found.outputs, wanted.outputs),
                ("input", found.inputs, wanted.inputs),
            ):
                require_same_legs(
                    action, a, b, (f"{side} {{}} of {what}", f"{side} {{}} of the given tensor")
                )
        vector = t.to_vector()
        if not np.isfinite(vector).all():
            raise Error(
                f"in {self._solver}, {what} is NaN or infinite",
                "look for entries so large that their products overflow, and scale them down",
            )
        return vector


def as_operator(product: Product, size: int, dtype: np.dtype) -> Any:
    """A product in the form that SciPy's iterative solvers take."""
    from scipy.sparse.linalg import LinearOperator

    return LinearOperator((size, size), matvec=lambda x: product(x.ravel()), dtype=dtype)


def norm(vector: np.ndarray) -> float:
    """The Euclidean length, even where its square would leave the range of floats."""
    square = float(np.vdot(vector, vector).real)
    if 1e-280 < square < 1e280:
        return square**0.5
    largest = float(np.abs(vector).max(initial=0))
    return largest * norm(vector / largest) if 1e-300 < largest < np.inf else largest


def checked_tolerance(tolerance: float) -> float:
    if not (isinstance(tolerance, float | Real) and 0 < tolerance < 1):
        raise Error(f"`tolerance` must be a number between 0 and 1, not {quote(tolerance)}")
    return float(tolerance)


def checked_count(count: int, name: str) -> int:
    if isinstance(count, bool) or not isinstance(count, Integral) or count < 1:
        raise Error(f"`{name}` must be a whole number from 1 up, not {quote(count)}")
    return int(count)
