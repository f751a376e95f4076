"""Entering an operation in JAX's record, as one step with a pullback.

The operation is first done as usual, on the values of its operands. `record` then tells JAX which results
came from which operands, and how to pull gradients back. Tensors stay in NumPy's memory, and nothing is
compiled for their shapes.

Pullbacks use one convention for tensors, arrays and numbers: a gradient g of x means df = Re ⟨g, dx⟩. For a
complex array or number, JAX's own is the conjugate of that.
"""

import inspect
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import jax
import numpy as np
from jax.core import Tracer
from jax.custom_derivatives import CustomVJPPrimal, SymbolicZero
from jax.extend.core import concrete_or_error

from tndsl.jax import leaves
from tndsl.support.errors import Error
from tndsl.tensor.signature import Signature
from tndsl.tensor.tensor import Tensor

# From a gradient for each result to one for each operand. None stands for zero, but never for all results.
Pullback = Callable[..., Sequence[Any]]

_OF_INPUTS = inspect.signature(lambda inputs: None)
_OF_COTANGENTS = inspect.signature(lambda residuals, cotangents: None)


class Traced:
    """What a tensor holds in place of its buffer, while JAX follows it.

    It has its `value`, and the `tracer` that stands for it in JAX's record. A tensor that JAX has just handed
    in has only its `leaf`, until an operation needs more.
    """

    __slots__ = ("leaf", "tracer", "value")
    itemsize = "traced"  # cached calls are looked up by it, so a traced call gets a runner of its own

    def __init__(self, value: Tensor | None = None, tracer: Any = None, leaf: Any = None) -> None:
        self.value, self.tracer, self.leaf = value, tracer, leaf

    @property
    def dtype(self) -> np.dtype:
        if self.value is not None:
            return self.value.dtype
        return np.dtype(complex if np.ndim(self.leaf) == 2 else float)

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise Error(
            "this needs the entries of a tensor that JAX is tracing, and has no gradient",
            "a traced tensor enters a diagram as an argument of a network, or of `contract`",
            "to treat it as a constant, pass jax.lax.stop_gradient(t)",
        )

    __array__ = __getattr__ = __getitem__ = __len__ = __reduce__ = _refuse


def traced_tensor(signature: Signature, entries: Traced) -> Tensor:
    return Tensor(signature, entries)  # type: ignore[arg-type]


def is_traced(x: object) -> bool:
    if type(x) is Tensor:
        return type(x._data) is Traced
    return isinstance(x, Tracer)


def value_of(x: Any) -> Any:
    """A tensor, array or number without JAX. Anything else stays as it is."""
    if type(x) is Tensor:
        return _entries(x).value if type(x._data) is Traced else x
    if not isinstance(x, jax.Array):
        return x
    leaves.require_double_precision()
    try:
        array = np.asarray(concrete_or_error(None, x))
    except jax.errors.ConcretizationTypeError:
        raise _not_eager() from None
    return array if array.ndim else array.item()


def _entries(t: Tensor) -> Traced:
    """Those of a traced tensor, with their value and tracer."""
    entries: Any = t._data
    if entries.value is None:
        leaf, made = entries.leaf, t._signature
        if not leaves.fits(made, leaf):
            found = jax.typeof(leaf).str_short() if hasattr(leaf, "dtype") else type(leaf).__name__
            raise Error(
                f"this is a pytree with the legs {made}, but no tensor: its leaf is {found}",
                f"the leaf of such a tensor is float64[{made.size}], or float64[{made.size},2] if complex",
            )
        value = leaves.from_leaf(made, value_of(leaf))
        (opened,) = record([leaf], [value], lambda g: [leaves.to_leaf(g)])
        entries.value, entries.tracer, entries.leaf = value, opened._data.tracer, None
    return entries


