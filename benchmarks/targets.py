"""Everything about speed and memory that needs no peer."""

import os
import subprocess
import sys
import tracemalloc
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import tndsl as tn
from benchmarks.measure import (
    SECOND_THREAD,
    Job,
    figure,
    hot,
    no_new_pipelines,
    once,
    one_core,
    race,
    second_thread,
    table,
)
from benchmarks.workloads import LIBRARY, ROWS, Row, braid_closure, chain, fibonacci, grid, rotation, u1
from tndsl.runtime.runner import release_arenas

SMALL_FILE = Path(__file__).parents[1] / "examples" / "heisenberg_ring.tn"


def cold(job: Job) -> float:
    """With the kernels loaded, but no plan, Γ map or symbol at hand."""

    def attempt() -> float:
        tn.clear_cache()
        return once(job)

    return min(attempt() for _ in range(3))


def peak(job: Job) -> int:
    """The most memory that a run takes, once it is compiled."""
    job()
    release_arenas()
    tracemalloc.start()
    job()
    found = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return found


def compiling() -> None:
    rows = []
    for row in ROWS:
        _, *tensors = row.tensors.values()
        plans = partial(LIBRARY.mera.left.plan, *tensors), partial(LIBRARY.layer.plan, *row.tensors.values())
        plan = plans[0]()
        memory = [figure(plan.peak_bytes, 1e-6), figure(peak(row.left()) / plan.peak_bytes)]
        tables = figure(plan.table_bytes / plan.largest_bytes, 100)
        rows.append([str(row), *(figure(cold(job)) for job in plans), *memory, tables])
    header = "compile left (s)", "compile layer (s)", "predicted peak (MB)", "measured / predicted"
    table(["space", *header, "tables (% of largest intermediate)"], rows)


def latency() -> None:
    def command(name: str) -> Job:
        line = [sys.executable, "-m", "tndsl", name, str(SMALL_FILE)]
        environment = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
        return partial(subprocess.run, line, check=True, capture_output=True, env=environment)

    v = u1(1, 2, 1).space
    a, b = tn.Tensor.random([v, v], [v], 1), tn.Tensor.random([v], [v], 2)
    text = "[i j; k] = a[i l; k] * b[j; l]"
    network = tn.module(f"network f(a, b){text}").f
    calls = {
        "a cached call of a network": lambda: network(a, b),
        "a cached `tn.contract`": lambda: tn.contract(text, a=a, b=b),
    }
    rows = [[name, f"{figure(seconds, 1e6)} µs"] for name, seconds in race(calls).items()]
    seconds = race({f"`tndsl {name}` on a small file": command(name) for name in ("run", "check")}, rounds=4)
    large: dict[str, Callable[[], Job]] = {
        "a chain of 1,000 tensors": chain,
        "a closed braid of 40 crossings on 5 strands": braid_closure,
        "a closed 6x6 Fibonacci grid": grid,
        "rotating 10 spins 1/2": partial(rotation, Row("SU2", {0.5: 1}), 10),
        "rotating 12 Fibonacci legs": partial(rotation, fibonacci(1, 1), 12),
    }
    seconds |= {f"{name}: parse, compile and run": cold(make()) for name, make in large.items()}
    table(["what", "time"], rows + [[name, f"{figure(time)} s"] for name, time in seconds.items()])


def alone() -> None:
    with one_core(), no_new_pipelines():
        compiling()
    tn.set_threads(None)
    latency()


def threads(spaces: Sequence[Row] = ROWS) -> None:
    def pipelined(row: Row, count: int) -> Job:
        tn.set_threads(count)
        return hot(row.layer())

    rows = [[str(row), *second_thread([pipelined(row, 1), pipelined(row, 2)])] for row in spaces]
    tn.set_threads(None)
    table(["whole layer", *SECOND_THREAD], rows)
