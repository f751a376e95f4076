"""Category files: tables of F and R symbols in the published layouts."""

import os
import re
import warnings
from pathlib import Path
from typing import NamedTuple

from tndsl.support.errors import Error
from tndsl.support.text import read_text
from tndsl.symmetry.gauge import converted
from tndsl.symmetry.labels import quote
from tndsl.symmetry.rules import MAX_ENTRIES
from tndsl.symmetry.table import MAX_INDEX, MAX_VALUE, Entry, Listing, Tabulated

# The columns before Re and Im. The first layout of each kind is the order of an Entry's indices.
F_LAYOUTS = ("a b c d e f alpha beta mu nu", "a b c d alpha e beta mu f nu", "a b c d e f")
R_LAYOUTS = ("a b c mu nu", "a b c")

_COMMENT = re.compile(r"[#%!]|//")
_PASTED = str.maketrans({"−": "-", "–": "-", "\u200b": " ", '"': " "})
_SEPARATED_BY_COMMAS = re.compile(r"[^\s,;]+\s*,")
_BEGINS_WITH_NUMBER = re.compile(r"[-+.]?\d[\d.eEdD+-]*[\s,;]+[-+.]?\d")
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?")
_START_OF_NUMBER = re.compile(r"[-+]?\d*\.?\d*(([eEdD]|\*\^)[-+]?\d*)?")
_SMALL = {str(number): number for number in range(MAX_INDEX + 1)}


class _SymbolLine(NamedTuple):
    line: int
    indices: list[int]
    value: complex


def load_category(f: str | os.PathLike[str], r: str | os.PathLike[str] | None = None) -> Tabulated:
    """The verified category whose symbols are in the files `f` and, if it has crossings, `r`.

    Symbols in a gauge that is not unitary are converted, with a warning.
    """
    name = f'Category(f="{Path(f).name}")'
    if r is not None:
        name = f'Category(f="{Path(f).name}", r="{Path(r).name}")'
    readings = _read(f, "F", F_LAYOUTS)
    r_listing = None if r is None else next(iter(_read(r, "R", R_LAYOUTS).values()))
    passed: list[Tabulated] = []
    faults: dict[str, Error] = {}
    invalid: dict[str, Tabulated] = {}
    for layout, f_listing in readings.items():
        try:
            invalid[layout] = Tabulated(name, f_listing, r_listing)
            invalid[layout].ensure_valid()
            passed.append(invalid.pop(layout))
        except Error as error:
            faults[layout] = error
    needs_gauge = not passed
    for layout, category in invalid.items() if needs_gauge else ():
        try:
            passed.append(converted(category, faults[layout]))
        except Error as error:
            faults[layout] = error
    if len(set(passed)) > 1:
        raise Error(f"{os.fspath(f)} is a different category in each of the two twelve-column orders")
    if passed:
        if needs_gauge:
            warnings.warn(f"the vertices of {name} were rescaled to put it in a unitary gauge", stacklevel=2)
        return passed[0]
    # Nothing is loaded, so this is no guess about data: it picks the more helpful of two messages.
    layout = max(readings, key=lambda layout: sum(e.respects_vacuum for e in readings[layout].entries))
    others = "; the other twelve-column order fails too" if len(readings) > 1 else ""
    fault = faults[layout]
    raise Error(fault.message, *fault.notes, f"the columns of F were read as `{layout} Re Im`{others}")


def _read(path: str | os.PathLike[str], kind: str, layouts: tuple[str, ...]) -> dict[str, Listing]:
    """The file's entries under each layout that has its number of columns."""
    source = os.fspath(path)
    rows = _rows(read_text(path), source, kind, layouts)
    readings = {}
    for layout in layouts:
        columns = layout.split()
        if len(columns) == len(rows[0].indices):
            places = [columns.index(name) for name in layouts[0].split() if name in columns]
            ones = [1] * (len(layouts[0].split()) - len(places))
            entries = [
                Entry(tuple([row.indices[i] for i in places] + ones), row.value, row.line) for row in rows
            ]
            readings[layout] = Listing(source, entries)
    return readings


def _rows(text: str, source: str, kind: str, layouts: tuple[str, ...]) -> list[_SymbolLine]:
    if text.count("\n") > 2 * MAX_ENTRIES:
        raise Error(f"{source} has more than the limit of {2 * MAX_ENTRIES:,} lines")
    widths = {len(layout.split()) + 2 for layout in layouts}
    rows: list[_SymbolLine] = []
    for number, line in enumerate(text.translate(_PASTED).split("\n"), start=1):
        line = _COMMENT.split(line, maxsplit=1)[0].strip()
        # A title or a header is skipped. Were it a damaged entry, unitarity would miss it.
        if not (fields := _fields(line)) or not (rows or _BEGINS_WITH_NUMBER.match(line)):
            continue
        try:
            if rows and len(fields) != len(rows[0].indices) + 2:
                raise Error(
                    f"{len(fields)} columns, where line {rows[0].line} has {len(rows[0].indices) + 2}"
                )
            if len(fields) not in widths:
                raise Error(f"{len(fields)} columns are no layout of {kind} symbols", _layouts(kind, layouts))
            value = complex(_number(fields[-2]), _number(fields[-1]))
            rows.append(
                _SymbolLine(number, [_SMALL.get(field) or _index(field) for field in fields[:-2]], value)
            )
        except Error as error:
            raise Error(f"{source}, line {number}: {error.message}", *error.notes) from None
    if not rows:
        raise Error(f"{source} holds no {kind} symbols", _layouts(kind, layouts))
    return rows


def _fields(line: str) -> list[str]:
    """A line's first separator tells commas between columns from decimal commas."""
    if "," in line and not _SEPARATED_BY_COMMAS.match(line):
        line = re.sub(r"(?<![^\s;])([-+]?\d+),(\d+([eEdD][-+]?\d+)?)(?![^\s;])", r"\1.\2", line)
    return line.replace(",", " ").replace(";", " ").split()


def _number(field: str) -> float:
    text = field.lower().replace("d", "e").replace("*^", "e")  # the exponents of Fortran and Mathematica
    if not _NUMBER.fullmatch(text):
        raise Error(f"{_quoted(field)} is not a number")
    if abs(float(text)) > MAX_VALUE:
        raise Error(f"{_quoted(field)} is too large for an entry of a unitary matrix")
    return float(text)


def _index(field: str) -> int:
    number = _number(field)
    if not (number.is_integer() and 1 <= number <= MAX_INDEX):
        raise Error(
            f"{_quoted(field)} is not an index", f"charges and vertices are numbered from 1 to {MAX_INDEX}"
        )
    return int(number)


def _quoted(field: str) -> str:
    """A long field loses digits from its middle, so that the place where it stops being a number shows."""
    start = _START_OF_NUMBER.match(field)
    if len(field) > 60 and start and start.end() > 40:
        field = field[:16] + "…" + field[start.end() - 16 :]
    return quote(field)


def _layouts(kind: str, layouts: tuple[str, ...]) -> str:
    return f"a line of {kind} symbols is " + " or ".join(f"`{layout} Re Im`" for layout in layouts)
