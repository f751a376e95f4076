"""Sending an operation on tensors to its rule, if JAX is tracing one of its arguments."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tndsl.jax.steps import Pullback, is_traced, record, value_of
from tndsl.support.errors import Error
from tndsl.tensor.tensor import Tensor

Operation = Callable[..., Any]

_PLAIN = frozenset({np.ndarray, float, complex, int})
_RULES: dict[Operation, Operation] = {}
_INSTEAD = {
    "eig": ["`eigh` has one, for a Hermitian tensor"],
    "eigenvalues": ["for a Hermitian tensor, take them from the `d` of `eigh`"],
    "null_space": ["with an isometry w from `polar`, the projector onto a complement is 1 - w @ w.adjoint()"],
}


def rule(operation: Any) -> Callable[[Operation], Operation]:
    """Declare what stands in for an operation, or a property, when an argument is traced."""

    def declare(function: Operation) -> Operation:
        _RULES[getattr(operation, "fget", operation).__wrapped__] = function
        return function

    return declare


def operate(operation: Operation, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
    for x in arguments:  # the commonest call has only plain tensors and numbers, and must stay quick
        if type(x._data if type(x) is Tensor else x) not in _PLAIN:
            break
    else:
        if not keywords:
            return operation(*arguments)
    if not holds_traced((arguments, keywords)):
        return operation(*map(value_of, arguments), **keywords)
    if operation not in _RULES:
        raise no_gradient(operation.__name__)
    return _RULES[operation](*arguments, **keywords)


def no_gradient(name: str) -> Error:
    return Error(
        f"`{name}` has no gradient, and JAX is tracing what it was given",
        *_INSTEAD.get(name, []),
        "to treat a tensor as a constant, pass jax.lax.stop_gradient(t)",
    )


def holds_traced(x: Any) -> bool:
    if type(x) in (tuple, list):
        return any(map(holds_traced, x))
    return holds_traced([*x.values()]) if type(x) is dict else is_traced(x)


def single(operands: list[Any], result: Any, pullback: Pullback) -> Any:
    """`record`, for one result."""
    return record(operands, [result], pullback)[0]


def unary(t: Tensor, result: Any, pullback: Callable[[Any], Any]) -> Any:
    """`record`, for one result of one operand."""
    return record([t], [result], lambda g: [pullback(g)])[0]
