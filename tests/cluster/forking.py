"""Workers and commands in processes of their own, forked from one that has imported `warm`."""

import asyncio
import multiprocessing
import os
import signal
import sys
import tempfile
from contextlib import AbstractContextManager

import dask
from distributed import Worker

from tndsl.cli import main
from tndsl.cluster import local

HOST = "127.0.0.1"
MEMORY_LIMIT = 4 * 10**9
CONTEXT = multiprocessing.get_context("forkserver")


class Forked(AbstractContextManager):
    """A function that runs in `folder`, with as much of `subprocess.Popen` as the tests need."""

    def __init__(self, folder, function, *arguments):
        self.process = CONTEXT.Process(target=_inside, args=(folder, function, *arguments))
        self.process.start()
        self.pid, self.kill = self.process.pid, self.process.kill

    def wait(self):
        self.process.join()
        return self.process.exitcode

    def __exit__(self, *exception):
        self.kill()
        self.wait()


def _inside(folder, function, *arguments):
    os.chdir(folder)
    tempfile.tempdir = str(folder)
    dask.config.set(local.SETTINGS)
    function(*arguments)


def worker(address):
    """One of a cluster that a user has started."""

    async def serve():
        place = {"host": HOST, "dashboard_address": f"{HOST}:0", "local_directory": os.getcwd()}
        async with Worker(address, nthreads=1, memory_limit=MEMORY_LIMIT, **place) as started:
            await started.finished()

    asyncio.run(serve())


def local_worker(address, ready):
    asyncio.run(local._serve(address, ready))


def command(*arguments):
    """`tndsl`, with its messages in the file `stderr`, and its folder searched for packages."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    sys.path.append(os.getcwd())
    os.dup2(os.open("stderr", os.O_WRONLY | os.O_CREAT), 2)
    sys.exit(main(list(arguments)))
