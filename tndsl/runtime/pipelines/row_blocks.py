"""The blocks of a step, each as the addresses of some rows and a small matrix that multiplies them."""

from dataclasses import dataclass
from math import prod
from typing import NamedTuple

import numpy as np

from tndsl.runtime import program as p
from tndsl.runtime.kernels.dependencies import list_addresses
from tndsl.runtime.program import Program
from tndsl.runtime.step_tables import coefficients_of, gamma_tables, product_table


@dataclass(frozen=True)
class AddressGrid:
    """The addresses of a matrix in a buffer, as bands of rows one below another.

    In a band each column is a strided array, and all have one shape. A band is given by an offset and the
    strides for each column, and by the extents of that shape.
    """

    bands: list[tuple[np.ndarray, np.ndarray]]

    @property
    def height(self) -> int:
        return sum(prod(extents.tolist()) for _, extents in self.bands)

    def addresses(self) -> np.ndarray:
        found, top = np.empty((self.height, len(self.bands[0][0])), np.int32), 0
        for columns, extents in self.bands:
            if height := prod(extents.tolist()):
                list_addresses(columns, extents, found[top:])
            top += height
        return found


@dataclass(frozen=True)
class RowBlock:
    """target = weight · source · matrix, or, in an INNER stage, target = weight · sourceᵀ · matrix.

    The matrix is a product's `other` operand, or a Γ map's `coefficients`, or else the number 1.
    """

    source: AddressGrid
    target: AddressGrid
    weight: complex = 1
    other: AddressGrid | None = None
    coefficients: np.ndarray | None = None

    def addresses(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Those of a product's source, of its other operand, and of its target."""
        assert self.other is not None
        return self.source.addresses(), self.other.addresses(), self.target.addresses()


class _StridedMatrix(NamedTuple):
    offset: int
    rows: int
    columns: int
    down: int
    across: int

    def transposed(self) -> "_StridedMatrix":
        return _StridedMatrix(self.offset, self.columns, self.rows, self.across, self.down)

    def grid(self) -> AddressGrid:
        offsets = self.offset + self.across * np.arange(self.columns)
        return AddressGrid(
            [(np.stack([offsets, np.full(self.columns, self.down)], axis=1), np.array([self.rows]))]
        )


def product_blocks(program: Program, number: int, from_right: bool, is_inner: bool) -> list[RowBlock]:
    """The blocks of a GEMM step. If the rows come `from_right`, the whole product is transposed."""

    def stored(form: int, offset: int, rows: int, columns: int) -> _StridedMatrix:
        strides = (columns, 1) if form == ord("N") else (1, rows)
        return _StridedMatrix(offset, rows, columns, *strides)

    step, blocks = program.steps[number].tolist(), []
    table, weights = product_table(program, number).tolist(), coefficients_of(program, number).tolist()
    for (m, n, k, a, b, c), weight in zip(table, weights, strict=True):
        if m * n == 0:
            continue
        source, other = stored(step[p.FORM], a, m, k), stored(step[p.SECOND_FORM], b, k, n)
        target = stored(ord("N"), c, m, n)
        if from_right:
            source, other, target = other.transposed(), source.transposed(), target.transposed()
        if is_inner:
            source = source.transposed()
        blocks.append(RowBlock(source.grid(), target.grid(), weight, other.grid()))
    return blocks


def gamma_blocks(program: Program, number: int) -> list[RowBlock]:
    """The blocks of a Γ step. Groups with the same coefficients make one block."""
    tables = gamma_tables(program, number)
    tree_written = np.repeat(np.arange(len(tables.writes)), np.diff(tables.terms))
    first_trees, first_terms = tables.starts.tolist(), tables.terms.tolist()
    blocks: dict[tuple[int, int, object], RowBlock] = {}
    for group in np.flatnonzero(tables.extents.all(axis=1)).tolist():
        (read, written), (read_end, written_end) = first_trees[group : group + 2]
        terms = slice(first_terms[written], first_terms[written_end])
        shape = read_end - read, written_end - written
        if shape == (1, 1) and terms.stop - terms.start == 1:
            weight = tables.weights[terms.start].item()
            block = blocks.setdefault((0, 0, weight), RowBlock(AddressGrid([]), AddressGrid([]), weight))
        else:
            matrix = np.zeros(shape, tables.weights.dtype)
            np.add.at(matrix, (tables.sources[terms], tree_written[terms] - written), tables.weights[terms])
            empty = RowBlock(AddressGrid([]), AddressGrid([]), coefficients=matrix)
            block = blocks.setdefault((*shape, matrix.tobytes()), empty)
        block.source.bands.append((tables.reads[read:read_end], tables.extents[group]))
        block.target.bands.append((tables.writes[written:written_end], tables.extents[group]))
    # Like shapes in turn let the processor predict the kernel's branches.
    return [blocks[key] for key in sorted(blocks, key=lambda key: key[:2])]
