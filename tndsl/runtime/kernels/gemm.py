"""One matrix product per charge: C (+)= α A B, with C row-major."""

from collections import namedtuple

import numpy as np
import scipy

from tndsl.runtime.kernels.intrinsics import (
    STACK_BYTES,
    Pointer,
    ahead,
    call_fortran,
    inlined,
    kernel,
    portion,
    prefetch,
    share,
    stack_space,
)
from tndsl.runtime.kernels.vectors import (
    WIDE,
    WIDTH,
    fma,
    lanes,
    load_part,
    store,
    store_part,
    wide_load,
    wide_zeros,
)
from tndsl.runtime.program import ADD, COEFFICIENTS, COUNT, FORM, SECOND_FORM, TABLE

PLAIN, ADJOINT = ord("N"), ord("C")

# BLAS copies its operands and zeroes its target before it starts. Where m or k is this small, those passes
# over memory take longer than the arithmetic, and adding up rows of B directly is up to twice as fast.
SLIM = 20
SLIM_TRANSPOSED = 8  # the largest k for which B may be stored column by column
MIN_ROW = 48
WRITING = 8.0  # an entry of C costs as much as this many more terms in its sum
DEPTH = min(STACK_BYTES // (8 * WIDE * WIDTH), 32)  # rows of B that are taken at once

# With AVX-512, OpenBLAS does a real product of up to so many multiplications without those passes. So a long
# block is handed to it in pieces, whose length is a multiple of PIECE.
UNCOPIED, PIECE = 10**6, 32
FAR = 10**6  # entries of a step that waits for main memory, which the other ways fetch ahead from
SAMPLE = 64  # entries of A that say whether it is mostly zeros, which only `_slim` skips

# X[i, j] lies at x + i * x_down + j * x_across, and the rows of C are contiguous. `conjugates` is about A.
SlimProduct = namedtuple(
    "SlimProduct", "m n k alpha a a_down a_across conjugates b b_down b_across c c_down add"
)


def uncopied_size(dtype: np.dtype) -> int:
    """The most multiplications that SciPy's BLAS does without copying, or 0."""
    blas = scipy.show_config(mode="dicts").get("Build Dependencies", {}).get("blas", {})
    return UNCOPIED if "openblas" in blas.get("name", "") and WIDTH == 8 and dtype.kind == "f" else 0


@inlined
def _is_sparse(a: Pointer, size: int) -> bool:
    count, filled = min(size, SAMPLE), 0
    for i in range(count):
        filled += a[i] != 0
    return 2 * filled <= count


@kernel
def _slim(x: SlimProduct) -> None:
    """Copy a strip of B into the first cache, and add up its rows for each row of C, in registers.

    Zeros of A are skipped. If A is a piece of an MPO, that is most of its entries.
    """
    strip, zero, width = stack_space(x.b), wide_zeros(x.b), WIDE * lanes(x.b)
    for start in range(0, x.n, width):
        count = min(width, x.n - start)
        for first in range(0, max(x.k, 1), DEPTH):
            depth = min(DEPTH, x.k - first)
            for p in range(depth):
                row = ahead(x.b, (first + p) * x.b_down + start * x.b_across)
                if x.b_across != 1:
                    for j in range(width):
                        strip[p * width + j] = row[j * x.b_across] if j < count else 0.0
                else:
                    entries = wide_load(row, 0) if count == width else load_part(row, 0, count, zero)
                    store(strip, p * width, entries)
                    for j in range(0, width, lanes(row)):
                        prefetch(ahead(row, width + j))
            for i in range(x.m):
                a, c = ahead(x.a, i * x.a_down + first * x.a_across), ahead(x.c, i * x.c_down + start)
                total = old = zero
                for j in range(0, width, lanes(c)):
                    prefetch(ahead(c, width + j))
                for p in range(depth):
                    weight = a[p * x.a_across]
                    if weight != 0:
                        weight = weight.conjugate() if x.conjugates else weight
                        total = fma(weight, wide_load(strip, p * width), total)
                if x.add or first:
                    old = wide_load(c, 0) if count == width else load_part(c, 0, count, zero)
                total = fma(x.alpha, total, old)
                if count == width:
                    store(c, 0, total)
                else:
                    store_part(c, 0, count, total)


@kernel
def gemm_step(
    step: Pointer,
    tables: Pointer,
    coefficients: Pointer,
    left: Pointer,
    right: Pointer,
    target: Pointer,
    gemm: int,
    uncopied: int,
    part: int,
    parts: int,
) -> None:
    """Do one of `parts` equal shares of a GEMM step. A block is divided along its longer side.

    `gemm` is the address of BLAS's product, and `uncopied` its `uncopied_size`.
    """
    blocks, a_form, b_form = ahead(tables, step[TABLE]), step[FORM], step[SECOND_FORM]
    total = entries = 0.0
    for block in range(step[COUNT]):
        m, n, k = blocks[6 * block], blocks[6 * block + 1], blocks[6 * block + 2]
        total, entries = total + m * n * (k + WRITING), entries + m * n + (m + n) * k
    if entries > FAR or b_form != PLAIN:
        uncopied = 0
    start, stop = share(total, part, parts)
    before = 0.0
    for block in range(step[COUNT]):
        row = ahead(blocks, 6 * block)
        m, n, k = row[0], row[1], row[2]
        if m * n == 0:
            continue
        first, last = portion(max(m, n), before, m * n * (k + WRITING), start, stop)
        before += m * n * (k + WRITING)
        if first == last:
            continue
        i, j, height, width = (first, 0, last - first, n) if m >= n else (0, first, m, last - first)
        a_down, a_across = (k, 1) if a_form == PLAIN else (1, m)
        b_down, b_across = (n, 1) if b_form == PLAIN else (1, k)
        a, b = ahead(left, row[3] + i * a_down), ahead(right, row[4] + j * b_across)
        c, alpha = ahead(target, row[5] + i * n + j), coefficients[step[COEFFICIENTS] + block]
        is_slim = min(m, k) <= SLIM if b_form == PLAIN else b_form != ADJOINT and k <= SLIM_TRANSPOSED
        piece = uncopied // max(min(height, width) * k, 1) & -PIECE
        if is_slim and width >= MIN_ROW and (not piece or m == 1 or _is_sparse(ahead(left, row[3]), m * k)):
            both = a, a_down, a_across, a_form == ADJOINT, b, b_down, b_across
            _slim(SlimProduct(height, width, k, alpha, *both, c, n, step[ADD] != 0))
            continue
        longer, beta = max(height, width), type(alpha)(step[ADD])
        for done in range(0, longer, piece or longer):
            length = min(piece or longer, longer - done)
            i, j, rows, columns = (done, 0, length, width) if height >= width else (0, done, height, length)
            of_a = ahead(a, i * a_down), max(a_down, a_across)
            of_b = ahead(b, j * b_across), max(b_down, b_across)
            values = columns, rows, k, alpha, *of_b, *of_a, beta, ahead(c, i * n + j), n
            call_fortran(gemm, (b_form, a_form), values)  # to Fortran this is Cᵀ = Bᵀ Aᵀ
