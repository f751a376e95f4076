"""Functions that run on workers."""

import importlib.metadata
import os
import sys
import time
from pathlib import Path

import pytest

from tndsl import library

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


def pretend(fault):
    """Until the next call, this worker has no tndsl, another version of it, or another build."""
    _PRETENCE.undo()
    if fault == "version":
        _PRETENCE.setattr(importlib.metadata, "version", lambda name: "99.0")
    elif fault == "build":
        _PRETENCE.setitem(sys.modules, "tndsl.cluster.parcels", None)
    elif fault == "absent":
        for name in [name for name in sys.modules if name.split(".")[0] == "tndsl"]:
            _PRETENCE.setitem(sys.modules, name, None)


def square_or_die(n):
    return n * n if n else os._exit(9)
