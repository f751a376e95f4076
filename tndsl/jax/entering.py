"""Writing one step into JAX's record: results that are known already, and a function that pulls back."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np
from jax.core import Tracer
from jax.custom_derivatives import CustomVJPPrimal, SymbolicZero
from jax.extend.core import concrete_or_error

from tndsl.support.errors import Error

Arrays = list[Any]
Pull = Callable[[Arrays], Arrays]  # from the cotangents of the outputs to those of the inputs; None is zero

_HOW_TO_KEEP = "to keep a tensor, return it with has_aux=True, or store jax.lax.stop_gradient(t)"
_OF_INPUTS = inspect.signature(lambda inputs: None)
_OF_COTANGENTS = inspect.signature(lambda residuals, cotangents: None)
_as_jax = jax.jit(lambda x: x)  # which takes a seventh of the time of `device_put`


def concrete(x: jax.Array) -> np.ndarray:
    try:
        return np.asarray(concrete_or_error(None, x))
    except jax.errors.ConcretizationTypeError:
        raise _not_eager() from None


def entered(inputs: Sequence[Tracer], outputs: Arrays, pull: Pull) -> list[Tracer]:
    """The outputs, as tracers. The list is emptied, so that the record keeps only what `pull` needs."""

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
        if any(isinstance(x, Tracer) for x in cotangents):
            raise _not_eager()
        return (pull([None if type(x) is SymbolicZero else np.asarray(x) for x in cotangents]),)

    # JAX asks for these signatures at every call, and working them out would take a third of its time.
    untraced.__dict__["__signature__"] = forward.__dict__["__signature__"] = _OF_INPUTS
    backward.__dict__["__signature__"] = _OF_COTANGENTS
    step = jax.custom_vjp(untraced)
    step.defvjp(forward, backward, symbolic_zeros=True)
    try:
        return step(inputs)
    except TypeError as error:
        if "forward-mode" not in str(error):
            raise
        raise Error(
            "functions of tensors have no derivatives in forward mode",
            "use jax.grad, value_and_grad or vjp; the change along dt is inner(gradient, dt).real",
        ) from None
    finally:
        outputs.clear()


def _for_jax(outputs: Arrays) -> Arrays:
    """A number may end up in the user's hands, where one of JAX's is expected."""
    return [x if x.ndim else _as_jax(x) for x in outputs]


def _not_eager() -> Error:
    return Error(
        "an operation on tensors cannot run under jax.jit, vmap, checkpoint or the loops of jax.lax",
        "use plain Python loops and jax.grad, value_and_grad or vjp; networks are compiled already",
    )
