"""Write an outline out as the steps of a program and the recipes of its tables, for given charges."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from tndsl.compiler.emit.atoms import ReducedTransform
from tndsl.compiler.emit.circuit import ZERO
from tndsl.compiler.emit.gamma_tables import axis_walk
from tndsl.compiler.emit.gemm_tables import blas_form, gemm_table
from tndsl.compiler.emit.offsets import OffsetBuilder, SizedBlocks, SizedLeg
from tndsl.compiler.emit.outline import Outline
from tndsl.compiler.layout.steps import Buffer, Conjugate, Multiply, Stored, Transform
from tndsl.fusion.charges import ChargeSet
from tndsl.fusion.factorised import gamma_maps
from tndsl.fusion.gamma_map import GammaMap
from tndsl.fusion.tree_counts import require_feasible
from tndsl.fusion.tree_moves import LoopDegeneracies
from tndsl.runtime import program as p


@dataclass(frozen=True)
class StepSummary:
    """What a step of a program does, for the cost model and for the printed plan."""

    name: str
    sources: tuple[Buffer, ...]
    target: Buffer
    moves: Counter[str] = field(default_factory=Counter)
    multiplications: int = ZERO  # the register that holds their number


@dataclass
class Capacity:
    """The most room that `fill_tables` can need in each of its arrays."""

    tables: int = 0
    links: int = 0
    pieces: int = 0  # blocks or groups of one step
    slots: int = 2


class ArrayBuilder:
    """Lays arrays end to end."""

    def __init__(self, dtype: type) -> None:
        self._dtype = dtype
        self._arrays: list[np.ndarray] = [np.empty(0, dtype)]
        self._size = 0

    def append(self, *arrays: np.ndarray) -> int:
        """Returns where the first of them starts."""
        start = self._size
        for array in arrays:
            self._arrays.append(array.ravel())
            self._size += array.size
        return start

    def array(self) -> np.ndarray:
        return np.concatenate(self._arrays, dtype=self._dtype)


class Emitter:
    """Makes the steps and the recipes that `filling` reads, for the given charges of each wire."""

    def __init__(self, outline: Outline, charges: Sequence[ChargeSet]) -> None:
        self._outline = outline
        self._offsets = OffsetBuilder(outline.symmetry, outline.wires, charges)
        self._gamma_maps: dict[tuple[object, ...], tuple[GammaMap, ...]] = {}
        self.circuit = self._offsets.circuit
        self.steps: list[list[int]] = []
        self.summaries: list[StepSummary] = []
        self.recipes = ArrayBuilder(np.int32)
        self.coefficients = ArrayBuilder(complex)
        self.buffers: dict[Buffer, int] = {}  # the number of each
        self.sizes: dict[Buffer, int] = {}  # the register that holds the size of each
        self.capacity = Capacity()

        # All are measured first, so that a step past the limits is refused before any table is made.
        legs = {number: self._legs(reduced) for number, reduced in outline.transforms.items()}
        for number, step in enumerate(outline.steps):
            match step:
                case Transform():
                    self._transform(step, outline.transforms[number], legs[number])
                case Multiply():
                    self._multiply(step)
                case Conjugate(source, target):
                    self.sizes[target.buffer] = self._blocks(source).size
                    self._emit(p.CONJUGATE, StepSummary("conjugate", (source.buffer,), target.buffer))
        written = {buffer.index for buffer in self.buffers if buffer.role == "result"}
        for index in range(outline.results):
            if index not in written:  # a sum of no terms
                self._clear(Buffer("result", index))

    def _emit(self, kind: int, summary: StepSummary, fields: Mapping[int, int] | None = None) -> None:
        row = [0] * p.STEP_WIDTH
        row[p.KIND] = kind
        target = self.buffers.setdefault(summary.target, len(self.buffers))
        row[p.TARGET] = row[p.SOURCE] = row[p.SECOND] = target  # an unused column must still name a buffer
        for column, source in zip((p.SOURCE, p.SECOND), summary.sources, strict=False):
            row[column] = self.buffers.setdefault(source, len(self.buffers))
        for column, value in (fields or {}).items():
            row[column] = value
        self.steps.append(row)
        self.summaries.append(summary)

    def _clear(self, buffer: Buffer) -> None:
        self._emit(p.CLEAR, StepSummary("clear", (), buffer))

    def _blocks(self, stored: Stored) -> SizedBlocks:
        blocks = self._offsets.blocks(stored.layout, self._offsets.ports(stored.ports))
        self.sizes[stored.buffer] = blocks.size
        return blocks

    def _multiply(self, step: Multiply) -> None:
        target = self._blocks(step.target)
        table, coefficients = gemm_table(step, self._blocks(step.left), self._blocks(step.right), target)
        self.capacity.tables += table.size
        self.capacity.pieces = max(self.capacity.pieces, len(table))
        work = self.circuit.sum_of_products(target.rows, target.columns, table[:, 2])
        sources = step.left.buffer, step.right.buffer
        fields = {
            p.ADD: step.add,
            p.COUNT: len(table),
            p.FORM: blas_form(step.left, step.left_swapped),
            p.SECOND_FORM: blas_form(step.right, step.right_swapped),
            p.TABLE: self.recipes.append(table),
            p.COEFFICIENTS: self.coefficients.append(coefficients),
        }
        self._emit(p.GEMM, StepSummary("GEMM", sources, step.target.buffer, multiplications=work), fields)

    def _legs(self, reduced: ReducedTransform) -> dict[int, SizedLeg]:
        """The legs of a step's recoupling."""
        ports = self._offsets.ports(reduced.ports)
        legs = {number: self._offsets.fused(atom, ports) for number, atom in enumerate(reduced.atoms)}
        require_feasible(self._outline.symmetry, reduced.recoupling, [leg.charges for leg in legs.values()])
        return legs

    def _transform(self, step: Transform, reduced: ReducedTransform, legs: dict[int, SizedLeg]) -> None:
        charges = tuple(leg.charges for leg in legs.values())
        loops: LoopDegeneracies = tuple(
            tuple(port.space._sectors.get(charge, 0) for charge in charges[leg].charges)
            for leg, port in zip(reduced.recoupling.loop_legs, reduced.loop_ports, strict=True)
        )
        key = reduced.recoupling, charges, loops
        if key not in self._gamma_maps:
            self._gamma_maps[key] = gamma_maps(self._outline.symmetry, *key)
        *stages, last = self._gamma_maps[key]
        source, transposed = step.source.buffer, step.source.transposed
        for stage in stages:
            between = Buffer("intermediate", -1)
            self._gamma(stage, legs, source, transposed, between, coefficient=1, add=False)
            source, transposed = between, False
        self._gamma(last, legs, source, transposed, step.target.buffer, step.coefficient, step.add)

    def _gamma(
        self,
        gamma: GammaMap,
        legs: dict[int, SizedLeg],
        source: Buffer,
        transposed: bool,
        target: Buffer,
        coefficient: complex,
        add: bool,
    ) -> None:
        """Emit target = coefficient · Γ(source), or add that to the target."""
        for buffer, trees in ((source, gamma.read), (target, gamma.written)):
            self.sizes[buffer] = self._offsets.blocks(trees.basis.layout, legs).size
        if not (add or gamma.fills_target):
            self._clear(target)
            add = True
        walk = axis_walk(gamma.read.basis.layout, transposed, gamma.written.basis.layout, gamma.axes)
        extents = walk.extents(gamma, legs)
        starts = np.empty((gamma.groups + 1, 2), np.int32)
        starts[:, 0], starts[:, 1] = gamma.read_starts, gamma.written_starts
        fields = {
            p.ADD: add,
            p.COUNT: gamma.groups,
            p.RANK: len(gamma.axes),
            p.SERIAL: gamma.has_trace,
            p.TABLE: self.recipes.append(extents),
            p.READS: self.recipes.append(*walk.reads.recipe(gamma.read, self._offsets, legs)),
            p.WRITES: self.recipes.append(*walk.writes.recipe(gamma.written, self._offsets, legs)),
            p.GROUPS: self.recipes.append(starts),
            p.TERMS: self.recipes.append(gamma.term_starts),
            p.TERM_SOURCES: self.recipes.append(gamma.term_source),
            p.COEFFICIENTS: self.coefficients.append(coefficient * gamma.coefficient),
        }
        self._emit(p.GAMMA, StepSummary("Γ", (source,), target, gamma.moves), fields)
        room = self.capacity
        room.tables += extents.size + (len(gamma.read) + len(gamma.written)) * (len(gamma.axes) + 1)
        room.links += starts.size + len(gamma.term_starts) + len(gamma.term_source)
        room.pieces = max(room.pieces, gamma.groups)
        room.slots = max(room.slots, walk.reads.slots, walk.writes.slots)
