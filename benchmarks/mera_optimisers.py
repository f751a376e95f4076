"""How soon each MERA optimiser reaches a given energy: `python -m benchmarks.mera_optimisers`.

Both start from the same state of the golden chain, converged at a smaller bond. Times are CPU seconds.
"""

import time
from itertools import islice

import tndsl as tn
from tndsl.algorithms.mera.optimisers import OPTIMISERS
from tndsl.support.threads import serial_blas

EXACT = 5**0.5 - 3
GOALS = 5e-6, 3e-6, 2e-6
SECONDS = 20


def main() -> None:
    h = tn.anyon_chain("tau", symmetry=tn.symmetry("Fibonacci"))
    settings = {"scheme": "modified_binary", "layers": 3}
    small = tn.scale_invariant_mera(h, {1: 2, "tau": 3}, 200, **settings)
    start = tn.scale_invariant_mera(h, {1: 3, "tau": 5}, 4, initial=small, **settings)
    print(f"start: error {start.energy - EXACT:.2e}")
    for name, optimiser in OPTIMISERS.items():
        goals = list(GOALS)
        list(islice(optimiser(start._problem, start._point, ()), 2))  # so that compiling is not timed
        began = time.process_time()
        for step, (point, _) in enumerate(optimiser(start._problem, start._point, ()), 1):
            error, seconds = point.energy * start._problem.unit - EXACT, time.process_time() - began
            while goals and error < goals[0]:
                print(f"{name}: error {goals.pop(0):.0e} after {step} steps, {seconds:.1f} s")
            if not goals or seconds > SECONDS:
                break
        if goals:
            print(f"{name}: error {error:.2e} after {step} steps, {seconds:.1f} s")


if __name__ == "__main__":
    with serial_blas:
        main()
