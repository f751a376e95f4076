"""Equal points on two one-thread workers against one: `python -m benchmarks.sweep`."""

import subprocess
import sys
import tempfile
from pathlib import Path

import tndsl as tn
from benchmarks.measure import figure, once, table

POINTS = 16

# Nothing reads `point`, so every point does the same work.
SOURCE = """symmetry U1
param point = 0
param sites = 100
print dmrg(heisenberg(), sites, 100).energy
"""


def seconds(workers, points, sites):
    """The whole command, with the start and the end of its cluster."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "chain.tn").write_text(SOURCE)
        command = [sys.executable, "-m", "tndsl", "sweep", "chain.tn", "-o", "results.jsonl"]
        command += ["--over", "point=" + ",".join(map(str, range(points))), "--set", f"sites={sites}"]
        command += ["--workers", str(workers)]
        return once(lambda: subprocess.run(command, cwd=folder, check=True))


def main(points=POINTS, sites=100):
    tn.run(SOURCE, sites=4)  # so that neither side pays for compiling the kernels
    times = {workers: seconds(workers, points, sites) for workers in (1, 2)}
    print(f"{points} equal points: DMRG of {sites} Heisenberg spins\n")
    rows = [(str(workers), figure(time), figure(times[1] / time)) for workers, time in times.items()]
    table(("workers", "seconds", "speed-up"), rows)


if __name__ == "__main__":
    main()
