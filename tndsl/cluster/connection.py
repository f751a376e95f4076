"""Reach a Dask scheduler, or start one with workers on this machine, and tell its faults in plain words."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import dask
from distributed import Client, KilledWorker

from tndsl.cluster import parcels
from tndsl.cluster.local import local_workers
from tndsl.support.errors import Error

CONNECT_SECONDS = 10
PULSE = 0.2  # seconds between looks at the workers


@dataclass(frozen=True)
class Connection:
    client: Client
    check: Callable[[], None] = lambda: None  # raises if no worker will come


@contextmanager
def connected(workers: int, scheduler: Any) -> Iterator[Connection]:
    """To `scheduler`, which is left running, or else to so many new workers."""
    if isinstance(scheduler, Client):
        _require_fit_workers(scheduler)
        yield Connection(scheduler)
        return
    with ExitStack() as stack:
        stack.callback(logging.disable, logging.root.manager.disable)
        local = stack.enter_context(local_workers(workers)) if scheduler is None else None
        target = local.address if local else scheduler
        address = getattr(target, "scheduler_address", target)
        try:
            # Results of local workers need not pass through the scheduler. Other workers may be out of reach.
            direct = True if local else None
            client = Client(target, timeout=CONNECT_SECONDS, set_as_default=False, direct_to_workers=direct)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise Error(f"cannot reach a scheduler at {address}", str(error)) from None
        stack.callback(client.close)
        stack.callback(logging.disable)  # as it closes, Dask logs a traceback for each lost connection
        if local is None:
            _require_fit_workers(client)
        yield Connection(client, local.check) if local else Connection(client)


def _require_fit_workers(client: Client) -> None:
    """Ask the workers for their tndsl. One that is silent, or joins later, is asked by its first task."""
    answers: dict[str, Any] = {}

    def ask() -> None:
        with suppress(Exception):
            answers.update(client.run(parcels.inspection(), on_error="ignore"))

    asking = threading.Thread(target=ask, daemon=True)  # `Client.run` takes no timeout
    asking.start()
    asking.join(CONNECT_SECONDS)
    for address, fault in sorted(answers.items()):
        if fault:
            raise unfit_worker(address, fault)


def unfit_worker(address: str, fault: str, *notes: str) -> Error:
    return Error(
        f"the worker at {address} {fault}",
        "install the same release of tndsl on every worker, or take that worker out of the cluster",
        *notes,
    )


def large_tasks_allowed() -> AbstractContextManager[Any]:
    """Data travels inside tasks, which the scheduler keeps, so that no worker's death can lose it."""
    return dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"})


@contextmanager
def cluster_blamed(*notes: str) -> Iterator[None]:
    """A task catches its own faults, so whatever Dask raises is the cluster's."""
    try:
        yield
    except KilledWorker:
        raise
    except Exception as error:
        is_lost = getattr(error, "reason", None) == "scheduler-connection-lost"
        cause = "the connection to its scheduler was lost" if is_lost else f"{type(error).__name__}: {error}"
        raise Error(
            f"the cluster failed: {cause}",
            "the scheduler must be running, and it and every worker need this machine's Python and Dask",
            *notes,
        ) from error
