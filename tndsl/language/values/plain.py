"""The operators on values that are no tensors: numbers, lists, spaces, and solvers' results."""

import operator
from collections.abc import Sequence
from typing import Any

from tndsl.language.values import arithmetic
from tndsl.language.values.callables import Function, guarded
from tndsl.language.values.kinds import (
    UNKNOWN,
    Item,
    from_python,
    is_number,
    is_result,
    is_unknown,
    kind_of,
    known,
    wrong_kind,
)
from tndsl.support.errors import Error
from tndsl.tensor.space import Space

_PROTOCOLS = {"+": "add", "-": "sub", "*": "mul", "/": "truediv", "@": "matmul", "^": "pow"}


def has_own_arithmetic(value: object) -> bool:
    """A result such as a sum of operators, whose class says what `+` and `*` mean."""
    return is_result(value) and not isinstance(value, tuple | list | dict)


def total(items: Sequence[Item], signs: Sequence[int]) -> Any:
    """`±a ± b ± …`."""
    first = items[0].value if signs[0] > 0 and len(items) > 1 else _signed(signs[0], items[0])
    symbols = ["+" if sign > 0 else "-" for sign in signs]
    return chained([Item(first, items[0].span), *items[1:]], symbols)


def chained(items: Sequence[Item], symbols: Sequence[str]) -> Any:
    """The items combined from the left. Each symbol stands before its item, so the first is not used."""
    so_far = items[0]
    for item, symbol in zip(items[1:], symbols[1:], strict=True):
        so_far = Item(combine(symbol, so_far, item), so_far.span.to(item.span))
    return so_far.value


def combine(symbol: str, left: Item, right: Item) -> Any:
    a, b = left.value, right.value
    if is_number(a) and is_number(b) and symbol != "@":
        return arithmetic.combine(symbol, a, b)
    if a is UNKNOWN or b is UNKNOWN:
        return UNKNOWN
    if has_own_arithmetic(a) or has_own_arithmetic(b):
        return _by_protocol(symbol, left, right)
    if isinstance(a, Space) or isinstance(b, Space):
        return _direct_sum(symbol, left, right)
    if isinstance(a, list) or isinstance(b, list):
        return UNKNOWN if is_unknown([a, b]) else arithmetic.combine_lists(symbol, left, right)
    if symbol == "@":
        notes = ["numbers are multiplied by `*`"] if is_number(a) else []
        raise wrong_kind(left, "a tensor", *notes)
    raise wrong_kind(right if is_number(a) else left, "a number or a tensor")


def adjoint(item: Item) -> Any:
    """`x'`."""
    value = item.value
    if is_unknown(value):
        return value if is_number(value) else UNKNOWN
    if is_number(value):
        return arithmetic.conjugate(value)
    if isinstance(value, Space):
        return value.dual
    if isinstance(value, list):
        return arithmetic.array(item).conj().T.tolist()
    if is_result(value) and callable(method := getattr(value, "adjoint", None)):
        return from_python(guarded(Function("'", method)))
    raise Error(f"`{item.span.brief}` is {kind_of(value)}, which has no adjoint")


def _signed(sign: int, item: Item) -> Any:
    if has_own_arithmetic(item.value) and sign < 0 and hasattr(type(item.value), "__neg__"):
        return from_python(guarded(Function("-", operator.neg), item.value))
    return combine("*", Item(sign, item.span), item)


def _direct_sum(symbol: str, left: Item, right: Item) -> Space:
    if symbol == "+" and isinstance(left.value, Space) and isinstance(right.value, Space):
        return left.value + right.value
    if symbol == "+":
        raise wrong_kind(right if isinstance(left.value, Space) else left, "a space")
    space = left if isinstance(left.value, Space) else right
    raise wrong_kind(space, "a number or a tensor")


def _by_protocol(symbol: str, left: Item, right: Item) -> Any:
    """Python's own rule: the left value's method, and then the right one's reflected method."""
    a, b = known(left.value), known(right.value)
    if is_unknown((a, b)):
        return UNKNOWN
    name = _PROTOCOLS[symbol]
    for owner, method, other in ((a, f"__{name}__", b), (b, f"__r{name}__", a)):
        if has_own_arithmetic(owner) and hasattr(type(owner), method):
            value = guarded(Function(symbol, getattr(owner, method)), other)
            if value is not NotImplemented:
                return from_python(value)
    said = [f"`{item.span.brief}` is {kind_of(item.value)}" for item in (left, right)]
    raise Error(f"`{symbol}` cannot combine these: {said[0]}, and {said[1]}").at(left.span, right.span)
