"""The block-sparse tensor."""

import cmath
from collections.abc import Callable, Mapping
from numbers import Complex, Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from tndsl import library
from tndsl.support.errors import Error
from tndsl.support.limits import require_memory
from tndsl.symmetry.base import Charge, Symmetry
from tndsl.tensor import dense, fillings, mismatch, padding, powers
from tndsl.tensor.blocks import describe_shape, numeric, pack
from tndsl.tensor.composition import composed, reflected
from tndsl.tensor.exhaustion import allocates
from tndsl.tensor.fillings import Seed
from tndsl.tensor.printing import LabelledBlocks
from tndsl.tensor.regrouping import regrouped
from tndsl.tensor.signature import Legs, Signature, checked_signature, signature
from tndsl.tensor.space import Space, plain_dim

_CONJUGATE = "tndsl:conj"  # it bends legs, which takes the compiler
_COMPOSED = ("input {} of the left tensor", "output {} of the right tensor")


class Tensor:
    """A symmetric tensor: a linear map from its inputs to its outputs, stored as a matrix per total charge.

    Make one with `random`, `isometry`, `identity`, `zeros`, `from_blocks`, `from_dense` or `from_vector`.
    A tensor never changes. `a + b`, `a - b`, `2 * a` and `a / 2` are as usual, `a @ b` composes two maps, and
    `a ** p` is a matrix power. Any other contraction is a diagram for `contract` or `einsum`.

    Examples
    --------
    >>> V = tn.Space(tn.symmetry("U1"), {0: 2, 1: 1})
    >>> t = tn.Tensor.random([V, V], [V], seed=1)
    >>> t.shape
    (3, 3, 3)
    >>> (t.adjoint() @ t).shape
    (3, 3)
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
    @allocates
    def zeros(outputs: Legs, inputs: Legs, *, symmetry: Symmetry | None = None) -> "Tensor":
        """Make the zero map.

        Parameters
        ----------
        outputs, inputs
            The legs, as lists of spaces from left to right.
        symmetry
            Needed only by a tensor without any leg.

        Returns
        -------
        Tensor

        Examples
        --------
        >>> V = tn.Space(tn.symmetry("U1"), {0: 2, 1: 1})
        >>> tn.Tensor.zeros([V, V], [V]).norm()
        0.0
        """
        made = checked_signature(outputs, inputs, symmetry)
        return Tensor(made, made.zeros())

    @staticmethod
    @allocates
    def random(
        outputs: Legs,
        inputs: Legs,
        seed: Seed = None,
        complex: bool = False,
        *,
        symmetry: Symmetry | None = None,
    ) -> "Tensor":
        """Make a tensor whose blocks have independent normal entries of variance 1.

        Parameters
        ----------
        outputs, inputs
            The legs, as lists of spaces from left to right.
        seed
            A whole number or a NumPy generator. By default the result differs on every call.
        complex
            Whether the entries are complex.
        symmetry
            Needed only by a tensor without any leg.

        Returns
        -------
        Tensor

        Examples
        --------
        >>> V = tn.Space(tn.symmetry("U1"), {0: 2, 1: 1})
        >>> tn.Tensor.random([V], [V], seed=1, complex=True).dtype
        dtype('complex128')
        """
        made = checked_signature(outputs, inputs, symmetry)
        return Tensor(made, fillings.random(made, seed, complex))

    @staticmethod
    @allocates
    def isometry(
        outputs: Legs,
        inputs: Legs,
        seed: Seed = None,
        complex: bool = False,
        *,
        symmetry: Symmetry | None = None,
    ) -> "Tensor":
        """Make a random isometry, drawn from the Haar measure.

        Parameters
        ----------
        outputs, inputs
            The legs. In every total charge the outputs need at least as many states as the inputs.
        seed
            A whole number or a NumPy generator. By default the result differs on every call.
        complex
            Whether the entries are complex.
        symmetry
            Needed only by a tensor without any leg.

        Returns
        -------
        Tensor
            A w for which `w.adjoint() @ w` is the identity on the inputs.

        Examples
        --------
        >>> V = tn.Space(tn.symmetry("U1"), {0: 2, 1: 1})
        >>> w = tn.Tensor.isometry([V, V], [V], seed=1)
        >>> (w.adjoint() @ w - tn.Tensor.identity([V])).norm() < 1e-12
        True
        """
        made = checked_signature(outputs, inputs, symmetry)
        return Tensor(made, fillings.isometry(made, seed, complex))

    @staticmethod
    @allocates
    def identity(outputs: Legs, inputs: Legs | None = None, *, symmetry: Symmetry | None = None) -> "Tensor":
        """Make the tensor whose blocks are identity matrices.

        Parameters
        ----------
        outputs
            The legs, as a list of spaces from left to right.
        inputs
            By default the outputs. Other legs must fuse to the same space.
        symmetry
            Needed only by a tensor without any leg.

        Returns
        -------
        Tensor

        Examples
        --------
        >>> tau = tn.Space(tn.symmetry("Fibonacci"), {"tau": 1})
        >>> round(tn.Tensor.identity([tau]).trace(), 6)
        1.618034
        """
        made = checked_signature(outputs, () if inputs is None else inputs, symmetry)
        if inputs is None:
            made = signature(made.symmetry, made.outputs, made.outputs)
        return Tensor(made, fillings.identity(made))

    @staticmethod
    @allocates
    def from_blocks(
        outputs: Legs, inputs: Legs, blocks: Mapping[Any, ArrayLike], *, symmetry: Symmetry | None = None
    ) -> "Tensor":
        """Make a tensor from the matrix of each total charge.

        Parameters
        ----------
        outputs, inputs
            The legs, as lists of spaces from left to right.
        blocks
            {charge: matrix}, with the rows and columns that `labels` names. The matrices are copied, and
            blocks that are left out are zero.
        symmetry
            Needed only by a tensor without any leg.

        Returns
        -------
        Tensor

        Examples
        --------
        The projector of two τ anyons onto the vacuum:

        >>> tau = tn.Space(tn.symmetry("Fibonacci"), {"tau": 1})
        >>> p = tn.Tensor.from_blocks([tau, tau], [tau, tau], {1: [[1]]})
        >>> tn.eigenvalues(p)
        [0.0, 1.0]
        """
        made = checked_signature(outputs, inputs, symmetry)
        return Tensor(made, pack(made, blocks))

    @staticmethod
    @allocates
    def from_dense(
        outputs: Legs, inputs: Legs, array: ArrayLike, *, symmetry: Symmetry | None = None
    ) -> "Tensor":
        """Make a tensor from an ordinary array. An array that breaks the symmetry is refused.

        Parameters
        ----------
        outputs, inputs
            The legs. The basis of each lists its charges in the order in which they were written.
        array
            An axis for each leg, outputs first, or the matrix from all inputs to all outputs. It is copied.
        symmetry
            Needed only by a tensor without any leg.

        Returns
        -------
        Tensor

        Examples
        --------
        An operator that changes the charge takes the difference in by one more leg:

        >>> u1 = tn.symmetry("U1")
        >>> site, one = tn.Space(u1, {0: 1, 1: 1}), tn.Space(u1, {1: 1})
        >>> create = tn.Tensor.from_dense([site], [site, one], [[0, 0], [1, 0]])
        >>> create.blocks
        {1: array([[1.]])}
        """
        made = checked_signature(outputs, inputs, symmetry)
        return Tensor(made, dense.from_dense(made, array))

    @staticmethod
    @allocates
    def from_vector(vector: ArrayLike, like: "Tensor") -> "Tensor":
        """Make a tensor from a flat array: the inverse of `to_vector`.

        Parameters
        ----------
        vector
            `like.size` real or complex numbers, in one row or one column. They are copied.
        like
            A tensor with the legs that the result shall have.

        Returns
        -------
        Tensor

        Examples
        --------
        >>> V = tn.Space(tn.symmetry("SU2"), {0: 2, 1: 1})
        >>> t = tn.Tensor.random([V], [V], seed=1)
        >>> (tn.Tensor.from_vector(2 * t.to_vector(), like=t) - 2 * t).norm() < 1e-14
        True
        """
        require_tensor(like, "from_vector, as `like`,")
        made = like._signature
        if not (type(vector) is np.ndarray and vector.dtype.char in "dD"):
            vector = numeric(vector, "the vector")
        if vector.shape not in ((made.size,), (made.size, 1), (1, made.size)):
            raise Error(
                f"a tensor {made} needs a vector of {made.size} entries, not {describe_shape(vector.shape)}"
            )
        require_memory(vector.nbytes, "the tensor")
        return Tensor(made, made.weighted(np.array(vector, vector.dtype.char).reshape(-1), -0.5))

    @property
    def outputs(self) -> tuple[Space, ...]:
        """The spaces of the upper legs, from left to right."""
        return self._signature.outputs

    @property
    def inputs(self) -> tuple[Space, ...]:
        """The spaces of the lower legs, from left to right."""
        return self._signature.inputs

    @property
    def symmetry(self) -> Symmetry:
        """The symmetry of all its legs."""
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
    def shape(self) -> tuple[float, ...]:
        """The dimension Σ n_c d_c of each leg, outputs first.

        For a group it is the shape of `to_dense()`. For anyons the dimensions need not be whole.
        """
        return tuple(map(plain_dim, self.outputs + self.inputs))

    @property
    @allocates
    def real(self) -> "Tensor":
        """The tensor with the real part of every block, on the same legs.

        For a group it is also the real part of `to_dense()`; legs with complex Clebsch-Gordan coefficients,
        on which the two would differ, are refused. For anyons with complex F symbols it depends on the
        gauge, as the blocks do.
        """
        self._require_real_basis("real")
        if self.dtype.kind == "f":
            return self
        require_memory(8 * self.size, "the real part")
        return Tensor(self._signature, self._data.real.copy())

    @property
    @allocates
    def imag(self) -> "Tensor":
        """The tensor with the imaginary part of every block, so that t is `t.real + 1j * t.imag`."""
        self._require_real_basis("imag")
        require_memory(8 * self.size, "the imaginary part")
        return Tensor(self._signature, self._data.imag.copy())

    @property
    @allocates
    def blocks(self) -> dict[Charge, np.ndarray]:
        """A copy of the matrix of each total charge."""
        return self._labelled().blocks

    @allocates
    def block(self, charge: object) -> np.ndarray:
        """Copy out the matrix of one total charge.

        Parameters
        ----------
        charge
            A total charge that the outputs and the inputs share.

        Returns
        -------
        numpy.ndarray
            Its rows are the states of the outputs and its columns those of the inputs, as `labels` names
            them. One entry is `t.block(charge)[row, column]`.

        Examples
        --------
        >>> V = tn.Space(tn.symmetry("U1"), {0: 2, 1: 1})
        >>> tn.Tensor.identity([V]).block(0)
        array([[1., 0.],
               [0., 1.]])
        """
        return self._labelled().block(charge)

    def labels(self, charge: object) -> tuple[list[str], list[str]]:
        """Name the rows and columns of a block by their fusion trees.

        Parameters
        ----------
        charge
            A total charge that the outputs and the inputs share.

        Returns
        -------
        rows, columns : list of str
            A degeneracy index stands in square brackets, and the number of a vertex after `#`.

        Examples
        --------
        >>> tau = tn.Space(tn.symmetry("Fibonacci"), {"tau": 1})
        >>> tn.Tensor.zeros([tau, tau, tau], [tau]).labels("tau")
        (['(tau tau -> 1) tau', '(tau tau -> tau) tau'], ['tau'])
        """
        return self._labelled().labels(charge)

    @allocates
    def to_dense(self) -> np.ndarray:
        """Make the ordinary array, as `np.asarray(t)` does. Anyons have none.

        Returns
        -------
        numpy.ndarray
            It has an axis for each leg, outputs first. A dual leg is in the dual basis.

        Examples
        --------
        >>> spin = tn.Space(tn.symmetry("SU2"), {"1/2": 1})
        >>> tn.Tensor.identity([spin]).to_dense()
        array([[1., 0.],
               [0., 1.]])
        """
        return dense.to_dense(self._signature, self._data)

    @allocates
    def to_vector(self) -> np.ndarray:
        """Flatten the tensor into an array with the same inner product, for SciPy's solvers and optimisers.

        Returns
        -------
        numpy.ndarray
            A new array of `size` entries. It holds the blocks of the tensor with each side fused into one
            leg, in the order of their charges, each row by row and multiplied by √d_c.

        Examples
        --------
        >>> V = tn.Space(tn.symmetry("Fibonacci"), {1: 1, "tau": 1})
        >>> tn.Tensor.identity([V]).to_vector() ** 2
        array([1.        , 1.61803399])
        """
        self._require_room("the vector")
        return self._signature.weighted(self._data.copy(), 0.5)

    @allocates
    def map_blocks(self, f: Callable[[np.ndarray], ArrayLike]) -> "Tensor":
        """Apply a function to the matrix of each total charge.

        Parameters
        ----------
        f
            It takes a copy of a block, as `block` gives it, and returns a matrix of the same shape.

        Returns
        -------
        Tensor
            The tensor with the new blocks, on the same legs.

        Examples
        --------
        >>> V = tn.Space(tn.symmetry("Z(2)"), {0: 1, 1: 1})
        >>> z = tn.Tensor.from_blocks([V], [V], {0: 2, 1: -3})
        >>> z.map_blocks(np.abs).trace()
        5.0
        """
        if not callable(f):
            raise Error(f"map_blocks takes a function of a matrix, not {type(f).__name__}")
        mapped = {charge: f(block) for charge, block in self.blocks.items()}
        try:
            return Tensor(self._signature, pack(self._signature, mapped))
        except Error as error:
            raise Error(f"in what the function of map_blocks returned, {error.message}") from None

    @allocates
    def embed(self, outputs: Legs, inputs: Legs, *, at_end: bool = False) -> "Tensor":
        """Put the tensor into larger spaces, padded with zeros.

        Parameters
        ----------
        outputs, inputs
            The new legs. Each has the arrow of the old one, and at least its degeneracy in every charge.
        at_end
            Whether the old states are the last of each charge, and not the first. In `V + W` the states of
            V are the first, and those of W the last.

        Returns
        -------
        Tensor

        Examples
        --------
        The direct sum of two operators:

        >>> V = tn.Space(tn.symmetry("U1"), {0: 1})
        >>> one, both = tn.Tensor.identity([V]), [V + V]
        >>> (one.embed(both, both) + 2 * one.embed(both, both, at_end=True)).block(0)
        array([[1., 0.],
               [0., 2.]])
        """
        large = checked_signature(outputs, inputs, self.symmetry)
        return Tensor(large, padding.padded(self._signature, self._data, large, at_end))

    @allocates
    def regroup(self, outputs: Legs, inputs: Legs) -> "Tensor":
        """Fuse the first legs of a side, split its first leg again, or add or drop vacuum lines.

        The result is that of a diagram with `fuse`, but no entry is moved or copied. Any other change of
        the legs is refused.

        Parameters
        ----------
        outputs, inputs
            The new legs. A vacuum line is a leg with the vacuum charge once, and nothing else.

        Returns
        -------
        Tensor

        Examples
        --------
        >>> V = tn.Space(tn.symmetry("Fibonacci"), {"tau": 1})
        >>> t = tn.Tensor.random([V, V, V], [V], seed=1)
        >>> t.regroup([tn.fused(V, V), V], [V]).outputs
        ({1: 1, tau: 1}, {tau: 1})
        """
        old = self._signature
        return Tensor(regrouped(old, checked_signature(outputs, inputs, old.symmetry)), self._data)

    def conj(self) -> "Tensor":
        """Take the complex conjugate, for a bra in `einsum` or `ncon`. It is `tn.conj(t)`.

        Fermions and anyons have no conjugate that keeps the order of the legs: use `adjoint`. To conjugate
        the entries of the blocks and leave the legs as they are, use `t.map_blocks(np.conj)`.

        Returns
        -------
        Tensor
            Its dense array is the conjugate one. The legs keep their order and become dual.

        Examples
        --------
        >>> V = tn.Space(tn.symmetry("U1"), {0: 1, 1: 1})
        >>> t = tn.Tensor.random([V], [V], seed=1, complex=True)
        >>> np.allclose(t.conj().to_dense(), t.to_dense().conj())
        True
        """
        return library.resolve(_CONJUGATE)(self)

    @allocates
    def adjoint(self) -> "Tensor":
        """Take the Hermitian conjugate, which is `t'` in a diagram: the picture reflected top to bottom.

        Returns
        -------
        Tensor
            Its outputs are the inputs of this tensor, and each block is the conjugate transpose.

        Examples
        --------
        >>> V = tn.Space(tn.symmetry("U1"), {0: 2, 1: 1})
        >>> t = tn.Tensor.random([V, V], [V], seed=1)
        >>> t.adjoint().inputs == t.outputs
        True
        """
        return Tensor(self._signature.adjoint, reflected(self._signature, self._data))

    @allocates
    def trace(self) -> float | complex:
        """Take the quantum trace of a tensor whose outputs are its inputs.

        Returns
        -------
        float or complex
            Σ d_c tr(block c), which for a group is the trace of the dense matrix.

        Examples
        --------
        >>> V = tn.Space(tn.symmetry("U1"), {0: 2, 1: 1})
        >>> tn.Tensor.identity([V]).trace()
        3.0
        """
        mismatch.require_operator("take the trace", self._signature)
        dim, total = self.symmetry.dim, self.dtype.type(0)
        for charge, block in self._signature.blocks.items():
            total += dim(charge) * block.of(self._data).trace()
        return total.item()

    @allocates
    def inner(self, other: "Tensor") -> float | complex:
        """Take the inner product, in which this tensor is the conjugated one.

        Parameters
        ----------
        other
            A tensor with the same legs.

        Returns
        -------
        float or complex
            The trace of `self.adjoint() @ other`.

        Examples
        --------
        >>> V = tn.Space(tn.symmetry("U1"), {0: 2, 1: 1})
        >>> one = tn.Tensor.identity([V])
        >>> (1j * one).inner(one) == -3j
        True
        """
        return self._inner(self._matching(other, "take the inner product of these tensors"))

    def _inner(self, y: np.ndarray) -> float | complex:
        x = self._data
        total = 0.0 if x.dtype.kind == y.dtype.kind == "f" else 0j
        for stretch, dim in self._signature.weights:
            total += dim * np.vdot(x[stretch], y[stretch]).item()
        return total

    @allocates
    def norm(self) -> float:
        """Take the Frobenius norm, in which each block is weighed by its quantum dimension.

        Returns
        -------
        float
            The square root of the inner product with itself.

        Examples
        --------
        >>> V = tn.Space(tn.symmetry("U1"), {0: 2, 1: 1})
        >>> tn.Tensor.identity([V, V]).norm()
        3.0
        """
        square = self._inner(self._data).real
        if 1e-280 < square < 1e280:
            return square**0.5
        largest = float(np.abs(self._data).max(initial=0))
        if not 1e-300 < largest < np.inf:
            return largest
        return largest * (self / largest).norm()  # the square left the range of floats

    @allocates
    def __add__(self, other: "Tensor") -> "Tensor":
        addend = self._matching(other, "add these tensors")
        require_memory(max(self._data.nbytes, addend.nbytes), "the sum")
        return Tensor(self._signature, self._data + addend)

    def __radd__(self, other: object) -> "Tensor":
        if isinstance(other, Integral) and other == 0:  # where `sum` starts
            return self
        raise _not_a_tensor("add these values", other)

    @allocates
    def __sub__(self, other: "Tensor") -> "Tensor":
        subtrahend = self._matching(other, "subtract these tensors")
        require_memory(max(self._data.nbytes, subtrahend.nbytes), "the difference")
        return Tensor(self._signature, self._data - subtrahend)

    def __rsub__(self, other: object) -> "Tensor":
        raise _not_a_tensor("subtract these values", other)

    @allocates
    def __neg__(self) -> "Tensor":
        self._require_room("the negative")
        return Tensor(self._signature, -self._data)

    def __pos__(self) -> "Tensor":
        return self

    @allocates
    def __mul__(self, factor: complex) -> "Tensor":
        factor = _scalar(factor, "multiply")
        self._require_room("the product", type(factor) is complex)
        return Tensor(self._signature, self._data * factor)

    __rmul__ = __mul__

    @allocates
    def __truediv__(self, divisor: complex) -> "Tensor":
        divisor = _scalar(divisor, "divide")
        if not divisor:
            raise Error("cannot divide a tensor by zero")
        self._require_room("the quotient", type(divisor) is complex)
        return Tensor(self._signature, self._data / divisor)

    def __rtruediv__(self, other: object) -> "Tensor":
        raise Error("cannot divide by a tensor", "inv(t) is its inverse")

    @allocates
    def __pow__(self, exponent: float) -> "Tensor":
        """The principal matrix power of an operator, for any real exponent; see `sqrt`."""
        return Tensor(self._signature, powers.power(self._signature, self._data, exponent))

    def __rpow__(self, base: object) -> "Tensor":
        raise Error("a tensor cannot be an exponent", "exp(t) is its exponential")

    @allocates
    def __matmul__(self, other: "Tensor") -> "Tensor":
        if not isinstance(other, Tensor):
            raise _not_a_tensor("compose these values", other)
        left, right = self._signature, other._signature
        mismatch.require_same_symmetry("compose these tensors", left, right)
        mismatch.require_same_legs("compose these tensors", left.inputs, right.outputs, _COMPOSED)
        made = signature(left.symmetry, left.outputs, right.inputs)
        return Tensor(made, composed(left, self._data, right, other._data, made))

    def __rmatmul__(self, other: object) -> "Tensor":
        raise _not_a_tensor("compose these values", other)

    def _matching(self, other: "Tensor", action: str) -> np.ndarray:
        """The buffer of a tensor that must have the same type."""
        if not isinstance(other, Tensor):
            raise _not_a_tensor(action.replace("tensors", "values"), other)
        if other._signature is not self._signature:
            mismatch.require_same_type(action, self._signature, other._signature)
        return other._data

    def _require_room(self, what: str, becomes_complex: bool = False) -> None:
        require_memory(16 * self._data.size if becomes_complex else self._data.nbytes, what)

    def _require_real_basis(self, part: str) -> None:
        symmetry = self.symmetry
        if symmetry.has_dense and not all(
            dense.has_real_basis(symmetry, x) for x in (self.outputs, self.inputs)
        ):
            raise Error(
                f"`.{part}` is ambiguous: these legs of {symmetry} have complex Clebsch-Gordan coefficients",
                f"t.map_blocks(np.{part}) is that of the blocks, and t.to_dense().{part} that of the array",
            )

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        """`np.asarray(t)` is `t.to_dense()`. In an array of objects a tensor stays one object."""
        if dtype is not None and np.dtype(dtype) == object:
            holder = np.empty((), object)
            holder[()] = self
            return holder
        if copy is False:
            raise ValueError("the dense array of a tensor is always a copy")
        return np.asarray(self.to_dense(), dtype)

    def _labelled(self) -> LabelledBlocks:
        return LabelledBlocks(self._signature, self._data)

    def __reduce__(self) -> tuple[Any, ...]:
        return Tensor, (self._signature, self._data)  # an address means nothing to a copy

    @allocates
    def __repr__(self) -> str:
        return repr(self._labelled())

    def _repr_html_(self) -> str:
        return self._labelled()._repr_html_()


def inner(first: Tensor, second: Tensor) -> float | complex:
    """Take the inner product of two tensors with the same legs.

    Parameters
    ----------
    first
        The tensor that is conjugated.
    second
        The other one.

    Returns
    -------
    float or complex
        Σ d_c tr(first_c† second_c), which for a group is `np.vdot` of the dense arrays.

    Examples
    --------
    >>> one = tn.Tensor.identity([tn.Space(tn.symmetry("SU2"), {1: 1})])
    >>> tn.inner(one, 2 * one)
    6.0
    """
    if not isinstance(first, Tensor):
        raise _not_a_tensor("take the inner product of these values", first)
    return first.inner(second)


def require_tensor(value: object, function: str) -> None:
    if not isinstance(value, Tensor):
        raise Error(f"{function} takes a tensor, not {type(value).__name__}")


def _not_a_tensor(action: str, value: object) -> Error:
    hints = ["a number times the identity is a tensor"] if isinstance(value, Complex) else []
    return Error(f"cannot {action}: both must be tensors, and one is of type {type(value).__name__}", *hints)


def _scalar(value: Any, verb: str) -> float | complex:
    """A finite Python number, which can only leave a buffer float64 or complex128."""
    if type(value) is not float:
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value[()]
        if isinstance(value, np.bool_):
            value = bool(value)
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
