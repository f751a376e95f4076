"""One matrix product per charge: C (+)= α A B, with C row-major."""

from collections import namedtuple

from tndsl.runtime.kernels.intrinsics import Pointer, ahead, call_fortran, kernel, portion, share
from tndsl.runtime.kernels.line_sums import mix1, mix4
from tndsl.runtime.program import ADD, COEFFICIENTS, COUNT, FORM, SECOND_FORM, TABLE

PLAIN, ADJOINT = ord("N"), ord("C")

# BLAS copies its operands and zeroes its target before it starts. Where m or k is this small, those
# passes over memory take longer than the arithmetic, and adding up rows of B directly is twice as fast.
SLIM = 12
MIN_ROW = 72
WRITING = 8.0  # an entry of C costs as much as this many more terms in its sum
STRIP = 512  # entries of a row that stay in the first cache

# A[i, p] lies at a + i * a_down + p * a_across, and the rows of B and of C are contiguous.
SlimProduct = namedtuple("SlimProduct", "m n k alpha a a_down a_across b b_down c c_down add")


@kernel
def _add_rows(x: SlimProduct, i: int, p: int, start: int, length: int) -> None:
    """Row i of C gains up to four rows of B, from row p on."""
    w, da = ahead(x.a, i * x.a_down + p * x.a_across), x.a_across
    b, db = ahead(x.b, p * x.b_down + start), x.b_down
    c, add = ahead(x.c, i * x.c_down + start), x.add or p > 0
    if p + 1 == x.k:
        mix1(c, length, add, x.alpha * w[0], b)
        return
    # Where B has fewer than four rows left, its last one is taken again with weight 0.
    third, fourth = min(2, x.k - 1 - p), min(3, x.k - 1 - p)
    last = x.alpha * w[2 * da] if third == 2 else 0.0, x.alpha * w[3 * da] if fourth == 3 else 0.0
    rows = b, ahead(b, db), ahead(b, third * db), ahead(b, fourth * db)
    mix4(c, length, add, (x.alpha * w[0], x.alpha * w[da], *last), rows)


@kernel
def _slim(x: SlimProduct) -> None:
    if x.m <= SLIM:  # B is the large one: read it once
        for start in range(0, x.n, STRIP):
            for p in range(0, x.k, 4):
                for i in range(x.m):
                    _add_rows(x, i, p, start, min(STRIP, x.n - start))
    else:  # C is: write it once
        for start in range(0, x.n, 4 * STRIP):
            for i in range(x.m):
                for p in range(0, x.k, 4):
                    _add_rows(x, i, p, start, min(4 * STRIP, x.n - start))


@kernel
def gemm_step(
    step: Pointer,
    tables: Pointer,
    coefficients: Pointer,
    left: Pointer,
    right: Pointer,
    target: Pointer,
    gemm: int,
    part: int,
    parts: int,
) -> None:
    """Do one of `parts` equal shares of a GEMM step. A block is divided along its longer side."""
    blocks, a_form, b_form = ahead(tables, step[TABLE]), step[FORM], step[SECOND_FORM]
    total = 0.0
    for block in range(step[COUNT]):
        total += blocks[6 * block] * blocks[6 * block + 1] * (blocks[6 * block + 2] + WRITING)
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
        if 0 < min(m, k) <= SLIM and width >= MIN_ROW and b_form == PLAIN and a_form != ADJOINT:
            _slim(SlimProduct(height, width, k, alpha, a, a_down, a_across, b, b_down, c, n, step[ADD] != 0))
        else:  # to Fortran this is Cᵀ = Bᵀ Aᵀ
            operands = b, max(b_down, b_across), a, max(a_down, a_across)
            beta = type(alpha)(step[ADD])
            call_fortran(gemm, (b_form, a_form), (width, height, k, alpha, *operands, beta, c, n))
