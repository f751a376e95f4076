"""Write the instructions that take each slice through the stages of a pipeline.

Within a slice, an intermediate lies in the thread's scratch memory, in whatever order its rows were written.
Every reader finds its entries through an index, so no step is needed to put them in another order.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from tndsl.runtime.kernels.dependencies import UNOWNED, copy_entries, put_rows, take
from tndsl.runtime.kernels.tasks import SCRATCH
from tndsl.runtime.pipelines.code import (
    PLACE,
    Code,
    Instruction,
    InstructionMaker,
    NewBuffer,
    Passage,
    Spot,
    narrowed,
)
from tndsl.runtime.pipelines.packing import Packer
from tndsl.runtime.pipelines.row_blocks import RowBlock
from tndsl.runtime.pipelines.shares import listed, members, rectangles, runs_of, stretches
from tndsl.runtime.pipelines.sliced_tensor import SlicedTensor
from tndsl.runtime.pipelines.slices import Slices
from tndsl.runtime.pipelines.stages import Role, Stage, finished_with

MAX_PADDING = 1.15  # rows are stored as whole vectors, which is faster, if that takes at most so much room


class PipelineWriter:
    """`sizes` are those of the program's buffers. The slices are shared out among `tasks` of equal work."""

    def __init__(self, maker: InstructionMaker, slices: Slices, sizes: Sequence[int], tasks: int) -> None:
        self.maker, self.slices, self.sizes = maker, slices, sizes
        self.count = len(slices.entries)
        middles = np.cumsum(slices.entries) - slices.entries / 2
        cuts = [0, *np.searchsorted(middles, np.arange(1, tasks) * slices.entries.sum() / tasks), self.count]
        self.code = Code([range(start, stop) for start, stop in pairwise(cuts) if start < stop])
        self.packer = Packer(maker, self.code)
        self.tensors: dict[int, SlicedTensor] = {}

    def write(self, stages: Sequence[Stage], exported: Collection[int]) -> Code:
        """`exported` are the buffers that are needed whole, after the pipeline."""
        write = {Role.PERMUTATION: self._permute, Role.ROWS: self._rows, Role.OUTER: self._outer}
        for stage, finished in zip(stages, finished_with(stages), strict=True):
            for buffer in stage.streams:
                if buffer not in self.tensors:
                    self.tensors[buffer] = self._load(buffer)
            if stage.role is Role.INNER:
                self._inner(stage)
            elif stage in self.slices.sums:
                self._sum(stage)
            else:
                self.tensors[stage.target] = write[stage.role](stage)
                if stage.target in exported:
                    self._store(stage)
            for buffer in finished:
                self.tensors.pop(buffer, None)
        return self.code

    def _new_pass(self) -> list[Passage]:
        self.code.passes.append([[] for _ in range(self.count)])
        return self.code.passes[-1]

    def _load(self, buffer: int) -> SlicedTensor:
        """Each slice copies in its entries of a tensor that was computed before the pipeline."""
        tensor, passages = SlicedTensor.unplaced(self.slices.inputs.pop(buffer), self.count), self._new_pass()
        for number, addresses in members(tensor.slices):
            tensor.make_room(len(addresses))
            tensor.places[addresses] = np.arange(len(addresses))
            source = Spot(buffer, int(addresses[0]))
            passages[number].append(self.maker.load(source, runs_of(addresses), Spot(tensor.scratch)))
        return tensor

    def _store(self, stage: Stage) -> None:
        """Each slice copies out its entries of a stage's target, in the order of their addresses."""
        tensor, passages = self.tensors[stage.target], self._new_pass()
        for number, addresses in members(tensor.slices):
            source = Spot(tensor.scratch), tensor.places[addresses]
            target = Spot(stage.target, int(addresses[0])), runs_of(addresses)
            passages[number].append(self.maker.gather(*source, *target, tensor.weight, adds=stage.adds))

    def _permute(self, stage: Stage) -> SlicedTensor:
        """No instruction is needed: the same entries get new names."""
        source, size = self.tensors[stage.source], self.sizes[stage.target]
        slices, places = np.empty(size, np.int16), np.empty(size, PLACE)
        for block in stage.blocks:
            reads, writes = block.source.addresses().ravel(), block.target.addresses().ravel()
            copy_entries(source.slices, reads, slices, writes)
            copy_entries(source.places, reads, places, writes)
        return replace(source, slices=slices, places=places, weight=source.weight * stage.blocks[0].weight)

    def _rows(self, stage: Stage) -> SlicedTensor:
        """Each slice multiplies its own rows of each block."""
        target = SlicedTensor.unplaced(np.full(self.sizes[stage.target], UNOWNED, np.int16), self.count)
        passages = self._new_pass()
        for block, parts in zip(stage.blocks, self.slices.rows.pop(stage), strict=True):
            starts = self._multiply_rows(stage, block, parts, target, passages)
            writes = block.target.addresses()
            put_rows(target.slices, writes, take(self.slices.of_part, parts), 0)
            put_rows(target.places, writes, starts, 1)
            del writes, starts  # before those of the next block are made
        return target

    def _multiply_rows(
        self, stage: Stage, block: RowBlock, parts: np.ndarray, target: SlicedTensor, passages: list[Passage]
    ) -> np.ndarray:
        """Write the instructions for a block, and return where each of its rows starts in its slice."""
        maker, source = self.maker, self.tensors[stage.source]
        weight, matrix = block.weight * source.factor(stage.conjugates_source), None
        if block.other is not None:
            matrix = self.packer.operand(stage, block.other.addresses(), weight)
        elif block.coefficients is not None:
            matrix = self.packer.constant(stage, block.coefficients, weight)
        order, columns = parts.argsort(kind="stable"), block.target.lines.shape[1]
        index = take(source.places, block.source.addresses()).take(order, axis=0)
        stride = self._stride(columns)
        numbers, firsts, lasts = stretches(take(self.slices.of_part, parts[order]))
        offsets = target.add_rows(numbers, lasts - firsts, stride, maker.line)
        made: dict[tuple[int, bytes], tuple[Instruction, float]] = {}  # slices of one shape share them
        for number, first, last, offset in listed(numbers, firsts, lasts, offsets):
            reads = index[first:last]
            if found := made.get(key := (offset, reads.tobytes())):
                maker.spend(found[1])
            else:
                start, spot, before = Spot(source.scratch), Spot(target.scratch, offset), maker.seconds
                if matrix is None:
                    instruction = maker.gather(start, reads, spot, weight=weight)
                else:
                    instruction = maker.multiply(start, reads, matrix, columns, spot, stride, False)
                found = made[key] = instruction, maker.seconds - before
            passages[number].append(found[0])
        # A row may be a single entry, so this is done in place and in 16 bits, whose wrapping round cancels.
        in_turn = np.full(len(parts), stride, PLACE)
        in_turn.cumsum(out=in_turn, dtype=PLACE)
        in_turn += (offsets - stride * (firsts + 1)).astype(PLACE).repeat(lasts - firsts)
        starts = np.empty_like(in_turn)
        starts[order] = in_turn
        return starts

    def _outer(self, stage: Stage) -> SlicedTensor:
        """What a slice needs of a block is a few rectangles, each some of its rows by some of its columns."""
        target = SlicedTensor.unplaced(self.slices.inputs.pop(stage.target), self.count)
        passages = self._new_pass()
        for block in stage.blocks:
            reads, factors, writes = block.addresses()
            for rows, shares in rectangles(take(target.slices, writes)):
                (start, index), band = narrowed(Spot(stage.source), reads[rows]), writes[rows]
                numbers = np.array([number for number, _ in shares], int)
                strides = np.array([self._stride(len(columns)) for _, columns in shares], int)
                offsets = target.add_rows(numbers, len(rows), strides, self.maker.line)
                for (number, columns), (offset, stride) in zip(shares, listed(offsets, strides), strict=True):
                    matrix = self.packer.operand(stage, factors.take(columns, axis=1), block.weight)
                    starts = np.arange(offset, offset + len(rows) * stride, stride, dtype=PLACE)
                    put_rows(target.places, band.take(columns, axis=1), starts, 1)
                    spot = Spot(target.scratch, offset)
                    passages[number].append(
                        self.maker.multiply(start, index, matrix, len(columns), spot, stride, False)
                    )
        return target

    def _sum(self, stage: Stage) -> None:
        """The reverse of `_outer`: a slice holds a few rectangles of a block of the large operand."""
        source, passages = self.tensors[stage.source], self._new_pass()
        weight, start = source.factor(stage.conjugates_source), Spot(source.scratch)
        for block in stage.blocks:
            reads, factors, writes = block.addresses()
            columns, stride = writes.shape[1], self.maker.padded(writes.shape[1])
            found = list(rectangles(take(source.slices, reads)))
            in_turn = [row for rows, _ in found for row in rows]
            sums, top = self._new_sums(stage, writes[in_turn], block.weight * weight), 0
            for rows, shares in found:
                band = take(source.places, reads[rows])
                for number, terms in shares:
                    index, matrix = band.take(terms, axis=1), self.packer.operand(stage, factors[terms], 1)
                    total = Spot(self.code.sums, sums[number] + top * stride)
                    passages[number].append(
                        self.maker.multiply(start, index, matrix, columns, total, stride, True)
                    )
                top += len(rows)

    def _inner(self, stage: Stage) -> None:
        """A slice packs its rows of one operand, and multiplies its rows of the other by them."""
        source, other = (self.tensors[buffer] for buffer in stage.streams)
        weight = source.factor(stage.conjugates_source) * other.factor(stage.conjugates_other)
        passages, panel, start = self._new_pass(), NewBuffer(SCRATCH), Spot(source.scratch)
        for block, parts in zip(stage.blocks, self.slices.rows.pop(stage), strict=True):
            (reads, factors, writes), order = block.addresses(), np.argsort(parts, kind="stable")
            index, factors = take(source.places, reads[order]), take(other.places, factors[order])
            columns, stride = writes.shape[1], self.maker.padded(writes.shape[1])
            sums = self._new_sums(stage, writes, block.weight * weight)
            for number, first, last in listed(*stretches(take(self.slices.of_part, parts[order]))):
                panel.size = max(panel.size, self.packer.size(last - first, columns))
                total, rows = Spot(self.code.sums, sums[number]), index[first:last].T
                passages[number] += [
                    *self.packer.instructions(
                        stage, Spot(other.scratch), factors[first:last], 1, Spot(panel)
                    ),
                    self.maker.multiply(start, rows, Spot(panel), columns, total, stride, True),
                ]

    def _new_sums(self, stage: Stage, writes: np.ndarray, weight: complex) -> list[int]:
        """Make a sum for a block of a stage's target, and return its offset for each slice.

        Each task has a sum of its own, and those are added in a fixed order at the end.
        """
        (rows, columns), code = writes.shape, self.code
        stride, offsets = self.maker.padded(columns), []
        places = stride * np.arange(rows)[:, None] + np.arange(columns)
        index, target = places.ravel()[np.argsort(writes, axis=None)], Spot(stage.target, int(writes.min()))
        for task, slices in enumerate(code.tasks):
            total = self.maker.extend(code.sums, rows * stride)
            code.after.append(
                self.maker.gather(total, index, target, weight=weight, adds=stage.adds or task > 0)
            )
            offsets += [total.offset] * len(slices)
        return offsets

    def _stride(self, columns: int) -> int:
        padded = self.maker.padded(columns)
        return padded if padded <= MAX_PADDING * columns else columns
