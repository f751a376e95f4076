"""A program with its degeneracies left open. It serves all spaces whose charges it covers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tndsl.compiler.emit import memory
from tndsl.compiler.emit.emission import Emitter
from tndsl.compiler.emit.offsets import ZERO, Surveyor
from tndsl.compiler.graph import Graph, variables
from tndsl.compiler.layout.scheduling import schedule
from tndsl.compiler.layout.steps import Transform
from tndsl.compiler.options import Options
from tndsl.compiler.order import cost
from tndsl.compiler.order.planning import plan
from tndsl.ir.contraction import Typing
from tndsl.runtime import program as p
from tndsl.support.errors import Error
from tndsl.symmetry.base import Charge
from tndsl.tensor.space import Space

MAX_ENTRIES = 2.0**50  # sizes are computed in floating point, which is exact this far
SIMILAR = 2.5  # an order is trusted while no leg has grown or shrunk by more than this factor


@dataclass(frozen=True)
class Work:
    """Of each step."""

    multiplications: np.ndarray
    entries: np.ndarray  # read and written


class Template:
    def __init__(
        self,
        graphs: list[list[Graph]],
        typing: Typing,
        charges: Sequence[tuple[Charge, ...]],
        options: Options,
        max_entries: float,
    ) -> None:
        sizes, spaces = cost.CostModel(typing.symmetry), variables(typing)
        steps = schedule(plan(graphs, sizes, options, max_entries), typing, sizes, options)
        emitter = Emitter(
            Surveyor(typing.symmetry, charges), steps, len(graphs), "fusing" not in options.without
        )
        loops = [port for terms in graphs for graph in terms for port in graph.loops]
        self.charges = charges
        moved = [step.target.ports.values() for step in steps.steps if isinstance(step, Transform)]
        self.shapes = {tuple(sorted((port.variable, port.reversed) for port in ports)) for ports in moved}
        self.notes = emitter.notes
        self._charge_sets = [frozenset(found) for found in charges]
        self._pinned = {port.variable: spaces[port.variable] for port in loops + emitter.pinned}
        self._widths = [sum(space._sectors.values()) for space in spaces]

        coefficients = emitter.coefficients.array()
        is_complex = typing.is_complex or np.any(np.abs(coefficients.imag) > 1e-15 * np.abs(coefficients))
        self.has_phases = bool(is_complex) and not typing.is_complex  # its symbols make real data complex
        self._coefficients = coefficients if is_complex else coefficients.real.copy()
        self._steps = np.array(emitter.steps, np.int64).reshape(-1, p.STEP_WIDTH)
        self._links, self._tables, self._gates = (
            emitter.links.array(),
            emitter.tables.array(),
            emitter.circuit.gates(),
        )
        self._values = emitter.circuit.size
        self._widest = emitter.widest
        self._multiplications = np.array([note.multiplications for note in self.notes], np.intp)
        self._overhead = np.array(
            [n.blocks * (cost.TERM if n.name == "Γ" else cost.BLOCK) for n in self.notes]
        )
        self._lay_out_buffers(emitter)

    def _lay_out_buffers(self, emitter: Emitter) -> None:
        buffers = list(emitter.buffers)
        memories = {"intermediate": p.ARENA, "result": p.RESULTS, "unit": p.UNIT}
        self._buffers = np.zeros((len(buffers), 3), np.int64)
        self._buffers[:, p.MEMORY] = [memories.get(b.role, p.FIRST_OPERAND + b.index) for b in buffers]
        self._sizes = np.array([emitter.sizes.get(buffer, ZERO) for buffer in buffers], np.intp)
        self._results = [
            row for _, row in sorted((b.index, i) for i, b in enumerate(buffers) if b.role == "result")
        ]
        lifetimes: dict[int, tuple[int, int]] = {}
        for number, step in enumerate(emitter.steps):
            for row in step[p.TARGET : p.SECOND + 1]:
                if buffers[row].role == "intermediate":
                    lifetimes[row] = lifetimes.get(row, (number,))[0], number
        self._intermediates = np.array(list(lifetimes), np.intp)
        self._rivals = memory.overlaps(list(lifetimes.values()))
        self._touched = self._steps[:, p.TARGET : p.SECOND + 1]
        self._counted = np.arange(3) <= np.array([len(note.sources) for note in self.notes])[:, None]

    @property
    def nbytes(self) -> int:
        arrays = self._steps, self._links, self._tables, self._gates, self._coefficients
        return sum(array.nbytes for array in arrays) + 1200 * len(self.notes) + 400 * len(self.charges) + 3000

    def covers(self, spaces: Sequence[Space]) -> bool:
        """Fewer charges might bring no phase, and then must not be given a complex result."""
        relation = frozenset.__eq__ if self.has_phases else frozenset.__ge__
        fits = all(map(relation, self._charge_sets, (frozenset(space._sectors) for space in spaces)))
        return fits and all(spaces[variable] == space for variable, space in self._pinned.items())

    def is_similar(self, spaces: Sequence[Space]) -> bool:
        widths = zip(self._widths, (sum(space._sectors.values()) for space in spaces), strict=True)
        return all(then <= SIMILAR * now and now <= SIMILAR * then for then, now in widths)

    def specialise(self, spaces: Sequence[Space], result_sizes: Sequence[int]) -> tuple[p.Program, Work]:
        from tndsl.runtime.kernels.gates import evaluate_gates

        given = [0, 1]
        for space, charges in zip(spaces, self.charges, strict=True):
            sectors = space._sectors
            given += [sectors.get(charge, 0) for charge in charges]
        values = np.empty(self._values)
        values[: len(given)] = given
        evaluate_gates(self._gates, values)
        sizes = values[self._sizes]
        if not sizes.max(initial=0) < MAX_ENTRIES or sum(result_sizes) > MAX_ENTRIES:
            raise Error(f"this contraction needs a tensor of more than {MAX_ENTRIES:.0e} entries")

        buffers = self._buffers.copy()
        buffers[:, p.SIZE] = sizes
        offsets, arena_size = memory.place(buffers[self._intermediates, p.SIZE].tolist(), self._rivals)
        buffers[self._intermediates, p.OFFSET] = offsets
        results_size = 0
        for row, size in zip(self._results, result_sizes, strict=True):
            buffers[row, p.OFFSET :] = results_size, size
            results_size += size
        work = Work(values[self._multiplications], (sizes[self._touched] * self._counted).sum(axis=1))
        scale = self._coefficients.itemsize // 8
        seconds = self._overhead + 2 * scale**2 * cost.FLOP * work.multiplications
        seconds += scale * cost.ENTRY / 3 * work.entries
        tables = values.take(self._tables).astype(np.int64)
        arrays = self._steps, self._links, self._coefficients, tables, buffers, seconds
        return p.Program(*arrays, arena_size, results_size, self._widest), work
