"""The rules for sums, products, traces and norms. In each, `g` is the gradient of the result."""

from typing import Any

import numpy as np

from tndsl.jax.rules import rule, single, unary
from tndsl.jax.steps import is_traced, value_of
from tndsl.support.errors import Error
from tndsl.tensor.signature import Legs
from tndsl.tensor.tensor import Tensor


@rule(Tensor.__add__)
def _add(a: Tensor, b: Tensor) -> Tensor:
    return single([a, b], value_of(a) + value_of(b), lambda g: [g, g])


@rule(Tensor.__sub__)
def _subtract(a: Tensor, b: Tensor) -> Tensor:
    return single([a, b], value_of(a) - value_of(b), lambda g: [g, -g])


@rule(Tensor.__neg__)
def _negate(t: Tensor) -> Tensor:
    return unary(t, -value_of(t), lambda g: -g)


@rule(Tensor.__mul__)
def _multiply(t: Tensor, factor: Any) -> Tensor:
    x, c, varies = value_of(t), value_of(factor), is_traced(factor)
    return single([t, factor], x * c, lambda g: [g * c.conjugate(), x.inner(g) if varies else None])


@rule(Tensor.__truediv__)
def _divide(t: Tensor, divisor: Any) -> Tensor:
    c, varies = value_of(divisor), is_traced(divisor)
    y = value_of(t) / c
    return single(
        [t, divisor], y, lambda g: [g / c.conjugate(), -y.inner(g) / c.conjugate() if varies else None]
    )


@rule(Tensor.__matmul__)
def _compose(a: Tensor, b: Tensor) -> Tensor:
    x, y, left, right = value_of(a), value_of(b), is_traced(a), is_traced(b)
    return single(
        [a, b], x @ y, lambda g: [g @ y.adjoint() if left else None, x.adjoint() @ g if right else None]
    )


@rule(Tensor.adjoint)
def _adjoint(t: Tensor) -> Tensor:
    return unary(t, value_of(t).adjoint(), Tensor.adjoint)


@rule(Tensor.real)
def _real(t: Tensor) -> Tensor:
    return unary(t, value_of(t).real, lambda g: g.real)


@rule(Tensor.imag)
def _imag(t: Tensor) -> Tensor:
    return unary(t, value_of(t).imag, lambda g: 1j * g.real)


@rule(Tensor.trace)
def _trace(t: Tensor) -> Any:
    x = value_of(t)
    return unary(t, x.trace(), lambda g: g * Tensor.identity(x.outputs, symmetry=x.symmetry))


@rule(Tensor.inner)
def _inner(self: Tensor, other: Tensor) -> Any:
    x, y = value_of(self), value_of(other)
    return single([self, other], x.inner(y), lambda g: [g.conjugate() * y, g * x])


@rule(Tensor.norm)
def _norm(t: Tensor) -> Any:
    x = value_of(t)
    norm = x.norm()
    return unary(t, norm, lambda g: x * (g / norm) if norm else None)


@rule(Tensor.regroup)
def _regroup(t: Tensor, outputs: Legs, inputs: Legs) -> Tensor:
    old = t._signature
    return unary(t, value_of(t).regroup(outputs, inputs), lambda g: Tensor(old, g._data))


@rule(Tensor.embed)
def _embed(t: Tensor, outputs: Legs, inputs: Legs, *, at_end: bool = False) -> Tensor:
    small, large = t._signature, value_of(t).embed(outputs, inputs, at_end=at_end)
    numbered = Tensor(small, np.arange(1.0, small.size + 1))
    # The padding sorts first, and then come the places of the old entries, in their order.
    order = numbered.embed(large.outputs, large.inputs, at_end=at_end)._data.argsort(kind="stable")
    places = order[large.size - small.size :]
    return unary(t, large, lambda g: Tensor(small, g._data[places]))


@rule(Tensor.__repr__)
def _repr(t: Any) -> str:
    try:
        return f"traced {value_of(t)!r}"
    except Error:
        return f"a pytree {t._signature} with the leaf {t._data.leaf!r}"
