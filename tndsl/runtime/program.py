"""A compiled contraction as plain arrays. Sizes and offsets count entries, not bytes."""

from dataclasses import dataclass

import numpy as np

# What a step does.
CLEAR, CONJUGATE, GEMM, GAMMA = range(4)
# Two more kinds appear only in a program that is called often, and are never stored.
GATHER = 4  # a flattened GAMMA: TERM_SOURCES has an index per entry, and COUNT is the coefficients' stride
FUSED = 5  # several steps done slice by slice, in COUNT tasks that threads may share
# The columns of `Program.steps`. SOURCE, SECOND and TARGET are rows of `buffers`.
KIND, TARGET, SOURCE, SECOND = range(4)
ADD = 4  # add to the target, rather than overwrite it
COUNT = 5  # of blocks (GEMM) or groups (GAMMA)
TABLE = 6  # in `tables`: a row (m, n, k, a, b, c) per block, or RANK extents per group
COEFFICIENTS = 7  # in `coefficients`: one per block, or per term
FORM, SECOND_FORM = 8, 9  # GEMM: how each operand is stored, as BLAS spells it: N, T or C
FUNCTION = 8  # FUSED: the address of the kernel that does one task
RANK = 8  # GAMMA: its axes, the fastest first
SERIAL = 9  # GAMMA: groups add to the same entries, so one thread must do them all
READS, WRITES = 10, 11  # GAMMA, in `tables`: an offset and RANK strides for each tree read, or written
GROUPS = 12  # GAMMA, in `links`: for each group and one more, its first tree read and first written
TERMS = 13  # GAMMA, in `links`: for each tree written and one more, its first term
TERM_SOURCES = 14  # GAMMA, in `links`: for each term, its tree among those that its group reads
STEP_WIDTH = 15

# The columns of `Program.buffers`, and the memory that a buffer lies in.
MEMORY, OFFSET, SIZE = range(3)
BUFFER_WIDTH = 3
ARENA, RESULTS, UNIT, FIRST_OPERAND = range(4)

MAX_BLAS = 2**31 - 1  # rows or columns
PLANE = 64  # the lines of a tree that a Γ map moves at a time
MAX_AXES = 64  # no tensor has so many axes of more than one entry


@dataclass(frozen=True)
class Program:
    """A list of steps, each of which reads one or two buffers and writes another.

    `steps`, `links` and `coefficients` follow from the charges alone, and the rest from the degeneracies too.
    """

    steps: np.ndarray  # int64
    links: np.ndarray  # int32
    coefficients: np.ndarray  # float64 or complex128, which is the type of all arithmetic
    tables: np.ndarray  # int64
    buffers: np.ndarray  # int64
    seconds: np.ndarray  # float64: the predicted time of each step
    arena_size: int  # of the memory that the intermediates share
    results_size: int
    widest: int  # the most trees, read and written, in any group

    @property
    def nbytes(self) -> int:
        arrays = self.steps, self.links, self.coefficients, self.tables, self.buffers, self.seconds
        return sum(array.nbytes for array in arrays)

    @property
    def scratch_size(self) -> int:
        """For each thread: the offsets, strides and entries of a plane of each tree, and of a few more."""
        return (2 * PLANE + MAX_AXES + 2) * (self.widest + 4)
