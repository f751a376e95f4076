"""Entering an operation in JAX's record, as one step with a pullback.

The operation is first done as usual, on the values of its operands. `record` then tells JAX which results
came from which operands, and how to pull gradients back. Tensors stay in NumPy's memory, and nothing is
compiled for their shapes.

Pullbacks use one convention for tensors, arrays and numbers: a gradient g of x means df = Re ⟨g, dx⟩. For a
complex array or number, JAX's own is the conjugate of that.
"""

from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import jax
import numpy as np
from jax.core import Tracer

from tndsl.jax import leaves
from tndsl.jax.entering import concrete, entered
from tndsl.support.errors import Error
from tndsl.tensor.signature import Signature
from tndsl.tensor.tensor import Tensor

# From a gradient for each result to one for each operand. None stands for zero, but never for all results.
Pullback = Callable[..., Sequence[Any]]


class Traced:
    """What a tensor holds in place of its buffer, while JAX follows it.

    It has its `value`, and the `tracer` that stands for it in JAX's record. A tensor that JAX has just handed
    in has its `leaf` for a tracer until its first step, and its value is read when first needed.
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

    @property
    def dtype_of_change(self) -> np.dtype:
        """Equal singular values of a complex tensor are real, but their change is a complex matrix."""
        return self.tracer.dtype if self.leaf is None else self.dtype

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


def changes_in_phase(t: Tensor) -> bool:
    """Whether JAX follows a tensor's change as a complex one."""
    entries: Any = t._data
    return type(entries) is Traced and entries.dtype_of_change.kind == "c"


def value_of(x: Any) -> Any:
    """A tensor, array or number without JAX. Anything else stays as it is."""
    if type(x) is Tensor:
        return _entries(x).value if type(x._data) is Traced else x
    if not isinstance(x, jax.Array):
        return x
    leaves.require_double_precision()
    array = concrete(x)
    return array if array.ndim else array.item()


def _entries(t: Tensor) -> Traced:
    """Those of a traced tensor, with their value."""
    entries: Any = t._data
    if entries.value is None:
        leaf, made = entries.leaf, t._signature
        if not leaves.fits(made, leaf):
            found = jax.typeof(leaf).str_short() if hasattr(leaf, "dtype") else type(leaf).__name__
            raise Error(
                f"this is a pytree with the legs {made}, but no tensor: its leaf is {found}",
                f"the leaf of such a tensor is float64[{made.size}], or float64[{made.size},2] if complex",
            )
        entries.value = leaves.from_leaf(made, value_of(leaf))
    return entries


def record(operands: Sequence[Any], results: Sequence[Any], pullback: Pullback) -> list[Any]:
    """The results, which were computed from the values of the operands, as JAX traces them."""
    if not any(map(is_traced, operands)):
        return list(results)
    sources = [(_entries(x) if type(x) is Tensor else x) if is_traced(x) else None for x in operands]
    distinct = {id(source): source for source in sources if source is not None}.values()
    tensors = [source for source in distinct if type(source) is Traced]
    arrays = [source for source in distinct if type(source) is not Traced]
    places = {id(source): place for place, source in enumerate(tensors + arrays)}
    step = _Step(results, tensors, arrays, [places.get(id(source)) for source in sources], pullback)
    made = entered(
        [x.tracer if x.leaf is None else x.leaf for x in tensors] + arrays, step.outputs, step.pull
    )
    # A step also hands its operands on, so that no tracer is used twice. JAX would otherwise add up their
    # gradients itself, and compile that sum anew for every size.
    for entries, tracer in zip(tensors, made[len(results) :], strict=True):
        entries.tracer, entries.leaf = tracer, None
    return [
        traced_tensor(x._signature, Traced(x, tracer)) if type(x) is Tensor else tracer
        for x, tracer in zip(results, made, strict=False)
    ]


class _Step:
    """One operation on JAX's arrays. Its inputs are the traced `tensors`, and then the traced `arrays`.

    `places` has for each operand its place among the inputs, or None if it is constant.
    """

    def __init__(
        self,
        results: Sequence[Any],
        tensors: Sequence[Any],
        arrays: Sequence[Any],
        places: Sequence[int | None],
        pullback: Pullback,
    ) -> None:
        self.signatures = [x._signature if type(x) is Tensor else None for x in results]
        self.dtypes = [x.dtype_of_change for x in tensors]
        self.dtypes += [x.dtype for x in arrays]
        self.opened = {k: x.value._signature for k, x in enumerate(tensors) if x.leaf is not None}
        self.places, self.pullback = places, pullback
        least = np.result_type(float, *self.dtypes)
        self.outputs = [
            x._data.astype(np.result_type(x.dtype, least), copy=False) if type(x) is Tensor else np.asarray(x)
            for x in results
        ]
        self.outputs += [x.value._data.astype(self.dtypes[k], copy=False) for k, x in enumerate(tensors)]

    def pull(self, given: list[Any]) -> list[Any]:
        """From JAX's cotangents of the outputs to those of the inputs."""
        totals = given[len(self.signatures) :]
        totals += [None] * (len(self.dtypes) - len(totals))
        gradients = list(map(_gradient, self.signatures, given))
        pulled = self.pullback(*gradients) if any(g is not None for g in gradients) else ()
        for place, g in zip(self.places, pulled, strict=False):
            if place is not None and g is not None:
                array, dtype = g._data if type(g) is Tensor else np.conj(g), self.dtypes[place]
                array = np.asarray(array if dtype.kind == "c" else array.real, dtype, order="C")
                totals[place] = array if (total := totals[place]) is None else total + array
        for place, made in self.opened.items():
            if (total := totals[place]) is not None:
                totals[place] = leaves.to_leaf(Tensor(made, total))
        return totals


def _gradient(signature: Signature | None, cotangent: np.ndarray | None) -> Any:
    if cotangent is None:
        return None
    if signature is not None:
        return Tensor(signature, cotangent)
    return cotangent.conj() if cotangent.ndim else cotangent.conj().item()
