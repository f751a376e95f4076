"""Write an outline out as the steps of a program and the recipes of its tables, for given charges."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from tndsl.compiler.emit.atoms import ReducedTransform
from tndsl.compiler.emit.gamma_tables import axis_walk
from tndsl.compiler.emit.gemm_tables import blas_form, gemm_table
from tndsl.compiler.emit.offsets import OffsetBuilder, SizedBlocks, SizedLeg
from tndsl.compiler.emit.outline import Outline
from tndsl.compiler.emit.recipes import GEMM_ROW
from tndsl.compiler.layout.steps import Buffer, Conjugate, Multiply, Stored, Transform
from tndsl.fusion.charges import ChargeSet
from tndsl.fusion.factorised import gamma_maps
from tndsl.fusion.gamma_map import GammaMap
from tndsl.fusion.tree_counts import require_feasible
from tndsl.fusion.tree_moves import LoopDegeneracies
from tndsl.runtime import program as p
from tndsl.runtime.array_builder import ArrayBuilder


@dataclass(frozen=True)
class StepSummary:
    """What a step of a program does, for the cost model and for the printed plan."""

    name: str
    sources: tuple[Buffer, ...]
    target: Buffer
    moves: Counter[str] = field(default_factory=Counter)


@dataclass
class Capacity:
    """The most room that `fill_program` can need in each of its arrays."""

    tables: int = 0
    links: int = 0
    coefficients: int = 0
    pieces: int = 0  # blocks of one step, or its groups and the trees of one side
    slots: int = GEMM_ROW  # which is also room for the columns of a step's table


class Emitter:
    """Makes the steps and the recipes that `filling` reads, for the given charges of each wire."""

    def __init__(self, outline: Outline, charges: Sequence[ChargeSet]) -> None:
        self._outline = outline
        self.offsets = OffsetBuilder(outline.symmetry, outline.wires, charges, outline.results)
        self._gamma_maps: dict[tuple[object, ...], tuple[GammaMap, ...]] = {}
        self.steps: list[list[int]] = []
        self.summaries: list[StepSummary] = []
        self.recipes = self.offsets.recipes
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
        blocks = self.offsets.blocks(stored.layout, self.offsets.ports(stored.ports))
        self.sizes[stored.buffer] = blocks.size
        return blocks

    def _multiply(self, step: Multiply) -> None:
        target = self._blocks(step.target)
        operands = self._blocks(step.left), self._blocks(step.right)
        columns, coefficients = gemm_table(step, *operands, target, self.offsets)
        self.capacity.tables += GEMM_ROW * len(coefficients)
        self.capacity.coefficients += len(coefficients)
        self.capacity.pieces = max(self.capacity.pieces, len(coefficients))
        fields = {
            p.ADD: step.add,
            p.COUNT: len(coefficients),
            p.FORM: blas_form(step.left, step.left_swapped),
            p.SECOND_FORM: blas_form(step.right, step.right_swapped),
            p.TABLE: self.recipes.extend(columns),
            p.COEFFICIENTS: self.coefficients.append(coefficients),
        }
        self._emit(
            p.GEMM, StepSummary("GEMM", (step.left.buffer, step.right.buffer), step.target.buffer), fields
        )

    def _legs(self, reduced: ReducedTransform) -> dict[int, SizedLeg]:
        """The legs of a step's recoupling."""
        ports = self.offsets.ports(reduced.ports)
        legs = {number: self.offsets.fused(atom, ports) for number, atom in enumerate(reduced.atoms)}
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
            self.sizes[buffer] = self.offsets.blocks(trees.basis.layout, legs).size
        if not (add or gamma.fills_target):
            self._clear(target)
            add = True
        walk = axis_walk(gamma.read.basis.layout, transposed, gamma.written.basis.layout, gamma.axes)
        offsets, store, rank = self.offsets, self.recipes.append, len(gamma.axes)
        reads, writes = (
            walk.reads.recipe(gamma.read, offsets, legs),
            walk.writes.recipe(gamma.written, offsets, legs),
        )
        fields = {
            p.ADD: add,
            p.COUNT: gamma.groups,
            p.RANK: rank,
            p.SERIAL: gamma.has_trace,
            p.TABLE: self.recipes.extend(walk.extents(gamma, offsets, legs)),
            p.READS: self.recipes.extend([store(gamma.read_starts), *reads]),
            p.WRITES: self.recipes.extend([store(gamma.written_starts), *writes]),
            p.TERMS: store(gamma.term_starts),
            p.TERM_SOURCES: store(gamma.term_source),
            p.COEFFICIENTS: self.coefficients.append(
                gamma.coefficient if coefficient == 1 else coefficient * gamma.coefficient
            ),
        }
        self._emit(p.GAMMA, StepSummary("Γ", (source,), target, gamma.moves), fields)
        room = self.capacity
        room.tables += gamma.groups * rank + (len(gamma.read) + len(gamma.written)) * (rank + 1)
        room.links += 2 * len(gamma.read_starts) + len(gamma.term_starts) + len(gamma.term_source)
        room.coefficients += len(gamma.coefficient)
        room.pieces = max(room.pieces, gamma.groups + max(len(gamma.read), len(gamma.written)))
        room.slots = max(room.slots, rank, walk.reads.slots, walk.writes.slots)
