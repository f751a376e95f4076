"""Writing one step into JAX's record: results that are known already, and a function that pulls back.

`jax.custom_vjp` does this in public, for 0.2 ms a step. Within a plain `grad` or `vjp` the entry is written
directly, in a seventh of that time. That uses parts of JAX which may change, so it is tried out on import.
"""

import inspect
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import jax
import numpy as np
from jax.core import Tracer
from jax.custom_derivatives import CustomVJPPrimal, SymbolicZero
from jax.extend.core import Primitive, concrete_or_error, no_effects, take_current_trace
from jax.interpreters import ad

from tndsl.support.errors import Error

Arrays = list[Any]
Pull = Callable[[Arrays], Arrays]  # from the cotangents of the outputs to those of the inputs; None is zero

_HOW_TO_KEEP = "to keep a tensor, return it with has_aux=True, or store jax.lax.stop_gradient(t)"
_OF_INPUTS = inspect.signature(lambda inputs: None)
_OF_COTANGENTS = inspect.signature(lambda residuals, cotangents: None)
_as_jax = jax.jit(lambda x: x)  # which takes a seventh of the time of `device_put`


def entered(inputs: Sequence[Tracer], outputs: Arrays, pull: Pull) -> list[Tracer]:
    """The outputs, as tracers. The list is emptied, so that the record keeps only what `pull` needs."""
    made = _directly(inputs, outputs, pull) if IS_DIRECT else None
    made = made or _by_custom_vjp(inputs, outputs, pull)
    outputs.clear()
    return made


def concrete(x: jax.Array) -> np.ndarray:
    try:
        return np.asarray(concrete_or_error(None, x))
    except jax.errors.ConcretizationTypeError:
        raise _not_eager() from None


def _by_custom_vjp(inputs: Sequence[Tracer], outputs: Arrays, pull: Pull) -> list[Tracer]:
    def untraced(inputs: Sequence[Any]) -> Arrays:
        if tracers := [x for x in inputs if isinstance(x, Tracer)]:
            concrete(tracers[0])  # which refuses one of jax.jit
            raise Error("this tensor was traced by a gradient that has ended", _HOW_TO_KEEP)
        return _for_jax(outputs)

    def forward(inputs: Sequence[CustomVJPPrimal]) -> tuple[Arrays, None]:
        if any(isinstance(x.value, Tracer) for x in inputs):
            raise Error(
                "functions of tensors have no second derivatives, but a tensor here is traced twice",
                "gradients are nested, or it is left from an earlier one",
                _HOW_TO_KEEP,
            )
        return _for_jax(outputs), None

    def backward(residuals: None, cotangents: Arrays) -> tuple[Arrays]:
        return (_transposed(cotangents, pull=pull),)

    # JAX asks for these signatures at every call, and working them out would take a third of its time.
    untraced.__dict__["__signature__"] = forward.__dict__["__signature__"] = _OF_INPUTS
    backward.__dict__["__signature__"] = _OF_COTANGENTS
    step = jax.custom_vjp(untraced)
    step.defvjp(forward, backward, symbolic_zeros=True)
    try:
        return step(inputs)
    except TypeError as error:
        if "forward-mode" in str(error):
            _refuse_forward_mode()
        raise


def _directly(inputs: Sequence[Any], outputs: Arrays, pull: Pull) -> list[Tracer] | None:
    """None unless all inputs belong to the present gradient, and no other transformation is at work."""
    from jax._src.core import eval_trace
    from jax._src.interpreters.ad import LinearizeTracer

    with take_current_trace() as trace:
        if any(type(x) is not LinearizeTracer or x._trace is not trace for x in inputs):
            return None
        if trace.parent_trace is not eval_trace or any(isinstance(x.primal, Tracer) for x in inputs):
            return None
        values, tangents = _for_jax(outputs), [x.tangent for x in inputs]
        types = tuple([jax.typeof(x).to_tangent_aval() for x in values])
        parameters = {"pull": pull, "types": types}
        changes = trace.tangent_trace.emit_eqn(tangents, types, _CHANGE, parameters, no_effects)
    return [LinearizeTracer(trace, x, change) for x, change in zip(values, changes, strict=True)]


def _for_jax(outputs: Arrays) -> Arrays:
    """A number may end up in the user's hands, where one of JAX's is expected."""
    return [x if x.ndim else _as_jax(x) for x in outputs]


def _transposed(cotangents: Arrays, *inputs: Any, pull: Pull, types: Any = ()) -> Arrays:
    if any(isinstance(x, Tracer) for x in cotangents):
        raise _not_eager()
    return pull([None if type(x) in (SymbolicZero, ad.Zero) else np.asarray(x) for x in cotangents])


def _refuse_forward_mode(*inputs: Any, **parameters: Any) -> NoReturn:
    raise Error(
        "functions of tensors have no derivatives in forward mode",
        "use jax.grad, value_and_grad or vjp; the change along dt is inner(gradient, dt).real",
    ) from None


def _not_eager() -> Error:
    return Error(
        "an operation on tensors cannot run under jax.jit, vmap, checkpoint or the loops of jax.lax",
        "use plain Python loops and jax.grad, value_and_grad or vjp; networks are compiled already",
    )


def _direct_entry_works() -> bool:
    x = np.ones(2, np.float32)

    def f(y: Any) -> Any:
        return (_directly([y], [2 * x, x], lambda g: [3 * g[0] if g[1] is None else x]) or [y])[0]

    try:
        value, pull = jax.vjp(f, x)
        return np.array_equal([value, *pull(5 * x)], [2 * x, 15 * x])
    except Exception:  # whatever another version of JAX may raise
        return False


# The linear map from the changes of a step's inputs to those of its outputs. Only its transpose is known.
_CHANGE = Primitive("tndsl_change")
_CHANGE.multiple_results = True
_CHANGE.def_impl(_refuse_forward_mode)
_CHANGE.def_abstract_eval(lambda *inputs, pull, types: types)
ad.primitive_transposes[_CHANGE] = _transposed

IS_DIRECT = _direct_entry_works()
