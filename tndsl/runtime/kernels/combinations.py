"""A linear combination of real vectors and two inner products of it, in one pass over them."""

from functools import cache
from typing import Any

import numpy as np

from tndsl.runtime.kernels.intrinsics import Pointer, pointer_to
from tndsl.runtime.kernels.relay import job_kernel, next_part
from tndsl.runtime.kernels.vectors import WIDTH, fma, load, store, summed, zeros

# The values of a job. A vector is cut into stretches at the BOUNDS, and each has one of the WEIGHTS.
PARTS, STRETCHES, BOUNDS, WEIGHTS, SUMS, TERMS, FACTORS, SOURCES, PARTNER, TARGET, DRAWN = range(11)


def _combine(job: Pointer, rank: int) -> None:
    """x = Σ factor · source goes to the target, if there is one. Each part sums ⟨partner, x⟩ and ⟨x, x⟩."""
    bounds, sources = pointer_to(job[BOUNDS], np.int64), pointer_to(job[SOURCES], np.int64)
    factors, sums = pointer_to(job[FACTORS], np.float64), pointer_to(job[SUMS], np.float64)
    partner, target = pointer_to(job[PARTNER], np.float64), pointer_to(job[TARGET], np.float64)
    parts, terms, writes, size = job[PARTS], job[TERMS], job[TARGET] != 0, bounds[job[STRETCHES]]
    for _ in range(parts):
        part = next_part(pointer_to(job[DRAWN], np.int64), parts, rank, parts)
        if part == parts:
            return
        overlap = square = 0.0
        for stretch in range(job[STRETCHES]):
            start = max(bounds[stretch], size * part // parts)
            stop = min(bounds[stretch + 1], size * (part + 1) // parts)
            middle = stop - max(stop - start, 0) % (2 * WIDTH)
            weight = pointer_to(job[WEIGHTS], np.float64)[stretch]
            overlaps = squares = zeros(target)
            for i in range(start, middle, 2 * WIDTH):
                x = y = zeros(target)
                for term in range(terms):
                    source = pointer_to(sources[term], np.float64)
                    x = fma(factors[term], load(source, i), x)
                    y = fma(factors[term], load(source, i + WIDTH), y)
                overlaps = fma(x, load(partner, i), fma(y, load(partner, i + WIDTH), overlaps))
                squares = fma(x, x, fma(y, y, squares))
                if writes:
                    store(target, i, x)
                    store(target, i + WIDTH, y)
            overlap, square = overlap + weight * summed(overlaps), square + weight * summed(squares)
            for i in range(middle, stop):
                entry = 0.0
                for term in range(terms):
                    entry += factors[term] * pointer_to(sources[term], np.float64)[i]
                overlap, square = overlap + weight * entry * partner[i], square + weight * entry * entry
                if writes:
                    target[i] = entry
        sums[2 * part], sums[2 * part + 1] = overlap, square


@cache
def combination_kernel() -> Any:
    """The job (see `relay.py`)."""
    return job_kernel(_combine)
