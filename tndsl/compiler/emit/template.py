"""A program with its degeneracies left open. It serves all spaces whose charges it covers.

A charge that a space lacks has degeneracy 0, and so costs room in the template but none in the program.
"""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import count
from typing import NamedTuple

import numpy as np

from tndsl.compiler.emit import recipes as r
from tndsl.compiler.emit.buffers import buffer_rows, rivals
from tndsl.compiler.emit.emission import Emitter
from tndsl.compiler.emit.outline import Outline
from tndsl.compiler.emit.workspace import borrow_workspace, return_workspace
from tndsl.compiler.order import cost
from tndsl.fusion.charges import ChargeSet
from tndsl.runtime import program as p
from tndsl.support.errors import Error
from tndsl.tensor.space import Space


class StepWork(NamedTuple):
    """How much each step of a program does."""

    multiplications: np.ndarray
    entries: np.ndarray  # read and written


class Inputs(NamedTuple):
    """The registers of a template that are not 0 at the start, and their values."""

    registers: list[int]
    values: list[int]


class Template:
    """The arrays of a program for the given `charges` of each wire of an outline."""

    def __init__(self, outline: Outline, charges: Sequence[ChargeSet]) -> None:
        emitter = Emitter(outline, charges)
        offsets, buffers = emitter.offsets, list(emitter.buffers)
        self.outline = outline
        self.charges = charges
        self.summaries = emitter.summaries

        coefficients = emitter.coefficients.array()
        # Whether the symbols make real data complex.
        self.has_phases = not outline.is_complex and _has_imaginary_parts(coefficients)
        is_complex = outline.is_complex or self.has_phases
        self._coefficients = coefficients if is_complex else coefficients.real.copy()
        self._rates = _seconds_per_count(is_complex)
        self._steps = np.array(emitter.steps, np.int64).reshape(-1, p.STEP_WIDTH)
        self._buffers = buffer_rows(buffers, emitter.sizes, offsets.first_inputs[-1])
        sizings = np.array(offsets.sizings, np.int64).reshape(-1, r.SIZING_WIDTH)
        self._recipes = emitter.recipes.array(), sizings, rivals(buffers, emitter.steps)
        # For each wire, the register of each charge.
        pairs = zip(charges, offsets.first_inputs, strict=False)
        self._registers = [dict(zip(wire.charges, count(first))) for wire, first in pairs]
        self._result_registers = range(offsets.first_inputs[-1], offsets.inputs)
        room = emitter.capacity
        live = max(room.pieces, offsets.most_charges + 1)  # they share their room
        scratch = r.FILLED + room.slots * (1 + r.BATCH) + live
        self._lengths = offsets.registers, room.tables, room.links, room.coefficients, scratch
        self._counts = offsets.inputs, room.slots
        arrays = self._steps, self._coefficients, *self._recipes
        self.nbytes = sum(array.nbytes for array in arrays)
        self.nbytes += 60 * offsets.inputs + 1200 * len(self._steps) + 3000  # of Python's objects

    def covers(self, spaces: Sequence[Space]) -> bool:
        """Whether it serves these spaces of the wires."""
        return self.inputs(spaces) is not None

    def inputs(self, spaces: Sequence[Space], may_be_complex: bool = False) -> Inputs | None:
        """The degeneracies of these spaces of the wires, or None if it does not serve them."""
        registers, values = [r.ONE], [1]
        try:
            for space, register_of in zip(spaces, self._registers, strict=True):
                registers += map(register_of.__getitem__, space._written)
                values += space._written.values()
        except KeyError:
            return None
        # Fewer charges might bring no phase, and then must not be given a complex result.
        if self.has_phases and not may_be_complex and len(values) != 1 + sum(map(len, self.charges)):
            return None
        return Inputs(registers, values) if self.outline.is_valid_for(spaces) else None

    def replaces(self, other: "Template") -> bool:
        """Whether it serves every call that another template serves, by the same steps."""
        if other.outline is not self.outline or self.has_phases:
            return False
        return all(map(ChargeSet.covers, self.charges, other.charges))

    def specialise(self, spaces: Sequence[Space], result_sizes: Sequence[int]) -> tuple[p.Program, StepWork]:
        """The program for spaces of the wires whose charges it has. It is complex if the template is."""
        inputs = self.inputs(spaces, may_be_complex=True)
        assert inputs is not None
        return self.filled(inputs, result_sizes)

    def filled(self, inputs: Inputs, result_sizes: Sequence[int]) -> tuple[p.Program, StepWork]:
        """The program for these degeneracies. A sweep comes here thousands of times."""
        numbers, results_size = [*inputs.registers, *self._result_registers, *inputs.values], 0
        for size in result_sizes:
            numbers += results_size, size
            results_size += size
        if results_size > r.MAX_ENTRIES:
            raise _too_large()
        given, room = np.fromiter(numbers, np.int64, len(numbers)), borrow_workspace(self._lengths)
        steps, buffers = self._steps.copy(), self._buffers.copy()
        work = np.zeros((len(steps), r.WORK_WIDTH))
        _kernel()(*self._recipes, given, steps, buffers, work, *room, *self._counts)
        in_tables, in_links, in_kept, widest, arena_size = room.scratch[: r.FILLED].tolist()
        if arena_size < 0:
            raise _too_large()
        coefficients = self._coefficients.take(room.kept[:in_kept])
        arrays = room.links[:in_links].copy(), coefficients, room.tables[:in_tables].copy()
        return_workspace(room)
        program = p.Program(steps, *arrays, buffers, work.dot(self._rates), arena_size, results_size, widest)
        return program, StepWork(work[:, r.MULTIPLICATIONS], work[:, r.ENTRIES])


@cache
def _kernel() -> Callable[..., None]:
    """This loads Numba."""
    from tndsl.compiler.emit.filling import fill_program

    return fill_program


def _seconds_per_count(is_complex: bool) -> np.ndarray:
    """The predicted time of each count of `work`. A complex entry is two numbers, and its product four."""
    numbers, rates = 1 + is_complex, np.empty(r.WORK_WIDTH)
    rates[r.MULTIPLICATIONS], rates[r.ENTRIES] = 2 * numbers**2 * cost.FLOP, numbers * cost.ENTRY / 3
    rates[r.PRODUCTS], rates[r.TERM_COUNT] = cost.BLOCK, cost.TERM
    return rates


def _too_large() -> Error:
    return Error(f"this contraction needs a tensor of more than {r.MAX_ENTRIES:.0e} entries")


def _has_imaginary_parts(coefficients: np.ndarray) -> bool:
    imaginary = coefficients.imag
    return bool(imaginary.any() and (np.abs(imaginary) > 1e-15 * np.abs(coefficients)).any())
