"""Reduce a block to a real bidiagonal matrix by Householder reflections, and apply those to vectors.

LAPACK passes over the block four times for each row, which on blocks of up to a few hundred rows takes three
times as long as the one pass here (Howell et al., ACM Trans. Math. Softw. 34, 14). A reflection is
x ↦ x - τ h (h† x), and its h is stored whole: zeros, a 1, and the rest.
"""

from collections import namedtuple
from functools import cache
from typing import Any

import numpy as np

from tndsl.runtime.kernels.intrinsics import (
    Pointer,
    ahead,
    inlined,
    kernel,
    on_stack,
    pointer_to,
    stack_space,
)
from tndsl.runtime.kernels.relay import job_kernel, next_part, shared
from tndsl.runtime.kernels.vectors import Vector, conjugated, fma, lanes, load, store, summed, zeros

SPARE = 4  # rows are taken four at a time, so a block is followed by rows of zeros
VANISHING = 1e-280  # the squared length of a line that counts as zero, in a block whose norm is about 1
NOISE = 2e-15**2  # of a block's squared norm
CHECKED = 16  # steps, which are whole vectors, between two looks at what is left
LEAST_PART = 10_000  # entries of a pass that are worth another thread

# Reflection k is row k of `lines`, whose rows are `stride` apart and filled up with zeros. It has its 1 at
# k + shift, and acts on vectors of `length` entries.
Reflections = namedtuple("Reflections", "lines stride length shift taus")

# Who does the passes over a block, in up to so many `parts`. The rest are arguments of `relay.shared`.
Team = namedtuple("Team", "parts board function threads give_way")


@kernel
def _make_reflection(x: Pointer, start: int, stride: int) -> tuple[float, complex, complex]:
    """Turn x[start:] into the h that maps it to a real β and zeros. Returns β, τ, and h / x."""
    first, squares, alpha = start - start % lanes(x), zeros(x), x[start]
    for i in range(max(min(first, start - 1), 0), start):
        x[i] = 0.0
    for i in range(first, stride, lanes(x)):
        squares = fma(conjugated(load(x, i)), load(x, i), squares)
    square = summed(squares).real
    beta, tau, factor = 0.0, 0 * alpha, 0 * alpha
    if square > VANISHING:
        beta = -np.sqrt(square) if alpha.real > 0 else np.sqrt(square)
        gap = alpha - beta
        tau, factor = gap.conjugate() * (-1 / beta), gap.conjugate() * (1 / (gap * gap.conjugate()).real)
    for i in range(first, stride, lanes(x)):
        store(x, i, fma(factor, load(x, i), zeros(x)))
    x[start] = 1.0
    return beta, tau, factor


@inlined
def _updated(row: Pointer, i: int, u: complex, w: Vector, y: complex, v: Vector) -> Vector:
    return store(row, i, fma(u, w, fma(y, v, load(row, i))))


@inlined
def _rest(block: Reflections, rows: int, k: int, u: Pointer, w: Pointer, y: Pointer, v: Pointer) -> float:
    """The squared norm from row and column k on, with the terms u w + y v."""
    squares = zeros(w)
    for j in range(k, rows):
        for i in range(k, block.stride, lanes(w)):
            entries = fma(u[j], load(w, i), fma(y[j], load(v, i), load(block.lines, j * block.stride + i)))
            squares = fma(conjugated(entries), entries, squares)
    return summed(squares).real


@cache
def pass_kernel(dtype: np.dtype) -> Any:
    """The job (see `relay.py`) that does step k of `bidiagonalise` on the rows after row k."""
    entry = dtype.type

    def one_pass(job: Pointer, rank: int) -> None:
        """Add u w + y v, find the next y and x, and sum the rows with the weights x† for the next w.

        The values of the job are the counters of `next_part`, and then the ten that are read first.
        """
        parts, k, groups, stride, tau = job[1], job[2], job[3], job[4], pointer_to(job[5], entry)[0]
        h, v = pointer_to(job[6], entry), pointer_to(job[7], entry)
        x, u, w = pointer_to(job[8], entry), pointer_to(job[9], entry), pointer_to(job[10], entry)
        y, step, first = ahead(w, stride), lanes(w), k - k % lanes(w)
        for _ in range(parts):
            part = next_part(pointer_to(job[0], np.int64), parts, rank, parts)
            if part == parts:
                return
            start, stop = groups * part // parts, groups * (part + 1) // parts
            sums = ahead(y, (1 + part) * stride)
            for i in range(first, stride, step):
                store(sums, i, zeros(h))
            for group in range(start, stop):  # down and up in turn, so that the first rows are still cached
                j = k + 1 + SPARE * (start + stop - 1 - group if k % 2 else group)
                a = ahead(h, (j - k) * stride)
                b, c, d = ahead(a, stride), ahead(a, 2 * stride), ahead(a, 3 * stride)
                us, ys = (u[j], u[j + 1], u[j + 2], u[j + 3]), (y[j], y[j + 1], y[j + 2], y[j + 3])
                ah = bh = ch = dh = zeros(h)
                for i in range(first, stride, step):
                    wi, vi, hi = load(w, i), load(v, i), conjugated(load(h, i))
                    ah = fma(hi, _updated(a, i, us[0], wi, ys[0], vi), ah)
                    bh = fma(hi, _updated(b, i, us[1], wi, ys[1], vi), bh)
                    ch = fma(hi, _updated(c, i, us[2], wi, ys[2], vi), ch)
                    dh = fma(hi, _updated(d, i, us[3], wi, ys[3], vi), dh)
                y[j], y[j + 1], y[j + 2], y[j + 3] = summed(ah), summed(bh), summed(ch), summed(dh)
                for n in range(j, j + SPARE):  # x is column k once the rows are reflected
                    y[n] *= -tau
                    x[n] = a[(n - j) * stride + k] + y[n]
                xs = x[j].conjugate(), x[j + 1].conjugate(), x[j + 2].conjugate(), x[j + 3].conjugate()
                for i in range(first, stride, step):
                    half = fma(xs[0], load(a, i), fma(xs[1], load(b, i), load(sums, i)))
                    store(sums, i, fma(xs[2], load(c, i), fma(xs[3], load(d, i), half)))

    return job_kernel(one_pass, dtype.name)


