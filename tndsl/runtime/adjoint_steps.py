"""The steps that pass a gradient back through one step of a program."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from tndsl.runtime import arena
from tndsl.runtime import program as p
from tndsl.runtime.array_builder import ArrayBuilder
from tndsl.runtime.program import Program
from tndsl.runtime.step_tables import GammaTables, coefficients_of, gamma_tables, product_table

_PLAIN, _TRANSPOSED, _ADJOINT = b"NTC"
_PASS_SECONDS = 5e-10  # to clear or conjugate an entry


class _Matrix(NamedTuple):
    """A factor of a product: the blocks of a buffer, which start at `offsets`."""

    buffer: int
    offsets: np.ndarray
    transposed: bool = False
    conjugated: bool = False

    def flipped(self, transpose: bool, conjugate: bool) -> "_Matrix":
        return self._replace(transposed=self.transposed != transpose, conjugated=self.conjugated != conjugate)


class AdjointSteps:
    """Collects the steps that undo those of a program. Its buffers begin with that program's."""

    def __init__(self, forward: Program) -> None:
        self._forward = forward
        self.buffers: list[list[int]] = forward.buffers.tolist()
        self._steps: list[list[int]] = []
        self._seconds: list[float] = []
        self._tables, self._links = ArrayBuilder(np.int64), ArrayBuilder(np.int32)
        self._coefficients = ArrayBuilder(forward.coefficients.dtype)
        self._written: set[int] = set()
        self._conjugates: dict[int, int] = {}

    def buffer(self, size: int, memory: int = p.ARENA, offset: int = 0) -> int:
        self.buffers.append([memory, offset, size])
        return len(self.buffers) - 1

    def open(self, target: int, is_filled: bool) -> bool:
        """Prepare for a step that writes all of a buffer or a part, and say whether that step must add."""
        if target in self._written:
            return True
        self._written.add(target)
        if not is_filled:
            self._emit(p.CLEAR, target, ())
        return not is_filled

    def pull(self, number: int, side: int, gradient: int, target: int) -> None:
        """Pass the gradient of what a step wrote to `target`, that of its first or its second source."""
        kind = self._forward.steps[number, p.KIND]
        if kind == p.GEMM:
            self._product(number, side, gradient, target)
        elif kind == p.GAMMA:
            self._gamma(number, gradient, target)
        else:
            size = self.buffers[target][p.SIZE]
            row, one = np.array([[0, 1]]), np.arange(2)
            copy = GammaTables(np.array([[size]]), np.outer(one, [1, 1]), row, row, one, one[:1], one[1:])
            self._map(copy, self._conjugate(gradient), target, self.open(target, True), False, None)

    def _product(self, number: int, side: int, gradient: int, target: int) -> None:
        """For C = α A B, the gradient of A is conj(α) G B†, and that of B is conj(α) A† G."""
        step, table = self._forward.steps[number].tolist(), product_table(self._forward, number)
        has_terms = table[:, :3].all(axis=1)
        (m, n, k, *offsets), alpha = table[has_terms].T, coefficients_of(self._forward, number)[has_terms]
        a, b = (
            _Matrix(step[p.SOURCE + i], offsets[i], step[p.FORM + i] != _PLAIN, step[p.FORM + i] == _ADJOINT)
            for i in range(2)
        )
        g = _Matrix(gradient, offsets[2])
        own, left, right = (b, a.flipped(True, True), g) if side else (a, g, b.flipped(True, True))
        rows, columns, depth = (k, n, m) if side else (m, k, n)
        if own.transposed:
            left, right = right.flipped(True, own.conjugated), left.flipped(True, own.conjugated)
            rows, columns = columns, rows
        factors = [self._for_blas(left), self._for_blas(right)]
        blocks = np.column_stack([rows, columns, depth, left.offsets, right.offsets, own.offsets])
        fields = {
            p.ADD: self.open(target, rows @ columns == self.buffers[target][p.SIZE]),
            p.COUNT: len(blocks),
            p.TABLE: self._tables.append(blocks.ravel()),
            p.COEFFICIENTS: self._coefficients.append(alpha if own.conjugated else alpha.conj()),
            p.FORM: factors[0][1],
            p.SECOND_FORM: factors[1][1],
        }
        self._emit(p.GEMM, target, [buffer for buffer, _ in factors], fields, self._forward.seconds[number])

    def _for_blas(self, x: _Matrix) -> tuple[int, int]:
        """A buffer and a form. BLAS can conjugate a matrix only while it transposes it."""
        conjugated = x.conjugated and self._forward.coefficients.dtype.kind == "c"
        if x.transposed:
            return x.buffer, _ADJOINT if conjugated else _TRANSPOSED
        return self._conjugate(x.buffer) if conjugated else x.buffer, _PLAIN

    def _conjugate(self, source: int) -> int:
        if source not in self._conjugates:
            self._conjugates[source] = self.buffer(self.buffers[source][p.SIZE])
            self._emit(p.CONJUGATE, self._conjugates[source], [source])
        return self._conjugates[source]

    def _gamma(self, number: int, gradient: int, target: int) -> None:
        """Two trees are the same or share no entry. The adjoint of a cup is a trace, which repeats trees."""
        gamma = _adjoint(gamma_tables(self._forward, number))
        extents = np.repeat(gamma.extents, np.diff(gamma.starts[:, 1]), axis=0)
        entries = extents.prod(axis=1)
        offsets = gamma.writes[entries > 0, 0]
        overlaps = (
            len(np.unique(offsets)) < len(offsets) or ((gamma.writes[:, 1:] == 0) & (extents > 1)).any()
        )
        add = self.open(target, not overlaps and entries.sum() == self.buffers[target][p.SIZE])
        self._map(gamma, gradient, target, add, overlaps, self._forward.seconds[number])

    def _map(
        self, gamma: GammaTables, source: int, target: int, add: bool, overlaps: bool, seconds: float | None
    ) -> None:
        fields = {
            p.ADD: add,
            p.SERIAL: overlaps,
            p.COUNT: gamma.extents.shape[0],
            p.RANK: gamma.extents.shape[1],
            p.TABLE: self._tables.append(gamma.extents.ravel()),
            p.READS: self._tables.append(gamma.reads.ravel()),
            p.WRITES: self._tables.append(gamma.writes.ravel()),
            p.GROUPS: self._links.append(gamma.starts.ravel()),
            p.TERMS: self._links.append(gamma.terms),
            p.TERM_SOURCES: self._links.append(gamma.sources),
            p.COEFFICIENTS: self._coefficients.append(gamma.weights),
        }
        self._emit(p.GAMMA, target, [source], fields, seconds)

    def _emit(
        self,
        kind: int,
        target: int,
        sources: Sequence[int],
        fields: dict[int, int] | None = None,
        seconds: float | None = None,
    ) -> None:
        step = [kind, target, *sources, target, target][: p.ADD] + [0] * (p.STEP_WIDTH - p.ADD)
        for column, value in (fields or {}).items():
            step[column] = int(value)
        self._steps.append(step)
        self._seconds.append(_PASS_SECONDS * self.buffers[target][p.SIZE] if seconds is None else seconds)

    def program(self, results_size: int) -> Program:
        steps = np.array(self._steps, np.int64).reshape(-1, p.STEP_WIDTH)
        used, numbers = np.unique(steps[:, p.TARGET : p.ADD], return_inverse=True)
        steps[:, p.TARGET : p.ADD] = numbers.reshape(-1, 3)
        return placed(
            Program(
                steps=steps,
                links=self._links.array(),
                coefficients=self._coefficients.array(),
                tables=self._tables.array(),
                buffers=np.array(self.buffers, np.int64).reshape(-1, p.BUFFER_WIDTH)[used],
                seconds=np.array(self._seconds, float),
                arena_size=0,
                results_size=results_size,
                widest=max(self._forward.widest, 2),
            )
        )


