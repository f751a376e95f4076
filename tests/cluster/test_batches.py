"""The slices of one contraction on a real scheduler and its workers, all on loopback."""

import json
import os
import pickle
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from distributed import LocalCluster

import tndsl as tn
from tests.cluster import hooks
from tests.cluster.conftest import LOOPBACK, wait_for
from tests.cluster.forking import MEMORY_LIMIT
from tests.compiler.test_plans import LEFT, layer
from tndsl.cli import main
from tndsl.cluster import connection, schedulers
from tndsl.compiler import compiling
from tndsl.compiler.slicing import slice_sum, thinning

SOURCE = """symmetry Fibonacci
import mera
space V = {1: 3, tau: 4}
tensor t : V V <- V V = random(seed=1)
tensor w : V V V <- V = random(seed=2)
print trace(mera.left(t, over @ t, w) @ t)
"""


@pytest.fixture(autouse=True)
def small_is_long(monkeypatch):
    monkeypatch.setattr(slice_sum, "LONG_SECONDS", 1e-4)
    monkeypatch.setattr(slice_sum, "BATCH_SECONDS", 3e-4)
    monkeypatch.setattr(slice_sum, "RESULT_SECONDS", 0)
    monkeypatch.setattr(thinning, "SPREAD_OVERHEAD", 2)
    monkeypatch.setattr(compiling, "MAX_SPREAD_OVERHEAD", 10)


@pytest.fixture(scope="module")
def tensors():
    return layer("Fibonacci", {1: 3, "tau": 4}, complex=True)[1:]


@pytest.fixture(scope="module")
def expected(tensors):
    return LEFT(*tensors)


def test_a_worker_killed_in_mid_run_changes_no_bit_of_the_sum(client, tensors, expected, tmp_path):
    spread = LEFT.with_options(LEFT.plan(*tensors).peak_bytes // 5, scheduler=client.scheduler.address)
    assert spread.plan(*tensors).slices > 4
    undisturbed = spread(*tensors)
    assert (undisturbed - expected).norm() < 1e-13 * expected.norm()

    def kill_once_a_later_batch_has_ended():
        wait_for(lambda: (tmp_path / "pid").exists() and max(hooks.batches_seen(tmp_path)) > 2)
        os.kill(int((tmp_path / "pid").read_text()), signal.SIGKILL)

    client.run(hooks.watch_batches, tmp_path)
    with ThreadPoolExecutor() as pool:
        killing = pool.submit(kill_once_a_later_batch_has_ended)
        disturbed = spread(*tensors)
        killing.result()
    client.run(hooks.pretend, None)
    assert len(client.nthreads()) == 1
    assert np.array_equal(disturbed._data, undisturbed._data)
    # Two workers took part, and each ran all its batches on one copy of the operands.
    copies = set().union(*hooks.batches_seen(tmp_path).values())
    assert len(copies) == len({pid for pid, _ in copies}) == 2
    wait_for(lambda: not client.cluster.scheduler.tasks)


def test_slices_fit_the_memory_of_the_workers_unless_a_limit_is_given(client, tensors, monkeypatch):
    share = LEFT.with_options(scheduler=client).plan(*tensors).peak_bytes * 0.7
    monkeypatch.setattr(schedulers, "SHARE", share / MEMORY_LIMIT)
    assert LEFT.with_options(scheduler=client.cluster).plan(*tensors).peak_bytes < share
    assert LEFT.with_options(scheduler=client, memory_limit="1GB").plan(*tensors).peak_bytes > share


@pytest.mark.parametrize(
    ("fault", "words"), [("version", "has tndsl 99.0"), ("memory", "on a worker, there is not enough memory")]
)
def test_a_fault_on_a_worker_is_told_in_words(client, tensors, monkeypatch, fault, words):
    monkeypatch.setattr(connection, "_require_fit_workers", lambda client: None)
    client.run(hooks.pretend, fault)
    try:
        with pytest.raises(tn.Error, match=words):
            LEFT.with_options(scheduler=client)(*tensors)
    finally:
        client.run(hooks.pretend, None)


@pytest.mark.parametrize("flag", ["--scheduler", "--workers"])
def test_the_command_explains_its_slices_and_runs_them_on_workers(
    client, tmp_path, monkeypatch, capsys, flag
):
    (path := tmp_path / "a.tn").write_text(SOURCE)
    asked, connected = [], connection.connected
    monkeypatch.setattr(connection, "connected", lambda *given: asked.append(given) or connected(0, client))
    value, expected = (client.scheduler.address, (0, client.scheduler.address))
    if flag == "--workers":
        value, expected = "2", (2, None)
    client.run(hooks.watch_batches, tmp_path, False)
    assert main(["run", str(path), flag, value, "--explain", "--json"]) == 0
    client.run(hooks.pretend, None)
    out, err = capsys.readouterr()
    (found,), (exact,) = json.loads(out).values(), tn.run(SOURCE).values()
    assert complex(found["re"], found["im"]) == pytest.approx(exact)
    assert asked == [expected] and len(hooks.batches_seen(tmp_path)) > 1
    assert "cuts a wire of" in err and "with an overhead of" in err


def test_a_quick_contraction_needs_no_scheduler_and_a_client_is_pickled_as_its_address(client, monkeypatch):
    monkeypatch.setattr(connection, "connected", None)
    network = tn.module("network f(a) = trace(a @ a)").f.with_options(scheduler=client)
    copy = pickle.loads(pickle.dumps(network))
    assert copy._options.scheduler._scheduler == client.scheduler.address
    assert copy(tn.Tensor.identity([tn.Space(tn.symmetry("U1"), {0: 3})])) == 3


def test_a_lost_scheduler_is_an_error_and_fails_no_point(tensors, tmp_path):
    with LocalCluster(n_workers=0, **LOOPBACK) as cluster, ThreadPoolExecutor() as pool:
        address, tasks = cluster.scheduler_address, cluster.scheduler.tasks
        running = [pool.submit(tn.sweep, "param n = 1", {"n": [1]}, tmp_path / "r.jsonl", scheduler=address)]
        wait_for(lambda: tasks or running[0].done())
        running.append(pool.submit(LEFT.with_options(scheduler=address), *tensors))
        wait_for(lambda: len(tasks) > 2 or running[1].done())
        cluster.close()
        for future in running:
            with pytest.raises(tn.Error, match="the cluster failed"):
                future.result()
    assert (tmp_path / "r.jsonl").read_text() == ""


@pytest.mark.parametrize(("scheduler", "words"), [(4, "a scheduler is an address"), ("", "address is empty")])
def test_what_is_no_scheduler_is_refused_at_once(scheduler, words):
    with pytest.raises(tn.Error, match=words):
        LEFT.with_options(scheduler=scheduler)
