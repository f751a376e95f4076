"""The steps of a program, seen as independent rows that can be dealt out among slices.

A product with a small matrix treats each row of its large operand alone. So does a Γ map: there a row is one
entry of each tree in a group, and the matrix is the group's coefficients.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from math import prod

import numpy as np

from tndsl.runtime import program as p
from tndsl.runtime.kernels.dependencies import list_addresses
from tndsl.runtime.program import Program

MUCH_LARGER = 4  # the ratio from which one tensor of a product counts as small beside another
GROWS = 2  # and how many times that its result must differ from its larger operand, to grow or to shrink
MAX_MATRIX_BYTES = 400_000  # of a block of the small operand; beyond this, BLAS is faster
MAX_TREES = 256  # in a group, whose coefficients are made a dense matrix


class Role(Enum):
    PERMUTATION = auto()  # a Γ map that only moves entries; it becomes part of its readers' addresses
    ROWS = auto()  # any other Γ map, or a product of a large operand with a small one
    OUTER = auto()  # a large product of small operands; each slice computes the entries that it needs
    INNER = auto()  # a small product of large operands; each slice adds some of the terms


@dataclass(frozen=True)
class Grid:
    """The addresses of a matrix in a buffer, as bands of rows one below another.

    In a band each column is a strided array, and all have one shape. A band is given by an offset and the
    strides for each column, and by the extents of that shape.
    """

    bands: list[tuple[np.ndarray, np.ndarray]]

    @classmethod
    def of_matrix(cls, offset: int, rows: int, columns: int, down: int, across: int) -> "Grid":
        lines = np.stack([offset + across * np.arange(columns), np.full(columns, down)], axis=1)
        return cls([(lines, np.array([rows]))])

    @property
    def height(self) -> int:
        return sum(prod(extents.tolist()) for _, extents in self.bands)

    def addresses(self) -> np.ndarray:
        found, top = np.empty((self.height, len(self.bands[0][0])), np.int32), 0
        for lines, extents in self.bands:
            if height := prod(extents.tolist()):
                list_addresses(lines, extents, found[top:])
            top += height
        return found


@dataclass(frozen=True)
class RowBlock:
    """target = weight · source · matrix, or, in an INNER stage, target = weight · sourceᵀ · matrix.

    The matrix lies in the stage's `other` buffer, or is a Γ map's `coefficients`, or else is the number 1.
    """

    source: Grid
    target: Grid
    weight: complex = 1
    other: Grid | None = None
    coefficients: np.ndarray | None = None

    def addresses(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Those of a product's source, of its other operand, and of its target."""
        assert self.other is not None
        return self.source.addresses(), self.other.addresses(), self.target.addresses()


@dataclass(eq=False)
class Stage:
    """One step as a part of a pipeline. `source`, `other` and `target` are buffers of the program."""

    number: int  # of the step
    role: Role
    target: int
    adds: bool
    source: int
    other: int | None = None
    conjugates_source: bool = False
    conjugates_other: bool = False
    blocks: list[RowBlock] = field(default_factory=list)  # filled in by `read_blocks`
    shrinks: bool = False  # whether its result is so small that the pipeline should end with it

    @property
    def streams(self) -> tuple[int, ...]:
        """The buffers that it reads slice by slice. It needs the others whole."""
        if self.role is Role.INNER:
            assert self.other is not None
            return self.source, self.other
        return () if self.role is Role.OUTER else (self.source,)


def stage_of(program: Program, number: int) -> Stage | None:
    """The step as a stage without its blocks, or None if a pipeline cannot do it well."""
    step = program.steps[number].tolist()
    sizes = program.buffers[step[p.TARGET : p.SECOND + 1], p.SIZE]
    if step[p.SOURCE] == step[p.TARGET] or not 0 < sizes.max() < 2**31:
        return None
    if step[p.KIND] == p.GEMM:
        return _product_stage(program, number, step)
    return _gamma_stage(program, number, step) if step[p.KIND] == p.GAMMA else None


def read_blocks(program: Program, stage: Stage) -> None:
    """Fill in a stage's blocks, which takes a while."""
    step = program.steps[stage.number].tolist()
    if not stage.blocks:
        is_product = step[p.KIND] == p.GEMM
        stage.blocks = _product_blocks(program, stage, step) if is_product else _gamma_blocks(program, step)


def finished_with(stages: Sequence[Stage]) -> list[list[int]]:
    """For each stage, the buffers that it uses and no later one streams."""
    last = {buffer: stage for stage in stages for buffer in (*stage.streams, stage.target)}
    return [
        [buffer for buffer in (*stage.streams, stage.target) if last[buffer] is stage] for stage in stages
    ]


def _product_table(program: Program, step: list[int]) -> np.ndarray:
    return program.tables[step[p.TABLE] :][: 6 * step[p.COUNT]].reshape(-1, 6)


