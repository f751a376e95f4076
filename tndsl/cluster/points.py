"""The points of a grid: what each is called, which files it needs, and which program they belong to."""

import hashlib
import json
import math
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from tndsl.language.interpreter.output import as_json, as_text
from tndsl.language.interpreter.values import from_python, is_number, is_unknown
from tndsl.language.programs.script import Script
from tndsl.language.programs.statements import Setting
from tndsl.storage import load
from tndsl.storage.values import encode
from tndsl.support.errors import Error
from tndsl.support.limits import MAX_SWEEP_POINTS
from tndsl.support.progress import progress


@dataclass(frozen=True)
class Point:
    values: Mapping[str, Any]  # as they were given
    params: Mapping[str, Any]  # as JSON, once the program has read them
    files: Mapping[str, bytes]  # by name
    folder: str  # the name of the folder for what it writes


@dataclass(frozen=True)
class Grid:
    points: Mapping[str, Point]  # by key
    fixed: Mapping[str, Any]  # the params and inputs that all points share
    program: str  # a digest of the source and of what is fixed
    files: Mapping[str, str]  # a digest of each file that a point reads
    writes: bool


def key_of(params: Any) -> str:
    """Equal for equal params, in whatever order, and whether a tool has written 1 or 1.0."""

    def number(text: str) -> float:
        return int(value) if (value := float(text)).is_integer() else value

    return json.dumps(json.loads(json.dumps(params), parse_float=number), sort_keys=True)


def make_grid(program: Script, over: Mapping[str, Iterable[Any]], given: Mapping[str, Any]) -> Grid:
    """Each point is checked here, which shows the files that it will read on a worker."""
    axes = _axes(program, over, given)
    fixed = _fixed(program, axes, given)
    identity = _digest(json.dumps([program.source.text, {n: _summary(fixed[n]) for n in sorted(fixed)}]))
    contents: dict[str, bytes] = {}
    digests: dict[str, str] = {}
    points: dict[str, Point] = {}
    faults: list[Error] = []
    writes, count = False, math.prod(map(len, axes.values()))
    with progress("checking", count) as advance:
        for combination in product(*axes.values()):
            values, names = dict(zip(axes, combination, strict=True)), dict[str, Any]()
            checked = replace(program, files=program.files.fresh(), settings={})
            try:
                checked.survey(fixed | values, names=names)
            except Error as error:
                faults.append(error.with_traceback(None))
            params = {name: _label(value, names.get(name)) for name, value in values.items()}
            files = checked.files.bundle(contents)
            digests |= {name: _digest(data) for name, data in files.items() if name not in digests}
            contents |= files
            writes = writes or bool(checked.files.written)
            key = key_of(params)
            owner = _digest(json.dumps([identity, key, [digests[name] for name in files]]))
            points.setdefault(key, Point(values, params, files, _folder(params, owner)))
            advance()
    if len(faults) == count > 1 and len(set(map(str, faults))) == 1:
        raise faults[0]  # it is the program's, and no point's
    return Grid(points, fixed, identity, digests, writes)


def _axes(program: Script, over: Any, given: Mapping[str, Any]) -> dict[str, list[Any]]:
    if not isinstance(over, Mapping) or not over or not all(isinstance(name, str) for name in over):
        raise Error('a sweep takes the values of one or more params, as over={"n": [1, 2, 3]}')
    program.require_settable(over, program.params, "param")
    axes = {}
    for name, values in over.items():
        if name in given:
            raise Error(f"`{name}` is both swept and set")
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise Error(f"the values of `{name}` are a list, not {type(values).__name__}")
        axes[name] = [from_python(v) for v, _ in zip(values, range(MAX_SWEEP_POINTS + 1), strict=False)]
        if not axes[name]:
            raise Error(f"`{name}` is given no values")
    if math.prod(map(len, axes.values())) > MAX_SWEEP_POINTS:
        raise Error(f"this sweep has more than the limit of {MAX_SWEEP_POINTS:,} points")
    return axes


def _fixed(program: Script, axes: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Inputs are read here, since a worker may not see their files."""
    program.require_settable(given, program.params + program.inputs, "param or input")
    fixed = {name: value for name, value in {**program.settings, **given}.items() if name not in axes}
    for name in program.inputs:
        if name not in fixed:
            raise Error(
                f"input `{name}` is not given", f"pass `--input {name}=FILE`, or `{name}=…` from Python"
            )
        if isinstance(fixed[name], os.PathLike):
            fixed[name] = load(fixed[name])
    return fixed


def _label(given: Any, read: Any) -> Any:
    """A value that the check did not reach, or could not know, goes by what was given."""
    if read is not None and not is_unknown(read):
        return as_json(read)
    if not isinstance(given, Setting):
        return as_json(given)
    with suppress(ValueError, RecursionError):
        return as_json(json.loads(given.text))
    return given.text


def _summary(value: Any) -> str:
    """`--set n=5` and `n=5` agree."""
    if isinstance(value, Setting):
        return value.text.strip()
    if isinstance(value, bool):
        return as_text(value)
    if is_number(value) or isinstance(value, str | os.PathLike):
        return str(value)
    content, arrays = encode(value)
    return json.dumps([content, [(a.shape, a.dtype.str, _digest(a.tobytes())) for a in arrays.values()]])


def _digest(data: str | bytes) -> str:
    return hashlib.sha256(data.encode() if isinstance(data, str) else data).hexdigest()[:16]


def _folder(params: Mapping[str, Any], owner: str) -> str:
    """The digest keeps points apart; the words before it are for people."""
    words = ",".join(f"{n}={v}" if isinstance(v, int | float | str) else n for n, v in params.items())
    return re.sub(r"[^\w=,.+-]", "_", words)[:48] + "-" + owner
