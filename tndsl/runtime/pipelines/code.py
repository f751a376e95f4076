"""The instructions of a pipeline while they are being written, and what they will cost."""

from collections.abc import Container
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tndsl.runtime.arena import LINE_BYTES
from tndsl.runtime.kernels.tasks import GATHER_RUNS, LOAD_RUNS, MULTIPLY
from tndsl.runtime.pipelines.prediction import copy_seconds, product_seconds
from tndsl.runtime.program import ARENA

PLACE, MAX_PLACES = np.dtype(np.uint16), 1 << 16  # of an index, which leaves the cache to the data


@dataclass(eq=False)
class NewBuffer:
    """A buffer that a pipeline adds to the program, in the arena or in a thread's scratch memory."""

    memory: int
    size: int = 0


class Spot(NamedTuple):
    """An offset in a buffer of the program, in a new one, or in a table of constants."""

    buffer: int | NewBuffer | bytes
    offset: int = 0


class Instruction(NamedTuple):
    """See `kernels/tasks.py`. Until the program is assembled, each table stands here as its content."""

    action: int
    source: Spot
    target: Spot
    matrix: Spot
    addresses: bytes = b""  # the index
    runs: bytes = b""
    length: int = 0
    adds: bool = False
    conjugates: bool = False
    depth: int = 0
    matrix_stride: int = 0
    target_stride: int = 0


Passage = list[Instruction]


@dataclass(eq=False)
class Code:
    """The instructions of a pipeline."""

    tasks: list[range]  # the slices of each
    before: Passage = field(default_factory=list)
    passes: list[list[Passage]] = field(default_factory=list)  # one after another: a passage for each slice
    after: Passage = field(default_factory=list)
    packed: NewBuffer = field(default_factory=lambda: NewBuffer(ARENA))  # the small operands
    sums: NewBuffer = field(default_factory=lambda: NewBuffer(ARENA))  # which must start at zero


class TooLarge(Exception):
    """The tables or the instructions cost more than they may, or an index would not fit its 16 bits."""


def narrowed(source: Spot, addresses: np.ndarray) -> tuple[Spot, np.ndarray]:
    """Addresses as an index of 16 bits, which a slice's places are already, and the spot it counts from."""
    if addresses.dtype == PLACE or not addresses.size:
        return source, addresses
    lowest = int(addresses.min())
    if addresses.max() - lowest >= MAX_PLACES:
        raise TooLarge
    return Spot(source.buffer, source.offset + lowest), (addresses - lowest).astype(PLACE)


class InstructionMaker:
    """Makes the instructions of one pipeline, and adds up their time and the bytes of their tables.

    Slices of one shape have equal tables, which are kept once. Those that are `known` from an earlier
    pipeline are not counted. `width` is that of a vector, in doubles.
    """

    def __init__(
        self, dtype: np.dtype, width: int, known: Container[bytes], max_bytes: float, max_seconds: float
    ) -> None:
        self.dtype, self.width, self.known, self.max_bytes = dtype, width, known, max_bytes
        self.max_seconds = max_seconds
        self.parts = dtype.itemsize // 8  # the doubles in an entry
        self.lanes = width // self.parts  # the entries in a vector,
        self.line = LINE_BYTES // dtype.itemsize  # and in a cache line
        self.tables: dict[bytes, bytes] = {}
        self.nbytes = 0
        self.seconds = 0.0

    def extend(self, buffer: NewBuffer, entries: int) -> Spot:
        """Add room at the end of a buffer, in whole cache lines."""
        spot = Spot(buffer, buffer.size)
        buffer.size += entries + -entries % self.line
        return spot

    def padded(self, columns: int) -> int:
        """The entries of a row once it is filled up to whole vectors, or to half a vector."""
        return self.lanes // 2 if columns <= self.lanes // 2 else columns + -columns % self.lanes

    def product_seconds(self, rows: int, depth: int, columns: int) -> float:
        return product_seconds(rows, depth, self.parts * self.padded(columns), self.parts, self.width)

    def spend(self, seconds: float) -> None:
        self.seconds += seconds
        if self.seconds > self.max_seconds:
            raise TooLarge

    def constant(self, values: np.ndarray | complex) -> Spot:
        return Spot(self._table(np.asarray(values, self.dtype)))

    def multiply(
        self,
        source: Spot,
        index: np.ndarray,
        matrix: Spot,
        columns: int,
        target: Spot,
        stride: int,
        adds: bool,
    ) -> Instruction:
        """Rows of `target`, `stride` apart, (+)= source[index] · matrix."""
        (rows, depth), padded = index.shape, self.padded(columns)
        self.spend(self.product_seconds(rows, depth, columns))
        source, index = narrowed(source, index)
        table = self._table(index.T)
        return Instruction(
            MULTIPLY, source, target, matrix, table, b"", rows, adds, False, depth, padded, stride
        )

    def gather(
        self,
        source: Spot,
        index: np.ndarray,
        target: Spot,
        runs: np.ndarray | None = None,
        weight: complex = 1,
        conjugates: bool = False,
        adds: bool = False,
    ) -> Instruction:
        """The `runs` of `target` (+)= weight · source[index]. By default there is one run, from its start."""
        runs = np.array([[0, index.size]], np.int32) if runs is None else runs.astype(np.int32)
        self.spend(copy_seconds(len(runs), index.size))
        source, index = narrowed(source, index)
        table = self._table(index)
        factor = self.constant(weight)
        return Instruction(
            GATHER_RUNS, source, target, factor, table, self._table(runs), len(runs), adds, conjugates
        )

    def load(self, source: Spot, runs: np.ndarray, target: Spot) -> Instruction:
        """Copy the `runs` of `source` to `target`, one after another."""
        self.spend(copy_seconds(len(runs), int(runs[:, 1].sum())))
        table = self._table(runs.astype(np.int32))
        return Instruction(LOAD_RUNS, source, target, target, runs=table, length=len(runs))

    def _table(self, array: np.ndarray) -> bytes:
        content = array.tobytes()
        if content not in self.tables:
            self.tables[content] = content
            if content not in self.known:
                self.nbytes += len(content)
            if self.nbytes > self.max_bytes:
                raise TooLarge
        return self.tables[content]
