"""A plan as people read it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tndsl.compiler.emit.emission import StepSummary
from tndsl.compiler.emit.template import StepWork
from tndsl.compiler.layout.steps import Buffer
from tndsl.runtime import program as p
from tndsl.support.limits import format_bytes


@dataclass(frozen=True)
class PlanStep:
    operation: str
    bends: int
    f_moves: int
    braids: int
    flops: int
    bytes_moved: int
    bytes_live: int


@dataclass(frozen=True, repr=False)
class Plan:
    """The steps of a compiled network and what they cost. It prints as a table."""

    steps: tuple[PlanStep, ...]
    peak_bytes: int  # intermediates and results
    largest_bytes: int  # the largest of them
    table_bytes: int  # the Γ maps and every other table

    @property
    def flops(self) -> int:
        return sum(step.flops for step in self.steps)

    @property
    def bytes_moved(self) -> int:
        return sum(step.bytes_moved for step in self.steps)

    def __repr__(self) -> str:
        rows: list[tuple[str, ...]] = [
            ("step", "operation", "bends", "F moves", "braids", "flops", "moved", "memory")
        ]
        for number, step in enumerate(self.steps, 1):
            counts = (str(count or "") for count in (step.bends, step.f_moves, step.braids))
            sizes = format_bytes(step.bytes_moved), format_bytes(step.bytes_live)
            rows.append(
                (str(number), step.operation, *counts, f"{step.flops:.3g}" if step.flops else "", *sizes)
            )
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = [
            "  ".join(
                cell.ljust(n) if i == 1 else cell.rjust(n)
                for i, (cell, n) in enumerate(zip(row, widths, strict=True))
            )
            for row in rows
        ]
        totals = (
            f"total: {self.flops:.3g} flops, {format_bytes(self.bytes_moved)} moved, "
            f"peak memory {format_bytes(self.peak_bytes)}, tables {format_bytes(self.table_bytes)}"
        )
        return "\n".join([*lines, totals])


def explain(program: p.Program, notes: Sequence[StepSummary], work: StepWork, names: Sequence[str]) -> Plan:
    itemsize = program.coefficients.itemsize
    sizes = program.buffers[:, p.SIZE] * (program.buffers[:, p.MEMORY] <= p.RESULTS)
    used = program.steps[:, p.TARGET : p.SECOND + 1]
    live = np.full(len(notes), program.results_size)
    for row in np.flatnonzero(program.buffers[:, p.MEMORY] == p.ARENA):
        steps = np.flatnonzero((used == row).any(axis=1))
        live[steps[0] : steps[-1] + 1] += sizes[row]
    labels: dict[Buffer, str] = {}

    def label(buffer: Buffer) -> str:
        if buffer.role == "intermediate":
            return labels.setdefault(buffer, f"%{len(labels) + 1}")
        if buffer.role == "operand":
            return names[buffer.index] if buffer.index < len(names) else f"operand {buffer.index + 1}"
        return "1" if buffer.role == "unit" else f"result {buffer.index + 1}"

    def described(i: int, note: StepSummary) -> PlanStep:
        sources, sign = ", ".join(map(label, note.sources)), "+=" if program.steps[i, p.ADD] else "="
        return PlanStep(
            f"{label(note.target)} {sign} {note.name}({sources})",
            note.moves["bend"],
            note.moves["F move"],
            note.moves["braid"] + note.moves["twist"],
            int(2 * (itemsize // 8) ** 2 * work.multiplications[i]),
            int(itemsize * work.entries[i]),
            int(itemsize * live[i]),
        )

    steps_found = tuple(described(i, note) for i, note in enumerate(notes))
    return Plan(steps_found, peak_bytes(program), itemsize * int(sizes.max(initial=0)), program.nbytes)


def peak_bytes(program: p.Program) -> int:
    return (program.arena_size + program.results_size) * program.coefficients.itemsize
