"""Some singular vectors of a real bidiagonal matrix B, given their values.

The matrix with a zero diagonal and the `band` d₁ e₁ d₂ e₂ … of B beside it has the singular values among
its eigenvalues. Its eigenvectors are v₁ u₁ v₂ u₂ …, with B v = s u (Golub and Kahan). Each is found in O(n)
by a twisted factorization (Fernando, SIAM J. Matrix Anal. Appl. 18, 1013), to an accuracy that depends on
the relative gap to the next value alone. So tiny values are as good as large ones.

The vectors are the columns of a row-major array, and as many are found at once as a register holds.
"""

import numpy as np

from tndsl.runtime.kernels.intrinsics import Pointer, ahead, call_fortran, inlined, kernel
from tndsl.runtime.kernels.vectors import WIDTH, Vector, divided, fma, load, store, where_smaller, zeros

MAX_RESIDUAL = 1e-14  # of a vector, relative to its own value
NEIGHBOURS = (
    0.8  # values of a smaller ratio have vectors that are orthogonal to rounding, given that residual
)
MAX_OVERLAP = 1e-8  # of two neighbours: one step removes it up to its square
STRIP = 16  # vectors that are made orthogonal to their neighbours at once
LEAST_VALUE, NEGLIGIBLE = 1e-100, 1e-150  # smaller entries would lead to subnormal numbers, which are slow
PLAIN, TRANSPOSED = ord("N"), ord("T")


@inlined
def _eliminated(shift: Vector, beside: float, ratio: Vector, tiny: Vector) -> Vector:
    """The next pivot. One that vanishes is moved by less than a rounding error of the shift."""
    pivot = fma(beside, ratio, shift)
    return where_smaller(pivot, tiny, tiny, pivot)


@inlined
def _flushed(entry: Vector) -> Vector:
    return where_smaller(entry, NEGLIGIBLE, 0.0, entry)


@kernel
def _twisted(band: Pointer, size: int, values: Pointer, z: Pointer, stride: int, work: Pointer) -> bool:
    """Put an eigenvector for each of WIDTH values into z, and improve each value by its Rayleigh quotient.

    Returns whether all the residuals were small.
    """
    falling, rising, pivots = work, ahead(work, size * WIDTH), ahead(work, 2 * size * WIDTH)
    zero = zeros(z)
    shift = fma(-1.0, load(values, 0), zero)
    top, bottom, tiny = shift, shift, fma(1e-20, shift, zero)
    for i in range(size - 1):  # eliminate from both ends; an entry is a ratio times its neighbour
        j = size - 2 - i
        store(pivots, i * WIDTH, top)
        top = _eliminated(shift, band[i], store(rising, i * WIDTH, divided(-band[i], top)), tiny)
        bottom = _eliminated(shift, band[j], store(falling, j * WIDTH, divided(-band[j], bottom)), tiny)
    least, twist = top, where_smaller(zero, 1.0, size - 1.0, 0.0)
    for i in range(size - 1):  # the two meet best where the vector is largest
        gap = fma(band[i], load(falling, i * WIDTH), load(pivots, i * WIDTH))
        least, twist = where_smaller(gap, least, gap, least), where_smaller(gap, least, float(i), twist)
    entry = store(pivots, (size - 1) * WIDTH, where_smaller(twist, size - 1.0, 0.0, 1.0))
    for i in range(size - 2, -1, -1):
        above = _flushed(fma(load(rising, i * WIDTH), entry, zero))
        entry = where_smaller(float(i), twist, above, where_smaller(twist, float(i), 0.0, 1.0))
        store(pivots, i * WIDTH, entry)
    squares = fma(entry, entry, zero)
    for i in range(1, size):
        below = _flushed(fma(load(falling, (i - 1) * WIDTH), entry, zero))
        entry = store(pivots, i * WIDTH, where_smaller(twist, float(i), below, load(pivots, i * WIDTH)))
        squares = fma(entry, entry, squares)
    store(work, 0, squares)
    store(work, WIDTH, least)
    is_exact = True
    for j in range(WIDTH):
        inverse = 1 / np.sqrt(work[j])
        residual = work[WIDTH + j] * inverse
        is_exact &= abs(residual) < MAX_RESIDUAL * values[j]
        values[j] += residual * inverse
        work[j] = 2**0.5 * inverse  # u and v each get the norm 1
    for i in range(size):
        store(z, i * stride, fma(load(work, 0), load(pivots, i * WIDTH), zero))
    return is_exact


@kernel
def _with_neighbours(values: Pointer, start: int, stop: int, low: int, high: int) -> tuple[int, int]:
    """A range of the values, widened by their neighbours as far as `low` and `high`."""
    while low < start and NEIGHBOURS * values[low] > values[start]:
        low += 1
    while high > stop and values[high - 1] <= NEIGHBOURS * values[stop - 1]:
        high -= 1
    return low, high


@kernel
def checked_vectors(
    band: Pointer,
    rank: int,
    values: Pointer,
    count: int,
    wanted: tuple[int, int],
    found: Pointer,
    stride: int,
    work: Pointer,
    gemm: int,
) -> bool:
    """Fill `found` with orthonormal u and v for a range of the values, or return False, as for equal values.

    The largest singular value is 1. `values` and the 2 rank rows of `found` have `stride` entries, which is
    `count` rounded up to whole vectors. `work` has room for 2 rank such rows, and for 16 rank vectors more.
    """
    z, overlaps = work, ahead(work, 2 * rank * stride)
    if not values[count - 1] > LEAST_VALUE:
        return False
    low, high = _with_neighbours(values, wanted[0], wanted[1], 0, count)  # which each range finds for itself
    for j in range(low - low % WIDTH, high, WIDTH):
        for _ in range(2):  # the second time with the improved values
            is_exact = _twisted(band, 2 * rank, ahead(values, j), ahead(z, j), stride, overlaps)
        if not is_exact:
            return False
    for start in range(wanted[0], wanted[1], STRIP):  # z <- z (3 - z†z) / 2, towards the nearest isometry
        width = min(STRIP, wanted[1] - start)
        first, last = _with_neighbours(values, start, start + width, low, high)
        for side in range(2):
            near, own = ahead(z, side * stride + first), side * stride + start
            operands = ahead(z, own), 2 * stride, near, 2 * stride, 0.0, overlaps, width
            call_fortran(gemm, (PLAIN, TRANSPOSED), (width, last - first, rank, -0.5, *operands))
            diagonal = ahead(overlaps, (start - first) * width)
            for j in range(width):
                diagonal[j * (width + 1)] += 0.5
            for j in range(width * (last - first)):
                if not abs(overlaps[j]) < MAX_OVERLAP / 2:
                    return False
            for j in range(width):
                diagonal[j * (width + 1)] += 1.0
            operands = overlaps, width, near, 2 * stride, 0.0, ahead(found, own), 2 * stride
            call_fortran(gemm, (PLAIN, PLAIN), (width, rank, last - first, 1.0, *operands))
    return True
