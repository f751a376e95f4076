"""`python -m tests.cluster.forking ADDRESS FOLDER` forks a Dask worker for each line that it reads.

Importing Dask and loading the kernels take seconds, and are done once. A fork takes no time.
"""

import asyncio
import os
import signal
import sys

import dask
from distributed import Worker

import tndsl as tn
from tndsl.cluster.local import SETTINGS

HOST = "127.0.0.1"
MEMORY_LIMIT = 4 * 10**9
REAL_AND_COMPLEX = """symmetry Ising
space V = {sigma: 1}
tensor t : V <- V = identity
print trace(t @ t), trace(t @ twist)"""


async def serve(address, folder):
    place = {"host": HOST, "dashboard_address": f"{HOST}:0", "local_directory": folder}
    async with Worker(address, nthreads=1, memory_limit=MEMORY_LIMIT, **place) as worker:
        await worker.finished()


if __name__ == "__main__":
    import tndsl.cluster.batches
    import tndsl.cluster.job

    dask.config.set(SETTINGS)
    tn.run(REAL_AND_COMPLEX)
    workers = []
    for _ in sys.stdin:
        if not (pid := os.fork()):
            try:
                asyncio.run(serve(*sys.argv[1:]))
            finally:
                os._exit(0)
        workers.append(pid)
    for pid in workers:
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)
