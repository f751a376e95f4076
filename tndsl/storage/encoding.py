"""Nested values as JSON and arrays.

None, booleans, strings, integers, finite floats and lists are JSON's own. Anything else is an object with one
key, which names its kind.
"""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from tndsl.storage.formats import stored_class
from tndsl.storage.npy import NUMERIC_KINDS
from tndsl.support.errors import Error
from tndsl.support.limits import MAX_STORED_DEPTH
from tndsl.symmetry.base import Charge, Symmetry
from tndsl.symmetry.labels import read_label
from tndsl.symmetry.record import from_record, to_record
from tndsl.tensor.blocks import pack
from tndsl.tensor.signature import checked_signature
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

_WIDEST_INTEGER = 1024  # bits; Python refuses to print much longer ones in decimal


def encode(value: Any) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """An archive's content and its arrays."""
    encoder = _Encoder()
    encoded = encoder.value(value, 0)
    return {"symmetries": encoder.records, "value": encoded}, encoder.arrays


def decode(content: Any, arrays: Mapping[str, np.ndarray]) -> Any:
    """The inverse of `encode`, for content that nothing vouches for."""
    decoder = _Decoder(dict(arrays))
    match content:
        case {"symmetries": list(records), "value": encoded}:
            for record in records:
                decoder.symmetries.append(from_record(record))
            value = decoder.value(encoded, 0)
        case _:
            raise Error("its content lacks the symmetries or the value")
    if decoder.arrays:
        raise Error("it holds an array that its header does not mention")
    return value


class _Encoder:
    def __init__(self) -> None:
        self.arrays: dict[str, np.ndarray] = {}
        self.records: list[Any] = []
        self._symmetries: dict[Symmetry, int] = {}

    def value(self, value: Any, depth: int) -> Any:
        if depth > MAX_STORED_DEPTH:
            raise Error(
                f"cannot save a value that holds itself, or is nested more than {MAX_STORED_DEPTH} deep"
            )
        depth += 1
        if hasattr(type(value), "_stored_format"):
            name, version = value._stored_format
            return {
                "object": {"format": name, "version": version, "value": self.value(value._to_stored(), depth)}
            }
        match value:
            case None | bool() | str():
                return value
            case np.bool_():
                return bool(value)
            case int() | np.integer():
                return int(value) if int(value).bit_length() <= _WIDEST_INTEGER else {"integer": hex(value)}
            case float() | np.floating():
                return float(value) if math.isfinite(value) else {"float": str(float(value))}
            case complex() | np.complexfloating():
                return {"complex": [self.value(value.real, depth), self.value(value.imag, depth)]}
            case Fraction():
                return {"fraction": [self.value(part, depth) for part in value.as_integer_ratio()]}
            case list():
                return [self.value(item, depth) for item in value]
            case tuple():
                return {"tuple": [self.value(item, depth) for item in value]}
            case Mapping():
                return {"dict": [[self.value(k, depth), self.value(v, depth)] for k, v in value.items()]}
            case np.ndarray() if value.dtype.kind in NUMERIC_KINDS:
                return {"array": self._array(value)}
            case Symmetry():
                return {"symmetry": self._symmetry(value)}
            case Space():
                return {"space": self._space(value)}
            case Tensor():
                return {"tensor": self._tensor(value)}
        kind = f"array of {value.dtype}" if isinstance(value, np.ndarray) else type(value).__name__
        raise Error(f"cannot save a value of type {kind}")

    def _array(self, array: np.ndarray) -> str:
        name = f"a{len(self.arrays)}"
        self.arrays[name] = array
        return name

    def _symmetry(self, symmetry: Symmetry) -> int:
        if symmetry not in self._symmetries:
            self.records.append(to_record(symmetry))
            self._symmetries[symmetry] = len(self.records) - 1
        return self._symmetries[symmetry]

    def _space(self, space: Space) -> dict[str, Any]:
        charges = [[_label(a), degeneracy] for a, degeneracy in space._written.items()]
        return {"symmetry": self._symmetry(space.symmetry), "charges": charges, "dual": space.is_dual}

    def _tensor(self, t: Tensor) -> dict[str, Any]:
        if not np.isfinite(t._data).all():
            raise Error("cannot save a tensor that holds NaN or infinity")
        return {
            "symmetry": self._symmetry(t.symmetry),
            "outputs": [self._space(leg) for leg in t.outputs],
            "inputs": [self._space(leg) for leg in t.inputs],
            "blocks": [[_label(charge), self._array(block)] for charge, block in t.blocks.items()],
        }