@kernel
def bidiagonalise(right: Reflections, left: Reflections, band: Pointer, work: Pointer, team: Team) -> None:
    """Reduce the block in `right.lines`, which has no more rows than columns, to a lower bidiagonal matrix.

    `band` receives its diagonal and subdiagonal in turn. `work` has two rows, which like `left.lines` start
    as zero, and one for each part of a pass. Each step leaves the block lacking the terms u w + y v of its
    two reflections, which the next pass adds. A block of low rank is finished early, once what is left of it
    is no more than rounding.
    """
    rows, stride, step = left.length, right.stride, lanes(work)
    w, y, sums = work, ahead(work, stride), ahead(work, 2 * stride)
    u, v, found = left.lines, w, 0.0  # the last is the squared norm of the band so far
    drawn = stack_space(team.board)
    for k in range(rows):
        h, x, first = ahead(right.lines, k * stride), ahead(left.lines, k * left.stride), k - k % step
        if k and k % CHECKED == 0:
            for i in range(2 * (k - CHECKED), 2 * k):
                found += band[i] * band[i]
            last, noise = band[2 * k - 1], NOISE * found
            if last * last <= noise and _rest(right, rows, k, u, w, y, v) <= noise:
                for i in range(2 * k, 2 * rows):
                    band[i] = 0.0
                return
        for i in range(first, stride, step):
            _updated(h, i, u[k], load(w, i), y[k], load(v, i))
        band[2 * k], right.taus[k], _ = _make_reflection(h, k, stride)
        band[2 * k + 1] = 0.0
        if k + 1 == rows:
            return
        groups = (rows - k + SPARE - 2) // SPARE
        parts = max(min(team.parts, (rows - k) * (stride - k) // LEAST_PART), 1)
        for part in range(parts):
            drawn[part] = 0
        job = on_stack((drawn, parts, k, groups, stride, ahead(right.taus, k), h, v, x, u, w))
        shared(team.board, team.function, job, min(team.threads, parts), team.give_way)
        overlaps = zeros(x)
        for i in range(first, left.stride, step):
            overlaps = fma(conjugated(load(x, i)), load(y, i), overlaps)
        beta, tau, factor = _make_reflection(x, k + 1, left.stride)
        left.taus[k], band[2 * k + 1], u, v = tau, beta, x, h
        scale, overlap = -tau * factor.conjugate(), summed(overlaps) - beta * y[k + 1]
        for i in range(first, stride, step):
            total = fma(overlap, load(h, i), fma(-beta, load(h, stride + i), zeros(h)))
            for part in range(parts):
                total = fma(1.0, load(sums, part * stride + i), total)
            store(w, i, fma(scale, total, zeros(h)))


@kernel
def reflect(by: Reflections, count: int, panel: Pointer) -> None:
    """Undo `count` reflections, from the last to the first, on each column of a panel one vector wide.

    One pass finishes a reflection and begins the next. The panel ends with a row of zeros.
    """
    step, along = lanes(panel), zeros(panel)
    for k in range(count, -1, -1):
        h, coming = ahead(by.lines, min(k, count - 1) * by.stride), ahead(by.lines, max(k - 1, 0) * by.stride)
        even = odd = zeros(panel)
        for i in range(max(k - 1, 0) + by.shift, by.length, 2):
            row = ahead(panel, i * step)
            even = fma(coming[i].conjugate(), store(row, 0, fma(h[i], along, load(row, 0))), even)
            odd = fma(coming[i + 1].conjugate(), store(row, step, fma(h[i + 1], along, load(row, step))), odd)
        along = fma(-by.taus[max(k - 1, 0)].conjugate(), fma(1.0, even, odd), zeros(panel))
