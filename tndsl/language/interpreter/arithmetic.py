"""Arithmetic on numbers, which stay exact while they can, and on lists of numbers."""

import cmath
import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from tndsl.language.interpreter.values import Item, Number, is_number, is_unknown, wrong_kind
from tndsl.support import limits
from tndsl.support.errors import Error

_OPERATIONS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "@": operator.matmul,
}


def calculate(function: Callable[..., Any], *arguments: Number) -> Number:
    """The function's value, which must be finite."""
    if is_unknown(arguments):
        return math.nan
    try:
        result = function(*arguments)
        if isinstance(result, int | Fraction):
            if _bits(result) <= limits.MAX_EXACT_BITS:
                return result.numerator if result.denominator == 1 else result
            result = float(result)
        if cmath.isfinite(result):
            return result
    except ZeroDivisionError:
        raise Error("division by zero") from None
    except ValueError:
        raise Error("this is not defined") from None
    except OverflowError:
        pass
    raise Error("this number is too large", "numbers reach about 1.8e308")


def combine(symbol: str, left: Number, right: Number) -> Number:
    if is_unknown((left, right)):
        return cmath.nanj if isinstance(left, complex) or isinstance(right, complex) else math.nan
    if symbol == "/" and isinstance(left, int):
        left = Fraction(left)
    return calculate(_OPERATIONS[symbol], left, right)


def power(base: Number, exponent: Number) -> Number:
    if isinstance(base, int | Fraction) and isinstance(exponent, int):
        exact = (_bits(base) - 1) * abs(exponent) <= limits.MAX_EXACT_BITS
        base = Fraction(base) if exact else float(base)
    return calculate(operator.pow, base, exponent)


def inexact(number: Number) -> complex:
    """A coefficient for a diagram."""
    return number if isinstance(number, complex) else float(number)


def elementary(name: str) -> Callable[[Any], Any]:
    """A function of `math` that leaves the real line only where it must."""

    def function(x: Any) -> Any:
        leaves = isinstance(x, complex) or (name in ("sqrt", "log") and x < 0)
        return getattr(cmath if leaves else math, name)(x)

    return function


def _bits(number: int | Fraction) -> int:
    return max(number.numerator.bit_length(), number.denominator.bit_length())


def array(item: Item) -> np.ndarray:
    """A number, or a rectangular list of numbers."""
    if not (is_number(item.value) or isinstance(item.value, list)):
        raise wrong_kind(item, "a number or a list of numbers")
    try:
        entries = np.array(item.value, dtype=object)
        if all(map(is_number, entries.flat)):
            return entries.astype(complex if any(isinstance(x, complex) for x in entries.flat) else float)
    except (ValueError, RuntimeError):
        pass
    raise Error(f"`{item.span.brief}` is not a list of numbers with rows of equal length").at(item.span)


def combine_lists(symbol: str, left: Item, right: Item) -> Any:
    """Lists are vectors and matrices: they add, scale, and multiply by `@` and `kron`."""
    a, b = array(left), array(right)
    fits = {
        "+": a.shape == b.shape,
        "-": a.shape == b.shape,
        "*": not (a.ndim and b.ndim),
        "/": not b.ndim,
        "@": 0 < a.ndim <= 2 and 0 < b.ndim <= 2 and a.shape[-1] == b.shape[0],
        "kron": max(a.ndim, b.ndim) <= 2,
    }
    if not fits[symbol]:
        shapes = [" x ".join(map(str, x.shape)) or "a number" for x in (a, b)]
        notes = ["matrices are multiplied by `@`"] * (symbol == "*")
        message = f"`{symbol}` cannot combine the shapes {shapes[0]} and {shapes[1]}"
        raise Error(message, *notes).at(left.span, right.span)
    if symbol == "/" and b == 0:
        raise Error("division by zero").at(right.span)
    entries = {"kron": a.size * b.size, "@": math.prod(a.shape[:-1] + b.shape[1:])}.get(symbol, 0)
    if entries > limits.MAX_LIST_ENTRIES:
        raise Error(f"this list has more than {limits.MAX_LIST_ENTRIES:,} entries")
    with np.errstate(all="ignore"):
        result = np.kron(a, b) if symbol == "kron" else _OPERATIONS[symbol](a, b)
    if not np.isfinite(result).all() and np.isfinite(a).all() and np.isfinite(b).all():
        raise Error("a number in this list is too large", "numbers reach about 1.8e308")
    return result.tolist()
