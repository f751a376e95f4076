"""Whole DMRG jobs beside block2: python -m benchmarks.dmrg [threads] [ROW …]

Every run has a fresh process and one thread. tndsl has its default settings, and block2 as many multiplets as
tndsl's widest bond. Both give an energy whenever they reach an end of the chain. The time is that until it
lies within TOLERANCE of the higher of their last energies: first relatively, and then absolutely.
Imports and the loading of kernels are not timed; building the MPO and all compiling of networks are.
The two take turns, up to five times for a short row, and each keeps its best time.

block2 brings its own MKL. To keep it in another environment, set BLOCK2_PYTHON to that one's interpreter.
"""

import json
import os
import re
import resource
import subprocess
import sys
import time
from pathlib import Path
from statistics import geometric_mean

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
TOLERANCE = 1e-9
MOST_TURNS, SECONDS_OF_TURNS = 5, 15
CHAIN = {"sites": 100, "bonds": [(i, i + 1) for i in range(99)]}
HUBBARD = {"sites": 32, "bonds": [(i, i + 1) for i in range(31)], "interaction": 4}
CYLINDER = [(i, i // 4 * 4 + (i + 1) % 4) for i in range(32)] + [(i, i + 4) for i in range(28)]
MODELS = {
    "heisenberg": (CHAIN, 400),
    "hubbard": (HUBBARD | {"electrons": 32}, 500),
    "doped": (HUBBARD | {"electrons": 28}, 500),
    "cylinder": ({"sites": 32, "bonds": CYLINDER}, 600),
}
ROWS = [f"{model}/{symmetry}" for model in MODELS for symmetry in ("SU2", "U1")]


def run_tndsl(row):
    import tndsl as tn
    from tndsl.algorithms.mps.sweeping import Sweeper

    tn.dmrg(tn.ising(), 18, 16, 0, sweeps=1, attempts=0)  # loads SciPy and the kernels
    tn.clear_cache()
    imports, trace, step = peak_megabytes(), [], Sweeper._step

    def watched(sweeper, window, before):
        after = step(sweeper, window, before)
        if not window.can_move(after.rightwards):
            energy = after.history[-1] if after.is_between_sweeps else after.halfway
            trace.append((time.perf_counter() - start, energy))
        return after

    Sweeper._step = watched
    name, symmetry = row.split("/")
    (model, bond), start = MODELS[name], time.perf_counter()
    if "electrons" in model:
        group = tn.symmetry(f"Fermion * U1 * {symmetry}")
        h, total = (
            tn.hubbard(model["sites"], 1, model["interaction"], symmetry=group),
            (0, model["electrons"], 0),
        )
    else:
        h, total = tn.sum_over(tn.spin(0.5, tn.symmetry(symmetry)).exchange, model["bonds"]), 0
    state = tn.dmrg(h, model["sites"], bond, total)
    return {
        "trace": trace,
        "seconds": time.perf_counter() - start,
        "energy": state.energy,
        "megabytes": peak_megabytes(),
        "imports": imports,
        "multiplets": max(sum(space.sectors.values()) for space in state.bonds),
    }


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def output_of(command, threads=1):
    names = "TNDSL_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"
    environment = os.environ | dict.fromkeys(names, str(threads))
    return subprocess.run(
        command, cwd=ROOT, env=environment, stdout=subprocess.PIPE, text=True, check=True
    ).stdout


def ours(row, threads=1):
    code = f"import json, benchmarks.dmrg as b; print(json.dumps(b.run_tndsl({row!r})))"
    return json.loads(output_of([sys.executable, "-c", code], threads))


def block2(row, multiplets):
    name, symmetry = row.split("/")
    arguments = json.dumps([MODELS[name][0], symmetry == "SU2", multiplets, TOLERANCE])
    python = os.environ.get("BLOCK2_PYTHON", sys.executable)
    text = output_of([python, str(ROOT / "benchmarks" / "block2_dmrg.py"), arguments])
    run = json.loads(text.splitlines()[-1])
    sweeps = [tuple(map(float, found)) for found in re.findall(r"elapsed = +(\S+) \| E = +(\S+)", text)]
    setup = run["seconds"] - sweeps[-1][0]
    return run | {"trace": [(setup + seconds, energy) for seconds, energy in sweeps]}


def seconds_to_converge(runs, is_relative):
    goal = max(run["trace"][-1][1] for run in runs)
    goal += TOLERANCE * (abs(goal) if is_relative else 1)
    return [next(seconds for seconds, energy in run["trace"] if energy <= goal) for run in runs]


def best_seconds(contestants):
    """The best times of each: to converge relatively, absolutely, and for the whole run. Then their runs."""
    start, turns = time.perf_counter(), []
    while len(turns) < MOST_TURNS and time.perf_counter() - start < SECONDS_OF_TURNS:
        runs = contestants()
        whole = [run["seconds"] for run in runs]
        turns.append([seconds_to_converge(runs, True), seconds_to_converge(runs, False), whole])
    return np.min(turns, axis=0), runs


def main(rows=ROWS):
    print("| model | multiplets | relative | absolute | whole run | block2 higher by | MB |")
    print("| --- " * 7 + "|")
    ratios = []
    for row in rows:
        times, (run, rival) = best_seconds(lambda row=row: [own := ours(row), block2(row, own["multiplets"])])
        ratios.append([own / other for own, other in times])
        cells = " | ".join(f"{own:.2f} / {other:.2f} = {own / other:.2f}" for own, other in times)
        print(
            f"| {row} | {run['multiplets']} | {cells} | {rival['energy'] - run['energy']:.0e} "
            f"| {run['megabytes']:.0f} / {rival['megabytes']:.0f} |",
            flush=True,
        )
    means = ", ".join(f"{geometric_mean(column):.2f}" for column in zip(*ratios, strict=True))
    print(f"\nEach cell is ours / block2's. Geometric means: {means}.")
    print(f"Our imports take {run['imports']:.0f} MB.")


def threads(rows):
    from benchmarks.measure import products, turn

    def contestants(row):
        runs = [ours(row, 1), ours(row, 2)]
        controls.append(turn(lambda: products(1)) / turn(lambda: products(2)))
        return runs

    products(2)  # loads BLAS and starts the thread
    for row in rows:
        controls = []
        times, _ = best_seconds(lambda row=row: contestants(row))
        _, converging, whole = times[:, 0] / times[:, 1]
        print(
            f"{row}: two threads gain {converging:.2f} times, and {whole:.2f} on the whole run of "
            f"{times[2, 0]:.1f} s; independent products gained {min(controls):.2f} to {max(controls):.2f}",
            flush=True,
        )


if __name__ == "__main__":
    if sys.argv[1:2] == ["threads"]:
        threads(sys.argv[2:] or ROWS)
    else:
        main(sys.argv[1:] or ROWS)
