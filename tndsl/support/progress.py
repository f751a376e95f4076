"""Progress as bars and in a log: silent, unless it is asked for or the command line runs on a terminal."""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from rich.progress import Progress


class _Bars(threading.local):
    """Each thread has its own, so that the threads of a pool do not draw over one another."""

    shown = False
    display: "Progress | None" = None


_BARS = _Bars()


class Advance(Protocol):
    def __call__(self, status: str = "") -> None:
        """Count one step, and show `status` beside the bar."""


def show_progress(shown: bool = True) -> AbstractContextManager[object]:
    """Draw the progress bars of solvers on standard error, from now on or inside a `with` block.

    The setting belongs to the calling thread. In a notebook the bars need the package ipywidgets.

    Parameters
    ----------
    shown : bool
        False hides the bars again.

    Returns
    -------
    context manager
        May be ignored. In a `with` statement, it brings back the earlier setting when the block ends.

    Examples
    --------
    >>> with tn.show_progress(), tn.progress("counting", 1) as advance:
    ...     advance()
    """
    undo = ExitStack()
    undo.callback(setattr, _BARS, "shown", _BARS.shown)
    _BARS.shown = bool(shown)
    return undo


@contextmanager
def progress(description: str, total: int | None = None) -> Iterator[Advance]:
    """Report the steps of a long computation, in a `with` block. Blocks may nest.

    A bar is drawn when the command line runs on a terminal, or after `tn.show_progress()`. The steps also go
    to Python's logger `tndsl`: one every five seconds and the last as INFO, and the others as DEBUG.

    Parameters
    ----------
    description : str
        The words before the bar.
    total : int, optional
        The number of steps, if it is known.

    Returns
    -------
    context manager
        It gives a function `advance(status="")`, which counts one step and shows `status` beside the bar.

    Examples
    --------
    >>> with tn.progress("cooling", 3) as advance:
    ...     for step in range(3):
    ...         advance(f"energy {-step}")
    """
    from tndsl.support.progress_log import LoggedTask

    with LoggedTask(description, total) as logged, _bar(description, total) as draw:

        def advance(status: str = "") -> None:
            logged.advance(status)
            draw(status)

        yield advance


@contextmanager
def _bar(description: str, total: int | None) -> Iterator[Advance]:
    if not _BARS.shown:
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
    if _BARS.display is not None:
        yield _BARS.display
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
    _BARS.display = display
    try:
        with display:
            yield display
    finally:
        _BARS.display = None
