"""Sweep the bond of the golden chain's MERA, and plot the error of its energy.

It needs the extras `sweep` and `plot`. Stop it at any time: run again, it goes on where it was.
"""

import argparse
from pathlib import Path

from matplotlib.figure import Figure

import tndsl as tn

PROGRAM = Path(__file__).with_suffix(".tn")
BONDS = [{1: 1, "tau": 1}, {1: 1, "tau": 2}, {1: 2, "tau": 3}, {1: 3, "tau": 4}, {1: 3, "tau": 5}]


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="two small bonds and a few iterations")
    parser.add_argument("--workers", type=int, help="local processes; by default one per core")
    parser.add_argument("--scheduler", help="the address of a running Dask scheduler")
    parser.add_argument("--folder", type=Path, default=Path(), help="for the results and the plot")
    arguments = parser.parse_args(argv)
    bonds, iterations = (BONDS[:2], 8) if arguments.quick else (BONDS, 100)
    results = arguments.folder / ("bond_sweep_quick.jsonl" if arguments.quick else "bond_sweep.jsonl")

    records = tn.sweep(
        PROGRAM,
        {"bond": bonds[::-1]},  # the slowest first, so that the workers finish together
        results,
        workers=arguments.workers,
        scheduler=arguments.scheduler,
        iterations=iterations,
    )

    points = []
    for bond, record in zip(bonds, records[::-1], strict=True):
        label = f"{{1: {bond[1]}, τ: {bond['tau']}}}"
        if "error" in record:
            print(label, "failed:", record["error"])
        else:
            found = record["results"]
            print(f"{label}  energy {found['state.energy']:.8f}  error {found['error']:.2e}")
            points.append((label, found["dim(bond)"], abs(found["error"])))
    plot(points, results.with_suffix(".png"))


def plot(points, path):
    figure = Figure(figsize=(5.5, 4), layout="constrained")
    axes = figure.subplots()
    axes.semilogy([dim for _, dim, _ in points], [error for _, _, error in points], "o-")
    for label, dim, error in points:
        axes.annotate(label, (dim, error), xytext=(5, 5), textcoords="offset points", fontsize=8)
    axes.margins(x=0.22, y=0.1)
    axes.set(xlabel="quantum dimension of the bond", ylabel="error of the energy per site")
    axes.set_title("The golden chain as a scale-invariant MERA")
    figure.savefig(path, dpi=150)
    print("wrote", path)


if __name__ == "__main__":
    main()
