"""Values as `print` shows them, and as JSON."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from tndsl.language.values.kinds import from_python, is_number
from tndsl.tensor.factorizations import SVD
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

_WIDTH = 100
_DIGITS = 12  # so that rounding does not show
_NOISE = 1e-14


def as_line(values: Sequence[Any]) -> str:
    """The values of one `print`, side by side; one that takes several lines stands alone."""
    texts = [as_text(value) for value in values]
    return ("\n" if any("\n" in text for text in texts) else " ").join(texts)


def as_text(value: Any) -> str:
    value = from_python(value)
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, complex):
        real, imaginary = (0.0 if abs(x) < _NOISE * abs(value) else x for x in (value.real, value.imag))
        if not imaginary:
            return as_text(real)
        return f"{real:.{_DIGITS}g}{imaginary:+.{_DIGITS}g}i" if real else f"{imaginary:.{_DIGITS}g}i"
    if isinstance(value, float):
        return f"{value + 0.0:.{_DIGITS}g}"
    if isinstance(value, SVD) or type(value).__repr__ in (list.__repr__, tuple.__repr__):
        return _sequence(value)
    if type(value) is dict:
        return "{" + ", ".join(f"{as_text(key)}: {as_text(entry)}" for key, entry in value.items()) + "}"
    return str(value)


def _sequence(values: Sequence[Any]) -> str:
    opening, closing = "[]" if isinstance(values, list) else "()"
    if len(values) > 1 and all(type(row) is list and row and len(row) == len(values[0]) for row in values):
        cells = [[as_text(entry) for entry in row] for row in values]
        if not any("\n" in cell for row in cells for cell in row):
            widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
            rows = ["[" + ", ".join(map(str.rjust, row, widths)) + "]" for row in cells]
            return opening + ",\n ".join(rows) + closing
    texts = [as_text(value) for value in values]
    if sum(map(len, texts)) + 2 * len(texts) <= _WIDTH and not any("\n" in text for text in texts):
        return opening + ", ".join(texts) + closing
    return opening + ",\n ".join(text.replace("\n", "\n ") for text in texts) + closing


def as_json(value: Any) -> Any:
    """Plain lists, dicts, strings and numbers. A complex number is {"re": …, "im": …}."""
    value = from_python(value)
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, Fraction | float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, complex):
        return {"re": as_json(value.real), "im": as_json(value.imag)}
    if isinstance(value, Space):
        return {"charges": _by_charge(value, value._written), "dual": value.is_dual}
    if isinstance(value, Tensor):
        blocks = _by_charge(value, value.blocks)
        return {"outputs": as_json(value.outputs), "inputs": as_json(value.inputs), "blocks": blocks}
    if str(type(value).__module__).startswith("tndsl.") and hasattr(value, "__json__"):
        return as_json(value.__json__())
    if isinstance(value, Mapping):
        return {as_text(key): as_json(entry) for key, entry in value.items()}
    if isinstance(value, Sequence | SVD):
        return [as_json(item) for item in value]
    return _figures(value) or str(value)


def _by_charge(owner: Space | Tensor, table: Mapping[Any, Any]) -> dict[str, Any]:
    return {owner.symmetry.format(charge): as_json(entry) for charge, entry in table.items()}


def _figures(result: Any) -> dict[str, Any]:
    """The numbers that a solver's result holds; its tensors are left to `save`."""
    names = [field.name for field in dataclasses.fields(result)] if dataclasses.is_dataclass(result) else []
    names = names or list(getattr(result, "__dict__", ()))
    public = {name: from_python(getattr(result, name)) for name in names if not name.startswith("_")}
    return {name: as_json(value) for name, value in public.items() if _is_figure(value)}


def _is_figure(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(map(_is_figure, value))
    return is_number(value) or isinstance(value, bool)
