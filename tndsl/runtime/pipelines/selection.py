"""Choose which steps of a program become pipelines, and put the other steps before or after them."""

from collections import Counter
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from tndsl.runtime import program as p
from tndsl.runtime.flattening import flattening_steps
from tndsl.runtime.pipelines.code import Code, InstructionMaker, TooLarge
from tndsl.runtime.pipelines.prediction import copy_seconds, far_seconds, step_seconds
from tndsl.runtime.pipelines.slices import Unsuitable, find_slices
from tndsl.runtime.pipelines.stages import Role, Stage, from_rows, stage_of
from tndsl.runtime.pipelines.writing import PipelineWriter
from tndsl.runtime.program import Program
from tndsl.runtime.step_tables import fingerprint

MIN_ENTRIES = 200  # of the larger tensor of a pipeline's first stage
MAX_ATTEMPTS = 6  # at one pipeline, each without the stages that spoilt the last
WORTHWHILE = 0.9  # a pipeline must be predicted to take at most this part of the time of its steps
SLICING = 1.04  # the least factor by which cutting blocks into slices slows them
TASKS_PER_THREAD = 4  # so that a slow core holds up the others less
MAX_SUMMING_TASKS = 8  # unless there are more threads, since each such task has sums of its own


@dataclass(eq=False)
class Work:
    """A plain step or a pipeline, with the buffers that it reads and writes."""

    reads: set[int] = field(default_factory=set)
    writes: set[int] = field(default_factory=set)
    number: int = -1  # of a plain step
    code: Code | None = None  # of a pipeline
    seconds: float = 0.0
    names: dict[int, int] = field(default_factory=dict)  # its own buffer for each that the code names

    def must_follow(self, earlier: "Work") -> bool:
        return bool(earlier.writes & (self.reads | self.writes) or earlier.reads & self.writes)

    def include(self, other: "Work") -> None:
        self.reads |= other.reads
        self.writes |= other.writes


@dataclass
class _Attempt:
    """What came of some stages. A contraction that was cut into slices has the same ones many times."""

    buffers: list[int]  # in the order of their first use
    code: Code | None = None
    seconds: float = 0.0
    spoilers: list[int] = field(default_factory=list)  # places among the stages


