"""Run the batches of a sum of slices on Dask, and add them up.

The loops and the operands are one task, the *cargo*, on which every batch depends. So they leave this process
once, and reach each worker once. The batches are added in the order of their numbers, whichever ends first.
"""

import os
import pickle
import threading
import weakref
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from distributed import Future, KilledWorker

from tndsl.cluster import parcels
from tndsl.cluster.connection import PULSE, Connection, cluster_blamed, large_tasks_allowed, unfit_worker
from tndsl.compiler.slicing.slice_sum import SliceSum
from tndsl.support.errors import Error
from tndsl.support.limits import exhaustion_refused
from tndsl.support.progress import Advance
from tndsl.support.threads import set_threads

WAITING_BYTES = 16 << 20  # of batches that may lie finished while an earlier one runs

_opened: dict[int, SliceSum] = {}  # on a worker, by the id of its pickle and for as long as that lives


def summed_on(
    connection: Connection, slices: SliceSum, operands: Sequence[np.ndarray], advance: Advance
) -> np.ndarray:
    """The sum of all the slices. Dask repeats the batches of a worker that dies."""
    client, count = connection.client, len(slices.batches)
    task = parcels.guarded(__name__, run_batch.__name__)
    pending: deque[Future] = deque()
    with cluster_blamed(), large_tasks_allowed():
        loops = np.frombuffer(pickle.dumps(slices, protocol=5), np.uint8)
        cargo = client.submit(lambda *arrays: arrays, loops, *operands, key=f"cargo-{os.urandom(16).hex()}")
    total = np.zeros(slices.size)
    try:
        ahead = 0
        for number in range(count):
            if len(pending) <= ahead // 2 and number + len(pending) < count:
                threads = sum(threads for _, threads in memory_and_threads(connection))
                ahead = max(4 * threads, 4, WAITING_BYTES // (16 * slices.size + 1))
                numbers = range(number + len(pending), min(number + ahead, count))
                with cluster_blamed():
                    pending += client.map(task, [cargo] * len(numbers), numbers, key="slices", pure=False)
            part = _outcome(connection, pending[0])
            pending.popleft().release()
            total = total.astype(np.result_type(total, part), copy=False)
            total += part
            advance()
    finally:
        for future in (*pending, cargo):
            with suppress(Exception):
                future.release()
    return total


def memory_and_threads(connection: Connection) -> list[tuple[int, int]]:
    """Of each worker. The memory is 0 where it has no limit."""
    client = connection.client
    with cluster_blamed():
        workers = client.sync(client.scheduler.identity)["workers"]
    return [(worker["memory_limit"] or 0, worker["nthreads"]) for worker in workers.values()]


def _outcome(connection: Connection, future: Future) -> np.ndarray:
    finished = threading.Event()
    try:
        with cluster_blamed():
            future.add_done_callback(lambda future: finished.set())
        while not finished.wait(PULSE):
            connection.check()
        with cluster_blamed():
            unfit, outcome = future.result()
    except KilledWorker:
        raise Error(
            "a slice of this contraction ended every worker that ran it",
            "they may have run out of memory; a lower memory limit makes the slices thinner",
        ) from None
    if unfit:
        raise unfit_worker(*unfit)
    if isinstance(outcome, tuple):
        raise Error(*outcome)
    return outcome


def run_batch(cargo: Sequence[np.ndarray], number: int) -> Any:
    """On a worker: the sum of one batch, or else the words of the Error that stopped it."""
    if "TNDSL_THREADS" not in os.environ:
        set_threads(1)  # the other cores belong to other batches
    loops, *operands = cargo
    if id(loops) not in _opened:
        _opened[id(loops)] = pickle.loads(loops.data)
        weakref.finalize(loops, _opened.pop, id(loops), None)
    try:
        with exhaustion_refused():
            return _opened[id(loops)].total(range(number, number + 1), operands)
    except Error as error:
        return f"on a worker, {error.message}", *error.notes
