"""Compile a contraction, doing again only what its spaces make necessary."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import ceil, inf, sqrt

from tndsl.compiler.compiled import Compiled
from tndsl.compiler.emit.reuse import program_for
from tndsl.compiler.explain import explain, peak_bytes
from tndsl.compiler.options import Options
from tndsl.compiler.order import cost
from tndsl.compiler.order.slicing import Sliced, sliced
from tndsl.ir.contraction import Contraction, Typing
from tndsl.support.errors import Error
from tndsl.support.limits import format_bytes
from tndsl.tensor.tensor import Tensor

CACHED_BYTES = 5 << 20  # of an intermediate, so that a few fit the last cache together
MOSTLY_GEMM = 0.88  # of the time
MAX_CACHED_SLICES = 16
MAX_SLICINGS = 6
SIMULTANEOUS = 3.5  # large intermediates alive at once: two operands, a product, and a few small ones


def compile_contraction(contraction: Contraction, typing: Typing, options: Options | None = None) -> Compiled:
    options = options or Options()
    compiled = _from_templates(contraction, typing, options)
    if options.memory_limit is not None and peak_bytes(compiled.program) > options.memory_limit:
        return _lean(contraction, typing, options, compiled)
    if peak_bytes(compiled.program) > 6 * CACHED_BYTES and "slicing" not in options.without:
        return _for_the_cache(Sliced(contraction, typing), options, compiled)
    return compiled


def _from_templates(
    contraction: Contraction,
    typing: Typing,
    options: Options,
    constants: Sequence[Tensor] = (),
    max_entries: float = inf,
) -> Compiled:
    found = program_for(contraction, typing, options, max_entries)
    explained = partial(explain, found.program, found.template.summaries, found.work)
    return Compiled(found.program, typing.results, explained, constants)


def _anew(problem: Sliced, options: Options, max_entries: float = inf) -> Compiled:
    return _from_templates(problem.contraction, problem.typing, options, problem.inclusions, max_entries)


def _for_the_cache(problem: Sliced, options: Options, whole: Compiled) -> Compiled:
    """Where passes over main memory take much of the time, slices that stay in the cache are faster."""
    plan, seconds = whole.plan, whole.program.seconds.sum()
    # Tables grow about as the intermediates shrink, and should stay under a tenth of those.
    affordable = sqrt(0.3 * plan.largest_bytes / plan.table_bytes)
    slices = min(ceil(plan.largest_bytes / CACHED_BYTES), int(affordable), MAX_CACHED_SLICES)
    terms = slices * sum(map(len, problem.contraction.results))
    if slices < 3 or terms > 4 * MAX_CACHED_SLICES or cost.FLOP * plan.flops > MOSTLY_GEMM * seconds:
        return whole
    thinner = sliced(problem, 1.01 * plan.largest_bytes / whole.program.coefficients.itemsize / slices)
    compiled = _anew(thinner, options) if thinner else whole
    # The cost model knows no cache, so all it can tell is that slicing has repeated little work.
    smaller = peak_bytes(compiled.program) < plan.peak_bytes / 2
    return compiled if smaller and compiled.program.seconds.sum() < 1.15 * seconds else whole


def _lean(contraction: Contraction, typing: Typing, options: Options, fastest: Compiled) -> Compiled:
    """Within a memory limit: give up sharing, then the fastest order, then slice wires ever thinner."""
    limit, itemsize = options.memory_limit or inf, fastest.program.coefficients.itemsize
    room = limit / itemsize - fastest.program.results_size
    unshared = replace(options, without=options.without | {"sharing"})
    least = peak_bytes(fastest.program)
    problem = Sliced(contraction, typing)
    for attempt in range(MAX_SLICINGS if room > 0 else 0):
        share = room / (SIMULTANEOUS + attempt // 2)
        for max_entries in (inf, share):
            compiled = _anew(problem, unshared, max_entries)
            if peak_bytes(compiled.program) <= limit:
                return compiled
            least = min(least, peak_bytes(compiled.program))
        if (thinner := sliced(problem, share)) is None:
            break
        problem = thinner
    raise Error(
        f"this contraction does not fit the memory limit of {format_bytes(limit)}",
        f"the leanest plan found needs {format_bytes(least)}, "
        f"{format_bytes(fastest.program.results_size * itemsize)} of it for the result",
    )
