"""Write a schedule out as the arrays of a program, with circuit wires where sizes will stand."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import zip_longest

import numpy as np

from tndsl.compiler.emit.atoms import Atomic, atomic
from tndsl.compiler.emit.offsets import ONE, ZERO, Matrices, Measured, Surveyor, Wires
from tndsl.compiler.graph import Port
from tndsl.compiler.layout.steps import Buffer, Conjugate, Multiply, Schedule, Stored, Transform
from tndsl.fusion.gamma import Gamma, Side
from tndsl.fusion.recoupling import recouple
from tndsl.fusion.symbols import transposition_phase
from tndsl.fusion.trees import Node, Tree, by_stride
from tndsl.runtime import program as p
from tndsl.symmetry.base import Charge


@dataclass(frozen=True)
class Note:
    """What a step is, for the cost model and for people."""

    name: str
    sources: tuple[Buffer, ...]
    target: Buffer
    multiplications: int = ZERO  # a wire
    blocks: int = 0
    moves: Counter[str] = field(default_factory=Counter)


class Pile:
    """Arrays laid end to end."""

    def __init__(self, dtype: type) -> None:
        self._arrays: list[np.ndarray] = [np.empty(0, dtype)]
        self._size = 0

    def add(self, array: np.ndarray) -> int:
        self._arrays.append(array.astype(self._arrays[0].dtype).ravel())
        self._size += array.size
        return self._size - array.size

    def array(self) -> np.ndarray:
        return np.concatenate(self._arrays)


class Emitter:
    def __init__(self, surveyor: Surveyor, schedule: Schedule, results: int, fusing: bool) -> None:
        self.surveyor = surveyor
        self.circuit = surveyor.circuit
        self.schedule = schedule
        self.steps: list[list[int]] = []
        self.notes: list[Note] = []
        self.tables, self.links, self.coefficients = Pile(np.int32), Pile(np.int32), Pile(complex)
        self.buffers: dict[Buffer, int] = {}
        self.sizes: dict[Buffer, int] = {}
        self.pinned: list[Port] = []
        self.widest = 0
        # All are reduced first, so that one past the limits is refused before any table is made.
        reduced = iter(
            [atomic(step, surveyor, fusing) for step in schedule.steps if isinstance(step, Transform)]
        )
        for step in schedule.steps:
            match step:
                case Transform():
                    self._transform(step, next(reduced))
                case Multiply():
                    self._multiply(step)
                case Conjugate(source, target):
                    self._matrices(source), self._matrices(target)
                    self._emit(p.CONJUGATE, Note("conjugate", (source.buffer,), target.buffer))
        for index in set(range(results)) - {
            buffer.index for buffer in self.buffers if buffer.role == "result"
        }:
            self._emit(p.CLEAR, Note("clear", (), Buffer("result", index)))

    def _emit(self, kind: int, note: Note, fields: Mapping[int, int] | None = None) -> None:
        buffers = [
            self.buffers.setdefault(buffer, len(self.buffers)) for buffer in (note.target, *note.sources)
        ]
        row = [kind, *(buffers + buffers[:1] * 2)[:3]] + [0] * (p.STEP_WIDTH - 4)
        for column, value in (fields or {}).items():
            row[column] = value
        self.steps.append(row)
        self.notes.append(note)

    def _matrices(self, stored: Stored) -> Matrices:
        legs = {leg: self.surveyor.port(port) for leg, port in stored.ports.items()}
        matrices = self.surveyor.matrices(stored.layout, legs)
        self.sizes[stored.buffer] = matrices.size
        return matrices

    def _multiply(self, step: Multiply) -> None:
        target = self._matrices(step.target)
        left, right = self._blocks(step.left, step.left_swapped), self._blocks(step.right, step.right_swapped)
        table = np.zeros((len(target.charges), 6), np.int32)
        table[:, 0], table[:, 1], table[:, 5] = target.rows, target.columns, target.offsets
        alphas = np.full(len(table), step.coefficient, complex)
        for i, charge in enumerate(target.charges):
            if charge in left and charge in right:
                (a, k, a_phase), (b, _, b_phase) = left[charge], right[charge]
                table[i, 2:5] = k, a, b
                alphas[i] *= a_phase * b_phase
        forms = [
            ord("N" if stored.transposed == swapped else "C" if stored.conjugated else "T")
            for stored, swapped in ((step.left, step.left_swapped), (step.right, step.right_swapped))
        ]
        work = self.circuit.dot(self.circuit.add(ZERO, target.rows, target.columns), table[:, 2])
        note = Note("GEMM", (step.left.buffer, step.right.buffer), step.target.buffer, work, len(table))
        fields = {p.ADD: step.add, p.COUNT: len(table), p.FORM: forms[0], p.SECOND_FORM: forms[1]}
        self._emit(
            p.GEMM,
            note,
            fields | {p.TABLE: self.tables.add(table), p.COEFFICIENTS: self.coefficients.add(alphas)},
        )

    def _blocks(self, stored: Stored, swapped: bool) -> dict[Charge, tuple[int, int, complex]]:
        """The offset, the columns and the phase of each block, as the product sees it."""
        found, symmetry = self._matrices(stored), self.surveyor.symmetry
        if not swapped:
            return {c: (found.offsets[i], found.columns[i], 1) for i, c in enumerate(found.charges)}

        def is_dual(tree: Tree | None) -> bool:
            return (
                tree.is_dual
                if isinstance(tree, Node)
                else tree is not None and stored.ports[tree].space.is_dual
            )

        arrows = is_dual(stored.layout.rows), is_dual(stored.layout.columns)
        return {
            symmetry.dual(c): (found.offsets[i], found.rows[i], transposition_phase(symmetry, c, *arrows))
            for i, c in enumerate(found.charges)
        }

    def _transform(self, step: Transform, reduced: Atomic) -> None:
        self.pinned += reduced.pinned
        *first, last = recouple(
            self.surveyor.symmetry, reduced.charges, reduced.source, reduced.moves, reduced.target
        )
        source, transposed = step.source.buffer, step.source.transposed
        for stage in first:
            target = self.schedule.buffer()
            self._gamma(stage, reduced.legs, source, transposed, target, 1, False)
            source, transposed = target, False
        self._gamma(last, reduced.legs, source, transposed, step.target.buffer, step.coefficient, step.add)

    def _gamma(
        self,
        gamma: Gamma,
        legs: dict[int, Measured],
        source: Buffer,
        transposed: bool,
        target: Buffer,
        coefficient: complex,
        add: bool,
    ) -> None:
        for buffer, side in ((source, gamma.source), (target, gamma.target)):
            self.sizes[buffer] = self.surveyor.matrices(side.basis.layout, legs).size
        if not (add or gamma.covers):
            self._emit(p.CLEAR, Note("clear", (), target))
        axes = [gamma.axes[i] for i in _axis_order(gamma, transposed)]
        extents = np.empty((len(gamma.target.starts) - 1, len(axes)), np.int32)
        for i, axis in enumerate(axes):
            side, leg = (gamma.target, axis.target[0]) if axis.target else (gamma.source, axis.source[0])
            extents[:, i] = legs[leg].degeneracies[side.basis.charge[leg][side.trees[side.starts[:-1]]]]
        starts = np.stack([gamma.source.starts, gamma.target.starts], axis=1)
        self.widest = max(self.widest, int(np.diff(starts.sum(axis=1)).max(initial=0)))
        fields = {
            p.ADD: add or not gamma.covers,
            p.COUNT: len(extents),
            p.RANK: len(axes),
            p.SERIAL: gamma.sums,
            p.TABLE: self.tables.add(extents),
            p.READS: self.tables.add(self._rows(gamma.source, legs, transposed, [a.source for a in axes])),
            p.WRITES: self.tables.add(self._rows(gamma.target, legs, False, [a.target for a in axes])),
            p.GROUPS: self.links.add(starts),
            p.TERMS: self.links.add(gamma.term_starts),
            p.TERM_SOURCES: self.links.add(gamma.term_source),
            p.COEFFICIENTS: self.coefficients.add(coefficient * gamma.coefficient),
        }
        self._emit(
            p.GAMMA, Note("Γ", (source,), target, blocks=len(gamma.coefficient), moves=gamma.counts), fields
        )

    def _rows(
        self, side: Side, legs: dict[int, Measured], transposed: bool, axes: list[tuple[int, ...]]
    ) -> Wires:
        """An axis shared by two legs of one side runs along their diagonal; an absent one stands still."""
        offset, strides = self.surveyor.strides(side.basis, legs, transposed)
        rows = np.zeros((len(side.trees), 1 + len(axes)), np.int32)
        rows[:, 0] = offset[side.trees]
        for column, ends in enumerate(axes, 1):
            if ends:
                stride = (
                    self.circuit.add(strides[ends[0]], strides[ends[1]], ONE)
                    if ends[1:]
                    else strides[ends[0]]
                )
                rows[:, column] = stride[side.trees]
        return rows


def _axis_order(gamma: Gamma, transposed: bool) -> list[int]:
    """The fastest axes of the target and of the source in turn, so that both are walked in short steps."""
    of_target = {leg: i for i, axis in enumerate(gamma.axes) for leg in axis.target}
    of_source = {leg: i for i, axis in enumerate(gamma.axes) for leg in axis.source}
    written = [of_target[leg] for leg in by_stride(gamma.target.basis.layout)]
    read = [of_source[leg] for leg in by_stride(gamma.source.basis.layout, transposed)]
    return list(dict.fromkeys(i for pair in zip_longest(written, read) for i in pair if i is not None))
