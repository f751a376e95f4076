"""The SVD of many blocks as a job in two rounds: first all the values, and then the vectors that are kept.

A block, or its transpose if that is wider, is reduced to a bidiagonal matrix (`reflections.py`), whose values
LAPACK finds. Its vectors (`singular_vectors.py`) are then reflected back into those of the block.

As a rule a thread takes whole blocks. Of a large one, all share each pass of the reduction, and each takes a
range of the vectors.
"""

from functools import cache
from typing import Any

import numpy as np
from numba.extending import get_cython_function_address

from tndsl.runtime.kernels.intrinsics import Pointer, ahead, call_fortran, fetch_and_add, kernel, pointer_to
from tndsl.runtime.kernels.reflections import SPARE, Reflections, Team, bidiagonalise, reflect
from tndsl.runtime.kernels.relay import job_kernel
from tndsl.runtime.kernels.singular_vectors import checked_vectors
from tndsl.runtime.kernels.vectors import WIDTH, lanes, store, zeros

# The values of a job. Those up to PARTS make the `Team`. COUNTERS are of the rows drawn and of the failures,
# and then each thread's `info`.
BOARD, THREADS, GIVE_WAY, PASS, PARTS, LASQ1, BDSDC, GEMM, COUNTERS, SCRATCH, SCRATCH_SIZE = range(11)
TABLE, TASKS, ENTRIES, STORES, BANDS, VALUES, U_ENTRIES, V_ENTRIES = range(11, 19)
# The columns of the table of tasks. `layout` gives LONG, SHORT and STORED. FIRST counts the values of the
# earlier blocks, and KEPT is 0 in the first round. DATA, STORE, U and V are offsets. The task finds the
# vectors from BEGIN to END, and HAS_TIES says that the quick way to them has failed.
ROWS, COLUMNS, LONG, SHORT, STORED, FIRST, DATA, STORE, KEPT, U, V, BEGIN, END, HAS_TIES = range(14)
TABLE_WIDTH = 14
UPPER, EXPLICIT = ord("U"), ord("I")

ROUTINES = tuple(
    get_cython_function_address(f"scipy.linalg.cython_{library}", name)
    for library, name in (("lapack", "dlasq1"), ("lapack", "dbdsdc"), ("blas", "dgemm"))
)


