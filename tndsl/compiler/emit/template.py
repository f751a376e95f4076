"""A program with its degeneracies left open. It serves all spaces whose charges it covers.

A charge that a space lacks has degeneracy 0, and so costs room in the template but none in the program.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tndsl.compiler.emit.buffers import BufferPlacer
from tndsl.compiler.emit.circuit import FIRST_INPUT, ONE, ZERO
from tndsl.compiler.emit.emission import Emitter
from tndsl.compiler.emit.outline import Outline
from tndsl.compiler.order import cost
from tndsl.fusion.charges import ChargeSet
from tndsl.runtime import program as p
from tndsl.support.errors import Error
from tndsl.tensor.space import Space

MAX_ENTRIES = 2.0**50  # sizes are computed in floating point, which is exact this far


@dataclass(frozen=True)
class StepWork:
    """How much each step of a program does."""

    multiplications: Sequence[float]
    entries: Sequence[int]  # read and written


class Template:
    """The arrays of a program for the given `charges` of each wire of an outline."""

    def __init__(self, outline: Outline, charges: Sequence[ChargeSet]) -> None:
        emitter = Emitter(outline, charges)
        self.outline = outline
        self.charges = charges
        self.summaries = emitter.summaries

        coefficients = emitter.coefficients.array()
        # Whether the symbols make real data complex.
        self.has_phases = not outline.is_complex and _has_imaginary_parts(coefficients)
        is_complex = outline.is_complex or self.has_phases
        self._coefficients = coefficients if is_complex else coefficients.real.copy()
        self._steps = np.array(emitter.steps, np.int64).reshape(-1, p.STEP_WIDTH)
        self._recipes = emitter.recipes.array()
        self._gates = emitter.circuit.gates()
        self._registers = emitter.circuit.size
        self._capacity = emitter.capacity
        # For each step, the numbers of its target and its sources.
        self._uses = [[emitter.buffers[b] for b in (step.target, *step.sources)] for step in self.summaries]
        self._placer = BufferPlacer(list(emitter.buffers), self._uses)
        self._sizes = np.array([emitter.sizes.get(buffer, ZERO) for buffer in emitter.buffers], np.intp)
        self._multiplications = np.array([step.multiplications for step in self.summaries], np.intp)
        arrays = self._steps, self._recipes, self._gates, self._coefficients
        self.nbytes = sum(array.nbytes for array in arrays) + 1200 * len(self.summaries) + 3000

    def covers(self, spaces: Sequence[Space]) -> bool:
        """Whether it serves these spaces of the wires."""
        for charges, space in zip(self.charges, spaces, strict=True):
            if not charges.position.keys() >= space._written.keys():
                return False
            # Fewer charges might bring no phase, and then must not be given a complex result.
            if self.has_phases and len(charges) != len(space._written):
                return False
        return self.outline.is_valid_for(spaces)

    def replaces(self, other: "Template") -> bool:
        """Whether it serves every call that another template serves, by the same steps."""
        if other.outline is not self.outline or self.has_phases:
            return False
        return all(map(ChargeSet.covers, self.charges, other.charges))

    def specialise(self, spaces: Sequence[Space], result_sizes: Sequence[int]) -> tuple[p.Program, StepWork]:
        """The program for spaces of the wires that it covers.

        A sweep comes here thousands of times with a dozen steps, for which lists are quicker than arrays.
        """
        values = self._evaluate(spaces)
        sizes, results_size = values[self._sizes].tolist(), sum(result_sizes)
        if not all(size < MAX_ENTRIES for size in sizes) or results_size > MAX_ENTRIES:
            raise Error(f"this contraction needs a tensor of more than {MAX_ENTRIES:.0e} entries")
        sizes = list(map(int, sizes))
        buffers, arena_size = self._placer.place(sizes, result_sizes)
        entries = [sum(map(sizes.__getitem__, used)) for used in self._uses]
        work = StepWork(values[self._multiplications].tolist(), entries)
        steps, tables, links, coefficients, widest = self._filled(values)
        seconds = self._seconds(work, [*steps[:, p.COEFFICIENTS].tolist(), len(coefficients)])
        program = p.Program(
            steps, links, coefficients, tables, buffers, seconds, arena_size, results_size, widest
        )
        return program, work

    def _evaluate(self, spaces: Sequence[Space]) -> np.ndarray:
        """The value of each register of the circuit."""
        from tndsl.runtime.kernels.gates import evaluate_gates

        registers, degeneracies, first = [ONE], [1], FIRST_INPUT
        for space, charges in zip(spaces, self.charges, strict=True):
            position = charges.position
            registers += [first + position[charge] for charge in space._written]
            degeneracies += space._written.values()
            first += len(position)
        values = np.zeros(self._registers)
        values[registers] = degeneracies
        evaluate_gates(self._gates, values)
        return values

    def _filled(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, int]:
        """The steps, tables, links and coefficients of a program, and the most trees in any of its groups."""
        from tndsl.compiler.emit.filling import FILLED, fill_tables

        room, steps = self._capacity, self._steps.copy()
        tables, links = np.empty(room.tables, np.int64), np.empty(room.links, np.int32)
        kept = np.empty(len(self._coefficients), np.int64)
        scratch = np.zeros(FILLED + room.slots + room.pieces, np.int64)
        scratch[FILLED + ONE] = 1
        fill_tables(steps, self._recipes, values, tables, links, kept, scratch, room.slots)
        in_tables, in_links, in_kept, widest = scratch[:FILLED].tolist()
        coefficients = self._coefficients.take(kept[:in_kept])
        return steps, tables[:in_tables].copy(), links[:in_links].copy(), coefficients, widest

    def _seconds(self, work: StepWork, coefficient_starts: Sequence[int]) -> np.ndarray:
        """The predicted time of each step. A complex entry is two numbers, and its product takes four."""
        numbers = self._coefficients.itemsize // 8
        per_multiplication, per_entry = 2 * numbers**2 * cost.FLOP, numbers * cost.ENTRY / 3
        seconds = []
        for k, step in enumerate(self.summaries):
            # Each block of a product and each term of a Γ map has one coefficient.
            pieces = coefficient_starts[k + 1] - coefficient_starts[k]
            overhead = pieces * (cost.TERM if step.name == "Γ" else cost.BLOCK)
            seconds.append(
                overhead + per_multiplication * work.multiplications[k] + per_entry * work.entries[k]
            )
        return np.array(seconds)


def _has_imaginary_parts(coefficients: np.ndarray) -> bool:
    imaginary = coefficients.imag
    return bool(imaginary.any() and (np.abs(imaginary) > 1e-15 * np.abs(coefficients)).any())
