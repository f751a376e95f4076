"""Cut the stages of a pipeline into slices that need nothing from one another.

If some legs are mere spectators of all the stages, then each value of their indices is a problem of its own.
No leg is known here, so these *parts* are found from the addresses: a row belongs with every entry that it
reads or writes. Parts of one shape are then bundled into slices that are large enough to run well.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tndsl.runtime.kernels.dependencies import (
    UNOWNED,
    link_to_roots,
    number_roots,
    put_rows,
    renumber,
    take,
    tally,
    unite,
)
from tndsl.runtime.pipelines.row_blocks import AddressGrid
from tndsl.runtime.pipelines.stages import Role, Stage, finished_with, from_rows

# The bytes that one part may take of a tensor.
ALWAYS_FITS = 64_000
NEVER_FITS = 450_000  # two of these fill the second-level cache
MIN_PARTS = 4  # in between, a tensor must fall into this many
GOOD_FIT, GOOD_PARTS = 200_000, 16  # the same two for a stage that could sum instead

SLICE_BYTES = 32_000  # parts are bundled until a slice has this much of a tensor,
BLOCK_ENTRIES = 400  # and this much of an average block,
MAX_BUNDLE_BYTES = 200_000  # but no further than this
MAX_SLICES = 2**15 - 1


class Unsuitable(Exception):
    """These stages spoil the pipeline. It may do better without them."""

    def __init__(self, stages: list[Stage]) -> None:
        self.stages = stages


@dataclass(frozen=True)
class Slices:
    """Parts are numbered in the order in which they run, so a slice is a range of them."""

    of_part: np.ndarray  # the slice of each part
    entries: np.ndarray  # that each slice works through
    rows: dict[Stage, list[np.ndarray]]  # the part of each row of each block
    inputs: dict[int, np.ndarray]  # the slice of each entry, or UNOWNED, of the buffers that no row writes
    sums: set[Stage]  # with a small result, whose rows span several slices; each of those adds its terms


def find_slices(stages: Sequence[Stage], sizes: Sequence[int], itemsize: int) -> Slices:
    """Find the parts and bundle them. `sizes` are those of the program's buffers."""
    # A stage that ends the pipeline need not merge the parts that its rows span, since each slice can add
    # its terms to a sum instead. Merging is a little faster, so it is tried once all else is settled.
    computed = from_rows(stages)
    endings = [s for s in stages if s.shrinks and s.role is Role.ROWS and s.source in computed]
    in_turn = [stage for stage in stages if stage not in endings] + endings
    finder, sums = _PartFinder(sizes), set[Stage]()
    largest = 0.0  # the bytes of a part
    for stage, finished in zip(in_turn, finished_with(in_turn), strict=True):
        if stage.role is Role.PERMUTATION:
            finder.permute(stage)
        elif stage.role is not Role.OUTER:
            parents = finder.parents if stage in endings else None  # to go back to
            finder.add(stage)
            whole = itemsize * max(sizes[stage.source], sizes[stage.target])
            part = itemsize * int(finder.loads(stage).max())
            fits = part <= max(min(whole / MIN_PARTS, NEVER_FITS), ALWAYS_FITS)
            fits_well = fits and part <= max(min(whole / GOOD_PARTS, GOOD_FIT), ALWAYS_FITS, 2 * largest)
            if parents is not None and not fits_well:
                finder.parents = parents
                del finder.rows[stage]
                sums.add(stage)
            elif fits:
                largest = max(largest, part)
            else:
                raise Unsuitable([stage])
        for buffer in finished:
            finder.owners.pop(buffer, None)
        if stage.role in (Role.ROWS, Role.INNER):
            finder.compact()
        if stage.role is Role.ROWS and stage.target not in finished:
            finder.hand_on(stage)
    return _bundled(finder, itemsize, sums)


