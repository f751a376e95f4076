import sys
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

from tndsl.cluster import dispatch, parcels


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
