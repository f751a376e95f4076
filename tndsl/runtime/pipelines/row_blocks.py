"""The blocks of a step, each as the addresses of some rows and a small matrix that multiplies them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tndsl.runtime import program as p
from tndsl.runtime.kernels.dependencies import list_addresses
from tndsl.runtime.program import Program
from tndsl.runtime.step_tables import GammaTables, coefficients_of, gamma_tables, product_table

PIECE = 1 << 15  # entries of a permutation whose addresses are listed at once


class AddressGrid(NamedTuple):
    """The addresses of a matrix in a buffer, as bands of rows one below another.

    In a band each column is a strided array, and all have one shape, with no extent of 0.
    """

    lines: np.ndarray  # for each band and column: an offset and the strides
    extents: np.ndarray  # for each band
    height: int

    def addresses(self) -> np.ndarray:
        found = np.empty((self.height, self.lines.shape[1]), np.int32)
        if self.height:
            list_addresses(self.lines, self.extents, found)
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
        lines = np.full((1, self.columns, 2), self.down)
        lines[0, :, 0] = self.offset + self.across * np.arange(self.columns)
        return AddressGrid(lines, np.array([[self.rows]]), self.rows)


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


def gamma_blocks(program: Program, number: int, is_permutation: bool) -> list[RowBlock]:
    """The blocks of a Γ step. Groups with the same coefficients make one, but a permutation is cut up."""
    tables = gamma_tables(program, number)
    volumes, shapes = tables.extents.prod(axis=1), np.diff(tables.starts, axis=0)
    (groups,) = volumes.nonzero()

    def grids(members: np.ndarray) -> list[AddressGrid]:
        extents, height = tables.extents[members], int(volumes[members].sum())
        sides = zip((tables.reads, tables.writes), tables.starts[members].T, shapes[members[0]], strict=True)
        return [AddressGrid(rows[first[:, None] + np.arange(n)], extents, height) for rows, first, n in sides]

    if is_permutation:
        pieces = np.split(groups, np.flatnonzero(np.diff(volumes[groups].cumsum() // PIECE)) + 1)
        return [RowBlock(source, target, tables.weights[0].item()) for source, target in map(grids, pieces)]
    matrices, ends = _dense_matrices(tables, shapes)
    alike: dict[tuple[int, int, bytes], list[int]] = {}
    for group, (reads, writes) in zip(groups.tolist(), shapes[groups].tolist(), strict=True):
        matrix = matrices[ends[group] - reads * writes : ends[group]]
        alike.setdefault((reads, writes, matrix.tobytes()), []).append(group)
    blocks = []
    for key in sorted(alike, key=lambda key: key[:2]):  # like shapes in turn help to predict branches
        source, target = grids(np.array(alike[key]))
        matrix = np.frombuffer(key[2], matrices.dtype).reshape(key[:2])
        if matrix.size == 1:
            blocks.append(RowBlock(source, target, weight=matrix.item()))
        else:
            blocks.append(RowBlock(source, target, coefficients=matrix))
    return blocks


def _dense_matrices(tables: GammaTables, shapes: np.ndarray) -> tuple[np.ndarray, list[int]]:
    """The coefficients of each group, from its trees read to those written, in one array; and their ends."""
    sizes, columns = shapes.prod(axis=1), shapes[:, 1]
    ends = sizes.cumsum()
    written = np.repeat(np.arange(len(tables.writes)), np.diff(tables.terms))  # the tree of each term
    group = np.repeat(np.arange(len(shapes)), columns)[written]
    matrices = np.zeros(ends[-1], tables.weights.dtype)
    places = (ends - sizes - tables.starts[:-1, 1])[group] + tables.sources * columns[group] + written
    np.add.at(matrices, places, tables.weights)
    return matrices, ends.tolist()
