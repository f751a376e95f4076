"""One matrix product per charge."""

from tndsl.runtime.machine import Pointer, ahead, call_gemm, kernel, portion
from tndsl.runtime.program import ADD, COEFFICIENTS, COUNT, FORM, SECOND_FORM, TABLE

PLAIN = ord("N")
# BLAS zeroes the whole target before it adds to it. When the inner dimension is small that second pass
# over memory is half the time, so such a product is made in panels that stay in the cache.
THIN = 32
PANEL = 32768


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
    blocks = ahead(tables, step[TABLE])
    total = 0.0
    for block in range(step[COUNT]):
        total += blocks[6 * block] * blocks[6 * block + 1] * (blocks[6 * block + 2] + 8.0)
    start, stop, before = total * part / parts, total * (part + 1) / parts + (part + 1 == parts), 0.0
    for block in range(step[COUNT]):
        row = ahead(blocks, 6 * block)
        m, n, k = row[0], row[1], row[2]
        weight = m * n * (k + 8.0)
        if weight == 0:
            continue
        first, last = portion(max(m, n), before, weight, start, stop)
        before += weight
        a, b, c = ahead(left, row[3]), ahead(right, row[4]), ahead(target, row[5])
        lda, a_step = (max(k, 1), k) if step[FORM] == PLAIN else (m, 1)
        ldb, b_step = (n, 1) if step[SECOND_FORM] == PLAIN else (max(k, 1), k)
        alpha = coefficients[step[COEFFICIENTS] + block]
        beta = alpha * 0 + step[ADD]
        rows, columns = ((first, last), (0, n)) if m >= n else ((0, m), (first, last))
        height = max(PANEL // n, 32) if k < THIN else m
        width = max(PANEL // min(m, height), 32) if k < THIN else n
        for i in range(rows[0], rows[1], height):
            for j in range(columns[0], columns[1], width):
                # Row-major C = A B is column-major Cᵀ = Bᵀ Aᵀ.
                shape = min(width, columns[1] - j), min(height, rows[1] - i), k
                operands = ahead(b, j * b_step), ldb, ahead(a, i * a_step), lda
                result = beta, ahead(c, i * n + j), n
                call_gemm(gemm, (step[SECOND_FORM], step[FORM], *shape, alpha, *operands, *result))
