"""Compile a contraction: whole if that fits, and otherwise in slices."""

from functools import partial
from math import inf

from tndsl.compiler.cache_slices import is_beyond_the_cache, sliced_as_before, sliced_for_the_cache
from tndsl.compiler.compiled import Compiled, CompiledProgram
from tndsl.compiler.emit.reuse import Specialised, program_for
from tndsl.compiler.explain import explain, peak_bytes
from tndsl.compiler.memory_limit import within_memory_limit
from tndsl.compiler.options import Options
from tndsl.compiler.order.slicing import Sliced
from tndsl.ir.contraction import Contraction, Typing


def compile_contraction(contraction: Contraction, typing: Typing, options: Options | None = None) -> Compiled:
    """Make the program of a contraction for the spaces of `typing`.

    What was made for earlier spaces is used again as far as it can be, which may change the order of the
    contraction but not its value.
    """
    options = options or Options()
    problem, found = _chosen(Sliced(contraction, typing), options)
    explained = partial(explain, found.program, found.template.summaries, found.work)
    search_bytes = 0 if "pipelines" in options.without else options.memory_limit or inf
    return CompiledProgram(found.program, typing.results, explained, problem.inclusions, search_bytes)


def _chosen(whole: Sliced, options: Options) -> tuple[Sliced, Specialised]:
    """The contraction, sliced if it should be, and its program."""
    if repeated := sliced_as_before(whole, options):
        return repeated
    fastest = program_for(whole.contraction, whole.typing, options)
    if options.memory_limit is not None and peak_bytes(fastest.program) > options.memory_limit:
        return within_memory_limit(whole, options, fastest.program)
    if is_beyond_the_cache(fastest.program) and "slicing" not in options.without:
        return sliced_for_the_cache(whole, options, fastest) or (whole, fastest)
    return whole, fastest
