"""One DMRG run of block2, with the settings at which it is fastest. It needs no tndsl.

Those are a ramp of the bond, a guess of the occupations, no noise, and at most 6 Davidson steps.
"""

import json
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

HALF_SWEEPS = 30


def spins(driver, model, is_su2):
    if is_su2:
        driver.initialize_system(n_sites=model["sites"], heis_twos=1, spin=0)
        terms = [("(T+T)0", -(3**0.5) / 2)]
    else:
        driver.initialize_system(n_sites=model["sites"], heis_twos=1, heis_twosz=0)
        terms = [("PM", 0.5), ("MP", 0.5), ("ZZ", 1.0)]
    builder = driver.expr_builder()
    for bond in model["bonds"]:
        for name, weight in terms:
            builder.add_term(name, sorted(bond), weight)
    return builder.finalize(adjust_order=False), None


def electrons(driver, model, is_su2):
    driver.initialize_system(n_sites=model["sites"], n_elec=model["electrons"], spin=0)
    hops = [("(C+D)0", -(2**0.5))] if is_su2 else [("cd", -1.0), ("CD", -1.0)]
    builder = driver.expr_builder()
    for i, j in model["bonds"]:
        for name, weight in hops:
            builder.add_term(name, [i, j, j, i], weight)
    for i in range(model["sites"]):
        builder.add_term("((C+(C+D)0)1+D)0" if is_su2 else "cdCD", [i] * 4, model["interaction"])
    return builder.finalize(), [model["electrons"] / model["sites"]] * model["sites"]


def run(model, is_su2, multiplets, tolerance):
    from pyblock2.driver.core import DMRGDriver, SymmetryTypes

    has_electrons = "electrons" in model
    kind = SymmetryTypes.SU2 if is_su2 else SymmetryTypes.SZ if has_electrons else SymmetryTypes.SGB
    with tempfile.TemporaryDirectory(dir="/dev/shm" if Path("/dev/shm").is_dir() else None) as scratch:
        driver = DMRGDriver(scratch=scratch, symm_type=kind, n_threads=1)
        start = time.perf_counter()
        terms, occupations = (electrons if has_electrons else spins)(driver, model, is_su2)
        mpo = driver.get_mpo(terms)
        ramp = [max(multiplets // part, 8) for part in (8, 8, 4, 2)]
        state = driver.get_random_mps(tag="KET", bond_dim=ramp[0], occs=occupations)
        driver.dmrg(
            mpo,
            state,
            n_sweeps=HALF_SWEEPS,
            tol=tolerance,
            bond_dims=[*ramp, multiplets],
            noises=[0],
            thrds=[1e-9],
            dav_max_iter=6,
            iprint=1,
        )
        seconds = time.perf_counter() - start
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        energy = driver.expectation(state, mpo, state)
    return {"seconds": seconds, "energy": float(np.real(energy)), "megabytes": megabytes}


if __name__ == "__main__":
    print(json.dumps(run(*json.loads(sys.argv[1]))))
