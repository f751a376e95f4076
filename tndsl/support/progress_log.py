"""Progress as records of Python's logger `tndsl`, for runs that have no terminal."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic
from typing import TextIO

LOGGER = logging.getLogger("tndsl")
INTERVAL = 5.0  # seconds between two steps that are logged as INFO


class _Thread(threading.local):
    depth = 0  # of nested tasks
    due = 0.0  # the time from which the next step is INFO


_THREAD = _Thread()


class LoggedTask:
    """Every step is DEBUG, but one in each interval is INFO, and so is the last of an outermost task."""

    def __init__(self, description: str, total: int | None) -> None:
        self._description, self._total = description, total
        self._steps, self._status, self._is_told = 0, "", True

    def __enter__(self) -> "LoggedTask":
        _THREAD.depth += 1
        return self

    def __exit__(self, *raised: object) -> None:
        _THREAD.depth -= 1
        if not (_THREAD.depth or self._is_told):
            self._log(logging.INFO)

    def advance(self, status: str) -> None:
        self._steps, self._status = self._steps + 1, status
        if LOGGER.isEnabledFor(logging.INFO):
            self._is_told = monotonic() >= _THREAD.due
            self._log(logging.INFO if self._is_told else logging.DEBUG)

    def _log(self, level: int) -> None:
        if level == logging.INFO:
            _THREAD.due = monotonic() + INTERVAL
        step = f"{self._steps}" if self._total is None else f"{self._steps} of {self._total}"
        LOGGER.log(level, "%s: step %s%s", self._description, step, self._status and f", {self._status}")


@contextmanager
def logging_to(stream: TextIO) -> Iterator[None]:
    """Within the block, write the INFO records to a stream, each after the time of day."""
    handler, level = logging.StreamHandler(stream), LOGGER.level
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%H:%M:%S"))
    LOGGER.addHandler(handler)
    LOGGER.setLevel(logging.INFO)
    try:
        yield
    finally:
        LOGGER.removeHandler(handler)
        LOGGER.setLevel(level)
