"""`checkpoint="FILE"`: a solver's state, saved as it goes and taken up again by the next run."""

import math
import os
import signal
import threading
import time
from collections.abc import Callable, Mapping
from types import FrameType
from typing import Any, Self, TypeVar, overload

import numpy as np

from tndsl.storage.disk import PathLike, checked_path
from tndsl.storage.problems import require_same_problem
from tndsl.storage.saving import read_value, write_value
from tndsl.support.errors import Error
from tndsl.support.limits import MAX_STORED_DEPTH

T = TypeVar("T")

FORMAT, VERSION = "checkpoint", 1
INTERVAL = 60.0  # seconds between saves, unless TNDSL_CHECKPOINT_SECONDS says otherwise

_UNTOUCHED = "the file is left as it is; remove it or name another to start afresh"


class _Terminated(BaseException):
    """Unwinds to the checkpoint, which saves and then lets the signal end the process."""


class Checkpoint:
    """Save a solver's state as it goes, so that a run that is stopped can be resumed.

    Use it in a `with` block: call `restore` once, and `offer` after each step. The file is written at the
    first offer, then once a minute, and when the block ends, whether by an error, Ctrl-C or SIGTERM.

    Parameters
    ----------
    path : str, path or None
        The file. With None nothing is read or written, so a solver needs no second code path.
    solver : str
        The solver's name. Another solver's file is refused and left untouched.
    problem : dict
        Every argument that decides the answer, by name. A file whose arguments differ by more than rounding
        is refused too. Leave out what only says when to stop, so that a run can be extended.

    Examples
    --------
    >>> def power(x, steps, checkpoint=None):
    ...     with tn.Checkpoint(checkpoint, "power", {"x": x}) as saved:
    ...         done, value = saved.restore() or (0, 1)
    ...         for step in range(done, steps):
    ...             value *= x
    ...             saved.offer((step + 1, value))
    ...     return value
    >>> power(2, 10)
    1024
    """

    def __init__(self, path: PathLike | None, solver: str, problem: Mapping[str, Any]) -> None:
        if not isinstance(solver, str):
            raise Error(f"a checkpoint takes its solver's name as a string, not a {type(solver).__name__}")
        if not isinstance(problem, Mapping):
            raise Error('a checkpoint takes its problem as a dict of arguments, such as {"h": h}')
        self.path = None if path is None else checked_path(path).absolute()
        self._solver = solver
        self._problem = _snapshot(problem)
        self._interval = math.inf if path is None else _interval()
        self._due = -math.inf  # the first offer is written, so a file that cannot be is noticed early
        self._unsaved: Any = None
        self._handlers: dict[int, Any] = {}
        self._held: list[int] | None = None  # signals that wait for a write to end

    @overload
    def restore(self) -> Any: ...

    @overload
    def restore(self, rebuild: Callable[[Any], T]) -> T | None: ...

    def restore(self, rebuild: Callable[[Any], Any] | None = None) -> Any:
        """Read the state that an earlier run saved.

        Parameters
        ----------
        rebuild : function, optional
            Checks the saved state and makes the solver's own object of it. If it raises, the file is refused.

        Returns
        -------
        object
            The state, or `rebuild(state)`; None if there is no file yet.

        Examples
        --------
        >>> tn.Checkpoint(None, "power", {"x": 2}).restore() or (0, 1)
        (0, 1)
        """
        if self.path is None or not os.path.exists(self.path):
            return None
        try:
            saved, _ = read_value(self.path, FORMAT, VERSION)
        except Error as error:
            raise Error(error.message, *error.notes, _UNTOUCHED) from None
        try:
            if saved["solver"] != self._solver:
                raise Error(f"it is a checkpoint of {saved['solver'][:40]}, not of {self._solver}")
            require_same_problem(self._problem, saved["problem"])
            state = saved["state"] if rebuild is None else rebuild(saved["state"])
        except Error as error:
            raise Error(f"cannot resume from {self.path}: {error.message}", _UNTOUCHED) from None
        except (LookupError, TypeError, ValueError, AttributeError):
            raise Error(f"cannot resume from {self.path}: its contents are malformed", _UNTOUCHED) from None
        self._due = time.monotonic() + self._interval
        return state

    def offer(self, state: Any) -> None:
        """Hand over a state from which the run could go on. It is written if a save is due.

        Parameters
        ----------
        state : object
            Anything that `tn.save` stores, such as a tuple or dict of tensors and numbers. Lists, dicts and
            arrays are copied, so the solver may go on changing its own.

        Examples
        --------
        >>> with tn.Checkpoint(None, "power", {"x": 2}) as saved:
        ...     saved.offer({"step": 3, "value": 8})
        """
        if self.path is not None:
            self._unsaved = _snapshot(state)
            if time.monotonic() >= self._due:
                self._save()

    def __enter__(self) -> Self:
        if self.path is not None and threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if (handler := signal.getsignal(number)) not in (signal.SIG_IGN, None):
                    self._handlers[number] = handler
                    signal.signal(number, self._on_signal)
        return self

    def __exit__(self, kind: object, exception: BaseException | None, traceback: object) -> None:
        try:
            self._save()
        except _Terminated as late:
            exception = late
        finally:
            for number, handler in self._handlers.items():
                signal.signal(number, handler)
            if isinstance(exception, _Terminated):
                signal.raise_signal(exception.args[0])
                raise SystemExit(128 + exception.args[0])  # the first process of a container outlives it

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        """Nothing is written here: the code that was interrupted may hold a lock that writing needs."""
        if self._held is not None:
            self._held.append(number)
            return
        self._due = -math.inf
        if not callable(handler := self._handlers[number]):
            raise _Terminated(number)
        handler(number, frame)

    def _save(self) -> None:
        if self.path is None or self._unsaved is None:
            return
        held: list[int] = []
        self._held = held
        try:
            state, self._unsaved = self._unsaved, None
            content = {"solver": self._solver, "problem": self._problem, "state": state}
            write_value(self.path, FORMAT, VERSION, content)
            self._due = time.monotonic() + self._interval
        finally:
            self._held = None
            for number in held:
                self._on_signal(number, None)


def _snapshot(value: Any, depth: int = 0) -> Any:
    """A copy that later changes do not reach. Tensors cannot change, and are shared."""
    if depth > MAX_STORED_DEPTH:
        return value  # writing it will refuse it
    if hasattr(type(value), "_stored_format"):
        return value
    match value:
        case list():
            return [_snapshot(item, depth + 1) for item in value]
        case tuple():
            return tuple([_snapshot(item, depth + 1) for item in value])
        case Mapping():
            return {key: _snapshot(item, depth + 1) for key, item in value.items()}
        case np.ndarray():
            return value.copy()
    return value


def _interval() -> float:
    text = os.environ.get("TNDSL_CHECKPOINT_SECONDS", "").strip()
    try:
        if (seconds := float(text or INTERVAL)) >= 0:
            return seconds
    except ValueError:
        pass
    raise Error(f"TNDSL_CHECKPOINT_SECONDS must be a number from 0 up, not {text!r}")
