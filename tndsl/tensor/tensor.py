"""The block-sparse tensor."""

import cmath
from collections.abc import Mapping
from numbers import Complex, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tndsl.support.errors import Error
from tndsl.symmetry.base import Charge, Symmetry
from tndsl.tensor import dense, fillings, mismatch
from tndsl.tensor.blocks import pack
from tndsl.tensor.fillings import Seed
from tndsl.tensor.printing import LabelledBlocks
from tndsl.tensor.signature import Legs, Signature, checked_signature, signature
from tndsl.tensor.space import Space

_COMPOSED = ("input {} of the left tensor", "output {} of the right tensor")


class Tensor:
    """An immutable map from its inputs to its outputs: a matrix per total charge, in one flat buffer.

    Make one with `random`, `isometry`, `identity`, `zeros`, `from_blocks` or `from_dense`. Each takes the
    outputs and the inputs as lists of spaces; only a tensor without any leg needs `symmetry=`.
    """

    __slots__ = ("_address", "_data", "_signature")
    __array_ufunc__ = None  # so that a NumPy scalar on the left defers to `__rmul__`

    def __init__(self, signature: Signature, data: np.ndarray) -> None:
        """Wrap a contiguous float64 or complex128 vector, unchecked and uncopied."""
        if type(signature) is not Signature:
            raise Error(
                "make a tensor with Tensor.from_blocks, from_dense, random, isometry, identity or zeros"
            )
        self._signature = signature
        self._data = data
        self._address = 0  # of the data; filled in when a kernel first reads it

    @staticmethod
    def zeros(outputs: Legs, inputs: Legs, *, symmetry: Symmetry | None = None) -> "Tensor":
        """The zero map."""
        made = checked_signature(outputs, inputs, symmetry)
        return Tensor(made, made.zeros())

    @staticmethod
    def random(
        outputs: Legs,
        inputs: Legs,
        seed: Seed = None,
        complex: bool = False,
        *,
        symmetry: Symmetry | None = None,
    ) -> "Tensor":
        """Blocks of independent normal entries of variance 1."""
        made = checked_signature(outputs, inputs, symmetry)
        return Tensor(made, fillings.random(made, seed, complex))

    @staticmethod
    def isometry(
        outputs: Legs,
        inputs: Legs,
        seed: Seed = None,
        complex: bool = False,
        *,
        symmetry: Symmetry | None = None,
    ) -> "Tensor":
        """A random w for which `w.adjoint() @ w` is the identity on the inputs."""
        made = checked_signature(outputs, inputs, symmetry)
        return Tensor(made, fillings.isometry(made, seed, complex))

    @staticmethod
    def identity(outputs: Legs, inputs: Legs | None = None, *, symmetry: Symmetry | None = None) -> "Tensor":
        """Identity blocks. The inputs are the outputs, or other legs that fuse to the same space."""
        made = checked_signature(outputs, () if inputs is None else inputs, symmetry)
        if inputs is None:
            made = signature(made.symmetry, made.outputs, made.outputs)
        return Tensor(made, fillings.identity(made))

    @staticmethod
    def from_blocks(
        outputs: Legs, inputs: Legs, blocks: Mapping[Any, ArrayLike], *, symmetry: Symmetry | None = None
    ) -> "Tensor":
        """From {total charge: matrix} in the basis of left-nested trees; blocks left out are zero."""
        made = checked_signature(outputs, inputs, symmetry)
        return Tensor(made, pack(made, blocks))

    @staticmethod
    def from_dense(
        outputs: Legs, inputs: Legs, array: ArrayLike, *, symmetry: Symmetry | None = None
    ) -> "Tensor":
        """From a symmetric matrix in the Kronecker basis, or the same with an axis per leg."""
        made = checked_signature(outputs, inputs, symmetry)
        return Tensor(made, dense.from_dense(made, array))

    @property
    def outputs(self) -> tuple[Space, ...]:
        return self._signature.outputs

    @property
    def inputs(self) -> tuple[Space, ...]:
        return self._signature.inputs

    @property
    def symmetry(self) -> Symmetry:
        return self._signature.symmetry

    @property
    def dtype(self) -> np.dtype:
        """float64 or complex128."""
        return self._data.dtype

    @property
    def size(self) -> int:
        """The number of entries in all blocks."""
        return self._signature.size

    @property
    def blocks(self) -> dict[Charge, np.ndarray]:
        """A copy of the matrix of each total charge."""
        return self._labelled().blocks

    def block(self, charge: object) -> np.ndarray:
        """A copy of the matrix of one total charge, over the labellings of left-nested trees."""
        return self._labelled().block(charge)

    def labels(self, charge: object) -> tuple[list[str], list[str]]:
        """The labellings that the rows of `block(charge)` stand for, and those of its columns."""
        return self._labelled().labels(charge)

    def to_dense(self) -> np.ndarray:
        """The ordinary array, with an axis per leg and the outputs first; a dual leg is in the dual basis."""
        return dense.to_dense(self._signature, self._data)

    def adjoint(self) -> "Tensor":
        """The picture reflected top to bottom: each block's conjugate transpose."""
        reflected = self._signature.adjoint
        data = np.empty_like(self._data)
        for block, target in zip(self._signature.blocks.values(), reflected.blocks.values(), strict=True):
            target.of(data)[:] = block.of(self._data).T
        if data.dtype.kind == "c":
            np.conjugate(data, out=data)
        return Tensor(reflected, data)

    def trace(self) -> float | complex:
        """Σ d_c tr(block c)."""
        mismatch.require_operator("take the trace", self._signature)
        dim, total = self.symmetry.dim, self.dtype.type(0)
        for charge, block in self._signature.blocks.items():
            total += dim(charge) * block.of(self._data).trace()
        return total.item()

    def inner(self, other: "Tensor") -> float | complex:
        """The trace of `self.adjoint() @ other`."""
        x, y = self._data, self._matching(other, "take the inner product of these tensors")
        total = 0.0 if x.dtype.kind == y.dtype.kind == "f" else 0j
        for stretch, dim in self._signature.weights:
            total += dim * np.vdot(x[stretch], y[stretch]).item()
        return total

    def norm(self) -> float:
        """The square root of the inner product with itself."""
        square = self.inner(self).real
        if 1e-280 < square < 1e280:
            return square**0.5
        largest = float(np.abs(self._data).max(initial=0))
        if not 1e-300 < largest < np.inf:
            return largest
        return largest * (self / largest).norm()  # the square left the range of floats

    def __add__(self, other: "Tensor") -> "Tensor":
        return Tensor(self._signature, self._data + self._matching(other, "add these tensors"))

    def __radd__(self, other: object) -> "Tensor":
        if isinstance(other, int) and other == 0:  # where `sum` starts
            return self
        raise _not_a_tensor("add these values", other)

    def __sub__(self, other: "Tensor") -> "Tensor":
        return Tensor(self._signature, self._data - self._matching(other, "subtract these tensors"))

    def __rsub__(self, other: object) -> "Tensor":
        raise _not_a_tensor("subtract these values", other)

    def __neg__(self) -> "Tensor":
        return Tensor(self._signature, -self._data)

    def __pos__(self) -> "Tensor":
        return self

    def __mul__(self, factor: complex) -> "Tensor":
        return Tensor(self._signature, self._data * _scalar(factor, "multiply"))

    __rmul__ = __mul__

    def __truediv__(self, divisor: complex) -> "Tensor":
        divisor = _scalar(divisor, "divide")
        if not divisor:
            raise Error("cannot divide a tensor by zero")
        return Tensor(self._signature, self._data / divisor)

    def __rtruediv__(self, other: object) -> "Tensor":
        raise Error("cannot divide by a tensor", "inv(t) is its inverse")

    def __matmul__(self, other: "Tensor") -> "Tensor":
        if not isinstance(other, Tensor):
            raise _not_a_tensor("compose these values", other)
        left, right = self._signature, other._signature
        mismatch.require_same_symmetry("compose these tensors", left, right)
        mismatch.require_same_legs("compose these tensors", left.inputs, right.outputs, _COMPOSED)
        made = signature(left.symmetry, left.outputs, right.inputs)
        data = made.zeros(np.promote_types(self._data.dtype, other._data.dtype))
        for charge, block in made.blocks.items():
            if charge in left.blocks:
                a, b = left.blocks[charge].of(self._data), right.blocks[charge].of(other._data)
                np.matmul(a, b, out=block.of(data))
        return Tensor(made, data)

    def __rmatmul__(self, other: object) -> "Tensor":
        raise _not_a_tensor("compose these values", other)

    def _matching(self, other: "Tensor", action: str) -> np.ndarray:
        """The buffer of a tensor that must have the same type."""
        if not isinstance(other, Tensor):
            raise _not_a_tensor(action.replace("tensors", "values"), other)
        if other._signature is not self._signature:
            mismatch.require_same_type(action, self._signature, other._signature)
        return other._data

    def _labelled(self) -> LabelledBlocks:
        return LabelledBlocks(self._signature, self._data)

    def __reduce__(self) -> tuple[Any, ...]:
        return Tensor, (self._signature, self._data)  # an address means nothing to a copy

    def __repr__(self) -> str:
        return repr(self._labelled())

    def _repr_html_(self) -> str:
        return self._labelled()._repr_html_()


def inner(first: Tensor, second: Tensor) -> float | complex:
    """Σ d_c tr(first_c† second_c): conjugate-linear in the first tensor."""
    if not isinstance(first, Tensor):
        raise _not_a_tensor("take the inner product of these values", first)
    return first.inner(second)


def _not_a_tensor(action: str, value: object) -> Error:
    hints = ["a number times the identity is a tensor"] * isinstance(value, Complex)
    return Error(f"cannot {action}: both must be tensors, and one is of type {type(value).__name__}", *hints)


def _scalar(value: Any, verb: str) -> float | complex:
    """A finite Python number, which can only leave a buffer float64 or complex128."""
    if type(value) is not float:
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value[()]
        if isinstance(value, Tensor):
            raise Error(f"cannot {verb} a tensor by a tensor", "a @ b composes them; a diagram needs indices")
        if not isinstance(value, Complex):
            raise Error(f"cannot {verb} a tensor by a value of type {type(value).__name__}")
        try:
            value = float(value) if isinstance(value, Real) else complex(value)
        except OverflowError:
            value = cmath.inf
    if not cmath.isfinite(value):
        raise Error(f"cannot {verb} a tensor by NaN or infinity")
    return value
