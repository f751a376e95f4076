"""A program run backwards: from the gradients of its results to those of its operands.

Every step is linear in each buffer that it reads. So the gradient passes a Γ map by the adjoint map, and a
product by one more product for each factor. That contracts the environments of all operands by the program's
own tree, and takes at most twice as long as the program, if the factors of its products have been kept.

A gradient here is one of flat buffers: df = Re Σ conj(g) dx, with no quantum dimensions.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, zip_longest
from typing import NamedTuple

import numpy as np

from tndsl.runtime import arena
from tndsl.runtime import program as p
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


class Reversal:
    """The two passes for the gradients of the `wanted` operands.

    `forward` is the program, with its results followed by the intermediates that the way back needs.
    """

    def __init__(self, program: Program, wanted: Sequence[int]) -> None:
        self._program, self._wanted, self._steps = program, wanted, program.steps.tolist()
        memories = program.buffers[:, p.MEMORY].tolist()
        self._varying = {b for b, memory in enumerate(memories) if memory - p.FIRST_OPERAND in wanted}
        factors = set()
        for step in self._steps:
            if self._varying.intersection(_sources(step)):
                self._varying.add(step[p.TARGET])
            if step[p.KIND] == p.GEMM:
                first, second = _sources(step)
                factors |= {a for a, b in ((first, second), (second, first)) if b in self._varying}
        self._kept = sorted(b for b in factors if memories[b] == p.ARENA)
        buffers = program.buffers.copy()
        sizes = [program.results_size, *buffers[self._kept, p.SIZE].tolist()]
        *starts, end = accumulate(map(arena.aligned, sizes))
        buffers[self._kept, p.MEMORY], buffers[self._kept, p.OFFSET] = p.RESULTS, starts
        self.forward = _placed(replace(program, buffers=buffers, results_size=end))

    def backward(self, operands: Sequence[int], results: Sequence[int], reached: Sequence[int]) -> Program:
        """The way back, given the sizes of the operands and of the results.

        It takes the operands, all that `forward` gave, and the gradients of the results that are `reached`.
        It gives the gradient of each wanted operand.
        """
        program, way = self._program, _Builder(self.forward)
        for buffer in self._kept:
            way.buffers[buffer][p.MEMORY] = p.FIRST_OPERAND + len(operands)
        starts = list(accumulate(results, initial=0))
        given = {(starts[k], results[k]): place for place, k in enumerate(reached, len(operands) + 1)}
        gradients, found, total = {}, {}, 0
        for k in self._wanted:
            found[p.FIRST_OPERAND + k] = way.buffer(operands[k], p.RESULTS, total)
            total += operands[k]
        for buffer, (memory, offset, size) in enumerate(program.buffers.tolist()):
            if memory == p.RESULTS and (offset, size) in given:
                gradients[buffer] = way.buffer(size, p.FIRST_OPERAND + given[offset, size])
            elif memory in found:
                gradients[buffer] = found[memory]

        for number, step in reversed(list(enumerate(self._steps))):
            if step[p.TARGET] not in gradients:
                continue
            for side, source in enumerate(_sources(step)):
                if source in self._varying:
                    if source not in gradients:
                        gradients[source] = way.buffer(way.buffers[source][p.SIZE])
                    way.pull(number, side, gradients[step[p.TARGET]], gradients[source])
        for buffer in found.values():
            way.open(buffer, is_filled=False)
        return way.program(total)


def _sources(step: Sequence[int]) -> Sequence[int]:
    return step[p.SOURCE : p.SOURCE + {p.CLEAR: 0, p.GEMM: 2}.get(step[p.KIND], 1)]


class _Builder:
    """Collects the steps that undo those of a program. Its buffers begin with that program's."""

    def __init__(self, forward: Program) -> None:
        self._forward = forward
        self.buffers: list[list[int]] = forward.buffers.tolist()
        self._steps: list[list[int]] = []
        self._seconds: list[float] = []
        self._tables, self._links, self._coefficients = _Array(), _Array(), _Array()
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
            p.TABLE: self._tables.append(blocks),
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
            p.TABLE: self._tables.append(gamma.extents),
            p.READS: self._tables.append(gamma.reads),
            p.WRITES: self._tables.append(gamma.writes),
            p.GROUPS: self._links.append(gamma.starts),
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
        return _placed(
            Program(
                steps=steps,
                links=self._links.joined(np.dtype(np.int32)),
                coefficients=self._coefficients.joined(self._forward.coefficients.dtype),
                tables=self._tables.joined(np.dtype(np.int64)),
                buffers=np.array(self.buffers, np.int64).reshape(-1, p.BUFFER_WIDTH)[used],
                seconds=np.array(self._seconds, float),
                arena_size=0,
                results_size=results_size,
                widest=max(self._forward.widest, 2),
            )
        )


class _Array:
    """A flat array that grows at its end."""

    def __init__(self) -> None:
        self._parts: list[np.ndarray] = [np.zeros(0, np.int32)]
        self._size = 0

    def append(self, part: np.ndarray) -> int:
        """Returns where the part starts."""
        self._parts.append(part.ravel())
        self._size += part.size
        return self._size - part.size

    def joined(self, dtype: np.dtype) -> np.ndarray:
        return np.concatenate(self._parts, dtype=dtype)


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


def _placed(program: Program) -> Program:
    """The same program, with a place in the arena for each of its intermediates."""
    buffers, lifetimes = program.buffers.copy(), dict[int, tuple[int, int]]()
    is_intermediate = (buffers[:, p.MEMORY] == p.ARENA).tolist()
    for number, used in enumerate(program.steps[:, p.TARGET : p.ADD].tolist()):
        for buffer in used:
            if is_intermediate[buffer]:
                lifetimes[buffer] = lifetimes.get(buffer, (number,))[0], number
    numbers = list(lifetimes)
    offsets, size = arena.place(buffers[numbers, p.SIZE].tolist(), arena.coexisting([*lifetimes.values()]))
    buffers[numbers, p.OFFSET] = offsets
    return replace(program, buffers=buffers, arena_size=size)
