"""A symmetry as JSON data, for the files that store tensors. docs/formats.md gives the format."""

from typing import Any

import numpy as np

from tndsl.support.errors import Error
from tndsl.symmetry.base import MAX_FACTORS, Charge, Product, Symmetry
from tndsl.symmetry.identity import symbols
from tndsl.symmetry.labels import quote, read_label
from tndsl.symmetry.mirroring import Mirror, mirror
from tndsl.symmetry.rules import LIMITS, MAX_CHARGES, MAX_ENTRIES, all_charges
from tndsl.symmetry.spelling import CONSTRUCTORS, build, takes_symmetry
from tndsl.symmetry.table import MAX_INDEX, MAX_VALUE, Entry, Listing, Tabulated

VERSION = 2
# Version 2 adds families. A record without them is still written as version 1, which earlier releases read.
_FIRST_FAMILIES = {"Trivial", "Z", "U1", "SU2", "Fermion", "Fibonacci", "Ising", "SU2k", "ZAnyon", "A4"}
_MAX_NAME = 1000
_MAX_DEPTH = 8  # of symmetries that are arguments of symmetries
_FAMILIES = [name for name in CONSTRUCTORS if name not in ("Category", "mirror")]


def to_record(symmetry: Symmetry) -> dict[str, Any]:
    """Plain data from which `from_record` makes an equal symmetry, without the user's class or files."""
    factors = symmetry.factors if isinstance(symmetry, Product) else [symmetry]
    written = [_write_factor(factor) for factor in factors]
    families = {factor["family"] for factor in written if "family" in factor}
    return {"version": 1 if families <= _FIRST_FAMILIES else VERSION, "factors": written}


def from_record(record: object, depth: int = 0) -> Symmetry:
    """The symmetry in `record`, which is not trusted: a table is verified like a category file."""
    version = _field(record, "version", int)
    if not 1 <= version <= VERSION:
        raise Error(
            f"the stored symmetry has format version {quote(version)}, and this release reads up to {VERSION}"
        )
    factors = _field(record, "factors", list)
    _require(1 <= len(factors) <= MAX_FACTORS, "factors")
    symmetries = [_read_factor(factor, depth) for factor in factors]
    return Product(*symmetries) if len(symmetries) > 1 else symmetries[0]


def _write_factor(symmetry: Symmetry) -> dict[str, Any]:
    if isinstance(symmetry, Mirror):
        return {**_write_factor(symmetry.original), "mirror": True}
    if not symmetry._built_in:
        return _write_table(symmetry)
    name = type(symmetry).__name__
    arguments = [getattr(symmetry, key) for key in CONSTRUCTORS[name].required]
    return {"family": name, "arguments": _write_argument(arguments)}


def _write_argument(value: Any) -> Any:
    if isinstance(value, Symmetry):
        return to_record(value)
    if isinstance(value, list | tuple):
        return [_write_argument(item) for item in value]
    return {"complex": [value.real, value.imag]} if isinstance(value, complex) else value


def _write_table(symmetry: Symmetry) -> dict[str, Any]:
    symmetry.ensure_valid()
    charges = all_charges(symmetry)
    if charges is None:
        raise Error(f"{symmetry} is too large to store as a table of symbols", f"the limits are {LIMITS}")
    index = {a: i for i, a in enumerate(charges, start=1)}
    record: dict[str, Any] = {
        "name": " ".join(repr(symmetry).split())[:_MAX_NAME],
        "charges": [_write_charge(a) for a in charges],
        "names": [symmetry.format(a) for a in charges],
    }
    for kind, labels, array in symbols(symmetry, charges):
        rows = record.setdefault(kind, [])
        for place in np.argwhere(array).tolist():
            value = complex(array[tuple(place)])
            rows.append([*(index[a] for a in labels), *(i + 1 for i in place), value.real, value.imag])
    return record


def _write_charge(a: Charge) -> Any:
    if isinstance(a, tuple):
        return [_write_charge(part) for part in a]
    label = a if type(a) is str else read_label(a)
    if not isinstance(label, int | float | str) or label != a:
        raise Error(f"the charge {quote(a)} cannot be stored", "use integers, half-integers, names or tuples")
    return label


