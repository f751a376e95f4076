"""Timing on a noisy machine: rivals take turns, and each keeps its best time."""

import os
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from math import inf
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_limits

import tndsl as tn
from tndsl.runtime import executor
from tndsl.support.threads import crew

Job = Callable[[], object]

TURN_SECONDS = 0.05
SECOND_THREAD = "one thread, ms", "two, ms", "gain", "that of independent products"


def once(job: Job) -> float:
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def hot(job: Job) -> Job:
    """The job as it runs after many calls: its pipelines are made now, and not once they have paid."""
    with patch.object(executor, "PAYBACK", 0):
        job()
    return job


@contextmanager
def no_new_pipelines() -> Iterator[None]:
    """Jobs that are not `hot` stay as they are in their first calls, however often they are timed."""
    with patch.object(executor, "PAYBACK", inf):
        yield


def turn(job: Job) -> float:
    """The best seconds of the calls that fit into one turn."""
    first = once(job)
    return min([first, *(once(job) for _ in range(int(TURN_SECONDS / first)))])


def race(
    jobs: Mapping[str, Job], rounds: int = 7, timers: Mapping[str, Callable[[], float]] = {}
) -> dict[str, float]:
    """The best seconds of each job, and of each timer that takes its turn elsewhere.

    Taking turns lets a slow spell of the machine hit them all.
    """
    runners = {name: partial(turn, job) for name, job in jobs.items()} | dict(timers)
    best = dict.fromkeys(runners, inf)
    for number in range(rounds):
        for name, runner in runners.items():
            if number < 3 or best[name] < 1:
                best[name] = min(best[name], runner())
    return best


def products(threads: int) -> None:
    """A control, of what a second core is worth just now. In a virtual machine the two may share one."""
    square = np.ones((200, 200))
    with tn.serial_blas:
        crew.run(lambda rank: [np.sum(square @ square) for _ in range(60 // threads)], threads)


def second_thread(jobs: Sequence[Job], rounds: int = 7) -> list[str]:
    """The cells under SECOND_THREAD, given the job for one thread and that for two."""

    def on(count: int) -> float:
        tn.set_threads(count)  # which asks the system for the cores, and so is not timed
        return turn(jobs[count - 1])

    controls = {f"products {n}": partial(products, n) for n in (1, 2)}
    alone, together, one, two = race(controls, rounds, {str(n): partial(on, n) for n in (1, 2)}).values()
    return [figure(one, 1e3), figure(two, 1e3), figure(one / two), figure(alone / together)]


@contextmanager
def one_core() -> Iterator[None]:
    """JAX has no setting for its threads, so where the system allows it the process is pinned."""
    pinned = hasattr(os, "sched_getaffinity")
    cores = os.sched_getaffinity(0) if pinned else set()
    tn.set_threads(1)
    try:
        if pinned:
            os.sched_setaffinity(0, {max(cores)})
        with threadpool_limits(1):
            yield
    finally:
        if pinned:
            os.sched_setaffinity(0, cores)


def figure(value: float | None, scale: float = 1.0) -> str:
    """Three significant digits, without an exponent."""
    return "" if value is None else f"{float(f'{value * scale:.3g}'):g}"


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(row) + " |")
    print(flush=True)
