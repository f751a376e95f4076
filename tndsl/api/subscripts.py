"""The index lists of `numpy.einsum` and `ncon`, read into names that the language accepts."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from tndsl.support.errors import Error, counted


class IndexName(str):
    """An index of the language, which remembers how the user wrote it."""

    written: str

    def __new__(cls, name: str, written: object) -> "IndexName":
        made = super().__new__(cls, name)
        made.written = f"`{written}`"
        return made


@dataclass(frozen=True)
class _HiddenAxis:
    """One of the axes that `...` stands for."""

    place: int  # from the right

    def __str__(self) -> str:
        return "..."


@dataclass(frozen=True)
class Indices:
    """The indices of each operand, and of the result."""

    operands: Sequence[tuple[IndexName, ...]]
    result: tuple[IndexName, ...]
    broadcasts: bool  # whether an axis of length 1 may meet a longer one


def from_text(text: str | bytes, axes: list[int]) -> Indices:
    """`"ij,jk->ik"`, for operands with these numbers of axes."""
    if isinstance(text, bytes):
        text = text.decode(errors="replace")
    left, arrow, right = "".join(text.split()).partition("->")
    rows = []
    inputs = left.split(",")
    for part in [*inputs, right] if arrow else inputs:
        rows.append([... if letter == "…" else letter for letter in part.replace("...", "…")])
        if wrong := [c for c in rows[-1] if isinstance(c, str) and c.isascii() and not c.isalpha()]:
            note = 'they are letters, as in "ij,jk->ik"; `tn.contract` takes diagrams with longer names'
            raise Error(f"{wrong[0]!r} cannot stand in the subscripts {text!r}", note)
    _require_rows(len(inputs), axes)
    return _with_ellipses(rows, axes)


def from_lists(rows: Sequence[Sequence[Any]], axes: list[int]) -> Indices:
    """A list of labels for each operand, and perhaps one for the result."""
    if wrong := [
        i for row in rows for i in row if i is not ... and not isinstance(i, Integral | str | tuple)
    ]:
        raise Error(f"an index in a list is a whole number, a string, a tuple or `...`, not {wrong[0]!r}")
    return _with_ellipses(rows, axes)


def from_ncon(lists: tuple[Any, Any, Any], axes: list[int]) -> Indices:
    """The operands' lists, `order` and `forder`."""
    rows, order, forder = lists
    _require_rows(len(rows), axes)
    uses = Counter(index for row in rows for index in row)
    for index in (*uses, *(order or ()), *(forder or ())):
        if not isinstance(index, Integral | str):
            raise Error(f"an index is a whole number or a string, not {index!r}")
    if forder is None:
        if any(isinstance(index, str) for index in uses):
            raise Error("indices that are strings do not say which legs are open", "list those in `forder`")
        forder = sorted((index for index in uses if index < 0), reverse=True)
    summed = [index for index in uses if index not in forder]
    if lone := [index for index in summed if uses[index] == 1]:
        note = "a contracted index is used twice; an open one is negative, or is listed in `forder`"
        raise Error(f"index `{lone[0]}` is used once, but is not an open leg", note)
    for index, count in uses.items():
        if (total := count + (index in forder)) > 2:
            counting = ", counting the result" if index in forder else ""
            note = "in ncon a wire has two ends; for plain arrays, einsum offers batch indices and diagonals"
            raise Error(f"index `{index}` is used {total} times{counting}", note)
    if order is not None and set(order) != set(summed):
        listed = ", ".join(map(str, summed)) or "there are none"
        raise Error(f"`order` must list the contracted indices: {listed}")
    return _named([*rows, forder], axes, broadcasts=False)


def _require_rows(count: int, axes: list[int]) -> None:
    if count != len(axes):
        raise Error(f"there are indices for {counted(count, 'operand')}, but {len(axes)} given")


def _with_ellipses(rows: Sequence[Sequence[Any]], axes: list[int]) -> Indices:
    """NumPy's rules. Without a result, it has the axes of `...`, then the indices used once, sorted."""
    if any(list(row).count(...) > 1 for row in rows):
        raise Error("`...` stands at most once among the indices of an operand")
    hidden = [
        max(0, count - len(row) + 1) if ... in row else 0 for row, count in zip(rows, axes, strict=False)
    ]
    if len(rows) == len(axes):
        uses = Counter(index for row in rows for index in row if index is not ...)
        try:
            rows = [*rows, [..., *sorted(index for index in uses if uses[index] == 1)]]
        except TypeError:
            raise Error(
                "the open indices are of different kinds, and so have no order", "list them last"
            ) from None
    elif any(hidden) and ... not in rows[-1]:
        raise Error("`...` stands for some axes, so the result needs it too")
    expanded = [
        [i for index in row for i in (map(_HiddenAxis, range(count, 0, -1)) if index is ... else [index])]
        for row, count in zip(rows, [*hidden, max(hidden)], strict=True)
    ]
    return _named(expanded, axes, broadcasts=True)


def _named(rows: Sequence[Sequence[Any]], axes: list[int], broadcasts: bool) -> Indices:
    """The last row is the result's."""
    for position, (row, count) in enumerate(zip(rows, axes, strict=False)):
        if len(row) != count:
            given = "1 index" if len(row) == 1 else f"{len(row)} indices"
            raise Error(f"operand {position} has {counted(count, 'leg')}, but is given {given}")
    names: dict[Any, IndexName] = {}
    for index in (index for row in rows for index in row if index not in names):
        if isinstance(index, Integral):
            name = f"{'o' if int(index) < 0 else 'i'}{abs(int(index))}"
        elif isinstance(index, str) and index.isascii() and index.isalpha():
            name = index
        else:
            name = f"x{len(names)}"
        names[index] = IndexName(name, index)
    *operands, result = (tuple(names[index] for index in row) for row in rows)
    used = {index for row in operands for index in row}
    for index, count in Counter(result).items():
        if count > 1 or index not in used:
            fault = "is listed twice in the result" if count > 1 else "is in the result, but on no operand"
            raise Error(f"index {index.written} {fault}")
    return Indices(operands, result, broadcasts)
