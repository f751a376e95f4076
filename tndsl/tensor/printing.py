"""Blocks with labelled rows and columns, as text and as HTML."""

from collections.abc import Iterator
from dataclasses import dataclass
from html import escape

import numpy as np

from tndsl.support.errors import Error
from tndsl.symmetry.base import Charge
from tndsl.tensor.blocks import Trees, allowed_charge, unpack
from tndsl.tensor.labellings import LabelledBasis, Tree, bases
from tndsl.tensor.signature import Signature
from tndsl.tensor.space import Space

MAX_BLOCKS, MAX_ROWS, MAX_COLUMNS = 8, 16, 8  # shown in full; of more, only the first and the last
LINE_WIDTH = 110
_GAP = "..."
_NOISE = 1e-14  # entries this small beside the largest are rounding, and print as 0


@dataclass(frozen=True)
class _ShownBlock:
    """What is shown of one block."""

    title: str
    rows: list[str]
    columns: list[str]
    column_numbers: list[str]
    cells: list[list[str]]


class LabelledBlocks:
    """A tensor's blocks in the basis of a tree for its outputs and a tree for its inputs."""

    def __init__(self, signature: Signature, data: np.ndarray, trees: Trees = (None, None)) -> None:
        """`data` is in the nested order of `trees`."""
        self._signature = signature
        self._data = data
        self._trees = trees

    @property
    def blocks(self) -> dict[Charge, np.ndarray]:
        """A copy of the matrix of each total charge."""
        return unpack(self._signature, self._data, tuple(self._signature.blocks), self._trees)

    def block(self, charge: object) -> np.ndarray:
        """A copy of the matrix of one total charge."""
        total = allowed_charge(self._signature, charge)
        return unpack(self._signature, self._data, (total,), self._trees)[total]

    def labels(self, charge: object) -> tuple[list[str], list[str]]:
        """The labels of a block's rows, and of its columns."""
        rows, columns = self._bases(allowed_charge(self._signature, charge))
        return [rows.label(i) for i in range(len(rows))], [columns.label(j) for j in range(len(columns))]

    def _bases(self, total: Charge) -> tuple[LabelledBasis, LabelledBasis]:
        signature = self._signature
        return (
            bases(signature.symmetry, signature.outputs, self._trees[0], (total,))[total],
            bases(signature.symmetry, signature.inputs, self._trees[1], (total,))[total],
        )

    def _heading(self) -> str:
        signature = self._signature
        sides = _side(signature.outputs, self._trees[0]), "<-", _side(signature.inputs, self._trees[1])
        return f"{signature.symmetry} tensor {' '.join(filter(None, sides))}"

    def _parts(self) -> Iterator[_ShownBlock | str]:
        charges = list(self._signature.blocks)
        if not charges:
            yield "no block is allowed"
        floor = _NOISE * np.abs(self._data).max(initial=0)
        for position in _shown(len(charges), MAX_BLOCKS):
            if position is None:
                yield f"{_GAP} {len(charges) - MAX_BLOCKS} more blocks {_GAP}"
            else:
                yield self._grid(charges[position], floor if np.isfinite(floor) else 0)

    def _grid(self, total: Charge, floor: float) -> _ShownBlock | str:
        signature = self._signature
        block = signature.blocks[total]
        title = f"charge {signature.symmetry.format(total)} ({block.rows} x {block.columns})"
        try:
            rows, columns = self._bases(total)
        except Error as error:  # too many trees to list is no reason for printing to fail
            return f"{title}: {error.message}"
        matrix = block.of(self._data)
        width = MAX_COLUMNS if block.columns <= MAX_COLUMNS else MAX_COLUMNS // 2
        down, across = _shown(block.rows, MAX_ROWS), _shown(block.columns, width)
        return _ShownBlock(
            title,
            _labels(rows, down, signature.outputs),
            _labels(columns, across, signature.inputs),
            [_GAP if j is None else f"[{j}]" for j in across],
            [
                [
                    _GAP
                    if i is None or j is None
                    else _number(matrix[rows.order[i], columns.order[j]], floor)
                    for j in across
                ]
                for i in down
            ],
        )

    def __repr__(self) -> str:
        return "\n".join([self._heading(), *(p if isinstance(p, str) else _text(p) for p in self._parts())])

    def _repr_html_(self) -> str:
        parts = (f"<p>{escape(p)}</p>" if isinstance(p, str) else _html(p) for p in self._parts())
        return f"<div><p><code>{escape(self._heading())}</code></p>{''.join(parts)}</div>"


def _side(legs: tuple[Space, ...], tree: Tree | None) -> str:
    """Legs as a type spells them, where nesting to the left needs no parentheses."""
    if tree is None or tree == ():
        return " ".join(map(repr, legs))
    if isinstance(tree, int):
        return repr(legs[tree])
    left, right = _side(legs, tree[0]), _side(legs, tree[1])
    return f"{left} {right}" if isinstance(tree[1], int) else f"{left} ({right})"


def _labels(basis: LabelledBasis, states: list[int | None], legs: tuple[Space, ...]) -> list[str]:
    if not legs:
        return [""]  # the one state of a side without legs needs no name
    return [_GAP if state is None else basis.label(state) for state in states]


def _shown(count: int, most: int) -> list[int | None]:
    """The positions to show, with None for the gap between the first and the last."""
    return [*range(count)] if count <= most else [*range(most // 2), None, *range(count - most // 2, count)]


def _number(value: complex, floor: float) -> str:
    real, imaginary = (0.0 if abs(part) <= floor else part for part in (value.real, value.imag))
    if not imaginary:
        return f"{real:.6g}"
    return f"{real:.6g}{imaginary:+.6g}i" if real else f"{imaginary:.6g}i"


def _aligned(grid: _ShownBlock, headings: list[str]) -> list[str]:
    table = [[label, *cells] for label, cells in zip(grid.rows, grid.cells, strict=True)]
    if any(headings):
        table.insert(0, ["", *headings])
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return [
        "   ".join(["  " + row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in table
    ]


def _text(grid: _ShownBlock) -> str:
    """Columns are headed by their labels if those fit on a line, and otherwise by numbers with a key."""
    lines = _aligned(grid, grid.columns)
    numbered = _aligned(grid, grid.column_numbers)
    if len(lines[0]) > max(LINE_WIDTH, len(numbered[0])):
        key = zip(grid.column_numbers, grid.columns, strict=True)
        lines = numbered + [f"  column {n}: {label}" for n, label in key if n != _GAP]
    return "\n".join([grid.title, *lines])


def _html(grid: _ShownBlock) -> str:
    def cells(tag: str, texts: list[str]) -> str:
        return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)

    body = "".join(
        f"<tr>{cells('th', [label])}{cells('td', row)}</tr>"
        for label, row in zip(grid.rows, grid.cells, strict=True)
    )
    return (
        f'<table><caption style="white-space: nowrap">{escape(grid.title)}</caption>'
        f"<thead><tr>{cells('th', ['', *grid.columns])}</tr></thead><tbody>{body}</tbody></table>"
    )
