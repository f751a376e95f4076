"""Long sums and infinite chains against exact values: python -m benchmarks.hamiltonians [JOB …]"""

import sys
import time

import numpy as np

import tndsl as tn
from benchmarks.dmrg import peak_megabytes
from tndsl.operators.chain import Chain
from tndsl.operators.mpo import MPO


def build(make, sites):
    """The seconds that a sum and its MPO take, and the widest bond of that."""
    start = time.perf_counter()
    pieces = MPO.of(Chain.of(make(), sites)).pieces.tensors
    return time.perf_counter() - start, max(piece.inputs[1].dim for piece in pieces)


def mpo():
    ss, chain = tn.spin(0.5, tn.symmetry("U1")).exchange, tn.chain_lattice(100)
    seconds, bond = build(lambda: tn.sum_over(ss, chain.pairs, np.array(chain.distances) ** -3), 100)
    yield f"all pairs of 100 sites with 1/r³: {seconds:.2f} s, bond {bond:.0f}, {peak_megabytes():.0f} MB"

    def disordered(n):
        bonds = [*tn.chain_lattice(n).bonds(1), *tn.chain_lattice(n).bonds(2)]
        return tn.sum_over(ss, bonds, np.random.default_rng(0).random(len(bonds)))

    short, long = (build(lambda n=n: disordered(n), n)[0] for n in (200, 2000))
    yield f"ten times as many short terms take {long / short:.1f} times as long"


def haldane_shastry(n=32):
    ring = tn.chain_lattice(n, periodic=True)
    h = tn.sum_over(
        tn.heisenberg(), ring.pairs, (np.pi / n / np.sin(np.pi * np.array(ring.distances) / n)) ** 2
    )
    state = tn.dmrg(h, n, 1200, tolerance=1e-9)
    yield f"{state}: error {state.energy + np.pi**2 * (n + 5 / n) / 24:.1e}"


def golden():
    h, states = tn.anyon_chain("tau", symmetry=tn.symmetry("Fibonacci")), [None]
    for bond in 20, 30, 45, 68, 100:
        states.append(state := tn.vumps(h, bond, initial=states[-1]))
        yield f"{state}: error {state.energy - (5**0.5 - 3):.1e}, {len(state.history)} iterations"
    lengths, entropies = zip(
        *((state.correlation_length, state.entropy) for state in states[1:]), strict=True
    )
    yield f"c = {6 * np.polyfit(np.log(lengths), entropies, 1)[0]:.4f}"


def haldane():
    state = tn.vumps(tn.heisenberg(1), 200)
    yield f"{state}: error {state.energy + 1.401484038971:.1e}, {len(state.history)} iterations"
    yield f"gap error {state.dispersion(np.pi, 1) - 0.41047925:.1e}"


def hubbard():
    state = tn.vumps(tn.hubbard(interaction=4), 300, cell=2, total=(0, 2, 0), tolerance=1e-5)
    yield f"{state}: error {state.energy + 0.573729367897:.1e}, {len(state.history)} iterations"


JOBS = {job.__name__: job for job in (mpo, haldane_shastry, golden, haldane, hubbard)}


def main(names=tuple(JOBS)):
    for name in names:
        start = time.perf_counter()
        for line in JOBS[name]():
            print(f"{name}, after {time.perf_counter() - start:.0f} s: {line}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or tuple(JOBS))
