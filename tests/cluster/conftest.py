import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import dask
import pytest
from distributed import Client, LocalCluster

from tests.cluster.forking import HOST
from tndsl.cluster import dispatch, local, parcels

ROOT = Path(__file__).parents[2]
LOOPBACK = {"host": HOST, "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": f"{HOST}:0"}}


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


@pytest.fixture(scope="package")
def shared_cluster(tmp_path_factory):
    """The client of one scheduler, and a process in a folder of its own that makes workers for it."""
    folder = tmp_path_factory.mktemp("workers")
    with dask.config.set(local.SETTINGS):
        cluster = LocalCluster(n_workers=0, **LOOPBACK)
    with cluster, Client(cluster, set_as_default=False) as client:
        command = [sys.executable, "-m", "tests.cluster.forking", cluster.scheduler_address, folder]
        one_thread = dict.fromkeys(("TNDSL_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
        environment = os.environ | one_thread | {"PYTHONPATH": str(ROOT), "TMPDIR": str(folder)}
        with subprocess.Popen(
            command, cwd=folder, env=environment, stdin=subprocess.PIPE, bufsize=0
        ) as forker:
            yield client, forker


@pytest.fixture
def client(shared_cluster):
    """With two workers, however many an earlier test has killed."""
    client, forker = shared_cluster
    forker.stdin.write(b"\n" * (2 - len(client.nthreads())))
    wait_for(lambda: len(client.nthreads()) == 2)
    return client


@pytest.fixture
def ran(tmp_path, monkeypatch):
    """Points run in this process. This lists the params of those that have."""
    seen = []

    def run(job, points, receive):
        for point in points:
            seen.append(point.params)
            receive(point, parcels.unpack(parcels.pack(job, {}))(point))

    @contextmanager
    def here(workers, scheduler):
        yield SimpleNamespace(run=run)

    monkeypatch.setattr(dispatch, "dispatcher", here)
    monkeypatch.setenv("TNDSL_THREADS", "1")
    monkeypatch.setitem(sys.modules, "distributed", SimpleNamespace(__spec__=True, get_worker=lambda: worker))
    worker = SimpleNamespace(local_directory=tmp_path / "worker")
    monkeypatch.chdir(tmp_path)
    return seen