class _Decoder:
    def __init__(self, arrays: dict[str, np.ndarray]) -> None:
        self.arrays = arrays  # each is taken once, so a small file cannot unfold into a huge value
        self.symmetries: list[Symmetry] = []

    def value(self, node: Any, depth: int) -> Any:
        if depth > MAX_STORED_DEPTH:
            raise Error(f"its values are nested more than {MAX_STORED_DEPTH} deep")
        depth += 1
        match node:
            case None | bool() | str() | int() | float():
                return node
            case list():
                return [self.value(item, depth) for item in node]
            case {"integer": str(digits)}:
                return int(digits, 16)
            case {"float": "nan" | "inf" | "-inf" as name}:
                return float(name)
            case {"complex": [real, imaginary]}:
                return complex(self.value(real, depth), self.value(imaginary, depth))
            case {"fraction": [numerator, denominator]}:
                return Fraction(self.value(numerator, depth), self.value(denominator, depth))
            case {"tuple": list(items)}:
                return tuple(self.value(item, depth) for item in items)
            case {"dict": list(pairs)}:
                return _distinct([(self.value(k, depth), self.value(v, depth)) for k, v in pairs])
            case {"array": name}:
                return self._array(name)
            case {"symmetry": number}:
                return self._symmetry(number)
            case {"space": space}:
                return self._space(space)
            case {"tensor": tensor}:
                return self._tensor(tensor)
            case {"object": {"format": str(name), "version": version, "value": value}}:
                return stored_class(name, version)._from_stored(self.value(value, depth), version)
        raise Error("its header holds a value of no known kind")

    def _array(self, name: Any) -> np.ndarray:
        if not isinstance(name, str) or name not in self.arrays:
            raise Error("its header names an array that is missing, or names one twice")
        return self.arrays.pop(name)

    def _symmetry(self, number: Any) -> Symmetry:
        if type(number) is not int or not 0 <= number < len(self.symmetries):
            raise Error("its header refers to a symmetry that is missing")
        return self.symmetries[number]

    def _space(self, node: Any) -> Space:
        match node:
            case {"symmetry": number, "charges": list(pairs), "dual": bool(is_dual)}:
                degeneracies = _distinct([(_charge(charge), degeneracy) for charge, degeneracy in pairs])
                space = Space(self._symmetry(number), degeneracies)
                return space.dual if is_dual else space
        raise Error("a space lacks its symmetry, its charges or its arrow")

    def _tensor(self, node: Any) -> Tensor:
        match node:
            case {
                "symmetry": number,
                "outputs": list(outputs),
                "inputs": list(inputs),
                "blocks": list(pairs),
            }:
                blocks = _distinct([(_charge(charge), self._array(name)) for charge, name in pairs])
                made = checked_signature(
                    map(self._space, outputs), map(self._space, inputs), self._symmetry(number)
                )
                if len(blocks) != len(made.blocks) or sum(b.size for b in blocks.values()) != made.size:
                    raise Error("a tensor's blocks do not fit its legs")
                return Tensor(made, pack(made, blocks))
        raise Error("a tensor lacks its symmetry, its legs or its blocks")


def _label(charge: Charge) -> Any:
    if isinstance(charge, tuple):
        return [_label(part) for part in charge]
    return charge if isinstance(charge, str) else read_label(charge)


def _charge(node: Any) -> Charge:
    """A tuple of charges is written as a plain list."""
    return tuple(map(_charge, node)) if isinstance(node, list) else node


def _distinct(pairs: list[Any]) -> dict[Any, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        raise Error("its header gives a charge or a key twice")
    return found
