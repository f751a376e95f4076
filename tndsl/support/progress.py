"""Progress of long computations: silent, unless the command line runs on a terminal."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from rich.progress import Progress

_SHOWN: ContextVar[bool] = ContextVar("shown", default=False)
_DISPLAY: ContextVar["Progress | None"] = ContextVar("display", default=None)


class Advance(Protocol):
    def __call__(self, status: str = "") -> None:
        """Count one step, and show `status` beside the bar."""


@contextmanager
def showing_progress(shown: bool = True) -> Iterator[None]:
    """Draw progress bars on standard error inside this block."""
    token = _SHOWN.set(shown)
    try:
        yield
    finally:
        _SHOWN.reset(token)


@contextmanager
def progress(description: str, total: int | None = None) -> Iterator[Advance]:
    """A task of `total` steps, or of an unknown number. Tasks may nest."""
    if not _SHOWN.get():
        yield lambda status="": None
        return
    with _display() as display:
        task = display.add_task(description, total=total, status="")
        try:
            yield lambda status="": display.update(task, advance=1, status=status)
        finally:
            display.remove_task(task)


@contextmanager
def _display() -> Iterator["Progress"]:
    """The one live display that nested tasks share."""
    if (display := _DISPLAY.get()) is not None:
        yield display
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    display = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.fields[status]}", markup=False),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
    )
    token = _DISPLAY.set(display)
    try:
        with display:
            yield display
    finally:
        _DISPLAY.reset(token)
