"""Results that are rows of a table: as text, as HTML for a notebook, and as JSON."""

import math
from html import escape
from typing import Any, Generic, Protocol, TypeVar

MOST_DECIMALS = 10


class Row(Protocol):
    def _cells(self) -> dict[str, str]:
        """The text under each heading."""


R = TypeVar("R", bound=Row)


class Table(tuple[R, ...], Generic[R]):
    """A tuple of rows that prints as a table. So does a slice of it."""

    __slots__ = ()

    def __getitem__(self, position: Any) -> Any:
        found = super().__getitem__(position)
        return Table(found) if isinstance(position, slice) else found

    def __repr__(self) -> str:
        return text_table([row._cells() for row in self])

    def _repr_html_(self) -> str:
        return html_table([row._cells() for row in self])


def text_table(rows: list[dict[str, str]]) -> str:
    """Columns under their headings, with the decimal points of each in line."""
    if not rows:
        return "(no rows)"
    columns = [[heading, *_aligned([row[heading] for row in rows])] for heading in rows[0]]
    padded = [[cell.rjust(max(map(len, column))) for cell in column] for column in columns]
    return "\n".join("   ".join(line).rstrip() for line in zip(*padded, strict=True))


def html_table(rows: list[dict[str, str]]) -> str:
    def line(tag: str, texts: Any) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"

    if not rows:
        return "<p>(no rows)</p>"
    body = "".join(line("td", row.values()) for row in rows)
    return f"<table><thead>{line('th', rows[0])}</thead><tbody>{body}</tbody></table>"


def to_precision(value: float, error: float) -> str:
    """The value up to the first digit that its error makes uncertain."""
    if not error:
        return f"{round(value, MOST_DECIMALS) + 0.0:.{MOST_DECIMALS}g}"
    decimals = -math.floor(math.log10(float(f"{error:.0e}"))) if math.isfinite(error) else 1
    decimals = min(max(decimals, 0), MOST_DECIMALS)
    return f"{round(value, decimals) + 0.0:.{decimals}f}"


def error_text(error: float) -> str:
    """An error to one digit."""
    if not math.isfinite(error):
        return "unknown"
    return f"{float(f'{error:.0e}'):g}"


def _aligned(cells: list[str]) -> list[str]:
    if not all(cell.removeprefix("-").replace(".", "", 1).isdigit() for cell in cells):
        return cells
    tails = [len(cell) - cell.index(".") if "." in cell else 0 for cell in cells]
    return [cell + " " * (max(tails) - tail) for cell, tail in zip(cells, tails, strict=True)]
