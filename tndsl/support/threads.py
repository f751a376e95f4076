"""How many threads run, and keeping BLAS from starting more of its own."""

import gc
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from itertools import accumulate
from numbers import Integral
from typing import TYPE_CHECKING, Any

from tndsl.support.errors import Error
from tndsl.support.quota import available_cores

if TYPE_CHECKING:
    from concurrent.futures import Future, ThreadPoolExecutor

# New objects between collections of garbage, while a solver runs. Compiling makes many that last, and each
# full collection that they set off takes a tenth of a second to walk through what Numba and SciPy loaded.
GARBAGE_THRESHOLD = 20_000

KEPT_BYTES = 30 << 20  # the largest array whose memory should be kept for the next

_chosen: int | None = None


def set_threads(count: int | None) -> None:
    """Set how many threads share a contraction or a factorization, for the whole process.

    Parameters
    ----------
    count : int or None
        The number of threads. No more are used than the cores that the machine, the container or the batch
        job grants. None restores the default, which is the environment variable ``TNDSL_THREADS`` if that is
        set, and otherwise all those cores.

    Returns
    -------
    None

    Examples
    --------
    >>> tn.set_threads(1)  # when several programs share the machine
    >>> tn.set_threads(None)
    """
    global _chosen
    if count is not None and (not isinstance(count, Integral) or count < 1):
        raise Error(f"the number of threads must be a positive whole number, not {count!r}")
    _chosen = None if count is None else min(int(count), available_cores())


def get_threads() -> int:
    """How many threads may share one piece of work."""
    if _chosen is None:
        text = os.environ.get("TNDSL_THREADS", "").strip()
        if text and not (text.isdecimal() and len(text) < 10 and int(text)):
            raise Error(f"TNDSL_THREADS must be a positive whole number, not {text!r}")
        set_threads(int(text) if text else available_cores())
    return _chosen or 1


@cache
def _libraries() -> list[Any]:
    import scipy.linalg  # noqa: F401  (so that its BLAS is loaded, and found)
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


@cache
def _keep_freed_memory() -> None:
    """Stop glibc from returning a solver's tensors to the system, which costs a page fault every 4 kB.

    It keeps blocks up to the size of the largest that it has seen freed, even if that was never touched.
    """
    if sys.platform == "linux":
        import ctypes

        libc = ctypes.CDLL(None)
        libc.malloc.restype = ctypes.c_void_p
        libc.free(ctypes.c_void_p(libc.malloc(ctypes.c_size_t(KEPT_BYTES))))


class SerialBlas:
    """Keep BLAS and LAPACK on one thread within ``with tn.serial_blas:``.

    Put it round the main loop of a solver. Contractions divide their work among threads of their own (see
    `set_threads`), while the threads of BLAS go on spinning for a while after each call, and would take the
    cores from the next contraction. Python also collects garbage less often meanwhile, and on Linux up to
    60 MB of freed memory is kept for reuse from then on. All this changes the speed alone, and no result
    beyond rounding.

    It holds for the whole process, NumPy and SciPy included. It may be nested, and entered from several
    threads; BLAS gets its threads back when the last of them leaves.

    Examples
    --------
    >>> V = tn.Space(tn.symmetry("Z(2)"), {0: 2, 1: 2})
    >>> t = tn.Tensor.random([V], [V], seed=1)
    >>> with tn.serial_blas:
    ...     for _ in range(3):
    ...         t = t @ t
    ...         t = t / t.norm()
    >>> round(float(t.norm()), 12)
    1.0
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._before: list[tuple[Any, int]] = []
        self._threshold = 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._before = [(blas, count) for blas in _libraries() if (count := blas.num_threads) != 1]
                for blas, _ in self._before:
                    blas.set_num_threads(1)
                _keep_freed_memory()
                self._threshold = gc.get_threshold()[0]
                if self._threshold:  # 0 means that the user has turned collections off
                    gc.set_threshold(max(self._threshold, GARBAGE_THRESHOLD))
            self._users += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                for blas, count in self._before:
                    blas.set_num_threads(count)
                gc.set_threshold(self._threshold)


@contextmanager
def threaded_blas(count: int) -> Iterator[None]:
    """Give BLAS so many threads for one long call, even within `serial_blas`."""
    with serial_blas:  # which restores the settings of the process when its last user leaves
        try:
            for blas in _libraries():
                blas.set_num_threads(count)
            yield
        finally:
            for blas in _libraries():
                blas.set_num_threads(1)


def too_large_to_share(descending: list[float], threads: int, least: float) -> int:
    """How many of the largest blocks should each get all the threads, before the others get one each.

    A block of at least that much work gains about the square root of the number of threads.
    """
    if threads == 1 or descending[0] < least:
        return 0
    done, candidates = [0.0, *accumulate(descending)], sum(work >= least for work in descending)

    def duration(count: int) -> float:
        shared = max([*descending[count : count + 1], (done[-1] - done[count]) / threads])
        return done[count] / threads**0.5 + shared

    return min(range(candidates + 1), key=duration)


class Crew:
    """Threads that help one computation at a time. A second caller meanwhile works alone."""

    def __init__(self) -> None:
        self._pool: ThreadPoolExecutor | None = None
        self.callers: list[None] = []  # an entry for each; appending and popping need no lock
        self.recall: Callable[[], None] = lambda: None  # frees the threads that wait in compiled code

    def start(self, work: Callable[..., object], *arguments: object) -> "Future[object]":
        """Call a function on another thread, as soon as one is free."""
        if self._pool is None:
            from concurrent.futures import ThreadPoolExecutor

            self._pool = ThreadPoolExecutor(max(available_cores() - 1, 1), "tndsl")
        return self._pool.submit(work, *arguments)

    def run(self, work: Callable[[int], object], threads: int) -> None:
        """Call work(0) here, and work(1), work(2), … on other threads if the cores are free."""
        self.callers.append(None)
        helpers = []
        try:
            if threads > 1 and len(self.callers) == 1:
                self.recall()
                for rank in range(1, threads):
                    helpers.append(self.start(work, rank))
            work(0)
        finally:
            self.callers.pop()
            for helper in helpers:
                if not helper.cancel():
                    helper.result()


serial_blas = SerialBlas()
crew = Crew()

if hasattr(os, "register_at_fork"):  # a child has none of its parent's threads
    os.register_at_fork(after_in_child=lambda: Crew.__init__(crew))