def _adjoint(gamma: GammaTables) -> GammaTables:
    """The same groups, with the trees read and written exchanged. A tree without a term is left out."""
    groups = np.repeat(np.arange(len(gamma.extents)), np.diff(gamma.starts[:, 1]))
    written = np.repeat(np.arange(len(gamma.writes)), np.diff(gamma.terms))
    first_read, first_written = gamma.starts[groups[written]].T
    read = first_read + gamma.sources
    order, (used, counts) = read.argsort(kind="stable"), np.unique(read, return_counts=True)
    # As on the way out, the fastest axes of the target and of the source take turns.
    walks = [rows[:, 1:].sum(axis=0, dtype=float) for rows in (gamma.reads, gamma.writes)]
    by_stride = [[axis for axis in strides.argsort().tolist() if strides[axis]] for strides in walks]
    in_turn = [axis for pair in zip_longest(*by_stride) for axis in pair if axis is not None]
    axes = list(dict.fromkeys([*in_turn, *range(gamma.extents.shape[1])]))
    columns = [0, *(axis + 1 for axis in axes)]
    return GammaTables(
        extents=gamma.extents[:, axes],
        starts=np.column_stack([gamma.starts[:, 1], used.searchsorted(gamma.starts[:, 0])]),
        reads=gamma.writes[:, columns],
        writes=gamma.reads[used][:, columns],
        terms=np.concatenate([[0], counts.cumsum()]),
        sources=(written - first_written)[order],
        weights=gamma.weights[order].conj(),
    )


def placed(program: Program) -> Program:
    """The same program, with a place in the arena for each of its intermediates."""
    buffers, used = program.buffers.copy(), program.steps[:, p.TARGET : p.ADD].tolist()
    is_intermediate = (buffers[:, p.MEMORY] == p.ARENA).tolist()
    lifetimes = arena.lifetimes([k for k in step if is_intermediate[k]] for step in used)
    numbers = list(lifetimes)
    offsets, size = arena.place(buffers[numbers, p.SIZE].tolist(), arena.coexisting([*lifetimes.values()]))
    buffers[numbers, p.OFFSET] = offsets
    return replace(program, buffers=buffers, arena_size=size)
