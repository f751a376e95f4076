"""The planner's options, as users give them."""

import re
from numbers import Real
from typing import TYPE_CHECKING

from tndsl.support.errors import Error

if TYPE_CHECKING:
    from tndsl.compiler import Options

_SIZE = re.compile(r"(\d+\.?\d*(?:e\d{1,2})?) *(?:([kmgt])(i)?)?b?")


def make_options(memory_limit: int | str | None, optimizer: str | None) -> "Options | None":
    if memory_limit is None and optimizer is None:
        return None
    from tndsl.compiler import Options

    if optimizer is not None and not isinstance(optimizer, str):
        raise Error(f'an optimizer is named by a string, such as "greedy", not by {type(optimizer).__name__}')
    return Options(
        memory_limit=None if memory_limit is None else parse_bytes(memory_limit), optimizer=optimizer
    )


def parse_bytes(size: object) -> int:
    """A number of bytes, or text such as `2GB` (10^9 bytes) or `512 MiB`."""
    number = size
    if isinstance(size, str) and (match := _SIZE.fullmatch(size.strip().lower())):
        number = float(match[1]) * (1024 if match[3] else 1000) ** " kmgt".index(match[2] or " ")
    if isinstance(number, bool) or not isinstance(number, Real) or not 1 <= float(number) < 2**63:
        raise Error(f"a memory limit is a number of bytes or a size such as 2GB, not {size!r}")
    return int(float(number))
