"""Levels on tori, and how honest their extrapolation is: python -m benchmarks.spectra [JOB …]

The Haagerup chain needs the F symbols of H3 from CategoryData.jl, whose file the variable HAAGERUP names.
"""

import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh

import tndsl as tn
from benchmarks import known_theories
from benchmarks.dmrg import peak_megabytes
from benchmarks.measure import figure, one_core, table
from tndsl.symmetry.category_files import load_category

PHI = (1 + 5**0.5) / 2


def height_matrix(sites):
    """The golden chain as one writes it by hand. A set bit is the height 1, and no two are neighbours."""
    shorter, states = np.array([0]), np.array([0, 1])
    for bit in range(1, sites):
        shorter, states = states, np.concatenate([states, shorter | 1 << bit])
    states = states[(states & states >> sites - 1) == 0]
    diagonal, rows, columns = np.zeros(len(states)), [], []
    for bit in range(sites):
        left, middle, right = (states >> (bit + step) % sites & 1 for step in (-1, 0, 1))
        between_taus = (left | right) == 0
        diagonal -= (left & right) + between_taus * np.where(middle, PHI**-2, 1 / PHI)
        rows.append(np.flatnonzero(between_taus).astype(np.int32))
        columns.append(np.searchsorted(states, states[rows[-1]] ^ 1 << bit).astype(np.int32))
    places = np.concatenate(rows), np.concatenate(columns)
    return sparse.csr_array((np.full(len(places[0]), -(PHI**-1.5)), places)) + sparse.diags_array(diagonal)


def golden_by_scipy():
    start = np.random.default_rng(0).standard_normal((matrix := height_matrix(28)).shape[0])
    return np.sort(eigsh(matrix, 10, which="SA", v0=start, tol=1e-10)[0])


def golden_by_tndsl():
    return [level.energy for level in tn.torus_levels(known_theories.anyons("Fibonacci", "tau"), 28, 10)]


def haagerup_levels():
    h = tn.anyon_chain(4, 4, symmetry=load_category(os.environ["HAAGERUP"], None))
    return tn.torus_levels(h, 12, 10)[0].energy


def measured(job):
    with one_core():
        start = time.perf_counter()
        return job(), time.perf_counter() - start, peak_megabytes()


def cold(job):
    """The result, seconds and peak megabytes of a job in a new process."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(measured, job).result()


def golden():
    (ours, *cost), (theirs, *rival) = cold(golden_by_tndsl), cold(golden_by_scipy)
    rows = [["torus_levels", *map(figure, cost)], ["eigsh on the height matrix", *map(figure, rival)]]
    table(["ten levels of 28 golden anyons", "seconds", "MB"], rows)
    print(f"{rival[0] / cost[0]:.1f} times as fast; the levels differ by {abs(theirs - ours).max():.0e}\n")


def haagerup():
    if "HAAGERUP" not in os.environ:
        print("no Haagerup chain: set HAAGERUP to the file of its F symbols\n")
        return
    energy, *cost = cold(haagerup_levels)
    table(
        ["ten levels of 12 Haagerup anyons", "seconds", "MB"], [[f"from {energy:.10f}", *map(figure, cost)]]
    )


def errors(chains=known_theories.chains):
    rows = []
    for name, chain in chains().items():
        start, theory = time.process_time(), tn.conformal_spectrum(chain.h, chain.sizes, 30)
        wrong = [abs(field.dimension - chain.dimension(field)) for field in theory.fields]
        ratios = [x / field.error for x, field in zip(wrong, theory.fields, strict=True) if x > 1e-9]
        off = abs(theory.central_charge - chain.central_charge)
        ratios.append(off / theory.central_charge_error)
        sizes = f"{chain.sizes[0]}, {chain.sizes[1]} … {chain.sizes[-1]}"
        found = [f"{off:.0e}", f"{max(wrong):.0e}", f"{np.median(ratios):.2f}", f"{max(ratios):.1f}"]
        rows.append([name, sizes, *found, f"{time.process_time() - start:.0f}"])
    table(
        ["chain", "sizes", "error of c", "worst error of Δ", "error / estimate", "at most", "seconds"], rows
    )


def unseen():
    errors(known_theories.unseen_chains)


JOBS = {job.__name__: job for job in (golden, haagerup, errors, unseen)}


def main(names=tuple(JOBS)):
    for name in names:
        JOBS[name]()


if __name__ == "__main__":
    main(sys.argv[1:] or tuple(JOBS))
