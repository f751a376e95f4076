"""The way to the compiler: the planner's options as users give them, and cached compilation."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING

from tndsl.support.cache import CACHE
from tndsl.support.errors import Error
from tndsl.support.optimizers import chosen_optimizer

if TYPE_CHECKING:
    from tndsl.compiler import Compiled, Options
    from tndsl.compiler.options import Scheduler
    from tndsl.ir.contraction import Contraction, Typing

_SIZE = re.compile(r"(\d+\.?\d*(?:e\d{1,2})?) *(?:([kmgt])(i)?)?b?")

_defaults: "list[Options | None]" = [None]


def make_options(
    memory_limit: int | str | None, optimizer: object, optimiser: object = None
) -> "Options | None":
    """None if nothing is asked for. `optimizer` and `optimiser` are two spellings of one option."""
    chosen = chosen_optimizer(optimizer, optimiser)
    if memory_limit is None and chosen is None:
        return None
    from tndsl.compiler import Options

    return Options(memory_limit=None if memory_limit is None else parse_bytes(memory_limit), optimizer=chosen)


def with_scheduler(options: "Options | None", scheduler: "Scheduler") -> "Options":
    from tndsl.compiler import Options

    return replace(options or Options(), scheduler=scheduler)


def parse_bytes(size: object) -> int:
    """A number of bytes, or text such as `2GB` (10^9 bytes) or `512 MiB`."""
    number = size
    if isinstance(size, str) and (match := _SIZE.fullmatch(size.strip().lower())):
        number = float(match[1]) * (1024 if match[3] else 1000) ** " kmgt".index(match[2] or " ")
    if isinstance(number, bool) or not isinstance(number, Real) or not 1 <= float(number) < 2**63:
        raise Error(f"a memory limit is a number of bytes or a size such as 2GB, not {size!r}")
    return int(float(number))


@contextmanager
def default_options(options: "Options | None") -> Iterator[None]:
    """Plan with these wherever none are given, in the whole process: the way to reach a solver's networks.

    The keys of cached calls do not hold the defaults, so the cache is emptied whenever they change.
    """
    if options is None:
        yield
        return
    _defaults.append(options)
    CACHE.clear()
    try:
        yield
    finally:
        _defaults.pop()
        CACHE.clear()


def in_force(options: "Options | None") -> "Options | None":
    """The options that a plan is made with."""
    return options or _defaults[-1]


def compile_anew(contraction: "Contraction", typing: "Typing", options: "Options | None") -> "Compiled":
    import tndsl.compiler

    return tndsl.compiler.compile_contraction(contraction, typing, in_force(options))


def compiled(contraction: "Contraction", typing: "Typing", options: "Options | None") -> "Compiled":
    key = (compiled, contraction, typing, in_force(options))
    if (found := CACHE.get(key)) is None:
        found = compile_anew(contraction, typing, options)
        CACHE.put(key, found, found.nbytes)
    return found
