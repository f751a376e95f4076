"""A program as people read it: its steps, and what each costs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from tndsl.compiler.emit.emission import StepSummary
from tndsl.compiler.emit.template import StepWork
from tndsl.compiler.layout.steps import Buffer
from tndsl.runtime import program as p
from tndsl.support.limits import format_bytes

HEADINGS = ("step", "operation", "bends", "F moves", "braids", "flops", "moved", "memory")


@dataclass(frozen=True)
class PlanStep:
    """One step of a plan. The moves are those composed into a Γ map; Abelian charges need no F move."""

    operation: str
    bends: int
    f_moves: int
    braids: int  # crossings and twists
    flops: int
    bytes_moved: int  # read and written
    bytes_live: int  # of the results, and the intermediates that exist during the step


@dataclass(frozen=True)
class PlanLoop:
    """The slices of one term. The plan lists the steps of the largest."""

    slices: int
    cuts: tuple[str, ...]  # in words
    steps: int  # how many of the plan's are its own
    flops: int  # of all the slices
    bytes_moved: int


@dataclass(frozen=True, repr=False)
class Plan:
    """The steps of a compiled network and what they cost. It prints as a table.

    Attributes
    ----------
    steps : tuple of PlanStep
        The Γ maps and matrix products, in order. Of a term that is sliced, those of its largest slice.
    peak_bytes : int
        The memory of the intermediates and the results.
    largest_bytes : int
        That of the largest of them.
    table_bytes : int
        That of the Γ maps and every other table.
    loops : tuple of PlanLoop
        If the contraction runs in slices, the loop of each term.
    overhead : float or None
        The predicted time of all the slices, over that of the contraction in one piece. It is None if there
        is no plan in one piece, because that would have too many labelled trees.
    """

    steps: tuple[PlanStep, ...]
    peak_bytes: int
    largest_bytes: int
    table_bytes: int
    loops: tuple[PlanLoop, ...] = ()
    overhead: float | None = 1.0

    @property
    def slices(self) -> int:
        """How many slices are run one after another, or spread over a cluster: 1 if there is no loop."""
        return sum(loop.slices for loop in self.loops) or 1

    @property
    def flops(self) -> int:
        """The real multiplications and additions of all the matrix products, in all the slices."""
        return sum(part.flops for part in self.loops or self.steps)

    @property
    def bytes_moved(self) -> int:
        """The bytes that all the steps read and write, in all the slices."""
        return sum(part.bytes_moved for part in self.loops or self.steps)

    def __repr__(self) -> str:
        rows = [HEADINGS, *(_cells(number, step) for number, step in enumerate(self.steps, 1))]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = []
        for row in rows:
            cells = [cell.rjust(width) for cell, width in zip(row, widths, strict=True)]
            cells[1] = row[1].ljust(widths[1])
            lines.append("  ".join(cells))
        lines += self._slice_lines()
        lines.append(
            f"total: {self.flops:.3g} flops, {format_bytes(self.bytes_moved)} moved, "
            f"peak memory {format_bytes(self.peak_bytes)}, tables {format_bytes(self.table_bytes)}"
        )
        return "\n".join(lines)

    def _slice_lines(self) -> Iterator[str]:
        for loop, last in zip(self.loops, accumulate(loop.steps for loop in self.loops), strict=True):
            if loop.cuts:
                steps = f"steps {last - loop.steps + 1} to {last}"
                yield f"{steps} are the largest of {loop.slices:,} slices: {', '.join(loop.cuts)}"
        if self.loops and self.overhead is None:
            yield f"slices: {self.slices:,}; in one piece there would be too many labelled trees"
        elif self.loops:
            yield f"slices: {self.slices:,}, with an overhead of {self.overhead:.2f} times the predicted time"


def in_sequence(plans: Sequence[Plan], overhead: float | None) -> Plan:
    """The plan of loops that run one after another."""
    return Plan(
        steps=tuple(step for plan in plans for step in plan.steps),
        peak_bytes=max(plan.peak_bytes for plan in plans),
        largest_bytes=max(plan.largest_bytes for plan in plans),
        table_bytes=sum(plan.table_bytes for plan in plans),
        loops=tuple(loop for plan in plans for loop in plan.loops),
        overhead=overhead,
    )


def _cells(number: int, step: PlanStep) -> tuple[str, ...]:
    """A row of the table. A count of nothing is left blank."""
    moves = [str(count) if count else "" for count in (step.bends, step.f_moves, step.braids)]
    flops = f"{step.flops:.3g}" if step.flops else ""
    return str(number), step.operation, *moves, flops, *map(format_bytes, (step.bytes_moved, step.bytes_live))


def explain(
    program: p.Program, summaries: Sequence[StepSummary], work: StepWork, names: Sequence[str]
) -> Plan:
    """The plan of a program whose operands have these names."""
    itemsize, live = program.coefficients.itemsize, _live_entries(program)
    flops_each = 2 * (itemsize // 8) ** 2  # of a multiplication and its addition, real or complex
    intermediates: dict[Buffer, str] = {}

    def label(buffer: Buffer) -> str:
        if buffer.role == "intermediate":
            return intermediates.setdefault(buffer, f"%{len(intermediates) + 1}")
        if buffer.role == "operand":
            return names[buffer.index] if buffer.index < len(names) else f"operand {buffer.index + 1}"
        return "1" if buffer.role == "unit" else f"result {buffer.index + 1}"

    steps = []
    for number, summary in enumerate(summaries):
        sources = ", ".join(map(label, summary.sources))
        sign = "+=" if program.steps[number, p.ADD] else "="
        step = PlanStep(
            operation=f"{label(summary.target)} {sign} {summary.name}({sources})",
            bends=summary.moves["bend"],
            f_moves=summary.moves["F move"],
            braids=summary.moves["braid"] + summary.moves["twist"],
            flops=int(flops_each * work.multiplications[number]),
            bytes_moved=int(itemsize * work.entries[number]),
            bytes_live=int(itemsize * live[number]),
        )
        steps.append(step)
    return Plan(tuple(steps), peak_bytes(program), largest_bytes(program), program.nbytes)


def _live_entries(program: p.Program) -> np.ndarray:
    """For each step, the entries of the results and of the intermediates that exist during it."""
    used = program.steps[:, p.TARGET : p.SECOND + 1]
    live = np.full(len(program.steps), program.results_size)
    for buffer in np.flatnonzero(program.buffers[:, p.MEMORY] == p.ARENA):
        steps = np.flatnonzero((used == buffer).any(axis=1))
        live[steps[0] : steps[-1] + 1] += program.buffers[buffer, p.SIZE]
    return live


def peak_bytes(program: p.Program) -> int:
    """The memory of the intermediates and the results."""
    return (program.arena_size + program.results_size) * program.coefficients.itemsize


def largest_bytes(program: p.Program) -> int:
    """The memory of the largest intermediate or result."""
    is_written = program.buffers[:, p.MEMORY] <= p.RESULTS
    return int(program.buffers[is_written, p.SIZE].max(initial=0)) * program.coefficients.itemsize
