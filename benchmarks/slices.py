"""Contractions in slices: a wide knot, and one long contraction on one worker and on two.

python -m benchmarks.slices
"""

import json
import os
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from subprocess import PIPE, CalledProcessError

import psutil

import tndsl as tn
from benchmarks.measure import figure, table

KNOT = Path(__file__).parents[1] / "examples" / "torus_knot.tn"
LAYER = """symmetry Fibonacci
import mera
param V = {1: 11, tau: 17}
tensor h : V V <- V V = random(seed=1)
tensor u : V V <- V V = isometry(seed=2)
tensor w : V V V <- V = isometry(seed=3)
print norm(mera.left(h, u, w))
"""


def run(path: Path, *flags: str) -> tuple[float, float, object]:
    """The seconds of the whole command, the most memory of any of its processes, and its value."""
    command = [sys.executable, "-m", "tndsl", "run", str(path), "--json", *flags]
    one_thread = dict.fromkeys(("TNDSL_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    start, most = time.perf_counter(), 0
    with psutil.Popen(command, stdout=PIPE, env=os.environ | one_thread) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                most = max(most, *(member.memory_info().rss for member in [process, *process.children()]))
            time.sleep(0.1)
        if process.returncode:
            raise CalledProcessError(process.returncode, command)
        (value,) = json.load(process.stdout).values()
    return time.perf_counter() - start, most, value


def main() -> None:
    tn.run(LAYER + "print trace(twist @ w' @ w)", V={"tau": 1})  # so that no row compiles the kernels
    runs = {("T(15,16)", "4 GB", "none"): run(KNOT, "--memory-limit", "4GB")}
    with tempfile.TemporaryDirectory() as folder:
        (layer := Path(folder, "layer.tn")).write_text(LAYER)
        for workers in "12":
            runs["`mera.left`", "500 MB", workers] = run(
                layer, "--memory-limit", "500MB", "--workers", workers
            )
    rows = [(*case, figure(seconds), figure(most, 1e-6)) for case, (seconds, most, _) in runs.items()]
    table(("contraction", "memory limit", "workers", "seconds", "largest process, MB"), rows)
    _, one, two = runs.values()
    print(
        f"Two workers are {figure(one[0] / two[0])} times as fast as one; they give {one[2]} and {two[2]}.\n"
    )


if __name__ == "__main__":
    main()
