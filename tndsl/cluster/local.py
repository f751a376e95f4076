"""A cluster on this machine: a scheduler in this process, and one-thread workers in their own.

Dask's nannies would import the caller's script again, change the caller's environment, and wait for a
running task after Ctrl-C. So each worker is `python -m tndsl.cluster.local ADDRESS FILE`, and makes
FILE once it has joined the scheduler.
"""

import asyncio
import logging
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

import dask
from distributed import LocalCluster, Worker

from tndsl.support.errors import Error

MAX_FALSE_STARTS = 3

_HOST = "127.0.0.1"
_ONE_THREAD = dict.fromkeys(
    ("TNDSL_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"),
    "1",
)
# Dask always opens an HTTP port, which without routes serves nothing. With no dashboard to show them, its
# frequent samples would only take time from the points.
SETTINGS = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
}


class Workers:
    """A thread for each worker starts it, and another whenever it dies."""

    def __init__(self, address: str, folder: Path, number: int) -> None:
        self.address, self._folder = address, folder
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        self._lock, self._is_stopped = threading.Lock(), False
        self._fault: str | None = None
        self._keepers = [threading.Thread(target=self._keep, args=(n,), daemon=True) for n in range(number)]
        for keeper in self._keepers:
            keeper.start()

    def check(self) -> None:
        if self._fault is not None:
            raise Error("a worker could not start", self._fault)

    def stop(self) -> None:
        """Files are written atomically, so nothing is gained by waiting."""
        with self._lock:
            self._is_stopped = True
            for process in self._processes.values():
                process.kill()
        for keeper in self._keepers:
            keeper.join()

    def _keep(self, slot: int) -> None:
        log, ready = self._folder / f"{slot}.log", self._folder / f"{slot}.ready"
        false_starts = 0
        try:
            while false_starts < MAX_FALSE_STARTS:
                ready.unlink(missing_ok=True)
                with self._lock, log.open("wb") as output:
                    if self._is_stopped:
                        return
                    process = self._processes[slot] = self._start(ready, output)
                with process:
                    status = process.wait()
                false_starts = 0 if ready.exists() else false_starts + 1
            self._fault = [f"its exit status is {status}", *log.read_text(errors="replace").splitlines()][-1]
        except OSError as error:
            self._fault = str(error)

    def _start(self, ready: Path, output: BinaryIO) -> "subprocess.Popen[bytes]":
        return subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, self.address, ready],
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            start_new_session=True,  # Ctrl-C is for this process to handle
        )


@contextmanager
def local_workers(number: int) -> Iterator[Workers]:
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="tndsl-", ignore_cleanup_errors=True))
        stack.enter_context(dask.config.set(SETTINGS))
        cluster = LocalCluster(
            n_workers=0,
            host=_HOST,
            scheduler_port=0,
            dashboard_address=None,
            silence_logs=logging.CRITICAL,
            scheduler_kwargs={"dashboard_address": f"{_HOST}:0"},
        )
        workers = Workers(stack.enter_context(cluster).scheduler_address, Path(folder), number)
        stack.callback(workers.stop)
        yield workers


async def _serve(address: str, ready: Path) -> None:
    tempfile.tempdir = folder = str(ready.parent)  # so that what a killed worker has unpacked is removed
    place = {"host": _HOST, "dashboard_address": f"{_HOST}:0", "local_directory": folder}
    async with Worker(address, nthreads=1, memory_limit=0, **place) as worker:  # type: ignore[arg-type]
        ready.touch()
        await worker.finished()
    os._exit(0)


def _end_with_parent() -> None:
    """Nothing is ever written to standard input, so this returns when the process that started it is gone."""
    os.read(0, 1)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    dask.config.set(SETTINGS)
    asyncio.run(_serve(sys.argv[1], Path(sys.argv[2])))
