"""The steps of a program, seen as independent rows that can be dealt out among slices.

A product with a small matrix treats each row of its large operand alone. So does a Γ map: there a row is one
entry of each tree in a group, and the matrix is the group's coefficients.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np

from tndsl.runtime import program as p
from tndsl.runtime.pipelines.row_blocks import RowBlock, gamma_blocks, product_blocks
from tndsl.runtime.program import Program
from tndsl.runtime.step_tables import gamma_tables, product_table

MUCH_LARGER = 4  # the ratio from which one tensor of a product counts as small beside another
GROWS = 2  # a product grows or shrinks its larger operand if it changes its size by so many times that ratio
MAX_MATRIX_BYTES = 400_000  # of a block of the small operand; beyond this, BLAS is faster
MAX_TREES = 256  # in a group, whose coefficients are made a dense matrix
MAX_ENTRIES = 2**31 - 1  # addresses have 32 bits


class Role(Enum):
    PERMUTATION = auto()  # a Γ map that only moves entries; it becomes part of its readers' addresses
    ROWS = auto()  # any other Γ map, or a product of a large operand with a small one
    OUTER = auto()  # a large product of small operands; each slice computes the entries that it needs
    INNER = auto()  # a small product of large operands; each slice adds some of the terms


@dataclass(eq=False)
class Stage:
    """Step `number` of a program as a part of a pipeline. `source`, `other` and `target` are its buffers."""

    program: Program
    number: int
    role: Role
    source: int  # of a product, the larger operand
    other: int | None = None
    conjugates_source: bool = False
    conjugates_other: bool = False
    shrinks: bool = False  # whether its result is so small that the pipeline should end with it

    def __post_init__(self) -> None:
        step = self.program.steps[self.number]
        self.target, self.adds = int(step[p.TARGET]), bool(step[p.ADD])

    @property
    def streams(self) -> tuple[int, ...]:
        """The buffers that it reads slice by slice. It needs the others whole."""
        if self.role is Role.INNER:
            assert self.other is not None
            return self.source, self.other
        return () if self.role is Role.OUTER else (self.source,)

    @cached_property
    def blocks(self) -> list[RowBlock]:
        if self.other is None:
            return gamma_blocks(self.program, self.number, self.role is Role.PERMUTATION)
        from_right = self.source != self.program.steps[self.number, p.SOURCE]
        return product_blocks(self.program, self.number, from_right, self.role is Role.INNER)


def stage_of(program: Program, number: int) -> Stage | None:
    """The step as a stage, or None if a pipeline cannot do it well."""
    step = program.steps[number].tolist()
    sizes = program.buffers[step[p.TARGET : p.SECOND + 1], p.SIZE]
    if step[p.SOURCE] == step[p.TARGET] or sizes.max() > MAX_ENTRIES:
        return None
    if step[p.KIND] == p.GEMM:
        return _product_stage(program, number, step)
    return _gamma_stage(program, number, step) if step[p.KIND] == p.GAMMA else None


def finished_with(stages: Sequence[Stage]) -> list[list[int]]:
    """For each stage, the buffers that it uses and no later one streams."""
    last = {buffer: stage for stage in stages for buffer in (*stage.streams, stage.target)}
    return [[b for b in (*stage.streams, stage.target) if last[b] is stage] for stage in stages]


def from_rows(stages: Sequence[Stage]) -> set[int]:
    """The buffers whose entries are written by rows, and so belong to the slices of those rows."""
    found: set[int] = set()
    for stage in stages:
        permutes_rows = stage.role is Role.PERMUTATION and stage.source in found
        if permutes_rows or stage.role in (Role.ROWS, Role.INNER):
            found.add(stage.target)
    return found


def _product_stage(program: Program, number: int, step: list[int]) -> Stage | None:
    """A product of three tensors of like sizes is left to BLAS."""
    m, n, k = product_table(program, number).T[:3]
    left, right, target = int(m @ k), int(k @ n), int(m @ n)
    if not target or step[p.SECOND] in (step[p.SOURCE], step[p.TARGET]):
        return None
    # `whole` is what each block must keep in the cache.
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
    (source, conjugates_source), (other, conjugates_other) = operands
    shrinks = role is Role.INNER or GROWS * MUCH_LARGER * target <= max(left, right)
    return Stage(program, number, role, source, other, conjugates_source, conjugates_other, shrinks)


def _gamma_stage(program: Program, number: int, step: list[int]) -> Stage | None:
    tables = gamma_tables(program, number)
    volumes, trees = tables.extents.prod(axis=1), np.diff(tables.starts, axis=0)
    source, target = program.buffers[[step[p.SOURCE], step[p.TARGET]], p.SIZE].tolist()
    if step[p.SERIAL] or not target or (volumes @ trees).tolist() != [source, target]:
        return None  # it takes a trace, or it leaves entries out
    if trees.max() > MAX_TREES:
        return None
    permutes = tables.has_single_terms and (trees == 1).all() and (tables.weights == tables.weights[0]).all()
    return Stage(program, number, Role.PERMUTATION if permutes else Role.ROWS, step[p.SOURCE])
