"""Put a program with pipelines together, and give its buffers and tables their places."""

from array import array
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tndsl.runtime import arena
from tndsl.runtime import program as p
from tndsl.runtime.flattening import extra_bytes, flattened
from tndsl.runtime.kernels import tasks
from tndsl.runtime.kernels.vectors import WIDTH
from tndsl.runtime.pipelines.code import Code, Instruction, NewBuffer, Passage
from tndsl.runtime.pipelines.piles import Pile, with_only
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
    rest = flattened(with_only(program, [item.number for item in work if not item.code]))
    found = _Assembler(rest, width).program(work)
    grown = (found.arena_size - program.arena_size) * itemsize
    spent = found.nbytes - rest.nbytes + grown
    return found if grown <= SPARE_ARENA_BYTES and spent <= spare else program


@dataclass
class _WrittenCode:
    """A pipeline's code in the tables. Its instructions number their buffers by their places in `buffers`."""

    buffers: dict[int | NewBuffer, int] = field(default_factory=dict)
    steps: list[dict[int, int]] = field(default_factory=list)  # before, during and after the slices


class _Assembler:
    """`plain` has the steps that are in no pipeline, in the order of the work."""

    def __init__(self, plain: Program, width: int) -> None:
        self.plain = plain
        self.kernel = tasks.task_kernel(plain.coefficients.dtype, width)
        self.buffers = [*plain.buffers.tolist(), [tasks.CONSTANTS, 0, 0]]
        self.new_buffers: dict[NewBuffer, int] = {}
        self.links, self.constants = Pile(plain.links, 4), Pile(plain.coefficients, arena.LINE_BYTES)
        self.steps: list[Sequence[int]] = []
        self.seconds: list[float] = []
        self.tables = array("q", plain.tables.tobytes())
        self.written: dict[Code, _WrittenCode] = {}
        self.passages: dict[tuple[Instruction, ...], tuple[int, int]] = {}  # of the present code

    def program(self, work: list[Work]) -> PipelinedProgram:
        plain, slice_size = self.plain, 0
        for code in dict.fromkeys(item.code for item in work if item.code):
            self._write(code)
            slice_size = max(slice_size, self._place(tasks.SCRATCH, map(_buffers_of, code.passes)))
            code.passes.clear()  # which makes room for the finished tables
        in_use = [{*x.reads, *x.writes, *((x.code.packed, x.code.sums) if x.code else ())} for x in work]
        arena_size = self._place(p.ARENA, in_use)
        steps = zip(plain.steps, plain.seconds, strict=True)
        for item in work:
            if item.code:
                self._add_pipeline(item.code, item.names, item.seconds)
            else:
                step, seconds = next(steps)
                self.steps.append(step)
                self.seconds.append(seconds)
        return PipelinedProgram(
            steps=np.array(self.steps, np.int64),
            links=self.links.array(),
            coefficients=self.constants.array(),
            tables=np.frombuffer(self.tables, np.int64),
            buffers=np.array(self.buffers, np.int64),
            seconds=np.array(self.seconds),
            arena_size=arena_size,
            results_size=plain.results_size,
            widest=plain.widest,
            slice_size=slice_size,
        )

    def _add_pipeline(self, code: Code, names: dict[Any, int], seconds: float) -> None:
        """Add the steps of a pipeline, and a copy of the rows of its buffers, which are placed by now."""
        written = self.written[code]
        numbers = [self._number(names.get(buffer, buffer)) for buffer in written.buffers]
        shared = {p.KIND: p.FUSED, p.FUNCTION: self.kernel.address, tasks.OWN_BUFFERS: len(self.buffers)}
        self.buffers += [self.buffers[number] for number in numbers]
        if code.sums.size:
            self._add_step({p.KIND: p.CLEAR, p.TARGET: self._number(code.sums)}, 0.0)
        for fields, time in zip(written.steps, (0.0, seconds, 0.0), strict=True):
            if fields:
                self._add_step(shared | fields, time)

    def _add_step(self, fields: dict[int, int], seconds: float) -> None:
        self.steps.append([fields.get(column, 0) for column in range(p.STEP_WIDTH)])
        self.seconds.append(seconds)

    def _write(self, code: Code) -> None:
        written = self.written[code] = _WrittenCode()
        in_slices = [[each[i] for i in slices for each in code.passes] for slices in code.tasks]
        for passages in [[code.before]], in_slices, [[code.after]]:
            lists = [[end for x in task if x for end in self._passage(written, x)] for task in passages]
            starts = [self._add_words(words) for words in lists]
            table = self._add_words([*starts, len(self.tables)])
            written.steps.append({p.COUNT: len(lists), p.TABLE: table} if any(lists) else {})
        self.passages.clear()

    def _add_words(self, words: list[int]) -> int:
        self.tables.fromlist(words)
        return len(self.tables) - len(words)

    def _passage(self, written: _WrittenCode, passage: Passage) -> tuple[int, int]:
        """Write instructions as the kernel reads them: their fields, with numbers for buffers and tables."""
        key, numbers, constants = tuple(passage), written.buffers, len(self.plain.buffers)
        if (found := self.passages.get(key)) is None:
            words: list[int] = []
            for action, source, target, matrix, index, runs, *rest in passage:
                words.append(action)
                for buffer, offset in source, target, matrix:
                    if isinstance(buffer, bytes):
                        words += numbers.setdefault(constants, len(numbers)), self.constants.offset(buffer)
                    else:
                        words += numbers.setdefault(buffer, len(numbers)), offset
                words += self.links.offset(index), self.links.offset(runs), *rest
            found = self.passages[key] = self._add_words(words), len(self.tables)
        return found

    def _number(self, buffer: int | NewBuffer) -> int:
        if not isinstance(buffer, NewBuffer):
            return buffer
        if buffer not in self.new_buffers:
            self.new_buffers[buffer] = len(self.buffers)
            self.buffers.append([buffer.memory, 0, buffer.size])
        return self.new_buffers[buffer]

    def _place(self, memory: int, in_use: Iterable[Iterable[Hashable]]) -> int:
        """Place the buffers of one memory, given those in use at each moment. Returns the memory's size."""
        used = (sorted(self._number(b) for b in each if isinstance(b, int | NewBuffer)) for each in in_use)
        lifetimes = arena.lifetimes([k for k in each if self.buffers[k][p.MEMORY] == memory] for each in used)
        sizes = [self.buffers[number][p.SIZE] for number in lifetimes]
        offsets, size = arena.place(sizes, arena.coexisting(list(lifetimes.values())))
        for number, offset in zip(lifetimes, offsets, strict=True):
            self.buffers[number][p.OFFSET] = offset
        return size


def _buffers_of(passages: list[Passage]) -> set[Hashable]:
    return {spot.buffer for passage in passages for x in passage for spot in (x.source, x.target, x.matrix)}
