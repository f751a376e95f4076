"""Predict the seconds of plain steps and of a pipeline's instructions, in order to choose between them.

The choice is predicted rather than timed, so that a job rounds the same way every time that it is run. The
constants were fitted to MERA, PEPS and DMRG contractions, on a Xeon and an EPYC with AVX-512. Only their
ratios matter. That of a pipeline to its plain steps is right to about 20%.
"""

from collections.abc import Iterable

import numpy as np

from tndsl.runtime import program as p
from tndsl.runtime.program import Program
from tndsl.runtime.step_tables import gamma_tables, product_table

VECTOR_FLOP = 1e-10  # a multiplication or an addition of whole vectors
NEAR_BYTES, FAR_BYTE = 1_000_000, 8e-11  # each further byte of a tensor costs this, to read or write

# Plain steps. A term is one entry read for one entry written, and a run is a contiguous line of terms.
BLAS_CALL, BLAS_FLOP, BLAS_DOUBLE = 3e-7, 7e-12, 2e-10  # the last two beyond the arithmetic itself
GROUP, GAMMA_TERM, GAMMA_RUN = 3e-7, 3e-10, 9e-10
FLAT_ENTRY = 1.3e-9

# Instructions.
INSTRUCTION = 5e-8
ROW_LINE = 1.9e-9  # starting and storing a cache line of a row
INDEXED_DOUBLE = 5e-10  # fetching a factor through the index
RUN, COPIED_ENTRY = 9e-9, 8e-10


def far_seconds(program: Program, buffers: Iterable[int]) -> float:
    """What it costs that these buffers do not fit the second-level cache."""
    sizes = program.buffers[list(buffers), p.SIZE] * program.coefficients.itemsize
    return FAR_BYTE * float((sizes - NEAR_BYTES).clip(0).sum())


def step_seconds(program: Program, number: int, width: int, flattens: bool) -> float:
    """The time of a plain product or Γ map. `flattens` says that it would become a flat gather."""
    step, parts = program.steps[number], program.coefficients.itemsize // 8
    buffers = set(step[p.TARGET : p.SECOND + 1].tolist())
    if step[p.KIND] == p.GEMM:
        m, n, k = product_table(program, number).T[:3].astype(float)
        seconds = BLAS_CALL * len(m) + BLAS_DOUBLE * parts * (m @ n + m @ k + k @ n)
        seconds += (VECTOR_FLOP / width + BLAS_FLOP) * 2 * parts**2 * (m * n) @ k
    elif flattens:
        seconds = FLAT_ENTRY * program.buffers[step[p.TARGET], p.SIZE]
    else:
        tables = gamma_tables(program, number)
        first_reads, first_writes = tables.starts[:-1].T
        contiguous = (tables.reads[first_reads, 1:] == 1) & (tables.writes[first_writes, 1:] == 1)
        runs = np.where(contiguous, tables.extents, 1).max(axis=1, initial=1)
        terms = tables.extents.prod(axis=1) * np.diff(tables.terms[tables.starts[:, 1]])
        seconds = GROUP * len(terms) + terms @ (GAMMA_TERM * parts + GAMMA_RUN / runs)
    return float(seconds) + far_seconds(program, buffers)


def product_seconds(rows: int, depth: int, doubles: int, parts: int, width: int) -> float:
    """The time of a MULTIPLY whose rows have so many `doubles`, for numbers of so many `parts`."""
    term = parts * (INDEXED_DOUBLE + 2 * VECTOR_FLOP * doubles / width)
    return INSTRUCTION + rows * (depth * term + ROW_LINE * max(doubles / 8, 1))


def copy_seconds(runs: int, entries: int) -> float:
    """The time of a GATHER_RUNS or a LOAD_RUNS."""
    return INSTRUCTION + RUN * runs + COPIED_ENTRY * entries
