"""A program as people read it: its steps, and what each costs."""

from collections.abc import Sequence
from dataclasses import dataclass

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


@dataclass(frozen=True, repr=False)
class Plan:
    """The steps of a compiled network and what they cost. It prints as a table.

    Attributes
    ----------
    steps : tuple of PlanStep
        The Γ maps and matrix products, in order.
    peak_bytes : int
        The memory of the intermediates and the results.
    largest_bytes : int
        That of the largest of them.
    table_bytes : int
        That of the Γ maps and every other table.
    """

    steps: tuple[PlanStep, ...]
    peak_bytes: int
    largest_bytes: int
    table_bytes: int

    @property
    def flops(self) -> int:
        """The real multiplications and additions of all the matrix products."""
        return sum(step.flops for step in self.steps)

    @property
    def bytes_moved(self) -> int:
        """The bytes that all the steps read and write."""
        return sum(step.bytes_moved for step in self.steps)

    def __repr__(self) -> str:
        rows = [HEADINGS, *(_cells(number, step) for number, step in enumerate(self.steps, 1))]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = []
        for row in rows:
            cells = [cell.rjust(width) for cell, width in zip(row, widths, strict=True)]
            cells[1] = row[1].ljust(widths[1])
            lines.append("  ".join(cells))
        lines.append(
            f"total: {self.flops:.3g} flops, {format_bytes(self.bytes_moved)} moved, "
            f"peak memory {format_bytes(self.peak_bytes)}, tables {format_bytes(self.table_bytes)}"
        )
        return "\n".join(lines)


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