def _product_stage(program: Program, number: int, step: list[int]) -> Stage | None:
    """The larger operand is the source. Products of three like sizes are left to BLAS."""
    m, n, k = _product_table(program, step).T[:3]
    left, right, target = int(m @ k), int(k @ n), int(m @ n)
    if not target or step[p.SECOND] in (step[p.SOURCE], step[p.TARGET]):
        return None
    if target >= GROWS * MUCH_LARGER * max(left, right):
        role, whole = Role.OUTER, k
    elif max(left, right) >= MUCH_LARGER * min(left, right):
        role, whole = Role.ROWS, k * (n if left >= right else m)
    elif min(left, right) >= MUCH_LARGER * target:
        role, whole = Role.INNER, m * n
    else:
        return None
    if whole.max() * program.coefficients.itemsize > MAX_MATRIX_BYTES:
        return None
    operands = [(step[p.SOURCE], step[p.FORM] == ord("C")), (step[p.SECOND], step[p.SECOND_FORM] == ord("C"))]
    if right > left:
        operands.reverse()
    (source, first), (other, second) = operands
    shrinks = role is Role.INNER or GROWS * MUCH_LARGER * target <= max(left, right)
    return Stage(
        number, role, step[p.TARGET], bool(step[p.ADD]), source, other, first, second, shrinks=shrinks
    )


def _product_blocks(program: Program, stage: Stage, step: list[int]) -> list[RowBlock]:
    blocks, weights = [], program.coefficients[step[p.COEFFICIENTS] :][: step[p.COUNT]].tolist()
    for (m, n, k, a, b, c), weight in zip(_product_table(program, step).tolist(), weights, strict=True):
        if m * n == 0:
            continue
        # Each matrix as its offset, its rows and columns, and its strides down and across.
        left = (a, m, k, k, 1) if step[p.FORM] == ord("N") else (a, m, k, 1, m)
        right = (b, k, n, n, 1) if step[p.SECOND_FORM] == ord("N") else (b, k, n, 1, k)
        target = c, m, n, n, 1
        if stage.source != step[p.SOURCE]:
            left, right, target = _transposed(*right), _transposed(*left), _transposed(*target)
        if stage.role is Role.INNER:
            left = _transposed(*left)
        blocks.append(
            RowBlock(Grid.of_matrix(*left), Grid.of_matrix(*target), weight, Grid.of_matrix(*right))
        )
    return blocks


def _transposed(
    offset: int, rows: int, columns: int, down: int, across: int
) -> tuple[int, int, int, int, int]:
    return offset, columns, rows, across, down


def _gamma_tables(program: Program, step: list[int]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each group its extents and its first trees, and for each tree written its first term."""
    groups, rank = step[p.COUNT], step[p.RANK]
    extents = program.tables[step[p.TABLE] :][: groups * rank].reshape(groups, rank)
    starts = program.links[step[p.GROUPS] :][: 2 * groups + 2].reshape(-1, 2)
    return extents, starts, program.links[step[p.TERMS] :][: starts[-1, 1] + 1]


def _gamma_stage(program: Program, number: int, step: list[int]) -> Stage | None:
    extents, starts, terms = _gamma_tables(program, step)
    volumes, trees = extents.prod(axis=1), np.diff(starts, axis=0)
    source, target = program.buffers[[step[p.SOURCE], step[p.TARGET]], p.SIZE].tolist()
    if step[p.SERIAL] or not target or (volumes @ trees).tolist() != [source, target]:
        return None  # it takes a trace, or it leaves entries out
    if trees[volumes > 0].max() > MAX_TREES:
        return None
    weights = program.coefficients[step[p.COEFFICIENTS] + terms[starts[:-1, 1]]][volumes > 0]
    only_moves = terms[-1] == len(terms) - 1 and (trees[volumes > 0] == 1).all()
    role = Role.PERMUTATION if only_moves and (weights == weights[0]).all() else Role.ROWS
    return Stage(number, role, step[p.TARGET], bool(step[p.ADD]), step[p.SOURCE])


def _gamma_blocks(program: Program, step: list[int]) -> list[RowBlock]:
    extents, starts, terms = _gamma_tables(program, step)
    width = step[p.RANK] + 1
    reads = program.tables[step[p.READS] :][: starts[-1, 0] * width].reshape(-1, width)
    writes = program.tables[step[p.WRITES] :][: starts[-1, 1] * width].reshape(-1, width)
    weights = program.coefficients[step[p.COEFFICIENTS] :][: terms[-1]]
    tree_read = program.links[step[p.TERM_SOURCES] :][: terms[-1]]
    tree_written = np.repeat(np.arange(len(writes)), np.diff(terms))
    first_trees, first_terms = starts.tolist(), terms.tolist()
    blocks: dict[tuple[int, int, object], RowBlock] = {}  # groups with the same coefficients make one block
    for group in np.flatnonzero(extents.all(axis=1)).tolist():
        (read, written), (read_end, written_end) = first_trees[group : group + 2]
        own = slice(first_terms[written], first_terms[written_end])
        shape = read_end - read, written_end - written
        if shape == (1, 1) and own.stop - own.start == 1:
            block = RowBlock(Grid([]), Grid([]), weight=weights[own.start].item())
            block = blocks.setdefault((0, 0, block.weight), block)
        else:
            matrix = np.zeros(shape, weights.dtype)
            np.add.at(matrix, (tree_read[own], tree_written[own] - written), weights[own])
            block = blocks.setdefault(
                (*shape, matrix.tobytes()), RowBlock(Grid([]), Grid([]), coefficients=matrix)
            )
        block.source.bands.append((reads[read:read_end], extents[group]))
        block.target.bands.append((writes[written:written_end], extents[group]))
    # Like shapes in turn let the processor predict the kernel's branches.
    return [blocks[key] for key in sorted(blocks, key=lambda key: key[:2])]
