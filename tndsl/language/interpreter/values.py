"""What an expression can be, beside numbers, strings, lists, spaces and tensors."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from tndsl.ir.diagram import Diagram, Variable
from tndsl.ir.notation import Polynomial
from tndsl.support import limits
from tndsl.support.errors import Error, Span
from tndsl.symmetry.base import Symmetry
from tndsl.tensor.signature import Signature
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor


class Item(NamedTuple):
    """A value and the text that gave it."""

    value: Any
    span: Span


@dataclass(frozen=True, eq=False)
class Placeholder:
    """A tensor known by its type alone: an argument of a network that is being traced, or any in a check."""

    _signature: Signature
    is_complex: bool = False


@dataclass(frozen=True)
class Chain:
    """`scale * a @ b @ …` with a hole at one end, whose legs are not known yet."""

    links: tuple[Item, ...]
    scale: complex = 1


class _Unknown:
    """What a check makes of a solver's result. A number that it does not know is NaN."""

    def __repr__(self) -> str:
        return "unknown"


UNKNOWN = _Unknown()

Number = int | Fraction | float | complex
Drawable = Tensor | Placeholder | Diagram | Variable | Chain


def is_number(value: object) -> bool:
    return isinstance(value, Number) and not isinstance(value, bool)


def is_unknown(value: object) -> bool:
    if isinstance(value, list | tuple):
        return any(map(is_unknown, value))
    return value is UNKNOWN or (isinstance(value, float | complex) and value != value)


def is_complex(tensor: Tensor | Placeholder) -> bool:
    return tensor.is_complex if isinstance(tensor, Placeholder) else tensor._data.itemsize == 16


def from_python(value: Any) -> Any:
    """NumPy's numbers and arrays, as the language's own."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if type(value) in (list, tuple):
        return type(value)(map(from_python, value))
    return value


def bounded(sequence: Any) -> Any:
    """A list or tuple within the limits. Shared parts count each time, as they would in print."""
    level, entries = [sequence], 0
    for _ in range(limits.MAX_NESTING):
        entries += sum(map(len, level))
        if entries > limits.MAX_LIST_ENTRIES:
            raise Error(f"this list has more than {limits.MAX_LIST_ENTRIES:,} entries")
        level = [item for items in level for item in items if isinstance(item, list | tuple)]
        if not level:
            return sequence
    raise Error(f"this list is nested more than {limits.MAX_NESTING} deep")


_KINDS: list[tuple[Any, str]] = [
    (bool, "true or false"),
    (Number, "a number"),
    (str, "a string"),
    (list, "a list"),
    (tuple, "a tuple"),
    (Space, "a space"),
    (Symmetry, "a symmetry"),
    (Drawable, "a tensor"),
    (Polynomial, "a diagram in index notation"),
    (np.ndarray, "an array"),
]


def kind_of(value: object) -> str:
    """A value's kind, in the words of the manual."""
    found = next((name for kind, name in _KINDS if isinstance(value, kind)), None)
    return found or getattr(type(value), "_kind", None) or f"of type {type(value).__name__}"


def wrong_kind(item: Item, wanted: str, *notes: str) -> Error:
    return Error(f"`{item.span.brief}` is {kind_of(item.value)}, not {wanted}", *notes).at(item.span)
