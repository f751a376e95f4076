"""Functions that run on workers."""

import importlib.metadata
import os
import sys
import time
from pathlib import Path

import pytest

from tndsl import library
from tndsl.cluster import batches
from tndsl.compiler.slicing.slice_sum import SliceSum

HOLD = "tests.cluster.hooks:hold"
_PRETENCE = pytest.MonkeyPatch()


def hold(n, folder):
    """The first worker to reach n = 2 leaves its process id, and waits to be killed."""
    note = Path(folder, "pid")
    if n == 2 and not note.exists():
        note.with_name("draft").write_text(str(os.getpid()))
        note.with_name("draft").rename(note)
        time.sleep(600)
    return n


def install():
    library.FUNCTIONS["hold"] = HOLD


def watch_batches(folder, holds=True):
    """Until `pretend`, this worker notes each batch with its operand's address, and is held at batch 2."""
    run_batch = batches.run_batch

    def watched(cargo, number):
        Path(folder, f"batch {number} {os.getpid()} {cargo[1].ctypes.data}").touch()
        return run_batch(cargo, hold(number, folder) if holds else number)

    _PRETENCE.setattr(batches, "run_batch", watched)


def batches_seen(folder):
    """For each batch, the processes that began it and the address of its operand there."""
    seen = {}
    for path in Path(folder).glob("batch *"):
        number, *copy = map(int, path.name.split()[1:])
        seen.setdefault(number, set()).add(tuple(copy))
    return seen


def pretend(fault):
    """Until the next call, this worker has no tndsl, another version of it, another build, or no memory."""
    _PRETENCE.undo()
    if fault == "version":
        _PRETENCE.setattr(importlib.metadata, "version", lambda name: "99.0")
    elif fault == "build":
        _PRETENCE.setitem(sys.modules, "tndsl.cluster.parcels", None)
    elif fault == "memory":
        _PRETENCE.setattr(SliceSum, "total", lambda *given: bytes(1 << 62))
    elif fault == "absent":
        for name in [name for name in sys.modules if name.split(".")[0] == "tndsl"]:
            _PRETENCE.setitem(sys.modules, name, None)
