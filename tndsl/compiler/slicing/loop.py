"""The slices of one term: a program for each kind of slice, and the loop that runs them.

A slice takes one part of each cut. Slices whose parts have the same spaces are of one *kind*, and differ only
in the entries of their maps P. Nothing here lists the slices, of which there may be a billion.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import prod

import numpy as np

from tndsl.compiler.emit.lookahead import charges_of
from tndsl.compiler.emit.outline import Outline
from tndsl.compiler.emit.reuse import Specialised
from tndsl.compiler.emit.template import Template
from tndsl.compiler.explain import peak_bytes
from tndsl.compiler.graph import variables
from tndsl.compiler.slicing.cuts import SLICE_SECONDS, Cut
from tndsl.ir.contraction import Typing
from tndsl.runtime import program as p
from tndsl.runtime.runner import Runner
from tndsl.support.cache import CACHE
from tndsl.support.errors import Error
from tndsl.support.limits import format_bytes
from tndsl.tensor.space import Space

SliceKind = tuple[Space, ...]  # the space of its part of each cut


@dataclass(frozen=True)
class ProgramMaker:
    """Makes the program of any kind of slice, all in one order. `typing` is that of the uncut term."""

    outline: Outline
    typing: Typing
    cuts: tuple[Cut, ...]
    memory_limit: float

    def specialised(self, kind: SliceKind) -> Specialised:
        """One template serves all the parts of a cut, unless that is by charge to keep the tables small."""
        covered = [part if cut.by_charge else cut.whole for cut, part in zip(self.cuts, kind, strict=True)]
        key = ProgramMaker, self.outline, *(tuple(space._sectors) for space in covered)
        if (template := CACHE.get(key)) is None:
            plain = [Space._of(space.symmetry, space._sectors) for space in covered]
            template = Template(self.outline, charges_of(self._wires(plain)))
            CACHE.put(key, template, template.nbytes)
        sizes = [result.size for result in self.typing.results]
        return Specialised(template, *template.specialise(self._wires(kind), sizes))

    def program(self, kind: SliceKind) -> p.Program:
        """For a kind that planning did not look at, and so has not held to the limit."""
        program = self.specialised(kind).program
        if (needed := bytes_needed(program, self.cuts, kind)) > self.memory_limit:
            raise Error(
                f"a slice of this contraction needs {format_bytes(needed)}, which is more than was planned",
                f"a memory limit somewhat below {format_bytes(self.memory_limit)} makes the slices thinner",
            )
        return program

    def _wires(self, parts: Sequence[Space]) -> list[Space]:
        inclusions = tuple(cut.signature(part) for cut, part in zip(self.cuts, parts, strict=True))
        typing = replace(self.typing, operands=self.typing.operands + inclusions)
        return self.outline.wires.spaces(variables(typing))


@dataclass(frozen=True)
class Loop:
    """The slices of a term, and the predicted `seconds` of them all. The `maker` makes missing programs."""

    cuts: tuple[Cut, ...]
    programs: dict[SliceKind, p.Program]
    seconds: float
    maker: ProgramMaker | None = None

    @property
    def slices(self) -> int:
        return prod(len(cut.parts) for cut in self.cuts)

    def add(self, slices: range, operands: Sequence[np.ndarray], total: np.ndarray) -> np.ndarray:
        """Add these slices to the `total` of all results: in place, unless a phase first makes it complex."""
        kind = runner = None
        given: dict[np.dtype, list[np.ndarray]] = {}
        for number in slices:
            parts = self._parts(number)
            last, kind = kind, tuple(cut.parts[part] for cut, part in zip(self.cuts, parts, strict=True))
            if runner is None or kind != last:
                runner = Runner(_adding(self._program(kind), total.dtype))
                total = total.astype(runner.dtype, copy=False)
            if total.dtype not in given:
                given = {total.dtype: [np.require(data, total.dtype, ["C", "A"]) for data in operands]}
            inclusions = [
                cut.inclusion(part, total.dtype) for cut, part in zip(self.cuts, parts, strict=True)
            ]
            runner.run([data.ctypes.data for data in given[total.dtype] + inclusions], total)
            del inclusions  # before the next are made
        return total

    def _parts(self, number: int) -> list[int]:
        """Which part of each cut a slice has: the digits of its number."""
        parts = []
        for cut in self.cuts:
            number, part = divmod(number, len(cut.parts))
            parts.append(part)
        return parts

    def _program(self, kind: SliceKind) -> p.Program:
        if kind in self.programs:
            return self.programs[kind]
        assert self.maker is not None
        return self.maker.program(kind)


def all_kinds(cuts: Sequence[Cut]) -> Iterator[SliceKind]:
    return product(*(cut.kinds for cut in cuts))


def kind_count(cuts: Sequence[Cut]) -> int:
    return prod(len(cut.kinds) for cut in cuts)


def slices_of_kind(cuts: Sequence[Cut], kind: SliceKind) -> int:
    return prod(cut.kinds[part] for cut, part in zip(cuts, kind, strict=True))


def predicted_seconds(program: p.Program) -> float:
    """Of one slice."""
    return float(program.seconds.sum()) + SLICE_SECONDS


def bytes_needed(program: p.Program, cuts: Sequence[Cut], kind: SliceKind) -> int:
    """The memory of a slice: its intermediates, its maps P and the results."""
    inclusions = sum(cut.signature(part).size for cut, part in zip(cuts, kind, strict=True))
    return peak_bytes(program) + inclusions * program.coefficients.itemsize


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
