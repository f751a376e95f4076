"""Hand points to a Dask scheduler, and take their outcomes as they come."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any

import dask
from distributed import Client, Future, KilledWorker

from tndsl.cluster.job import Job, Outcome
from tndsl.cluster.local import local_workers
from tndsl.cluster.points import Point
from tndsl.support.errors import Error

CONNECT_SECONDS = 10
_PULSE = 0.2  # seconds between looks at the workers
_KILLER = "this point ended every worker that ran it; it may have run out of memory or time"

Receiver = Callable[[Point, Outcome], None]


@dataclass(frozen=True)
class Dispatcher:
    client: Client
    check: Callable[[], None] = lambda: None  # raises if no worker will come

    def run(self, job: Job, points: Sequence[Point], receive: Receiver) -> None:
        """Dask repeats the points of a worker that dies, and gives up on those that have seen several die.

        That takes in points that only waited there, so each runs once more alone before it is blamed.
        """
        for suspect in self._round(job, points, receive):
            if len(points) == 1 or self._round(job, [suspect], receive):
                receive(suspect, Outcome({"error": _KILLER}))

    def _round(self, job: Job, points: Sequence[Point], receive: Receiver) -> list[Point]:
        finished: SimpleQueue[Future] = SimpleQueue()
        suspects = []
        with _cluster_blamed(), dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
            waiting = dict(zip(self.client.map(job, points, key="point", pure=False), points, strict=True))
        try:
            for future in waiting:
                future.add_done_callback(finished.put)
            while waiting:
                self.check()
                try:
                    future = finished.get(timeout=_PULSE)
                except Empty:
                    continue
                try:
                    with _cluster_blamed():
                        outcome = future.result()
                except KilledWorker:
                    suspects.append(waiting.pop(future))
                else:
                    receive(waiting.pop(future), outcome)
                future.release()
        finally:
            for future in waiting:
                with suppress(Exception):
                    future.release()
        return suspects


@contextmanager
def dispatcher(workers: int, scheduler: Any) -> Iterator[Dispatcher]:
    """On `scheduler`, which is left running, or else on so many new workers."""
    if isinstance(scheduler, Client):
        yield Dispatcher(scheduler)
        return
    with ExitStack() as stack:
        stack.callback(logging.disable, logging.root.manager.disable)
        local = stack.enter_context(local_workers(workers)) if scheduler is None else None
        address = local.address if local else getattr(scheduler, "scheduler_address", scheduler)
        try:
            client = Client(
                local.address if local else scheduler, timeout=CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise Error(f"cannot reach a scheduler at {address}", str(error)) from None
        stack.callback(client.close)
        stack.callback(logging.disable)  # as it closes, Dask logs a traceback for each lost connection
        yield Dispatcher(client, local.check) if local else Dispatcher(client)


@contextmanager
def _cluster_blamed() -> Iterator[None]:
    """A point catches its own faults, so what Dask raises is no reason to record the point as failed."""
    try:
        yield
    except KilledWorker:
        raise
    except Exception as error:
        raise Error(
            f"the cluster failed: {type(error).__name__}: {error}",
            "the scheduler must be running, and it and every worker need this release of tndsl",
            "the finished points are kept; the same sweep goes on from them",
        ) from error
