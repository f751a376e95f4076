"""Real schedulers and worker processes, all on loopback."""

import json
import os
import shutil
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import dask
import numpy as np
import psutil
import pytest

import tndsl as tn
from tests.cluster import forking, hooks
from tests.cluster.conftest import wait_for
from tests.cluster.forking import HOST, Forked
from tests.language.programs import close
from tests.symmetry.test_category_files import F, R
from tndsl import library
from tndsl.cli import main
from tndsl.cluster import connection, dispatch, local, parcels, sweeping

SOURCE = """symmetry Category(f="F.txt", r="R.txt")
import "ops.tn"
param n = 1
param notes = ""
space V = {2: 1}
tensor t : V <- V
let x = hold(n, notes) * load("k.npz") * t
save x to "out/x.npz"
print ops.loop(x)
"""


def test_a_killed_worker_loses_no_point_and_no_file_system_is_shared(client, tmp_path, monkeypatch):
    home = tmp_path / "home"
    home.mkdir()
    for name, text in {
        "a.tn": SOURCE,
        "F.txt": F,
        "R.txt": R,
        "ops.tn": "network loop(x) = trace(x)",
    }.items():
        (home / name).write_text(text)
    tn.save(3, home / "k.npz")
    V = tn.Space(tn.symmetry(f'Category(f="{home}/F.txt", r="{home}/R.txt")'), {2: 1})
    tn.save(tn.Tensor.identity([V], [V]), home / "t.npz")

    @contextmanager
    def unseen(folders, grid):
        shutil.rmtree(home)
        yield folders / "no token"

    monkeypatch.setattr(sweeping, "_token", unseen)
    monkeypatch.setitem(library.FUNCTIONS, "hold", hooks.HOLD)
    client.run(hooks.install)
    output = tmp_path / "r.jsonl"
    command = ["sweep", home / "a.tn", "--over", "n=0,1,2,3,4,5,6,7", "--set", f"notes={tmp_path}"]
    command += ["--input", f"t={home}/t.npz", "--scheduler", client.scheduler.address, "-o", output]

    def kill_in_mid_sweep():
        wait_for(lambda: (tmp_path / "pid").exists() and output.read_text())
        os.kill(int((tmp_path / "pid").read_text()), signal.SIGKILL)

    with ThreadPoolExecutor() as pool:
        killing = pool.submit(kill_in_mid_sweep)
        assert main(list(map(str, command))) == 0
        killing.result()
    assert len(client.nthreads()) == 1
    lines = sorted(map(json.loads, output.read_text().splitlines()), key=lambda line: line["params"]["n"])
    expected = 3 * np.arange(8) * (1 + 5**0.5) / 2
    assert [line["results"]["ops.loop(x)"] for line in lines] == pytest.approx(expected)
    saved = [tn.load(tmp_path / line["sweep"]["folder"] / "out/x.npz") for line in lines]
    assert [x.trace() for x in saved] == pytest.approx(expected)


def test_tensors_modules_and_compiled_networks_are_tasks(client):
    lib = tn.module("param k = 1\nnetwork square(x) = k * x @ x", k=2)
    V = tn.Space(tn.symmetry("Fibonacci"), {1: 2, "tau": 3})
    x = tn.Tensor.random([V], [V], seed=1)
    expected = lib.square(x)
    first = client.submit(lib.square, x)
    second = client.submit(lambda module, y: module.square(y), lib, first)
    assert close(first.result(), expected)
    assert close(second.result(), 2 * expected @ expected)
    assert tn.sweep("param n = 1\nprint n^2", {"n": [3]}, scheduler=client)[0]["results"] == {"n^2": 9}


@pytest.mark.parametrize("joins_later", [False, True])
@pytest.mark.parametrize(
    ("fault", "words"),
    [("absent", "no tndsl"), ("version", "tndsl 99.0, and this"), ("build", "a broken tndsl")],
)
def test_a_worker_without_this_tndsl_is_named_and_lives_on(
    client, tmp_path, monkeypatch, fault, words, joins_later
):
    if joins_later:
        monkeypatch.setattr(connection, "_require_fit_workers", lambda client: None)
    else:
        monkeypatch.setattr(client, "map", None)  # no work may be sent
    workers = client.run(hooks.pretend, fault)
    try:
        with pytest.raises(tn.Error, match=f"the worker at tcp://{HOST}:[0-9]+ has {words}"):
            tn.sweep("param n = 1", {"n": [1]}, tmp_path / "r.jsonl", scheduler=client)
    finally:
        assert client.run(hooks.pretend, None).keys() == workers.keys()
    assert (tmp_path / "r.jsonl").read_text() == ""


def test_parcels_share_their_files_and_arrays():
    pool, array = {}, np.arange(1000.0)
    first, second = (parcels.pack([n, array, bytes(500)], pool) for n in (1, 2))
    assert len(first[0]) < 500 and all(a is b for a, b in zip(first[1:], second[1:], strict=True))
    np.testing.assert_equal(parcels.unpack(second), [2, array, bytes(500)])


def test_dead_workers_are_replaced_and_only_the_point_that_kills_them_fails(fork_server, monkeypatch):
    def start(workers, ready, output):
        return Forked(ready.parent, forking.local_worker, workers.address, ready)

    monkeypatch.setattr(local.Workers, "_start", start)
    outcomes = {}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        dispatch.dispatcher(1, None) as cluster,
    ):
        cluster.run(lambda n: n * n if n else os._exit(9), [0, 1, 2], outcomes.__setitem__)
    assert "ended every worker" in outcomes.pop(0).entry["error"]
    assert outcomes == {1: 1, 2: 4}


def test_a_worker_that_cannot_start_is_reported(monkeypatch):
    monkeypatch.setattr(sys, "executable", shutil.which("false"))
    with pytest.raises(tn.Error, match="could not start"):
        tn.sweep("param n = 1", {"n": [1]}, workers=1)


def test_local_workers_listen_on_loopback_and_end_at_ctrl_c(fork_server, tmp_path):
    (package := tmp_path / "sleep-1.dist-info").mkdir()
    (package / "METADATA").write_text("Name: sleep\nVersion: 1")
    (package / "entry_points.txt").write_text("[tndsl.functions]\nsleep = time:sleep")
    (tmp_path / "a.tn").write_text('param n = 0\nsave n to "c.npz"\nlet rested = sleep(n)')
    output = tmp_path / "r.jsonl"
    command = ["sweep", "a.tn", "--over", "n=0,600", "--workers", "1", "-o", output.name]
    with Forked(tmp_path, forking.command, *command) as forked:
        wait_for(lambda: not forked.process.is_alive() or list(tmp_path.glob("r.jsonl.files/n=600-*/c.npz")))
        family = [parent := psutil.Process(forked.pid), *parent.children()]
        assert {c.laddr.ip for member in family for c in member.net_connections()} == {HOST}
        parent.send_signal(signal.SIGINT)
        assert (forked.wait(), (tmp_path / "stderr").read_text().splitlines()[1:]) == (130, ["interrupted"])
    assert not any(member.is_running() for member in family)
    assert all(json.loads(line)["params"] == {"n": 0} for line in output.read_text().splitlines())