def _read_factor(record: Any, depth: int) -> Symmetry:
    _require(isinstance(record, dict), "factors")
    if "family" in record:
        arguments = _field(record, "arguments", list)
        _require(_field(record, "family", str) in _FAMILIES, "family")
        if takes_symmetry(record["family"]):
            _require(len(arguments) == 1 and depth < _MAX_DEPTH, "arguments")
            arguments = [from_record(arguments[0], depth + 1)]
        elif record["family"] == "Group":
            arguments = list(map(_read_numbers, arguments))
        else:
            _require(all(type(argument) in (int, float) for argument in arguments), "arguments")
        symmetry = build(record["family"], arguments)
    else:
        symmetry = _read_table(record)
    return mirror(symmetry) if "mirror" in record and _field(record, "mirror", bool) else symmetry


def _read_numbers(value: object, depth: int = 0) -> Any:
    match value:
        case list() if depth < 3:
            return [_read_numbers(item, depth + 1) for item in value]
        case {"complex": [float(real), float(imaginary)]}:
            return complex(real, imaginary)
    _require(type(value) in (int, float), "arguments")
    return value


def _read_table(record: dict[str, Any]) -> Symmetry:
    name, names = _field(record, "name", str), _field(record, "names", list)
    _require(_is_name(name), "name")
    _require(len(_field(record, "charges", list)) == len(names) <= MAX_CHARGES, "charges")
    _require(all(map(_is_name, names)) and len(set(names)) == len(names), "names")
    charges = [_read_charge(a) for a in record["charges"]]
    _require(len(set(charges)) == len(charges), "charges")
    f = _read_entries(record, "f", 10)
    r = _read_entries(record, "r", 5) if "r" in record else None
    dense = _read_vertices(_read_entries(record, "dense", 7), charges) if "dense" in record else None
    symmetry = Tabulated(name, f, r, charges=charges, names=names, dense=dense)
    symmetry.ensure_valid()
    return symmetry


def _read_charge(value: object, depth: int = 0) -> Charge:
    if isinstance(value, list) and depth < 4:
        return tuple(_read_charge(part, depth + 1) for part in value)
    _require(_is_name(value) or (type(value) in (int, float) and read_label(value) == value), "charges")
    return value


def _read_entries(record: dict[str, Any], key: str, width: int) -> Listing:
    rows = _field(record, key, list)
    _require(len(rows) <= MAX_ENTRIES, key)
    entries = []
    for line, row in enumerate(rows, start=1):
        _require(isinstance(row, list) and len(row) == width + 2, key)
        _require(all(type(i) is int and 1 <= i <= MAX_INDEX for i in row[:width]), key)
        _require(all(type(x) in (int, float) and abs(x) <= MAX_VALUE for x in row[width:]), key)
        entries.append(Entry(tuple(row[:width]), complex(*row[width:]), line))
    return Listing(f"the stored table `{key}`", entries)


def _read_vertices(listing: Listing, charges: list[Charge]) -> dict[tuple[Charge, ...], np.ndarray]:
    """Each index of a vertex has a nonzero entry, so the largest ones give the shape."""
    groups: dict[tuple[Charge, ...], list[Entry]] = {}
    for entry in listing.entries:
        _require(max(entry.indices[:3]) <= len(charges), "dense")
        groups.setdefault(tuple(charges[i - 1] for i in entry.indices[:3]), []).append(entry)
    vertices, size = {}, 0
    for key, entries in groups.items():
        places = np.array([entry.indices[3:] for entry in entries])
        size += places.max(axis=0).prod()
        _require(size <= 16 * MAX_ENTRIES, "dense")
        array = np.zeros(places.max(axis=0), complex)
        array[tuple(places.T - 1)] = [entry.value for entry in entries]
        vertices[key] = array if array.imag.any() else array.real.copy()
    return vertices


def _is_name(value: object) -> bool:
    return isinstance(value, str) and len(value) <= _MAX_NAME and value.isprintable()


def _field(record: object, key: str, kind: type) -> Any:
    value = record.get(key) if isinstance(record, dict) else None
    _require(type(value) is kind, key)
    return value


def _require(condition: bool, key: str) -> None:
    if not condition:
        raise Error(f"the stored symmetry is damaged: its `{key}` is missing or not valid")
