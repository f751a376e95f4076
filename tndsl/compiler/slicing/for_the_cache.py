"""Slice a large contraction unasked, so that its intermediates stay in the processor's last cache.

That pays where passes over main memory take much of the time. Finding the slices takes several searches, so
the verdict is remembered, and stands for all sizes near those for which it was reached.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from math import ceil, inf, sqrt

from tndsl.compiler.emit.reuse import Specialised, program_for, widths, within_factor
from tndsl.compiler.explain import largest_bytes, peak_bytes
from tndsl.compiler.graph import variables
from tndsl.compiler.options import Options
from tndsl.compiler.order import cost
from tndsl.compiler.slicing.unrolled import Sliced, sliced, sliced_like
from tndsl.runtime.program import Program
from tndsl.support.cache import CACHE

CACHED_BYTES = 5 << 20  # of an intermediate, so that a few fit the last cache together
MOSTLY_GEMM = 0.88  # of the time, beyond which slices have too little to gain
MIN_SLICES, MAX_SLICES, MAX_TERMS = 3, 16, 64
NEAR = 1.3  # a verdict stands while neither a leg nor the memory has changed by more than this factor
MAX_VERDICTS = 8  # of one contraction


@dataclass(frozen=True)
class _Verdict:
    widths: Sequence[int]  # of the legs
    slices: Sliced | None  # None if they did not pay
    peak_bytes: int  # of the program that was chosen


def is_beyond_the_cache(program: Program) -> bool:
    return peak_bytes(program) > 6 * CACHED_BYTES


def sliced_as_before(whole: Sliced, options: Options) -> tuple[Sliced, Specialised] | None:
    """The contraction cut as it was at similar sizes, if it was. That needs no program of the whole."""
    for verdict in _verdicts_near(whole, options):
        if verdict.slices:
            problem = sliced_like(verdict.slices, whole.typing)
            found = program_for(problem.contraction, problem.typing, options)
            if peak_bytes(found.program) <= min(NEAR * verdict.peak_bytes, options.memory_limit or inf):
                return problem, found
    return None


def sliced_for_the_cache(
    whole: Sliced, options: Options, fastest: Specialised
) -> tuple[Sliced, Specialised] | None:
    """The contraction in slices, or None if its `fastest` whole program is better."""
    peak = peak_bytes(fastest.program)
    if any(not old.slices and peak <= NEAR * old.peak_bytes for old in _verdicts_near(whole, options)):
        return None
    count = _slice_count(whole, fastest)
    if count < MIN_SLICES:
        return None
    program, chosen = fastest.program, None
    if problem := sliced(whole, 1.01 * largest_bytes(program) / program.coefficients.itemsize / count):
        found = program_for(problem.contraction, problem.typing, options)
        # The cost model knows no cache, so all it can tell is that slicing has repeated little work.
        if (
            peak_bytes(found.program) < peak / 2
            and found.program.seconds.sum() < 1.15 * program.seconds.sum()
        ):
            chosen, peak = (problem, found), peak_bytes(found.program)
    verdict = _Verdict(widths(variables(whole.typing)), problem if chosen else None, peak)
    verdicts = (verdict, *(CACHE.get(_key(whole, options)) or ()))[:MAX_VERDICTS]
    CACHE.put(_key(whole, options), verdicts, sum(old.slices.nbytes for old in verdicts if old.slices))
    return chosen


def _slice_count(whole: Sliced, fastest: Specialised) -> int:
    """How many slices would bring the intermediates into the cache, or 0 if slices cannot pay."""
    program = fastest.program
    flops = 2 * (program.coefficients.itemsize // 8) ** 2 * sum(fastest.work.multiplications)
    if cost.FLOP * flops > MOSTLY_GEMM * program.seconds.sum():
        return 0
    largest = largest_bytes(program)
    # Tables grow about as the intermediates shrink, and should stay under a tenth of those.
    affordable = int(sqrt(0.3 * largest / program.nbytes))
    count = min(ceil(largest / CACHED_BYTES), affordable, MAX_SLICES)
    return count if count * sum(map(len, whole.contraction.results)) <= MAX_TERMS else 0


def _key(whole: Sliced, options: Options) -> Hashable:
    return _Verdict, whole.contraction, whole.typing.symmetry, whole.typing.is_complex, options


def _verdicts_near(whole: Sliced, options: Options) -> list[_Verdict]:
    verdicts: Sequence[_Verdict] = CACHE.get(_key(whole, options)) or ()
    now = widths(variables(whole.typing)) if verdicts else []
    return [verdict for verdict in verdicts if within_factor(verdict.widths, now, NEAR)]
