"""The slices of one term: a program for each kind of slice, and the loop that runs them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tndsl.compiler.emit.lookahead import charges_of
from tndsl.compiler.emit.outline import Outline
from tndsl.compiler.emit.reuse import Specialised
from tndsl.compiler.emit.template import Template
from tndsl.compiler.explain import peak_bytes
from tndsl.compiler.graph import variables
from tndsl.compiler.slicing.slices import SliceKind, Slicing, kind_of
from tndsl.ir.contraction import Typing
from tndsl.runtime import program as p
from tndsl.runtime.runner import Runner
from tndsl.support.cache import CACHE
from tndsl.support.errors import Error
from tndsl.support.limits import format_bytes
from tndsl.tensor.space import Space


@dataclass(frozen=True)
class ProgramMaker:
    """Makes the program of any kind of slice, all in one order. `typing` is that of the uncut term."""

    outline: Outline
    typing: Typing
    slicing: Slicing
    memory_limit: float

    def specialised(self, kind: SliceKind) -> Specialised:
        """One template serves all the parts of a cut, unless that is by charge to keep the tables small."""
        pairs = zip(self.slicing.cuts, kind, strict=True)
        covered = tuple(part if cut.by_charge else cut.whole for cut, part in pairs)
        key = ProgramMaker, self.outline, *(tuple(space._sectors) for space in covered)
        if (template := CACHE.get(key)) is None:
            template = Template(self.outline, charges_of(self._wires(covered)))
            CACHE.put(key, template, template.nbytes)
        sizes = [result.size for result in self.typing.results]
        return Specialised(template, *template.specialise(self._wires(kind), sizes))

    def program(self, kind: SliceKind) -> p.Program:
        """For a kind that planning did not look at, and so has not held to the limit."""
        program = self.specialised(kind).program
        if (needed := bytes_needed(program, self.slicing, kind)) > self.memory_limit:
            raise Error(
                f"a slice of this contraction needs {format_bytes(needed)}, which is more than was planned",
                f"a memory limit somewhat below {format_bytes(self.memory_limit)} makes the slices thinner",
            )
        return program

    def _wires(self, kind: SliceKind) -> list[Space]:
        typing = replace(self.typing, operands=self.typing.operands + self.slicing.signatures(kind))
        return self.outline.wires.spaces(variables(typing))


@dataclass(frozen=True)
class Loop:
    """The slices of a term, and the predicted `seconds` of them all. The `maker` makes missing programs."""

    slicing: Slicing
    programs: dict[SliceKind, p.Program]
    seconds: float
    maker: ProgramMaker | None = None

    def add(self, slices: range, operands: Sequence[np.ndarray], total: np.ndarray) -> np.ndarray:
        """Add these slices to the `total` of all results. The operands are aligned, and of its type.

        That is done in place, unless a phase first makes it complex.
        """
        cuts, kind, runner = self.slicing.cuts, None, None
        own: dict[int, np.ndarray] = {}  # the slice's operands
        last: list[int] = []
        for parts in map(self.slicing.parts, slices):
            if runner is None or kind != kind_of(cuts, parts):
                runner = Runner(_adding(self._program(kind := kind_of(cuts, parts)), total.dtype))
            if runner.dtype != total.dtype:
                total, operands, own = total.astype(complex), [x.astype(complex) for x in operands], {}
            for k, operand in enumerate(self.slicing.operands):
                if k not in own or any(parts[cut] != last[cut] for cut in operand.cuts):
                    own.pop(k, None)  # which makes room
                    own[k] = operand.data(cuts, parts, operands, total.dtype)
            runner.run([data.ctypes.data for data in (*operands, *map(own.__getitem__, sorted(own)))], total)
            last = parts
        return total

    def _program(self, kind: SliceKind) -> p.Program:
        if kind in self.programs:
            return self.programs[kind]
        assert self.maker is not None
        return self.maker.program(kind)


def predicted_seconds(program: p.Program, slicing: Slicing, kind: SliceKind) -> float:
    """Of one slice."""
    return float(program.seconds.sum()) + slicing.seconds(kind)


def bytes_needed(program: p.Program, slicing: Slicing, kind: SliceKind) -> int:
    """The memory of one slice: its own operands, its intermediates and the results."""
    return peak_bytes(program) + slicing.entries(kind) * program.coefficients.itemsize


def _adding(program: p.Program, dtype: np.dtype) -> p.Program:
    """The program that adds to the results where this one writes them, in numbers at least as wide."""
    steps = program.steps.copy()
    is_result = program.buffers[steps[:, p.TARGET], p.MEMORY] == p.RESULTS
    steps[is_result, p.ADD] = True
    kept = ~is_result | (steps[:, p.KIND] != p.CLEAR)
    coefficients = program.coefficients.astype(
        np.promote_types(program.coefficients.dtype, dtype), copy=False
    )
    return replace(program, steps=steps[kept], seconds=program.seconds[kept], coefficients=coefficients)
