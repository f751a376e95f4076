"""Python functions as functions of the language: our own, those that a user hands in, and installed ones.

A `.tn` file never imports Python. It reaches a user's function only if that is passed from Python, or is
offered by an installed package in the entry point group `tndsl.functions`.
"""

import inspect
import os
import sys
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from inspect import Parameter
from typing import Any

import numpy as np

from tndsl.language.values.formulas import NeedsNumber
from tndsl.language.values.kinds import ArrayRows, from_python, is_foreign_module, kind_of
from tndsl.support.errors import Error

ENTRY_POINT_GROUP = "tndsl.functions"

_MISUSE = (TypeError, ValueError, AttributeError, LookupError, ArithmeticError, OSError)
_ANY_ARGUMENTS = inspect.signature(lambda *arguments, **keywords: None)


@dataclass(frozen=True)
class Function:
    name: str
    function: Callable[..., Any]
    abstract: Callable[..., Any] | None = None  # what a check calls in its place
    draws: bool = False  # takes the Algebra and unevaluated Items, and is inlined
    needs_place: bool = False  # takes the Context and the call's span first
    gives_number: bool = False
    takes_formulas: bool = False  # can be written on the tape of a trace
    is_solver: bool = False  # a check never calls it
    is_foreign: bool = False  # written outside tndsl
    is_volatile: bool = False  # its value may differ between calls with the same arguments

    _kind = "a function"

    @staticmethod
    def foreign(name: str, function: Callable[..., Any]) -> "Function":
        return Function(name, function, is_solver=True, is_foreign=True, is_volatile=True)

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        """Those that the user gives."""
        try:
            signature = inspect.signature(self.function)
        except (TypeError, ValueError):  # compiled code need not tell
            signature = _ANY_ARGUMENTS
        supplied = 1 if self.draws else 2 if self.needs_place else 0
        return dict(list(signature.parameters.items())[supplied:])

    def __repr__(self) -> str:
        return f"function {self.name}"


def given_value(name: str, value: Any) -> Any:
    """A value that Python gives the language under a name."""
    if isinstance(value, np.ndarray) and value.ndim:
        return ArrayRows(from_python(value))
    if callable(value) and not hasattr(type(value), "_kind"):
        if str(getattr(value, "__module__", "")).startswith("tndsl."):
            return Function(name, value, is_solver=True)
        return Function.foreign(name, value)
    return from_python(value)


def as_argument(value: Any, exact: bool) -> Any:
    """A value of the language as Python takes it. Lists and dicts are copied, so Python cannot change them.

    Unless numbers are to stay `exact`, `1/2` is a float, which NumPy can compute with.
    """
    if type(value) in (list, ArrayRows, tuple):
        items = [as_argument(item, exact) for item in value]
        return items if isinstance(value, list) else tuple(items)
    if type(value) is dict:
        return {key: as_argument(item, exact) for key, item in value.items()}
    if isinstance(value, Function) and not (value.draws or value.needs_place):
        return value.function
    return float(value) if isinstance(value, Fraction) and not exact else value


def guarded(callee: Function, /, *arguments: Any, **keywords: Any) -> Any:
    """Call Python with a user's values, which may be of any kind."""
    try:
        return callee.function(*arguments, **keywords)
    except (Error, NeedsNumber, Warning, MemoryError):
        raise
    except Exception as error:
        if not (callee.is_foreign or isinstance(error, _MISUSE) or any(map(callable, arguments))):
            raise
        shown = arguments[2:] if callee.needs_place else arguments
        kinds = [*map(kind_of, shown), *(f"{word}: {kind_of(value)}" for word, value in keywords.items())]
        notes = [f"its arguments are {'; '.join(kinds)}"] if kinds else []
        if frame := _last_foreign_frame(error):
            notes.insert(0, f"raised in {frame.name}, at {frame.filename}:{frame.lineno}")
        cause = _described(error) if callee.is_foreign or frame else str(error) or type(error).__name__
        raise Error(f"`{callee.name}` failed: {cause}", *notes) from error


def _last_foreign_frame(error: Exception) -> traceback.FrameSummary | None:
    """The innermost line of a user's own code: neither ours, nor that of a library that it called."""
    found = None
    for frame, line in traceback.walk_tb(error.__traceback__):
        if is_foreign_module(frame.f_globals.get("__name__", "")):
            code = frame.f_code
            found = traceback.FrameSummary(code.co_filename, line, code.co_name, lookup_line=False)
    return found


def _described(error: Exception) -> str:
    return f"{type(error).__name__}: {error}" if str(error) else type(error).__name__


def installed_names() -> list[str]:
    return sorted({point.name for point in _entry_points()})


def _entry_points() -> Any:
    """Installing a package changes its folder, so the search is made again only if a folder has changed."""
    folders = [folder or "." for folder in sys.path]
    return _search(tuple((name, os.stat(name).st_mtime_ns) for name in folders if os.path.exists(name)))


@lru_cache(maxsize=1)
def _search(folders: tuple[tuple[str, int], ...]) -> Any:
    from importlib.metadata import entry_points

    return entry_points(group=ENTRY_POINT_GROUP)


def find_installed(name: str) -> Function | None:
    """The function that an installed package offers. Ask last: the search reads every package's metadata."""
    offers = {point.value: point for point in _entry_points() if point.name == name}
    if not offers:
        return None
    if len(offers) > 1:
        message = f"several installed packages offer a function `{name}`: {', '.join(sorted(offers))}"
        raise Error(message, f"uninstall one, or choose from Python: `tn.run(source, {name}=…)`")
    ((target, point),) = offers.items()
    try:
        function = point.load()
    except Exception as error:
        raise Error(f"cannot load the function `{name}` from {target}: {_described(error)}") from error
    if not callable(function):
        raise Error(f"`{name}` is offered as a function, but {target} is {kind_of(function)}")
    return Function.foreign(name, function)
