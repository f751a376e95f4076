"""DMRG of the 100-site Heisenberg chain, beside TeNPy: python -m benchmarks.dmrg [BOND …]

Every run has a fresh process and one thread, and stops once a sweep changes the energy by less than
TOLERANCE of its size. Imports are not timed; all compiling of networks is.
"""

import importlib.util
import json
import os
import resource
import subprocess
import sys
import time
from pathlib import Path

SITES = 100
BONDS = (100, 400)
TOLERANCE = 1e-9
CUTOFF = 1e-12
EXTRA_SWEEPS = 3  # after the timed run, to see whether the memory stays level
SAME_ENERGY = 1e-10  # relative; equal Schmidt values at the cut leave the two bonds slightly different
ONE_THREAD = dict.fromkeys(
    ("TNDSL_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1"
)


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def run_tndsl(symmetry, bond):
    import tndsl as tn
    from tndsl.algorithms.mps import dmrg
    from tndsl.language.networks.network import Network

    tn.dmrg(tn.ising(), 4, 2)  # loads SciPy and the kernels
    tn.clear_cache()
    compiling, memory, specialise, step = [], [], Network._specialise, dmrg._step

    def timed_specialise(*arguments):
        start = time.perf_counter()
        found = specialise(*arguments)
        compiling.append(time.perf_counter() - start)
        return found

    def watched_step(window, before, truncation):
        after = step(window, before, truncation)
        if len(after.history) > len(before.history):
            memory.append(peak_megabytes())
        return after

    Network._specialise, dmrg._step = timed_specialise, watched_step
    start = time.perf_counter()
    h = tn.heisenberg(symmetry=tn.symmetry(symmetry))
    state = tn.dmrg(h, SITES, bond, tolerance=TOLERANCE, cutoff=CUTOFF)
    seconds = time.perf_counter() - start
    share = sum(compiling) / seconds
    tn.dmrg(h, SITES, bond, tolerance=0, cutoff=CUTOFF, sweeps=EXTRA_SWEEPS, initial=state)
    return {
        "seconds": seconds,
        "energy": state.energy,
        "sweeps": len(state.history),
        "compiling": share,
        "memory": memory,
    }


def run_tenpy(bond):
    from tenpy.algorithms.dmrg import TwoSiteDMRGEngine
    from tenpy.models.spins import SpinChain
    from tenpy.networks.mps import MPS
    from tenpy.tools import optimization

    if not optimization.have_cython_functions:
        raise SystemExit("TeNPy lacks its compiled extension, so the comparison would be unfair")
    optimization.set_level("skip_arg_checks")
    options = {
        "trunc_params": {"chi_max": bond, "svd_min": CUTOFF},
        "max_E_err": TOLERANCE * 0.4413 * SITES,  # for a negative energy TeNPy's bound is absolute
        "max_S_err": 1.0,
        "mixer": False,
        "combine": True,
        "diag_method": "lanczos",
        "lanczos_params": {"N_max": 6},
    }
    start = time.perf_counter()
    model = SpinChain({"L": SITES, "S": 0.5, "conserve": "Sz", "bc_MPS": "finite"})
    neel = MPS.from_product_state(model.lat.mps_sites(), ["up", "down"] * (SITES // 2), unit_cell_width=SITES)
    engine = TwoSiteDMRGEngine(neel, model, options)
    energy, _ = engine.run()
    return {
        "seconds": time.perf_counter() - start,
        "energy": energy,
        "sweeps": engine.sweeps,
        "memory": [peak_megabytes()],
    }


def in_fresh_process(function, *arguments):
    code = f"import json, benchmarks.dmrg as b; print(json.dumps(b.{function.__name__}(*{arguments!r})))"
    root = Path(__file__).resolve().parents[1]
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=root,
        env=os.environ | ONE_THREAD,
        stdout=subprocess.PIPE,
        check=True,
    )
    return json.loads(done.stdout.splitlines()[-1])


def main(bonds=BONDS):
    has_tenpy = importlib.util.find_spec("tenpy") is not None
    print(f"DMRG of {SITES} Heisenberg spins on one thread" + " (TeNPy is not installed)" * (not has_tenpy))
    print("\n| bond | code | seconds | speed-up | sweeps | energy | compiling | peak MB after each sweep |")
    print("| --- " * 8 + "|")
    for bond in bonds:
        rival = in_fresh_process(run_tenpy, bond) if has_tenpy else None
        if rival:
            print_row(bond, "TeNPy, U1", rival, None)
        for symmetry in ("U1", "SU2"):
            print_row(bond, f"tndsl, {symmetry}", in_fresh_process(run_tndsl, symmetry, bond), rival)


def print_row(bond, code, run, rival):
    speed_up = f"{rival['seconds'] / run['seconds']:.1f}" if rival else ""
    if rival and abs(run["energy"] / rival["energy"] - 1) > SAME_ENERGY:
        speed_up += " (the energies differ)"
    compiling = f"{run['compiling']:.0%}" if "compiling" in run else ""
    memory = ", ".join(f"{size:.0f}" for size in run["memory"])
    cells = (
        bond,
        code,
        f"{run['seconds']:.1f}",
        speed_up,
        run["sweeps"],
        f"{run['energy']:.10f}",
        compiling,
        memory,
    )
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


if __name__ == "__main__":
    main([int(bond) for bond in sys.argv[1:]] or BONDS)
