"""Hand points to a Dask scheduler, and take their outcomes as they come."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

from distributed import Future, KilledWorker

from tndsl.cluster import parcels
from tndsl.cluster.connection import (
    PULSE,
    Connection,
    cluster_blamed,
    connected,
    large_tasks_allowed,
    unfit_worker,
)
from tndsl.cluster.job import Job, Outcome
from tndsl.cluster.points import Point

_KILLER = "this point ended every worker that ran it; it may have run out of memory or time"
_KEPT = "the finished points are kept; the same sweep goes on from them"

Receiver = Callable[[Point, Outcome], None]


@dataclass(frozen=True)
class Dispatcher(Connection):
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
        pool: dict[bytes, bytes] = {}
        with cluster_blamed(_KEPT), large_tasks_allowed():
            task = partial(parcels.guarded(parcels.__name__, parcels.call.__name__), parcels.pack(job, pool))
            futures = self.client.map(task, [parcels.pack(p, pool) for p in points], key="point", pure=False)
        waiting = dict(zip(futures, points, strict=True))
        try:
            for future in waiting:
                future.add_done_callback(finished.put)
            while waiting:
                self.check()
                try:
                    future = finished.get(timeout=PULSE)
                except Empty:
                    continue
                try:
                    with cluster_blamed(_KEPT):
                        unfit, outcome = future.result()
                except KilledWorker:
                    suspects.append(waiting.pop(future))
                else:
                    if unfit:
                        raise unfit_worker(*unfit, _KEPT)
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
    with connected(workers, scheduler) as connection:
        yield Dispatcher(connection.client, connection.check)
