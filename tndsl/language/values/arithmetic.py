"""Arithmetic on numbers, which stay exact while they can, and on lists of numbers."""

import cmath
import math
import operator
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from tndsl.language.values import formulas
from tndsl.language.values.formulas import Coefficient, Formula, Tape
from tndsl.language.values.kinds import (
    Item,
    Number,
    from_python,
    is_number,
    is_unknown,
    known,
    wrong_kind,
)
from tndsl.support import limits
from tndsl.support.errors import Error

_PYTHONS = frozenset({float, complex, int})
_INEXACT = (float, complex)
_OPERATIONS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda left, right: (Fraction(left) if isinstance(left, int) else left) / right,
    "@": operator.matmul,
}


def calculate(function: Callable[..., Any], *arguments: Any) -> Any:
    """The function's value, which must be finite. Of a formula it is a formula."""
    for argument in arguments:
        if isinstance(argument, Formula):
            return argument.tape.record(function, *arguments)
    return math.nan if is_unknown(arguments) else _checked(function, arguments)


def play(tape: Tape, arguments: Sequence[Any]) -> list[Any]:
    """The number in each slot of a tape, for one call."""
    slots = tape.slots.copy()
    for slot, position in tape.arguments:
        number = arguments[position]
        slots[slot] = number if type(number) in _PYTHONS else from_python(number)
    for target, function, sources in tape.operations:
        slots[target] = _checked(function, map(slots.__getitem__, sources))
    return slots


def _checked(function: Callable[..., Any], arguments: Iterable[Any]) -> Number:
    try:
        result = function(*arguments)
        if not isinstance(result, _INEXACT):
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


def combine(symbol: str, left: Any, right: Any) -> Any:
    if is_unknown((left, right)):
        return cmath.nanj if isinstance(left, complex) or isinstance(right, complex) else math.nan
    return calculate(_OPERATIONS[symbol], left, right)


def power(base: Any, exponent: Any) -> Any:
    return calculate(_power, base, exponent)


def _power(base: Number, exponent: Number) -> Number:
    if isinstance(exponent, int) and not isinstance(base, _INEXACT):
        exact = (_bits(base) - 1) * abs(exponent) <= limits.MAX_EXACT_BITS
        base = Fraction(base) if exact else float(base)
    return base**exponent


real, imag = operator.attrgetter("real"), operator.attrgetter("imag")


def conjugate(number: Any) -> Any:
    return calculate(formulas.conjugate, number) if isinstance(number, Formula) else number.conjugate()


def coefficient(factors: Sequence[tuple[str, Any]]) -> Any:
    """The numbers of a product, each after its `*` or `/`, as one scalar factor for a diagram."""
    constant: Any = 1
    varying = []
    for symbol, number in factors:
        if isinstance(number, Formula):
            varying.append(Coefficient(1.0, number if symbol == "*" else combine("/", 1, number)))
        else:
            constant = combine(symbol, constant, number)
    return math.prod(varying, start=constant if isinstance(constant, complex) else float(constant))


@cache
def elementary(name: str) -> Callable[[Any], Any]:
    """A function of `math` that leaves the real line only where it must."""
    on_line, in_plane, has_cut = getattr(math, name), getattr(cmath, name), name in ("sqrt", "log")

    def function(x: Any) -> Any:
        return in_plane(x) if isinstance(x, complex) or (has_cut and x < 0) else on_line(x)

    return function


def _bits(number: int | Fraction) -> int:
    return max(number.numerator.bit_length(), number.denominator.bit_length())


def array(item: Item) -> np.ndarray:
    """A number, or a rectangular list of numbers."""
    if not (is_number(item.value) or isinstance(item.value, list)):
        raise wrong_kind(item, "a number or a list of numbers")
    try:
        entries = np.array(known(item.value), dtype=object)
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
        notes = ["matrices are multiplied by `@`"] if symbol == "*" else []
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
