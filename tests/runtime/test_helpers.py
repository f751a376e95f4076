"""Threads that wait in compiled code come to a job, and give way when they are not wanted."""

import threading
import time

import numpy as np
import pytest

from tndsl.runtime import helpers
from tndsl.runtime.kernels.intrinsics import ahead, fetch_and_add, pointer_to
from tndsl.runtime.kernels.relay import AWAKE, YIELD_ADDRESS, job_kernel, wait_for
from tndsl.support.threads import crew


def meet(job, rank):
    """Wait for the others, and then sign."""
    counters = pointer_to(job[0], np.int64)
    fetch_and_add(counters, 1)
    wait_for(counters, job[1], job[2])
    fetch_and_add(ahead(counters, 1 + rank), 1)


@pytest.fixture(scope="module")
def kernel():
    return job_kernel(meet)


@pytest.fixture
def fresh(monkeypatch):
    crew.recall()
    monkeypatch.setattr(crew, "recall", crew.recall)
    yield helpers.Helpers()
    crew.recall()


def signatures(fresh, kernel, awaited, seconds=1e-4):
    counters = np.zeros(3, np.int64)
    fresh.run(kernel, (counters, awaited, YIELD_ADDRESS), 2, seconds)
    return counters[1:].tolist()


def test_a_job_returns_only_once_its_helper_is_done_and_python_work_gets_that_helper(
    fresh, kernel, monkeypatch
):
    monkeypatch.setattr(helpers, "IDLE_YIELDS", 10**15)
    assert [signatures(fresh, kernel, 2) for _ in range(5)] == [[1, 1]] * 5
    both = threading.Barrier(2)
    crew.run(lambda rank: both.wait(60), 2)
    while fresh._board[AWAKE + 1]:
        time.sleep(0.001)
    assert signatures(fresh, kernel, 2) == [1, 1]


def test_helpers_that_miss_their_jobs_are_woken_for_long_ones_only(fresh, kernel, monkeypatch):
    def never_comes(serve, board, rank, give_way):
        woken.append(rank)
        board[AWAKE + rank] = 0

    woken = []
    monkeypatch.setattr(crew, "start", never_comes)
    assert all(signatures(fresh, kernel, 1) == [1, 0] for _ in range(100))
    assert len(woken) == helpers.MAX_TRUST // helpers.MISS + 1
    woken.clear()
    signatures(fresh, kernel, 1, seconds=helpers.LONG_SECONDS)
    assert woken == [1]
    for _ in range(round(2.5 * helpers.SHORTEST_REST / 1e-4)):  # one trial, and then a longer rest
        signatures(fresh, kernel, 1)
    assert len(woken) == 2 + helpers.PROBATION // helpers.MISS
