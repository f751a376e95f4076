"""Hand points to a Dask scheduler, and take their outcomes as they come."""

import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any

import dask
from distributed import Client, Future, KilledWorker

from tndsl.cluster import parcels
from tndsl.cluster.job import Job, Outcome
from tndsl.cluster.local import local_workers
from tndsl.cluster.points import Point
from tndsl.support.errors import Error

CONNECT_SECONDS = 10
_PULSE = 0.2  # seconds between looks at the workers
_KILLER = "this point ended every worker that ran it; it may have run out of memory or time"
_KEPT = "the finished points are kept; the same sweep goes on from them"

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
        pool: dict[bytes, bytes] = {}
        with _cluster_blamed(), dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
            task = parcels.guarded(parcels.pack(job, pool))
            futures = self.client.map(task, [parcels.pack(p, pool) for p in points], key="point", pure=False)
        waiting = dict(zip(futures, points, strict=True))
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
                        unfit, outcome = future.result()
                except KilledWorker:
                    suspects.append(waiting.pop(future))
                else:
                    if unfit:
                        raise _unfit_worker(*unfit)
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
        _require_fit_workers(scheduler)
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
        if local is None:
            _require_fit_workers(client)
        yield Dispatcher(client, local.check) if local else Dispatcher(client)


def _require_fit_workers(client: Client) -> None:
    """Ask the workers for their tndsl. One that is silent, or joins later, is asked by its first point."""
    answers: dict[str, Any] = {}

    def ask() -> None:
        with suppress(Exception):
            answers.update(client.run(parcels.inspection(), on_error="ignore"))

    asking = threading.Thread(target=ask, daemon=True)  # `Client.run` takes no timeout
    asking.start()
    asking.join(CONNECT_SECONDS)
    for address, fault in sorted(answers.items()):
        if fault:
            raise _unfit_worker(address, fault)


def _unfit_worker(address: str, fault: str) -> Error:
    return Error(
        f"the worker at {address} {fault}",
        "install the same release of tndsl on every worker, or take that worker out of the cluster",
        _KEPT,
    )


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
            "the scheduler must be running, and it and every worker need this machine's Python and Dask",
            _KEPT,
        ) from error
