"""Compile a contraction: in one piece if that fits and one process is to run it, and otherwise in slices."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import inf

from tndsl.compiler.compiled import Compiled, CompiledProgram
from tndsl.compiler.emit.reuse import Specialised, program_for
from tndsl.compiler.explain import explain, peak_bytes
from tndsl.compiler.options import Options
from tndsl.compiler.slicing import slice_sum
from tndsl.compiler.slicing.fitting import OverTheLimit, in_slices
from tndsl.compiler.slicing.for_the_cache import is_beyond_the_cache, sliced_as_before, sliced_for_the_cache
from tndsl.compiler.slicing.proposals import SMALL_OVERHEAD
from tndsl.compiler.slicing.unrolled import Sliced
from tndsl.ir.contraction import Contraction, Typing
from tndsl.support.errors import TooManyTrees

SIMULTANEOUS = 3.5  # large intermediates alive at once: two operands, a product, and a few small ones
MAX_SPREAD_OVERHEAD = 2  # slices that repeat more work than this are not worth a cluster
DEFAULTS = Options()


def compile_contraction(contraction: Contraction, typing: Typing, options: Options | None = None) -> Compiled:
    """Make the program of a contraction for the spaces of `typing`.

    What was made for earlier spaces is used again as far as it can be, which may change the order of the
    contraction but not its value.
    """
    options, whole = options or DEFAULTS, Sliced(contraction, typing)
    here = options if options.scheduler is None else replace(options, scheduler=None)
    if options is here and (repeated := sliced_as_before(whole, here)):
        return _compiled(*repeated, here)
    try:
        fastest = program_for(contraction, typing, here)
    except TooManyTrees:
        return in_slices(contraction, typing, _for_workers(typing, options), None)
    if options.scheduler is not None and (spread := _spread(whole, options, fastest)):
        return spread
    if here.memory_limit is not None and peak_bytes(fastest.program) > here.memory_limit:
        return _within_the_limit(whole, options, fastest)
    # A path counts the tensors, and an optimiser of the caller's would search again for each slice.
    may_slice = "slicing" not in here.without and isinstance(here.optimizer, str | None)
    if may_slice and is_beyond_the_cache(fastest.program):
        return _compiled(*(sliced_for_the_cache(whole, here, fastest) or (whole, fastest)), here)
    return _compiled(whole, fastest, here)


def _compiled(problem: Sliced, found: Specialised, options: Options) -> Compiled:
    explained = partial(explain, found.program, found.template.summaries, found.work)
    search_bytes = 0 if "pipelines" in options.without else options.memory_limit or inf
    return CompiledProgram(found.program, problem.typing.results, explained, problem.inclusions, search_bytes)


def _seconds(found: Specialised) -> float:
    return float(found.program.seconds.sum())


def _for_workers(typing: Typing, options: Options) -> Options:
    """Unless the caller has set a memory limit, that of the workers holds."""
    if options.scheduler is None or options.memory_limit is not None:
        return options
    operand_bytes = (16 if typing.is_complex else 8) * sum(operand.size for operand in typing.operands)
    return replace(options, memory_limit=options.scheduler.memory_limit(operand_bytes))


def _spread(whole: Sliced, options: Options, fastest: Specialised) -> Compiled | None:
    """The slices for a cluster, or None if the contraction is better done in this process."""
    if _seconds(fastest) < slice_sum.LONG_SECONDS:
        return None
    limited = _for_workers(whole.typing, options)
    try:
        sliced = in_slices(whole.contraction, whole.typing, limited, _seconds(fastest))
    except OverTheLimit:
        return None
    fits = peak_bytes(fastest.program) <= (limited.memory_limit or inf)
    pays = sliced.slices.slices > 1 and sliced.slices.seconds <= MAX_SPREAD_OVERHEAD * _seconds(fastest)
    return sliced if pays or not fits else None


def _within_the_limit(whole: Sliced, options: Options, fastest: Specialised) -> Compiled:
    """Give up the sharing between terms, or the fastest order, or else slice: whichever loses least time."""
    lean = _leaner(whole, replace(options, scheduler=None), fastest)
    if lean is None:
        return in_slices(whole.contraction, whole.typing, options, _seconds(fastest))
    if _seconds(lean) > SMALL_OVERHEAD * _seconds(fastest):
        with suppress(OverTheLimit):
            sliced = in_slices(whole.contraction, whole.typing, options, _seconds(fastest))
            if SMALL_OVERHEAD * sliced.slices.seconds < _seconds(lean):
                return sliced
    return _compiled(whole, lean, options)


def _leaner(whole: Sliced, options: Options, fastest: Specialised) -> Specialised | None:
    """A program in one piece that keeps the memory limit, if one is found."""
    limit, program = options.memory_limit or inf, fastest.program
    room = limit / program.coefficients.itemsize - program.results_size  # entries, for the intermediates
    if room <= 0:
        return None
    unshared = replace(options, without=options.without | {"sharing"})
    is_sum = sum(map(len, whole.contraction.results)) > 1
    for max_entries in (inf, room / SIMULTANEOUS) if is_sum else (room / SIMULTANEOUS,):
        with suppress(TooManyTrees):
            found = program_for(whole.contraction, whole.typing, unshared, max_entries)
            if peak_bytes(found.program) <= limit:
                return found
    return None