def layout(rank: int, length: int, parts: int) -> tuple[int, int, int]:
    """The strides of a block's two sets of reflections, and the entries of its store.

    That holds the block, which becomes the reflections of its rows; those of its columns; the τ of both; and
    the rows of scratch for passes in so many parts.
    """
    long, short = -(-(length + SPARE) // WIDTH) * WIDTH, -(-(rank + SPARE) // WIDTH) * WIDTH
    return long, short, (rank + SPARE + 2 + parts) * long + (rank + 2) * short


def scratch_size(rank: int, length: int) -> int:
    """The doubles that a thread needs for blocks with up to these sides."""
    return WIDTH * (7 * (rank + WIDTH) ** 2 // WIDTH + 16 * rank + length)


@kernel
def _find_values(
    data: Pointer,
    row: Pointer,
    sides: tuple[Reflections, Reflections],
    band: Pointer,
    s: Pointer,
    work: Pointer,
    job: Pointer,
    info: Pointer,
) -> None:
    """Leave the singular values in s, and in `band` the bidiagonal matrix divided by the largest."""
    (right, left), rank, largest = sides, min(row[ROWS], row[COLUMNS]), 1e-300
    for i in range(row[ROWS] * row[COLUMNS]):
        size = abs(data[i].real) + abs(data[i].imag)
        if size > largest:
            largest = size
    for i in range(0, row[STORED], lanes(data)):
        store(right.lines, i, zeros(data))
    down, across = (row[COLUMNS], 1) if rank == row[ROWS] else (1, row[COLUMNS])
    scale = 1 / largest
    for i in range(rank):
        for j in range(right.length):
            right.lines[i * right.stride + j] = scale * data[i * down + j * across]
    team = Team(job[PARTS], pointer_to(job[BOARD], np.int64), job[PASS], job[THREADS], job[GIVE_WAY])
    bidiagonalise(right, left, band, ahead(left.taus, left.stride), team)
    for i in range(rank):
        s[i], work[i] = band[2 * i], band[2 * i + 1]
    call_fortran(job[LASQ1], (), (rank, s, work, ahead(work, rank), info))
    scale = 1 / max(s[0], 1e-300)
    for i in range(rank):
        band[2 * i], band[2 * i + 1], s[i] = scale * band[2 * i], scale * band[2 * i + 1], largest * s[i]


@kernel
def _bidiagonal_vectors(
    band: Pointer, s: Pointer, rank: int, row: Pointer, z: Pointer, stride: int, job: Pointer, info: Pointer
) -> bool:
    """Fill the start of z with the rows v₁ u₁ v₂ u₂ … of the task's vectors. The rest of z is scratch.

    All the vectors of a block must be found in one way, so a task that has only some may have to give up.
    """
    kept, begin, end = row[KEPT], row[BEGIN], row[END]
    values, work = ahead(z, 2 * rank * stride), ahead(z, (2 * rank + 1) * stride)
    for j in range(stride):
        values[j] = s[min(j, kept - 1)] / s[0]
    if not row[HAS_TIES]:
        if checked_vectors(band, rank, values, kept, (begin, end), z, stride, work, job[GEMM]):
            return True
        if end - begin < kept:
            row[HAS_TIES] = 1
            return False
    beside, u = ahead(work, rank), ahead(work, 2 * rank)  # divide and conquer finds all, whatever their gaps
    v, integers = ahead(u, rank * rank), ahead(u, 2 * rank * rank)
    for i in range(rank):
        work[i], beside[i] = band[2 * i], band[2 * i + 1]
    arrays = work, beside, u, rank, v, rank, u, u, ahead(integers, 8 * rank), integers
    call_fortran(job[BDSDC], (UPPER, EXPLICIT), (rank, *arrays, info))
    for i in range(rank):
        for j in range(begin, end):
            z[2 * i * stride + j], z[(2 * i + 1) * stride + j] = v[j + i * rank], u[i + j * rank]
    return True


@kernel
def _write_vectors(
    by: Reflections,
    z: Pointer,
    stride: int,
    rank: int,
    row: Pointer,
    panel: Pointer,
    target: Pointer,
    are_rows: bool,
) -> None:
    """Reflect the vectors in the columns of z, and make them the rows or the columns of `target`."""
    step = lanes(panel)
    down, across = (1, by.length) if are_rows else (row[KEPT], 1)
    for first in range(row[BEGIN], row[END], step):
        count = min(step, row[END] - first)
        for i in range(by.length + 1):
            store(panel, i * step, zeros(panel))
            for j in range(count if i < rank else 0):
                panel[i * step + j] = z[i * stride + first + j]
        if rank > by.shift:
            reflect(by, rank - by.shift, panel)
        for i in range(by.length):
            for j in range(count):
                target[i * down + (first + j) * across] = panel[i * step + j]


@cache
def svd_kernel(dtype: np.dtype) -> Any:
    """The job (see `relay.py`) for numbers of this type."""
    entry = dtype.type

    def decompose(job: Pointer, thread: int) -> None:
        """Draw tasks until none is left."""
        drawn, scratch = pointer_to(job[COUNTERS], np.int64), job[SCRATCH] + 8 * thread * job[SCRATCH_SIZE]
        info, work = ahead(drawn, 2 + thread), pointer_to(scratch, np.float64)
        for _ in range(job[TASKS]):
            number = fetch_and_add(drawn, 1)
            if number >= job[TASKS]:
                break
            row = ahead(pointer_to(job[TABLE], np.int64), number * TABLE_WIDTH)
            rank, length, kept = min(row[ROWS], row[COLUMNS]), max(row[ROWS], row[COLUMNS]), row[KEPT]
            lines = ahead(pointer_to(job[STORES], entry), row[STORE])
            others = ahead(lines, (rank + SPARE) * row[LONG])
            taus = ahead(others, rank * row[SHORT])
            right = Reflections(lines, row[LONG], length, np.int64(0), taus)
            left = Reflections(others, row[SHORT], rank, np.int64(1), ahead(taus, row[SHORT]))
            band = ahead(pointer_to(job[BANDS], np.float64), 2 * row[FIRST])
            s = ahead(pointer_to(job[VALUES], np.float64), row[FIRST])
            if not kept:
                data = ahead(pointer_to(job[ENTRIES], entry), row[DATA])
                _find_values(data, row, (right, left), band, s, work, job, info)
            else:
                stride = (kept + WIDTH - 1) // WIDTH * WIDTH
                if not _bidiagonal_vectors(band, s, rank, row, work, stride, job, info):
                    continue
                panel = pointer_to(scratch + 16 * rank * stride, entry)
                # The band is read as an upper bidiagonal matrix and is a lower one, so its v is on the left.
                for side in range(2):
                    by, z = right if side else left, ahead(work, side * stride)
                    is_v = (side == 1) == (rank == row[ROWS])
                    target = ahead(pointer_to(job[U_ENTRIES + is_v], entry), row[U + is_v])
                    _write_vectors(by, z, 2 * stride, rank, row, panel, target, is_v)
            if info[0]:
                fetch_and_add(ahead(drawn, 1), 1)

    return job_kernel(decompose, dtype.name)