class _PartFinder:
    """Follows the stages in turn, and merges parts whenever a row reads from several."""

    def __init__(self, sizes: Sequence[int]) -> None:
        self.sizes = sizes
        self.parents = np.empty(0, np.int32)  # for each part, the oldest that it has been merged with
        self.rows: dict[Stage, list[np.ndarray]] = {}
        self.widths: dict[Stage, list[int]] = {}  # the entries of a row of each block, read or written
        self.inputs: dict[int, np.ndarray] = {}
        # For each buffer: the parts of the entries, and, if it is a permutation of those, where each lies.
        self.owners: dict[int, tuple[np.ndarray, np.ndarray | None]] = {}

    def permute(self, stage: Stage) -> None:
        """Hand the parts on to a permutation's target. If they are not known yet, note where they will be."""
        found = np.empty(self.sizes[stage.target], np.int32)
        owners, places = self._owners(stage.source)
        is_input = any(owners is unknown for unknown in self.inputs.values())
        for block in stage.blocks:
            reads = block.source.addresses().ravel()
            if places is not None:
                reads = take(places, reads)
            put_rows(found, block.target.addresses(), reads if is_input else take(owners, reads), 0)
        self.owners[stage.target] = (owners, found) if is_input else (found, None)

    def add(self, stage: Stage) -> None:
        """Give each row of a stage its part."""
        self.rows[stage], self.widths[stage] = [], []
        count, room = len(self.parents), sum(block.source.height for block in stage.blocks)
        self.parents = np.concatenate([self.parents, np.empty(room, np.int32)])  # each row might start a part
        for block in stage.blocks:
            rows, beside = np.full(block.source.height, UNOWNED, np.int32), block.target
            count = self._unite(stage.source, block.source, rows, count)
            if stage.role is Role.INNER:
                assert stage.other is not None and block.other is not None
                count, beside = self._unite(stage.other, block.other, rows, count), block.other
            self.rows[stage].append(rows)
            self.widths[stage].append(max(block.source.lines.shape[1], beside.lines.shape[1]))
        self.parents = self.parents[:count]
        link_to_roots(self.parents)

    def hand_on(self, stage: Stage) -> None:
        """Give the entries that a stage writes the parts of their rows."""
        written = np.full(self.sizes[stage.target], UNOWNED, np.int32)
        for block, rows in zip(stage.blocks, self.rows[stage], strict=True):
            put_rows(written, block.target.addresses(), rows, 0)
        self.owners[stage.target] = written, None

    def loads(self, stage: Stage, weights: Sequence[int] | None = None) -> np.ndarray:
        """The entries of each part in a stage; or, given a weight for each block, the sum over its rows."""
        totals = np.zeros(len(self.parents), np.int32)
        for rows, weight in zip(self.rows[stage], weights or self.widths[stage], strict=True):
            tally(self.parents, rows, weight, totals)
        return totals

    def compact(self) -> None:
        """Number the parts that are left from 0, and forget the others. This keeps the memory small."""
        if (count := number_roots(self.parents)) < len(self.parents):
            self.renumber(self.parents)
        self.parents = np.arange(count, dtype=np.int32)

    def renumber(self, numbers: np.ndarray) -> None:
        arrays = [*self.inputs.values(), *(owners for owners, _ in self.owners.values())]
        arrays += [rows for blocks in self.rows.values() for rows in blocks]
        for array in {id(array): array for array in arrays}.values():
            renumber(array, numbers)

    def _owners(self, buffer: int) -> tuple[np.ndarray, np.ndarray | None]:
        if buffer not in self.owners:
            self.inputs[buffer] = np.full(self.sizes[buffer], UNOWNED, np.int32)
            self.owners[buffer] = self.inputs[buffer], None
        return self.owners[buffer]

    def _unite(self, buffer: int, grid: AddressGrid, rows: np.ndarray, count: int) -> int:
        """Put each row of a matrix of this buffer into one part with its entries."""
        (owners, places), reads = self._owners(buffer), grid.addresses()
        if places is not None:
            renumber(reads.ravel(), places)
        return unite(reads, owners, self.parents, rows, count)


def _bundled(finder: _PartFinder, itemsize: int, sums: set[Stage]) -> Slices:
    """Number the parts so that those of one shape are neighbours, and bundle them."""
    parts = len(finder.parents)
    largest, total, shapes = np.zeros((3, parts))
    rng = np.random.default_rng(0)
    for stage, blocks in finder.rows.items():
        loads = finder.loads(stage)
        largest, total = np.maximum(largest, loads), total + loads
        # A checksum of a part's rows in each block. Taking two shapes for one would cost only memory.
        shapes += finder.loads(stage, rng.integers(1, 1 << 24, len(blocks)).tolist())
    _, firsts, shape_of, counts = np.unique(
        shapes, return_index=True, return_inverse=True, return_counts=True
    )
    order = np.argsort(firsts[shape_of], kind="stable")
    finder.renumber(np.argsort(order).astype(np.int32))

    blocks_met = np.zeros(parts)
    for block in (block for blocks in finder.rows.values() for block in blocks):
        blocks_met[block] += 1  # once, however many of its rows the part has
    lengths: list[int] = []
    start, room = 0, 0.0  # the bytes that the last slice could still take
    for first, count in sorted(zip(firsts.tolist(), counts.tolist(), strict=True)):
        size = itemsize * largest[first]
        wanted = max(SLICE_BYTES / size, BLOCK_ENTRIES * blocks_met[start] / total[first])
        if count * size <= room:  # a shape with few entries joins the one before
            lengths[-1] += count
            room -= count * size
        else:
            lengths += _bundle_lengths(count, max(round(min(wanted, MAX_BUNDLE_BYTES / size)), 1))
            room = SLICE_BYTES / 2 - count * size
        start += count
    if len(lengths) > MAX_SLICES:
        raise Unsuitable(list(finder.rows))
    slice_of_part = np.repeat(np.arange(len(lengths), dtype=np.int16), lengths)
    for owners in finder.inputs.values():
        renumber(owners, slice_of_part.astype(np.int32))
    inputs = {buffer: owners.astype(np.int16) for buffer, owners in finder.inputs.items()}
    if parts <= 1 << 16:  # which halves the memory, and lets NumPy sort the rows by radix
        for blocks in finder.rows.values():
            for number, rows in enumerate(blocks):
                blocks[number] = rows.astype(np.uint16)
    return Slices(slice_of_part, np.bincount(slice_of_part, total[order]), finder.rows, inputs, sums)


def _bundle_lengths(count: int, wanted: int) -> list[int]:
    """Divide `count` parts into bundles of about `wanted`. Equal bundles are best, as they share tables."""
    near = range(max(wanted // 2, 1), min(2 * wanted, count + 1))
    divisors = [length for length in near if count % length == 0]
    length = min(divisors, key=lambda length: max(length / wanted, wanted / length), default=wanted)
    return [min(length, count - start) for start in range(0, count, length)]
