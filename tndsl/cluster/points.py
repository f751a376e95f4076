"""The points of a grid: what each is called, which files it needs, and which program they belong to."""

import json
import math
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from types import FunctionType
from typing import Any

from tndsl.cluster import first_version
from tndsl.cluster.digests import digest, point_digest, program_digest, stored_form
from tndsl.language.engine.engines import Survey
from tndsl.language.programs.script import Script
from tndsl.language.programs.statements import Setting
from tndsl.language.values.kinds import from_python, is_unknown
from tndsl.language.values.output import as_json
from tndsl.storage import load
from tndsl.support.errors import Error
from tndsl.support.limits import MAX_SWEEP_POINTS
from tndsl.support.progress import progress
from tndsl.symmetry.base import Symmetry


@dataclass(frozen=True)
class Point:
    key: str  # a digest of its values
    values: Mapping[str, Any]  # as they were given
    params: Mapping[str, Any]  # as JSON, once the program has read them
    files: Mapping[str, bytes]  # by name
    folder: str  # the name of the folder for what it writes
    first_folder: str | None  # that name in version 1 of the results; None if that version mistook the point


@dataclass(frozen=True)
class Grid:
    points: Mapping[str, Point]  # by key
    fixed: Mapping[str, Any]  # the params, inputs and functions that all points share
    program: str  # a digest of the source and of what is fixed
    first_program: str | None  # that digest in version 1 of the results
    files: Mapping[str, str]  # a digest of each file that a point reads
    writes: bool


def make_grid(script: Script, over: Mapping[str, Iterable[Any]], given: Mapping[str, Any]) -> Grid:
    """Each point is checked here, which shows the files that it will read on a worker."""
    axes = _axes(script, over, given)
    fixed = _fixed(script, axes, given)
    program, first_program = program_digest(script, fixed), first_version.program_digest(script, fixed)
    is_clear_program = first_version.is_clear_program(script, fixed)
    contents: dict[str, bytes] = {}
    digests: dict[str, str] = {}
    points: dict[str, Point] = {}
    faults: list[Error] = []
    writes, count = False, math.prod(map(len, axes.values()))
    with progress("checking", count) as advance:
        for combination in product(*axes.values()):
            values = dict(zip(axes, combination, strict=True))
            check = _Check(script, fixed, values)
            if check.fault is not None:
                faults.append(check.fault)
            writes = writes or bool(check.files.written)
            files = check.files.bundle(contents)
            digests |= {name: digest(data) for name, data in files.items() if name not in digests}
            contents |= files

            key, reads = point_digest(check.values), [digests[name] for name in files]
            params = {name: _label(value) for name, value in check.values.items()}
            folder, first_folder = _folder(params, digest(json.dumps([program, key, reads]))), None
            if is_clear_program and check.is_clear_in_first_version:
                first_folder = _folder(params, first_version.folder_digest(first_program, params, reads))
            # 3 and 3.0 are one point. The whole number runs, since it can also be a size or a position.
            if key not in points or _floats(params) < _floats(points[key].params):
                points[key] = Point(key, values, params, files, folder, first_folder)
            advance()
    if len(faults) == count > 1 and len(set(map(str, faults))) == 1:
        raise faults[0]  # it is the program's, and no point's
    return Grid(points, fixed, program, first_program, digests, writes)


class _Definitions(dict[str, Any]):
    """A program's names. It remembers the first value of each, since `let` may define a param again."""

    def __init__(self) -> None:
        self.first: dict[str, Any] = {}
        self.redefined: set[str] = set()

    def __setitem__(self, name: str, value: Any) -> None:
        if name in self.first:
            self.redefined.add(name)
        self.first.setdefault(name, value)
        super().__setitem__(name, value)


class _Check:
    """What a run without arithmetic finds out about one point."""

    def __init__(self, script: Script, fixed: Mapping[str, Any], given: Mapping[str, Any]) -> None:
        script = replace(script, files=script.files.fresh(), settings={})
        names, symmetry = _Definitions(), None
        self.files = script.files
        self.fault: Error | None = None
        try:
            symmetry = script.execute({**fixed, **given}, Survey(None), lambda printed: None, names).symmetry
        except Error as error:
            self.fault = error.with_traceback(None)
        self.values = {name: _as_read(value, names.first.get(name)) for name, value in given.items()}
        self.is_clear_in_first_version = all(
            name not in names.redefined and first_version.is_clear_value(value, symmetry)
            for name, value in self.values.items()
        )


def _axes(script: Script, over: Any, given: Mapping[str, Any]) -> dict[str, list[Any]]:
    if not isinstance(over, Mapping) or not over or not all(isinstance(name, str) for name in over):
        raise Error('a sweep takes the values of one or more params, as over={"n": [1, 2, 3]}')
    script.require_settable(over, script.params, "param")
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


def _fixed(script: Script, axes: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Inputs are read here, since a worker may not see their files."""
    script.require_usable(given)
    fixed = {name: value for name, value in {**script.settings, **given}.items() if name not in axes}
    for name in script.inputs:
        if name not in fixed:
            raise Error(
                f"input `{name}` is not given", f"pass `--input {name}=FILE`, or `{name}=…` from Python"
            )
        if isinstance(fixed[name], os.PathLike):
            fixed[name] = load(fixed[name])
    return fixed


def _as_read(given: Any, read: Any) -> Any:
    """A value that the check did not reach, or knows only in part, goes by what was given."""
    if read is None or is_unknown(read):
        return given
    if not isinstance(given, Setting | dict):  # only these are read: as an expression, and as a space
        return given
    try:
        stored_form(read)
    except Error:  # a network, or a tensor of which a check knows only the legs
        return given if isinstance(given, Setting) else read
    return read


def _label(value: Any) -> Any:
    """A value as the `params` of a results file show it."""
    if isinstance(value, Symmetry):
        return str(value)
    if isinstance(value, FunctionType):
        return value.__name__
    if type(value) in (list, tuple):
        return [_label(item) for item in value]
    if not isinstance(value, Setting):
        return as_json(value)
    with suppress(ValueError, RecursionError):
        return as_json(json.loads(value.text))
    return value.text


def _floats(label: Any) -> int:
    """How many floats a label holds."""
    if isinstance(label, Mapping | list):
        return sum(map(_floats, label.values() if isinstance(label, Mapping) else label))
    return int(isinstance(label, float))


def _folder(params: Mapping[str, Any], owner: str) -> str:
    """The digest keeps points apart; the words before it are for people."""
    words = ",".join(f"{n}={v}" if isinstance(v, int | float | str) else n for n, v in params.items())
    return re.sub(r"[^\w=,.+-]", "_", words)[:48] + "-" + owner
