"""What an expression can be, beside numbers, strings, lists, spaces and tensors."""

import dataclasses
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from types import ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from tndsl.ir.diagram import Diagram, Variable
from tndsl.ir.notation import Polynomial
from tndsl.language.values.formulas import Coefficient, Formula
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
class Composition:
    """`scale * a @ b @ …` with a hole at one end, whose legs are not known yet."""

    links: tuple[Item, ...]
    scale: complex = 1


class _Unknown:
    """What a check makes of a solver's result. A number that it does not know is NaN."""

    def __repr__(self) -> str:
        return "unknown"


class ArrayRows(list[Any]):
    """A NumPy array that a user gave. To the language it is a list, but a message calls it what it was."""


UNKNOWN = _Unknown()
OPAQUE = ("opaque",)  # the key of a value that cannot be compared, and so cannot be part of a trace

Number = int | Fraction | float | complex
Drawable = Tensor | Placeholder | Diagram | Variable | Composition

_NUMBERS = frozenset({int, Fraction, float, complex})
_MACHINERY = ("tndsl.language", "tndsl.api", "tndsl.ir")
_LIBRARIES = sys.stdlib_module_names | {"tndsl", "numpy", "scipy", "numba", "opt_einsum"}


def is_number(value: object) -> bool:
    return type(value) in _NUMBERS or (isinstance(value, Number | Formula) and not isinstance(value, bool))


def is_unknown(value: object) -> bool:
    if isinstance(value, list | tuple):
        return any(map(is_unknown, value))
    return value is UNKNOWN or (isinstance(value, float | complex) and value != value)


def is_complex(tensor: Tensor | Placeholder) -> bool:
    return tensor.is_complex if isinstance(tensor, Placeholder) else tensor._data.itemsize == 16


def is_foreign_module(name: str) -> bool:
    """Whether a module is a user's: neither ours, nor Python's, nor that of a library that we stand on."""
    return name.partition(".")[0] not in _LIBRARIES


def is_result(value: object) -> bool:
    """Whether it is an object that a solver returns, ours or a user's, rather than data or machinery."""
    home = str(type(value).__module__)
    if isinstance(value, Tensor | Placeholder | Space | Symmetry | type | ModuleType):
        return False
    if home.startswith("tndsl."):
        return not home.startswith(_MACHINERY)
    return is_foreign_module(home) or isinstance(value, SimpleNamespace) or dataclasses.is_dataclass(value)


def is_network(value: object) -> bool:
    return getattr(type(value), "_kind", None) == "a network"


def constituents(value: Any) -> Iterator[Any]:
    """All that a value is made of: a list's entries, a diagram's operands, a bound network's arguments."""
    if isinstance(value, list | tuple):
        for item in value:
            yield from constituents(item)
    elif isinstance(value, Diagram):
        for term in value.unscaled().products:
            yield term.coefficient.formula if isinstance(term.coefficient, Coefficient) else term.coefficient
            yield from (vertex.operand for vertex in term.vertices)
    elif is_network(value):
        yield from constituents(list(value._fixed.values()))
    else:
        yield value


def has_data(value: Any) -> bool:
    """Whether it can be evaluated now: it holds no stand-in of a trace, and nothing that `env` looks for."""
    return not any(
        isinstance(part, Placeholder | Formula | Variable | Composition) for part in constituents(value)
    )


def known(value: Any) -> Any:
    """The value itself. If it holds a formula, the trace is made again with the number in its place."""
    for part in constituents(value):
        if isinstance(part, Formula):
            part.require_value()
    return value


def from_python(value: Any) -> Any:
    """NumPy's numbers and arrays as the language's own. Lists and dicts are copied, so none is shared."""
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype.char in "gG":  # long doubles, which Python has no type for
            value = value.astype(complex if value.dtype.kind == "c" else float)
        return value.tolist()
    if type(value) in (list, ArrayRows):
        return [from_python(item) for item in value]
    if type(value) is tuple:
        return tuple(map(from_python, value))
    if type(value) is dict:
        return {key: from_python(item) for key, item in value.items()}
    return value


def exact_key(value: Any) -> Any:
    """Equal only for values that behave alike. Python's `==` confuses 1, 1.0 and True, and 0.0 and -0.0."""
    if isinstance(value, float | complex):
        return type(value), value.real.hex(), value.imag.hex()
    if value is None or isinstance(value, int | Fraction | str):
        return type(value), value
    if isinstance(value, Space):
        return Space, value._key  # which, unlike `==`, knows the order of the dense basis
    return value._token if is_network(value) else OPAQUE


def argument_key(value: Any, exact: bool = False) -> Any:
    """What a plan depends on in an argument: a tensor's type; a number's type, unless it must be `exact`."""
    if type(value) in _NUMBERS and not exact:
        return type(value)
    if isinstance(value, Tensor):
        return value._signature, value._data.itemsize
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and not value.ndim):
        value = from_python(value)
    return type(value) if type(value) in _NUMBERS and not exact else exact_key(value)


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
    (Number | Formula, "a number"),
    (str, "a string"),
    (ArrayRows | np.ndarray, "a NumPy array"),
    (list, "a list"),
    (tuple, "a tuple"),
    (Space, "a space"),
    (Symmetry, "a symmetry"),
    (Drawable, "a tensor"),
    (Polynomial, "a diagram in index notation"),
    (dict, "a table"),
    (type(None), "None"),
]


def kind_of(value: object) -> str:
    """A value's kind, in the words of the manual."""
    found = next((name for kind, name in _KINDS if isinstance(value, kind)), None)
    found = found or getattr(type(value), "_kind", None)
    return found or ("a function" if callable(value) else f"of type {type(value).__name__}")


def wrong_kind(item: Item, wanted: str, *notes: str) -> Error:
    if isinstance(item.value, ArrayRows | np.ndarray) and "tensor" in wanted and not notes:
        notes = (
            "give it legs with `tn.Tensor.from_dense(outputs, inputs, array)`; `tn.einsum` takes arrays",
        )
    elif isinstance(item.value, Space) and "tensor" in wanted and not notes:
        notes = ("`V + W` is the direct sum of two spaces, and `fused(V, W)` their product",)
    elif kind_of(item.value) == "a function" and not notes:
        is_in_type = wanted == "a space"
        notes = (
            "name a space first, as in `space S = fused(V, W)`"
            if is_in_type
            else "call it, with parentheses",
        )
    return Error(f"`{item.span.brief}` is {kind_of(item.value)}, not {wanted}", *notes).at(item.span)
