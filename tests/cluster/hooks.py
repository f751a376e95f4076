"""Functions that run on workers."""

import os
import time
from pathlib import Path

from tndsl import library

HOLD = "tests.cluster.hooks:hold"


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


def square_or_die(n):
    return n * n if n else os._exit(9)
