"""Put a program with pipelines together, and give its buffers and tables their places."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from tndsl.runtime import arena
from tndsl.runtime import program as p
from tndsl.runtime.flattening import extra_bytes
from tndsl.runtime.kernels import tasks
from tndsl.runtime.kernels.vectors import WIDTH
from tndsl.runtime.pipelines.code import Code, Instruction, NewBuffer, Passage, Spot
from tndsl.runtime.pipelines.selection import PipelineChooser, Work
from tndsl.runtime.program import Program

# Tables may take what pipelines save of the arena, what flat gathers might have taken, and a little more.
SPARE_BYTES = 1 << 20
SPARE_ARENA_BYTES = 1 << 18  # for packed operands, and for small buffers that must now live longer
MAX_SPARE_BYTES = 8 << 20
MAX_TABLE_BYTES = 1 << 30


@dataclass(frozen=True)
class PipelinedProgram(Program):
    """It holds the address of a kernel, so it serves this process only."""

    slice_size: int  # the scratch memory that a slice needs

    @property
    def scratch_size(self) -> int:
        return max(super().scratch_size, self.slice_size)


def with_pipelines(program: Program, threads: int, width: int | None = None) -> Program:
    """A program that gives the same results faster on so many threads, or the same one if none is found.

    `width` is that of a vector, in doubles. By default it is the processor's.
    """
    itemsize, width = program.coefficients.itemsize, width or WIDTH
    spare = min(extra_bytes(program) + SPARE_BYTES, MAX_SPARE_BYTES)
    allowed = min(program.arena_size * itemsize + spare, MAX_TABLE_BYTES)
    work = PipelineChooser(program, threads, width, allowed).run()
    if not any(item.code for item in work):
        return program
    found = _Assembler(program, width).program(work)
    grown = (found.arena_size - program.arena_size) * itemsize
    spent = found.nbytes - program.nbytes + grown
    return found if grown <= SPARE_ARENA_BYTES and spent <= spare else program


class _Pile:
    """Tables that follow an array in the order of their first use, so that the kernel reads them in turn."""

    def __init__(self, first: np.ndarray, alignment: int) -> None:
        self.dtype, self.alignment = first.dtype, alignment
        self.content = bytearray(first.tobytes())
        self._offsets: dict[bytes, int] = {}

    def offset(self, table: bytes) -> int:
        if table not in self._offsets:
            self.content += bytes(-len(self.content) % self.alignment)
            self._offsets[table] = len(self.content) // self.dtype.itemsize
            self.content += table
        return self._offsets[table]

    def array(self) -> np.ndarray:
        found = arena.aligned_empty(len(self.content) // self.dtype.itemsize, self.dtype)
        found[:] = np.frombuffer(self.content, self.dtype)
        return found


class _Assembler:
    def __init__(self, plain: Program, width: int) -> None:
        self.plain = plain
        self.kernel = tasks.task_kernel(plain.coefficients.dtype, width)
        self.buffers = [*plain.buffers.tolist(), [tasks.CONSTANTS, 0, 0]]
        self.new_buffers: dict[NewBuffer, int] = {}
        self.links, self.constants = _Pile(plain.links, 4), _Pile(plain.coefficients, arena.LINE_BYTES)
        self.steps: list[Sequence[int]] = []
        self.seconds: list[float] = []
        self.words: list[int] = []  # which follow the plain program's `tables`
        self.passages: dict[tuple[Instruction, ...], tuple[int, int]] = {}

    def program(self, work: list[Work]) -> PipelinedProgram:
        plain, slice_size = self.plain, 0
        in_use: list[set[Hashable]] = []
        for item in work:
            in_use.append({*item.reads, *item.writes})
            if code := item.code:
                self._add_pipeline(code, item.seconds)
                in_use[-1] |= {code.packed, code.sums}
                slice_size = max(slice_size, self._place(tasks.SCRATCH, map(_buffers_of, code.passes)))
            else:
                self.steps.append(plain.steps[item.number])
                self.seconds.append(plain.seconds[item.number])
        arena_size = self._place(p.ARENA, in_use)
        return PipelinedProgram(
            steps=np.array(self.steps, np.int64),
            links=self.links.array(),
            coefficients=self.constants.array(),
            tables=np.concatenate([plain.tables, np.array(self.words, np.int64)]),
            buffers=np.array(self.buffers, np.int64),
            seconds=np.array(self.seconds),
            arena_size=arena_size,
            results_size=plain.results_size,
            widest=plain.widest,
            slice_size=slice_size,
        )

    def _add_pipeline(self, code: Code, seconds: float) -> None:
        if code.sums.size:
            self._add_step({p.KIND: p.CLEAR, p.TARGET: self._number(code.sums)}, 0.0)
        self._add_tasks([[code.before]], 0.0)
        self._add_tasks([[each[i] for i in slices for each in code.passes] for slices in code.tasks], seconds)
        self._add_tasks([[code.after]], 0.0)

    def _add_tasks(self, passages: list[list[Passage]], seconds: float) -> None:
        """Add a FUSED step with these passages for each task, unless there is nothing to do."""
        lists = [[end for passage in task if passage for end in self._passage(passage)] for task in passages]
        if any(lists):
            starts = [self._add_words(words) for words in lists]
            table = self._add_words([*starts, starts[-1] + len(lists[-1])])
            fields = {p.KIND: p.FUSED, p.COUNT: len(lists), p.TABLE: table, p.FUNCTION: self.kernel.address}
            self._add_step(fields, seconds)

    def _add_step(self, fields: dict[int, int], seconds: float) -> None:
        self.steps.append([fields.get(column, 0) for column in range(p.STEP_WIDTH)])
        self.seconds.append(seconds)

    def _add_words(self, words: Iterable[int]) -> int:
        start = len(self.plain.tables) + len(self.words)
        self.words += words
        return start

    def _passage(self, passage: Passage) -> tuple[int, int]:
        key = tuple(passage)
        if key not in self.passages:
            start = self._add_words(word for instruction in passage for word in self._row(instruction))
            self.passages[key] = start, start + len(passage) * tasks.INSTRUCTION_WIDTH
        return self.passages[key]

    def _row(self, instruction: Instruction) -> list[int]:
        """An instruction as the kernel reads it: its fields in order, with numbers for buffers and tables."""
        action, source, target, matrix, index, runs, *rest = instruction
        spots = *self._spot(source), *self._spot(target), *self._spot(matrix)
        return [action, *spots, self.links.offset(index), self.links.offset(runs), *rest]

    def _spot(self, spot: Spot) -> tuple[int, int]:
        if isinstance(spot.buffer, bytes):
            return len(self.plain.buffers), self.constants.offset(spot.buffer)
        return self._number(spot.buffer), spot.offset

    def _number(self, buffer: int | NewBuffer) -> int:
        if not isinstance(buffer, NewBuffer):
            return buffer
        if buffer not in self.new_buffers:
            self.new_buffers[buffer] = len(self.buffers)
            self.buffers.append([buffer.memory, 0, buffer.size])
        return self.new_buffers[buffer]

    def _place(self, memory: int, in_use: Iterable[set[Hashable]]) -> int:
        """Place the buffers of one memory, given those in use at each moment. Returns the memory's size."""
        lifetimes: dict[int, tuple[int, int]] = {}
        for moment, buffers in enumerate(in_use):
            for number in sorted(self._number(b) for b in buffers if isinstance(b, int | NewBuffer)):
                if self.buffers[number][p.MEMORY] == memory:
                    lifetimes[number] = lifetimes.get(number, (moment,))[0], moment
        sizes = [self.buffers[number][p.SIZE] for number in lifetimes]
        offsets, size = arena.place(sizes, arena.coexisting(list(lifetimes.values())))
        for number, offset in zip(lifetimes, offsets, strict=True):
            self.buffers[number][p.OFFSET] = offset
        return size


def _buffers_of(passages: list[Passage]) -> set[Hashable]:
    return {spot.buffer for passage in passages for x in passage for spot in (x.source, x.target, x.matrix)}