def record(operands: Sequence[Any], results: Sequence[Any], pullback: Pullback) -> list[Any]:
    """The results, which were computed from the values of the operands, as JAX traces them."""
    if not any(map(is_traced, operands)):
        return list(results)
    sources = [(_entries(x) if type(x) is Tensor else x) if is_traced(x) else None for x in operands]
    distinct = list({id(source): source for source in sources if source is not None}.values())
    tensors = [source for source in distinct if type(source) is Traced]
    distinct = tensors + [source for source in distinct if type(source) is not Traced]
    tracers = [source.tracer if type(source) is Traced else source for source in distinct]
    places = {id(source): place for place, source in enumerate(distinct)}
    step = _Step(results, tracers, len(tensors), [places.get(id(source)) for source in sources], pullback)
    made = step.enter(tracers)
    # A step also hands its operands on, so that no tracer is used twice. JAX would otherwise add up their
    # gradients itself, and compile that sum anew for every size.
    for entries, tracer in zip(tensors, made[len(results) :], strict=True):
        entries.tracer = tracer
    return [
        traced_tensor(x._signature, Traced(x, tracer)) if type(x) is Tensor else tracer
        for x, tracer in zip(results, made, strict=False)
    ]


class _Step:
    """One operation on JAX's arrays. The first `handed_on` of its inputs are tensors, and outputs too.

    `places` has for each operand its place among the inputs, or None if it is constant.
    """

    def __init__(
        self,
        results: Sequence[Any],
        inputs: Sequence[Any],
        handed_on: int,
        places: Sequence[int | None],
        pullback: Pullback,
    ) -> None:
        self.signatures = [x._signature if type(x) is Tensor else None for x in results]
        self.dtypes = [x.dtype for x in inputs]
        self.handed_on, self.places, self.pullback = handed_on, places, pullback
        # Equal singular values of a complex tensor are real, but their change is a complex matrix.
        least = np.result_type(float, *self.dtypes)
        self.arrays = [
            x._data.astype(np.result_type(x.dtype, least), copy=False) if type(x) is Tensor else np.asarray(x)
            for x in results
        ]

    def enter(self, inputs: Sequence[Any]) -> list[Any]:
        """The outputs, as tracers."""

        def outputs(inputs: Sequence[Any]) -> list[Any]:
            if any(isinstance(x, Tracer) for x in inputs):
                raise _not_eager()
            return self._outputs(inputs)

        def forward(inputs: Sequence[CustomVJPPrimal]) -> tuple[list[Any], None]:
            if any(isinstance(x.value, Tracer) for x in inputs):
                raise Error("functions of tensors have no second derivatives, so gradients cannot be nested")
            return self._outputs([x.value for x in inputs]), None

        def backward(residuals: None, cotangents: Sequence[Any]) -> tuple[list[Any]]:
            return (self._pull(cotangents),)

        # JAX asks for these signatures at every call, and working them out would take a third of its time.
        outputs.__dict__["__signature__"] = forward.__dict__["__signature__"] = _OF_INPUTS
        backward.__dict__["__signature__"] = _OF_COTANGENTS
        step = jax.custom_vjp(outputs)
        step.defvjp(forward, backward, symbolic_zeros=True)
        return step(inputs)

    def _outputs(self, inputs: Sequence[Any]) -> list[Any]:
        arrays, self.arrays = self.arrays, []  # the record keeps only what the pullback needs
        return [x if x.ndim else jax.device_put(x) for x in arrays] + list(inputs[: self.handed_on])

    def _pull(self, cotangents: Sequence[Any]) -> list[Any]:
        """From JAX's cotangents of the outputs to those of the inputs."""
        if any(isinstance(x, Tracer) for x in cotangents):
            raise _not_eager()
        given = [None if type(x) is SymbolicZero else np.asarray(x) for x in cotangents]
        count = len(self.signatures)
        totals = given[count:] + [None] * (len(self.dtypes) - self.handed_on)
        gradients = list(map(_gradient, self.signatures, given))
        if all(g is None for g in gradients):
            return totals
        for place, g in zip(self.places, self.pullback(*gradients), strict=True):
            if place is not None and g is not None:
                array, dtype = g._data if type(g) is Tensor else np.conj(g), self.dtypes[place]
                array = np.asarray(array if dtype.kind == "c" else array.real, dtype, order="C")
                totals[place] = array if totals[place] is None else totals[place] + array
        return totals


def _gradient(signature: Signature | None, cotangent: np.ndarray | None) -> Any:
    if cotangent is None:
        return None
    if signature is not None:
        return Tensor(signature, cotangent)
    return cotangent.conj() if cotangent.ndim else cotangent.conj().item()


def _not_eager() -> Error:
    return Error(
        "an operation on tensors cannot run under jax.jit, vmap, checkpoint or the loops of jax.lax",
        "use plain Python loops and jax.grad, value_and_grad or vjp; networks are compiled already",
    )
