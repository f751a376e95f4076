import sys
import time
from contextlib import ExitStack, contextmanager
from multiprocessing import forkserver
from pathlib import Path
from types import SimpleNamespace

import dask
import pytest
from distributed import Client, LocalCluster

from tests.cluster import forking
from tests.cluster.forking import HOST, Forked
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
def fork_server():
    with pytest.MonkeyPatch.context() as patch:
        for name in ("TNDSL_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
            patch.setenv(name, "1")
        patch.setenv("PYTHONPATH", str(ROOT))
        forking.CONTEXT.set_forkserver_preload(["tests.cluster.warm"])
        forkserver.ensure_running()


@pytest.fixture(scope="package")
def shared_cluster(fork_server, tmp_path_factory):
    """The client of one scheduler, and a function that starts a worker for it in a folder of their own."""
    folder = tmp_path_factory.mktemp("workers")
    with dask.config.set(local.SETTINGS):
        cluster = LocalCluster(n_workers=0, **LOOPBACK)
    with cluster, Client(cluster, set_as_default=False) as client, ExitStack() as workers:
        yield client, lambda: workers.enter_context(Forked(folder, forking.worker, cluster.scheduler_address))


@pytest.fixture
def client(shared_cluster):
    """With two workers, however many an earlier test has killed."""
    client, start_worker = shared_cluster
    for _ in range(2 - len(client.nthreads())):
        start_worker()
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
