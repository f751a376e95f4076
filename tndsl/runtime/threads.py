"""How many threads run, and keeping BLAS from starting more of its own."""

import os
import threading
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any

from tndsl.support.errors import Error

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

_chosen: int | None = None


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def set_threads(count: int | None) -> None:
    """Use this many threads, at most one per core. None goes back to TNDSL_THREADS, or to every core."""
    global _chosen
    if count is not None and (not isinstance(count, int) or count < 1):
        raise Error(f"the number of threads must be a positive whole number, not {count!r}")
    _chosen = count and min(count, cores())


def get_threads() -> int:
    if _chosen is None:
        text = os.environ.get("TNDSL_THREADS", "").strip()
        if text and not (text.isdecimal() and len(text) < 10 and int(text)):
            raise Error(f"TNDSL_THREADS must be a positive whole number, not {text!r}")
        set_threads(int(text) if text else cores())
    return _chosen or 1


@cache
def _libraries() -> list[Any]:
    import scipy.linalg  # noqa: F401  (so that its BLAS is loaded, and found)
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


class SerialBlas:
    """A context, re-entrant across threads, in which BLAS stays on the thread that calls it.

    The runtime divides its products itself. Solvers enter this for a whole run, since BLAS's idle threads
    spin for a while after each factorization and would take the cores from the next contraction.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._before: list[tuple[Any, int]] = []

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._before = [(blas, count) for blas in _libraries() if (count := blas.num_threads) != 1]
                for blas, _ in self._before:
                    blas.set_num_threads(1)
            self._users += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._users -= 1
            for blas, count in [] if self._users else self._before:
                blas.set_num_threads(count)


class Crew:
    """Threads that help one contraction at a time. A second caller meanwhile works alone."""

    def __init__(self) -> None:
        self._pool: ThreadPoolExecutor | None = None
        self._running: list[None] = []

    def run(self, work: Callable[[int], object], threads: int) -> None:
        """Call work(0) here, and work(1), work(2), … on other threads if the cores are free."""
        self._running.append(None)
        helpers = []
        try:
            for rank in range(1, threads if len(self._running) == 1 else 1):
                if self._pool is None:
                    from concurrent.futures import ThreadPoolExecutor

                    self._pool = ThreadPoolExecutor(cores(), "tndsl")
                helpers.append(self._pool.submit(work, rank))
            work(0)
        finally:
            self._running.pop()
            for helper in helpers:
                if not helper.cancel():
                    helper.result()


serial_blas = SerialBlas()
crew = Crew()

if hasattr(os, "register_at_fork"):  # a child has none of its parent's threads
    os.register_at_fork(after_in_child=lambda: Crew.__init__(crew))
