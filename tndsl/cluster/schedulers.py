"""The cluster that a network's slices go to. Nothing is started or reached before a contraction needs it."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import numpy as np

from tndsl.support.errors import Error
from tndsl.support.progress import Advance
from tndsl.support.quota import available_memory

if TYPE_CHECKING:
    from tndsl.cluster.connection import Connection
    from tndsl.compiler.slicing.slice_sum import SliceSum

SHARE = 0.5  # of a worker's memory, for operands and slices: Dask starts to hold tasks back not far above it


class DaskScheduler:
    """A running scheduler, given by its address, its cluster or a Client; or else so many local `workers`.

    Outside a `with` block, each contraction makes a connection of its own. Inside, the first one's is kept.
    """

    def __init__(self, scheduler: Any = None, workers: int = 0) -> None:
        require_dask("a scheduler" if scheduler is not None else "a run on workers", scheduler)
        is_dask_s = hasattr(scheduler, "scheduler_address") or hasattr(scheduler, "scheduler_info")
        if not (workers or isinstance(scheduler, str) or is_dask_s):
            kinds = 'an address such as "tcp://HOST:8786", a Dask cluster or a Client'
            raise Error(f"a scheduler is {kinds}, not {type(scheduler).__name__}")
        self._scheduler, self._workers = scheduler, workers
        self._stack: ExitStack | None = None
        self._kept: Connection | None = None

    def __enter__(self) -> "DaskScheduler":
        self._stack = ExitStack()
        return self

    def __exit__(self, *exception: object) -> None:
        stack, self._stack, self._kept = self._stack, None, None
        if stack:
            stack.close()

    def __reduce__(self) -> tuple[Any, ...]:
        """A cluster or a Client travels as its address."""
        given = self._scheduler
        if given is not None and not isinstance(given, str):
            given = getattr(given, "scheduler_address", None) or given.scheduler.address
        return DaskScheduler, (given, self._workers)

    @contextmanager
    def connection(self) -> Iterator["Connection"]:
        from tndsl.cluster.connection import connected

        with ExitStack() as own:
            found = self._kept or (self._stack or own).enter_context(
                connected(self._workers, self._scheduler)
            )
            self._kept = found if self._stack else None
            yield found

    def memory_limit(self, operand_bytes: int) -> int | None:
        """What the tightest worker has for each of its threads, once it holds the operands."""
        if self._workers:
            workers = [(available_memory() // self._workers, 1)]
        else:
            from tndsl.cluster.batches import memory_and_threads

            with self.connection() as connection:
                workers = memory_and_threads(connection)
        rooms = [(SHARE * memory - operand_bytes) / threads for memory, threads in workers if memory]
        return max(int(min(rooms)), 1) if rooms else None

    def total(self, slices: "SliceSum", operands: Sequence[np.ndarray], advance: Advance) -> np.ndarray:
        from tndsl.cluster.batches import summed_on

        with self.connection() as connection:
            return summed_on(connection, slices, operands, advance)


def require_dask(who: str, scheduler: Any) -> None:
    if isinstance(scheduler, str) and not scheduler:
        raise Error("the scheduler's address is empty")
    if find_spec("distributed") is None:
        raise Error(f"{who} needs Dask, which is not installed", "install it: pip install 'tndsl[sweep]'")
