"""Are the errors that `conformal_data` estimates the true ones? Small MERAs of chains that are solved.

python -m benchmarks.mera_errors [FOLDER], where FOLDER keeps the states for the next run.
"""

import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path
from statistics import median
from typing import Any

import tndsl as tn
from benchmarks.critical_chains import CHAINS, Chain, spin_one

RUNS: list[dict[str, Any]] = [
    {"seed": 0, "bond": 6, "scheme": "ternary", "layers": 2, "iterations": 80},
    {"seed": 1, "bond": 7, "scheme": "modified_binary", "layers": 3, "iterations": 100},
    {"seed": 2, "bond": 10, "scheme": "modified_binary", "layers": 4, "iterations": 100},
]
FITTED = ("Ising", "Potts", "golden", "XX", "XXZ 0.5", "Heisenberg")  # the others were kept out of the fit
GAPPED = {
    "Ising, field 1.5": lambda: tn.ising(1.5),
    "Ising, field 1.1": lambda: tn.ising(1.1),
    "Ising, field 0.8": lambda: tn.ising(0.8),
    "XXZ 3": lambda: tn.xxz(3),
    "Haldane": lambda: spin_one(0),
}


def state_of(name: str, h: tn.Tensor, run: dict[str, Any], folder: Path) -> tn.ScaleInvariantMERA:
    path = folder / f"{name} {run['seed']}.npz"
    if not path.exists():
        largest = max(map(h.symmetry.dim, h.outputs[0].sectors))  # a bond must hold a few multiplets
        bond = run["bond"] * min(1.6, max(1, largest / 1.3))
        tn.save(tn.scale_invariant_mera(h, **run | {"bond": bond}, attempts=2), path)
    return tn.load(path)


def misses(data: tn.ConformalData, chain: Chain) -> list[float]:
    """Each true error over its estimate: that of c, then of the fields, paired by rank in their sector."""
    found, seen = [abs(data.central_charge - chain.central_charge) / data.central_charge_error], Counter()
    for field in data.fields:
        exact, position = chain.dimensions(*field.sector), seen[field.sector]
        seen[field.sector] += 1
        if field.error and position < len(exact):
            found.append(abs(field.dimension - exact[position]) / field.error)
    return found


def verdict(data: tn.ConformalData) -> str:
    return data.notes[0].split(":")[0] if data.notes else ""


def sharpened(state: tn.ScaleInvariantMERA) -> tuple[str, tn.ScaleInvariantMERA] | None:
    """The state at its fixed point, under the heading that it counts for; None if that is refused."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", tn.AccuracyWarning)
        try:
            found = tn.fixed_point_mera(state, iterations=120)
        except tn.Error:
            return None
    return "fixed points that warned" if caught else "fixed points", found


def main(folder: Path) -> None:
    ratios: dict[tuple[str, str], list[float]] = {}
    for name, make in CHAINS.items():
        chain, part = make(), "fitted chains" if name in FITTED else "kept out chains"
        for run in RUNS:
            first = state_of(name, chain.h, run, folder)
            for heading, state in filter(None, [(part, first), sharpened(first)]):
                data = tn.conformal_data(state)
                found = misses(data, chain)
                ratios.setdefault((heading, "c"), []).append(found[0])
                ratios.setdefault((heading, "dimensions"), []).extend(found[1:])
                print(
                    f"{name:20} seed {run['seed']}  {heading:24}  "
                    f"c = {data.central_charge:.3f} ± {data.central_charge_error:.3f}  "
                    f"{sum(x <= 2 for x in found):2} of {len(found):2}  {verdict(data)}",
                    flush=True,
                )
    for name, term in GAPPED.items():
        for run in RUNS[:2]:
            print(
                f"{name:20} seed {run['seed']} ",
                verdict(tn.conformal_data(state_of(name, term(), run, folder))),
            )
    for (part, kind), found in ratios.items():
        print(
            f"{part}, {kind}: {sum(x <= 2 for x in found)} of {len(found)} within twice the estimate; "
            f"the median error is {median(found):.2f} of it"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", tn.AccuracyWarning)
    with tempfile.TemporaryDirectory() as scratch:
        kept = Path(sys.argv[1] if len(sys.argv) > 1 else scratch)
        kept.mkdir(exist_ok=True)
        main(kept)
