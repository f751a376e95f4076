"""How charges are typed and printed, whatever the symmetry."""

import difflib
import math
import re
import reprlib
from collections.abc import Iterable
from fractions import Fraction
from numbers import Integral, Rational, Real
from os import PathLike
from typing import Any, TypeAlias

import numpy as np

Charge: TypeAlias = Any  # hashable and cheap: an int, a half-integer float, a name, or a tuple of them

_NUMBER = re.compile(r"[+-]?\d{1,18}(/[1-9]\d{0,17}|\.\d{1,18})?")
_TOP_LEVEL_COMMA = re.compile(r",(?![^(]*\))(?![^[]*\])")
_MAX_DEPTH = 4
_MAX_BITS = 200
_MAX_LENGTH = 1000


class Dynkin(tuple[int, ...]):
    """A charge of SU(n). It equals the tuple of its Dynkin labels, and prints in square brackets."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(list(self))


def read_label(value: object, depth: int = 0) -> Charge:
    """`value` as an int, a half-integer float, a Fraction, a name or a tuple of them; else None."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, bool) or depth > _MAX_DEPTH:
        return None
    if isinstance(value, str) and len(value) <= _MAX_LENGTH:
        text = value.strip().replace("−", "-")
        if text.startswith("(") and text.endswith(")"):
            return read_label(_TOP_LEVEL_COMMA.split(text[1:-1]), depth)
        return read_label(Fraction(text)) if _NUMBER.fullmatch(text) else text
    if isinstance(value, tuple | list):
        parts = tuple(read_label(part, depth + 1) for part in value)
        return None if None in parts else parts
    if type(value) is float and value % 1 == 0.5 and abs(value) < 2**50:
        return value  # a spin, for which fractions are slow
    if isinstance(value, int | Integral):
        return int(value) if int(value).bit_length() <= _MAX_BITS else None
    if isinstance(value, Rational):
        number = Fraction(int(value.numerator), int(value.denominator))
    elif isinstance(value, Real) and math.isfinite(value):
        number = Fraction(float(value))
    else:
        return None
    if max(number.numerator.bit_length(), number.denominator.bit_length()) > _MAX_BITS:
        return None
    if number.denominator == 2 and abs(number) < 2**50:
        return float(number)
    return number.numerator if number.denominator == 1 else number


def format_label(label: Charge) -> str:
    if isinstance(label, tuple) and not isinstance(label, Dynkin):
        return f"({', '.join(map(format_label, label))})"
    if isinstance(label, float) and (2 * label).is_integer():
        return str(Fraction(label))
    return str(label)


def quote(value: object) -> str:
    """Anything that a user passed, short enough for a message."""
    try:
        plain = isinstance(value, str | tuple | Real | PathLike)
        text = format_label(value) if plain else reprlib.repr(value)
    except (ValueError, RecursionError):
        text = "…"
    return f"`{text if len(text) <= 60 else text[:60] + '…'}`"


def near_miss(word: object, names: Iterable[str]) -> list[str]:
    """A note that suggests the name closest to `word`, if one is close."""
    if not isinstance(word, str):
        return []
    folded = {name.casefold(): name for name in names}
    return [
        f"did you mean `{folded[m]}`?" for m in difflib.get_close_matches(word[:60].casefold(), folded, 1)
    ]


def halve(twice: int) -> int | float:
    """Half of an integer, as a charge: whole values stay ints."""
    return twice / 2 if twice & 1 else twice >> 1
