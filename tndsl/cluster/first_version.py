"""Which lines of a results file of version 1 can still be trusted.

That version knew a point by the JSON of its params alone, and spelled a shared param without its type. A line
is taken for a point only where that leaves no doubt. Any other line stays in the file, and its point runs
again.
"""

import json
import math
import os
import re
from collections.abc import Mapping
from typing import Any

from tndsl.cluster.digests import digest, stored_form, string_params
from tndsl.language.programs.script import Script
from tndsl.language.programs.statements import Setting
from tndsl.language.values.kinds import is_number
from tndsl.language.values.output import as_text
from tndsl.support.errors import Error
from tndsl.symmetry.base import Symmetry
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

_NUMBER_OR_TRUTH = re.compile(r"[-+./\dej()]+|true|false")


def program_digest(script: Script, fixed: Mapping[str, Any]) -> str | None:
    """None for shared params that version 1 refused."""
    try:
        return digest(
            json.dumps([script.source.text, {name: _summary(fixed[name]) for name in sorted(fixed)}])
        )
    except Error:
        return None


def is_clear_program(script: Script, fixed: Mapping[str, Any]) -> bool:
    """False if a shared param is "5" where a number is expected, or 5 where a string is: both read `5`."""
    texts = string_params(script)
    return not any(
        isinstance(value, str) != (name in texts) and _NUMBER_OR_TRUTH.fullmatch(_summary(value))
        for name, value in fixed.items()
        if isinstance(value, str | bool) or is_number(value)
    )


def is_clear_value(value: Any, symmetry: Symmetry | None) -> bool:
    """Whether its JSON shows all of a value, in a program of this symmetry."""
    if isinstance(value, list | tuple):
        return all(is_clear_value(item, symmetry) for item in value)
    if isinstance(value, Space | Tensor):
        return value.symmetry == symmetry
    if isinstance(value, float | complex):
        return math.isfinite(value.real) and math.isfinite(value.imag)
    return isinstance(value, bool | str | os.PathLike | Setting) or is_number(value)


def line_key(params: Mapping[str, Any]) -> str:
    """Equal whether a tool has written 1 or 1.0. The order of charges and the sign of zero count."""

    def number(text: str) -> float:
        value = float(text)
        return int(value) if value.is_integer() and str(value) != "-0.0" else value

    return json.dumps(json.loads(json.dumps(sorted(params.items())), parse_float=number))


def folder_digest(program: str | None, params: Mapping[str, Any], files: list[str]) -> str:
    """The end of the name of a point's folder, where an interrupted point has left its checkpoints."""
    key = json.dumps(dict(json.loads(line_key(params))), sort_keys=True)
    return digest(json.dumps([program, key, files]))


def _summary(value: Any) -> str:
    if isinstance(value, Setting):
        return value.text.strip()
    if isinstance(value, bool):
        return as_text(value)
    return str(value) if is_number(value) or isinstance(value, str | os.PathLike) else stored_form(value)
