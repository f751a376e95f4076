"""Python's warnings, shown in the user's terms: with the place in the program, and no line of Python."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from tndsl.support.errors import AccuracyWarning, Error, Span

_PLACE: ContextVar[Span | None] = ContextVar("place", default=None)


@contextmanager
def at_place(span: Span) -> Iterator[None]:
    """A warning from within this block belongs to that text."""
    token = _PLACE.set(span)
    try:
        yield
    finally:
        _PLACE.reset(token)


@contextmanager
def reporting_warnings(write: Callable[[str], object], colour: bool = False) -> Iterator[None]:
    """Hand `write` each warning as `warning: …` with its place, once. The user's own filters come first."""
    shown: set[str] = set()

    def show(message: Warning | str, *where_in_python: Any, **keywords: Any) -> None:
        span, notice = _PLACE.get(), Error(str(message))
        text = str(notice.at(span) if span else notice)
        if text not in shown:
            shown.add(text)
            write(("\x1b[1;33mwarning\x1b[0m: " if colour else "warning: ") + text)

    with warnings.catch_warnings():
        # Python shows a warning once for each line of Python, which two calls of one solver have in common.
        warnings.filterwarnings("always", category=AccuracyWarning, append=True)
        warnings.showwarning = show
        yield
