"""What each lever is worth: the whole layer, with the levers switched on one after another."""

from math import inf
from unittest.mock import patch

import tndsl as tn
from benchmarks.measure import Job, figure, hot, no_new_pipelines, one_core, race, table
from benchmarks.workloads import LIBRARY, Row, fibonacci, su2, u1, without_pipelines
from tndsl.compiler import Options
from tndsl.runtime import executor

LEVERS = {
    "sharing": "intermediates shared between terms and environments",
    "transposes": "layouts that BLAS can take as they are",
    "fusing": "legs that travel together kept fused",
}


def uncached(job: Job) -> Job:
    def run() -> object:
        tn.clear_cache()
        return job()

    return run


def stages(row: Row) -> dict[str, float]:
    def without(*levers: str) -> Job:
        return row.layer(
            LIBRARY.layer._with(Options(without=frozenset([*levers, "flat gathers", "pipelines"])))
        )

    jobs = {"Γ maps precomputed": without(*LEVERS)}
    jobs |= {f"+ {meaning}": without(*list(LEVERS)[k:]) for k, meaning in enumerate(LEVERS.values(), 1)}
    with patch.object(executor, "HOT_CALLS", inf):
        times = race({"no precomputation: planned at every call": uncached(without(*LEVERS))}, rounds=2)
        for job in jobs.values():
            job()
    with patch.object(executor, "HOT_CALLS", 1):
        flat = row.layer(without_pipelines(LIBRARY.layer))
        flat()
    jobs |= {"+ flat gathers for small blocks": flat, "+ pipelines": hot(row.layer())}
    return times | race(jobs, rounds=3)


def slicing(row: Row) -> list[str]:
    """The layer has too many terms to be sliced, so this lever is shown on `mera.left`."""
    whole = LIBRARY.mera.left._with(Options(without=frozenset(["slicing"])))
    times = race({"whole": row.left(whole), "sliced": row.left()})
    return [str(row), *(figure(seconds, 1e3) for seconds in times.values())]


def main() -> None:
    rows = u1(1, 2, 1), u1(1, 3, 5, 3, 1), su2(2, 2, 1)
    with one_core(), no_new_pipelines():
        columns = [stages(row) for row in rows]
        sliced = [slicing(row) for row in (u1(1, 4, 7, 4, 1), Row("Z(2)", {0: 8, 1: 8}), fibonacci(5, 8))]
    table(
        ["whole layer (ms)", *map(str, rows)],
        [[name, *(figure(c[name], 1e3) for c in columns)] for name in columns[0]],
    )
    table(["`mera.left` (ms)", "whole", "sliced for the cache"], sliced)