class PipelineChooser:
    """Goes through a program, and tries to start a pipeline at each step that is in none yet."""

    def __init__(self, program: Program, threads: int, width: int, max_table_bytes: float) -> None:
        self.program, self.threads, self.width = program, threads, width
        self.tables: set[bytes] = set()
        self.bytes_left = max_table_bytes
        self.sizes = program.buffers[:, p.SIZE].tolist()
        self.flattens = set(flattening_steps(program))
        self.work: list[Work] = []
        self.untried: dict[Work, Stage] = {}
        for number, (target, *sources) in enumerate(program.steps[:, p.TARGET : p.SECOND + 1].tolist()):
            self.work.append(Work(set(sources) - {target}, {target}, number))
            if stage := stage_of(program, number):
                self.untried[self.work[-1]] = stage
        self.readers = Counter(buffer for item in self.work for buffer in item.reads)
        self.sliceable = self._sliceable()
        self.tried: dict[Hashable, _Attempt] = {}

    def run(self) -> list[Work]:
        """The program's work in a new order, with pipelines in place of some steps."""
        work, place = self.work, 0
        while place < len(work):
            stage = self.untried.get(work[place])
            if stage and max(self.sizes[stage.source], self.sizes[stage.target]) >= MIN_ENTRIES:
                work[place:] = self._with_pipeline(work[place:])
            else:
                self.untried.pop(work[place], None)
                place += 1
        return work

    def _sliceable(self) -> set[int]:
        """The intermediates that can be handed on in slices: one step writes each, before any reads it."""
        writers, found, read = Counter(self.program.steps[:, p.TARGET].tolist()), set(), set[int]()
        for item in self.work:
            stage = self.untried.get(item)
            is_sole = stage and not stage.adds and writers[stage.target] == 1 and stage.target not in read
            if stage and is_sole and self.program.buffers[stage.target, p.MEMORY] == p.ARENA:
                found.add(stage.target)
            read |= item.reads
        return found

    def _with_pipeline(self, work: list[Work]) -> list[Work]:
        """The same work, with the first step and its relatives made a pipeline if that is faster."""
        family, attempts = self._family(work[0]), 0
        while True:
            before, members, after = self._arranged(work, family)
            stages = [family[item] for item in members]
            exported = self._exported(stages)
            spoilers, pipeline = _loose(stages, exported), None
            if members and not spoilers:
                attempts += 1
                pipeline, spoilers = self._pipeline(stages, exported)
                if attempts == MAX_ATTEMPTS:
                    break
            if not spoilers:
                break
            family = {item: stage for item, stage in family.items() if stage not in spoilers}
        for item in (work[0], *members):
            self.untried.pop(item, None)
        return [*before, pipeline, *after] if pipeline else work

    def _family(self, first: Work) -> dict[Work, Stage]:
        """The stages that are linked to this one by large tensors, which one writes and another streams."""
        meeting: dict[int, list[Work]] = {}
        for item, stage in self.untried.items():
            if self._hands_on(stage):
                meeting[stage.target] = [item]
            for buffer in stage.streams:
                if buffer in meeting:
                    meeting[buffer].append(item)
        family = [first]
        for item in family:  # which grows meanwhile
            for buffer in (*self.untried[item].streams, self.untried[item].target):
                family += meeting.pop(buffer, ())
        return {item: self.untried[item] for item in family}

    def _hands_on(self, stage: Stage) -> bool:
        return not stage.shrinks and stage.target in self.sliceable

    def _arranged(self, work: list[Work], family: dict[Work, Stage]) -> tuple[list[Work], ...]:
        """Sort the work into what comes before the pipeline, its members, and what has to wait for it."""
        before, members, after = [], [], []
        inside, later, handed_on = Work(), Work(), set[int]()
        for item in work:
            stage, waits = family.get(item), item.must_follow(later)
            if stage and not waits:
                needed_whole = (item.reads | item.writes) - (handed_on & set(stage.streams))
                if not Work(needed_whole, item.writes).must_follow(inside):
                    members.append(item)
                    inside.include(item)
                    if self._hands_on(stage):
                        handed_on.add(stage.target)
                    continue
            if waits or item.must_follow(inside):
                after.append(item)
                later.include(item)
            else:
                before.append(item)
        return before, members, after

    def _exported(self, stages: Sequence[Stage]) -> set[int]:
        """The buffers that the stages write, and that are needed whole."""
        inside = Counter(buffer for stage in stages for buffer in stage.streams)
        return {
            s.target for s in stages if not self._hands_on(s) or inside[s.target] < self.readers[s.target]
        }

    def _pipeline(self, stages: list[Stage], exported: set[int]) -> tuple[Work | None, list[Stage]]:
        """The pipeline of these stages if it is predicted to be faster, or else the stages that spoil it."""
        used = [b for stage in stages for b in (stage.source, stage.other, stage.target) if b is not None]
        buffers = list(dict.fromkeys(used))
        reads = set(used) - {stage.target for stage in stages}
        steps = tuple((fingerprint(self.program, stage.number), stage.target in exported) for stage in stages)
        key = steps, tuple(map(buffers.index, used))
        if (found := self.tried.get(key)) is None:
            found = self.tried[key] = _Attempt(buffers)
            try:
                found.code, found.seconds = self._written(stages, reads, exported)
            except Unsuitable as problem:
                found.spoilers = list(map(stages.index, problem.stages))
        if found.code is None:
            return None, [stages[place] for place in found.spoilers]
        names = dict(zip(found.buffers, buffers, strict=True))
        return Work(reads, exported, code=found.code, seconds=found.seconds, names=names), []

    def _written(self, stages: list[Stage], reads: set[int], exported: set[int]) -> tuple[Code, float]:
        """The code of a pipeline and its seconds. Raises Unsuitable unless it is faster than its steps."""
        plain = (step_seconds(self.program, s.number, self.width, s.number in self.flattens) for s in stages)
        far = far_seconds(self.program, reads | exported)
        allowed = WORTHWHILE * sum(plain) - far
        dtype = self.program.coefficients.dtype
        maker = InstructionMaker(dtype, self.width, self.tables, self.bytes_left, allowed)
        if SLICING * self._least_seconds(maker, stages, exported) <= allowed:
            slices = find_slices(stages, self.sizes, dtype.itemsize)
            tasks = 1 if self.threads == 1 else TASKS_PER_THREAD * self.threads
            if slices.sums or any(stage.role is Role.INNER for stage in stages):
                tasks = min(tasks, max(self.threads, MAX_SUMMING_TASKS))
            with suppress(TooLarge):
                code = PipelineWriter(maker, slices, self.sizes, tasks).write(stages, exported)
                self.tables.update(maker.tables)
                self.bytes_left -= maker.nbytes
                return code, maker.seconds + far
        # The rest may still gain, if the products of two small tensors are left to BLAS.
        raise Unsuitable([stage for stage in stages if stage.role is Role.OUTER])

    def _least_seconds(self, maker: InstructionMaker, stages: list[Stage], exported: set[int]) -> float:
        """The time of the instructions if slicing cost nothing. That needs no pass over the entries."""
        loaded = {buffer for stage in stages for buffer in stage.streams} - {s.target for s in stages}
        seconds = copy_seconds(0, sum(self.sizes[buffer] for buffer in loaded | exported))
        for block in (b for stage in stages if stage.role is not Role.PERMUTATION for b in stage.blocks):
            rows, columns = block.target.height, block.target.lines.shape[1]
            if block.other is not None:
                seconds += maker.product_seconds(rows, block.other.height, columns)
            elif block.coefficients is not None:
                seconds += maker.product_seconds(rows, len(block.coefficients), columns)
            else:
                seconds += copy_seconds(1, rows)
        return seconds


def _loose(stages: Sequence[Stage], exported: set[int]) -> list[Stage]:
    """The stages whose entries would be in no slice.

    An entry that does not come from a row gets its slice from a row that reads it. So a tensor of such
    entries must be read within the pipeline, and cannot be exported.
    """
    computed, read = from_rows(stages), {buffer for stage in stages for buffer in stage.streams}
    return [s for s in stages if s.target not in computed and (s.target in exported or s.target not in read)]
