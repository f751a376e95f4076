"""`checkpoint="FILE"`: a solver's progress, saved as it goes and taken up again by the next run.

with Checkpoint(path, "dmrg", {"h": h, "sites": sites}) as checkpoint:
    state = checkpoint.restore(rebuild) or first_state()
    while not done(state):
        state = improve(state)
        checkpoint.offer(state)
"""

import math
import os
import signal
import threading
import time
from collections.abc import Callable, Mapping
from types import FrameType
from typing import Any, Self, TypeVar

from tndsl.storage import read_value, write_value
from tndsl.storage.disk import PathLike, checked_path
from tndsl.support.errors import Error
from tndsl.tensor.tensor import Tensor

T = TypeVar("T")

FORMAT, VERSION = "checkpoint", 1
INTERVAL = 60.0  # seconds between saves, unless TNDSL_CHECKPOINT_SECONDS says otherwise
ROUNDING = 1e-11  # two problems whose numbers differ by less, relatively, are the same

_UNTOUCHED = "the file is left as it is; remove it or name another to start afresh"


class _Terminated(BaseException):
    """Unwinds to the checkpoint, which saves and then lets the signal end the process."""


class Checkpoint:
    """Without a path it does nothing, so a solver needs no second code path.

    `problem` names every argument that decides the answer. It is stored whole and compared within rounding,
    which no hash could do. Leave out what only says when to stop, so that a run can be extended.
    """

    def __init__(self, path: PathLike | None, solver: str, problem: Mapping[str, Any]) -> None:
        self.path = None if path is None else checked_path(path).absolute()
        self._solver = solver
        self._problem = dict(problem)
        self._interval = math.inf if path is None else _interval()
        self._due = -math.inf  # the first offer is written, so a file that cannot be is noticed early
        self._unsaved: Any = None
        self._handlers: dict[int, Any] = {}
        self._held: list[int] | None = None  # signals that wait for a write to end

    def restore(self, rebuild: Callable[[Any], T]) -> T | None:
        """`rebuild(state)` of the last state saved, or None if there is no file yet."""
        if self.path is None or not os.path.exists(self.path):
            return None
        try:
            saved, _ = read_value(self.path, FORMAT, VERSION)
        except Error as error:
            raise Error(error.message, *error.notes, _UNTOUCHED) from None
        try:
            self._require_same_problem(saved["solver"], saved["problem"])
            state = rebuild(saved["state"])
        except Error as error:
            raise Error(f"cannot resume from {self.path}: {error.message}", _UNTOUCHED) from None
        except (LookupError, TypeError, ValueError, AttributeError):
            raise Error(f"cannot resume from {self.path}: its contents are malformed", _UNTOUCHED) from None
        self._due = time.monotonic() + self._interval
        return state

    def offer(self, state: Any) -> None:
        """A point from which the run could go on. It may be written later, so it must not change."""
        if self.path is not None:
            self._unsaved = state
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

    def _require_same_problem(self, solver: str, problem: Mapping[str, Any]) -> None:
        if solver != self._solver:
            raise Error(f"it is a checkpoint of {solver[:40]}, not of {self._solver}")
        for name, value in self._problem.items():
            if not _same(value, old := problem.get(name)):
                is_plain = all(isinstance(x, int | float | str) for x in (old, value))
                detail = f"{name} was {old!r:.40}, and is now {value!r}" if is_plain else f"`{name}` differs"
                raise Error(f"it is a checkpoint of another problem: {detail}")


def _same(new: Any, old: Any) -> bool:
    """Equal within rounding. A class whose values have many forms says so itself, by `_same_as`."""
    if hasattr(type(new), "_same_as"):
        return type(old) is type(new) and new._same_as(old)
    match new, old:
        case Tensor(), Tensor():
            same_type = (new.symmetry, new.outputs, new.inputs) == (old.symmetry, old.outputs, old.inputs)
            return same_type and (new - old).norm() <= ROUNDING * new.norm()
        case list() | tuple(), list() | tuple():
            return len(new) == len(old) and all(map(_same, new, old))
        case Mapping(), Mapping():
            return new.keys() == old.keys() and all(_same(new[key], old[key]) for key in new)
        case (float() | complex(), int() | float() | complex()) | (int(), float() | complex()):
            return new == old or abs(new - old) <= ROUNDING * min(abs(new), abs(old))
    return bool(new == old)


def _interval() -> float:
    text = os.environ.get("TNDSL_CHECKPOINT_SECONDS", "").strip()
    try:
        if (seconds := float(text or INTERVAL)) >= 0:
            return seconds
    except ValueError:
        pass
    raise Error(f"TNDSL_CHECKPOINT_SECONDS must be a number from 0 up, not {text!r}")
