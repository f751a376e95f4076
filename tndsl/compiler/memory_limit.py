"""Fit a contraction into the memory that its caller allows."""

from dataclasses import replace
from math import inf

from tndsl.compiler.emit.reuse import Specialised, program_for
from tndsl.compiler.explain import peak_bytes
from tndsl.compiler.options import Options
from tndsl.compiler.order.slicing import Sliced, sliced
from tndsl.runtime.program import Program
from tndsl.support.errors import Error
from tndsl.support.limits import format_bytes

MAX_SLICINGS = 6
SIMULTANEOUS = 3.5  # large intermediates alive at once: two operands, a product, and a few small ones


def within_memory_limit(problem: Sliced, options: Options, fastest: Program) -> tuple[Sliced, Specialised]:
    """Give up the sharing between terms, then the fastest order, and then slice wires ever thinner.

    `fastest` is the program that did not fit.
    """
    limit, itemsize = options.memory_limit or inf, fastest.coefficients.itemsize
    room = limit / itemsize - fastest.results_size  # entries, for the intermediates
    unshared = replace(options, without=options.without | {"sharing"})
    least = peak_bytes(fastest)
    for attempt in range(MAX_SLICINGS if room > 0 else 0):
        largest = room / (SIMULTANEOUS + attempt // 2)  # that one intermediate should be
        for max_entries in (inf, largest):
            found = program_for(problem.contraction, problem.typing, unshared, max_entries)
            if peak_bytes(found.program) <= limit:
                return problem, found
            least = min(least, peak_bytes(found.program))
        thinner = sliced(problem, largest)
        if thinner is None:
            break
        problem = thinner
    raise Error(
        f"this contraction does not fit the memory limit of {format_bytes(limit)}",
        f"the leanest plan found needs {format_bytes(least)}, "
        f"{format_bytes(fastest.results_size * itemsize)} of it for the result",
    )
