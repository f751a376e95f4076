"""What compiling costs: python -m benchmarks.compiling [calls | chains | large]

Everything runs on one thread, after the kernels are loaded and with an empty cache. Each figure is the best
of a few rounds, every one of which empties the cache again.
"""

import sys
import time
from contextlib import contextmanager
from functools import partial
from itertools import product
from statistics import median

import numpy as np

import tndsl as tn
from benchmarks.measure import figure, once, one_core, table
from tndsl.language.networks.network import Network

SITES, ROUNDS = 32, 3
SPIN_CONSERVED, SPINS_COUNTED = "Fermion * U1 * SU2", "Fermion * U1 * U1"

NETWORKS = tn.module("""
network two_sites(left, first, second, right, x)[l s; r t] =
    left[l; l0 v] * first[v s; s0 m] * x[l0 s0; r0 t0] * second[m t; t0 w] * right'[r0 w; r]

# The corner of a PEPS's environment takes in its two edges and a site. Capitals are the bra's bonds.
network corner(c, west, north, a)[D d x; r R y] =
    c[; i j] * west[i; x l L] * north[j; u U y] * a[l u0 p; d r0] * a'[D0 R0; L0 U0 p]
    * under[L1 U; U0 L0] * under[L u; u0 L1] * over[R D1; D0 R0] * over[r D; D1 r0]
""")


def electron_chain(symmetry, double=True, u=4.0, j=0.5):
    """The two-site term of the Hubbard model or, without `double` occupation, of the t-J model."""
    lower, sign = np.array([[0.0, 1], [0, 0]]), np.diag([1.0, -1])
    states = [0, 2, 1, 3][: 3 + double]  # empty, up, down, both
    up, down = (c[np.ix_(states, states)] for c in (np.kron(lower, np.eye(2)), np.kron(sign, lower)))
    n, one = up.T @ up + down.T @ down, np.eye(len(states))
    parity = np.diag((-1) ** np.diag(n))
    half = -sum(np.kron(c.T @ parity, c) for c in (up, down))
    if double:
        pairs = up.T @ up @ down.T @ down
        half += u / 4 * (np.kron(pairs, one) + np.kron(one, pairs))
    else:
        z = (up.T @ up - down.T @ down) / 2
        half += j / 2 * (np.kron(up.T @ down, down.T @ up) + np.kron(z, z) - np.kron(n, n) / 4)
    single = [(1, 1, 0.5)] if symmetry == SPIN_CONSERVED else [(1, 1, 0.5), (1, 1, -0.5)]
    charges = [(0, 0, 0), *single, (0, 2, 0)][: 1 + len(single) + double]
    site = tn.Space(tn.symmetry(symmetry), dict.fromkeys(charges, 1))
    return tn.Tensor.from_dense([site, site], [site, site], half + half.T)


@contextmanager
def compiling_times():
    """The seconds of each call that finds no program for its spaces, tracing and typing included."""
    times, specialise = [], Network._specialise

    def timed(*arguments):
        start = time.perf_counter()
        found = specialise(*arguments)
        times.append(time.perf_counter() - start)
        return found

    Network._specialise = timed
    try:
        yield times
    finally:
        Network._specialise = specialise


def dmrg_job(model, symmetry, electrons, bond):
    h = electron_chain(symmetry, double=model == "Hubbard")
    return partial(tn.dmrg, h, SITES, bond, (0, electrons, 0), tolerance=1e-8)


def bell(symmetry, dimension, reach, tilt=0.0):
    """A bond of about this dimension, whose degeneracies fall off over `reach` charges from the middle."""
    if symmetry == "SU2":
        places, dims = np.arange(reach + 1), np.arange(1, reach + 2)
        charges = [k / 2 for k in places.tolist()]
    else:
        places, dims = np.arange(-reach, reach + 1), 1
        charges = [n if symmetry == "U1" else (n % 2, n) for n in places.tolist()]
    weights = np.exp(-2 * (places / reach) ** 2 + tilt * np.cos(places))
    counts = np.maximum(np.rint(weights * dimension / (weights * dims).sum()), 1).astype(int)
    return tn.Space(tn.symmetry(symmetry), dict(zip(charges, counts.tolist(), strict=True)))


def small_spaces(symmetry):
    """A site, the channel of an MPO, and a PEPS bond of dimension 5."""
    if symmetry == "SU2":
        sectors = [{0.5: 1}, {0: 2, 1: 1}, {0: 1, 0.5: 2}]
    else:
        sectors = [{0: 1, 1: 1}, {-1: 1, 0: 3, 1: 1}, {-1: 1, 0: 3, 1: 1}]
        if symmetry != "U1":
            sectors = [{(n % 2, n): count for n, count in space.items()} for space in sectors]
    return [tn.Space(tn.symmetry(symmetry), space) for space in sectors]


def two_sites(symmetry, reach, tilt):
    (site, channel, _), bond = small_spaces(symmetry), bell(symmetry, 400, reach, tilt)
    random = partial(tn.Tensor.random, seed=0)
    piece = random([channel, site], [site, channel])
    environment, x = random([bond], [bond, channel]), random([bond, site], [bond, site.dual])
    return partial(NETWORKS.two_sites, environment, piece, piece, environment, x)


def corner(symmetry, reach, tilt):
    (site, _, d), chi = small_spaces(symmetry), bell(symmetry, 80, reach, tilt)
    random = partial(tn.Tensor.random, seed=0)
    c, a = random([], [chi, chi]), random([d, d, site], [d, d])
    return partial(NETWORKS.corner, c, random([chi], [chi, d, d.dual]), random([chi], [d, d.dual, chi]), a)


def first_and_warm(call):
    return once(call), min(once(call) for _ in range(2))


def call_times(make, symmetry):
    """New degeneracies shift weight between the charges of a bond; new charges widen it by one each way."""
    tn.clear_cache()
    bonds = [(3, tilt) for tilt in (0, 0.1, -0.1, 0.2, -0.2, 0.3)] + [(reach, 0) for reach in range(4, 9)]
    return [first_and_warm(make(symmetry, *bond)) for bond in bonds]


def calls():
    rows = []
    for make, symmetry in product((two_sites, corner), ("U1", "Fermion * U1", "SU2")):
        first, warm = np.min([call_times(make, symmetry) for _ in range(ROUNDS)], axis=0).T
        cold, resized, widened = np.split(first - warm, [1, 6])
        times = median(warm[1:6]), cold[0], median(resized), median(widened), max(widened)
        rows.append([make.__name__.replace("_", " "), symmetry, *(figure(t, 1e3) for t in times)])
    print("Milliseconds of a warm call, and of a first call beyond that\n")
    table(["network", "symmetry", "warm", "cold", "new degeneracies", "new charges", "at worst"], rows)


def first_run(job):
    """Its seconds with an empty cache, and the part of them that goes into compiling."""
    tn.clear_cache()
    with compiling_times() as times:
        seconds = once(job)
    return seconds, f"{sum(times) / seconds:.0%}"


def chains(problems=(("Hubbard", 32, 100), ("Hubbard", 28, 150), ("t-J", 28, 100), ("t-J", 28, 150))):
    """DMRG of 32 sites, and then the identical run again."""
    rows = []
    for (model, electrons, bond), symmetry in product(problems, (SPIN_CONSERVED, SPINS_COUNTED)):
        job = dmrg_job(model, symmetry, electrons, bond)
        firsts, seconds = zip(*[(first_run(job), once(job)) for _ in range(ROUNDS)], strict=True)
        (first, share), second = min(firsts), min(seconds)
        rows.append(
            [model, symmetry, str(electrons), str(bond), *map(figure, (first, second, first / second)), share]
        )
    table(
        ["model", "symmetry", "electrons", "bond", "first run (s)", "second (s)", "ratio", "compiling"], rows
    )


def large(fillings=(32, 28)):
    """DMRG of the Hubbard model on 32 sites at bond 500."""
    rows = []
    for electrons, symmetry in product(fillings, (SPIN_CONSERVED, SPINS_COUNTED)):
        job = dmrg_job("Hubbard", symmetry, electrons, 500)
        seconds, share = min(first_run(job) for _ in range(ROUNDS))
        rows.append([symmetry, str(electrons), figure(seconds), share])
    table(["symmetry", "electrons", "seconds", "compiling"], rows)


def main(names=()):
    parts = {"calls": calls, "chains": chains, "large": large}
    with one_core():
        tn.dmrg(tn.ising(), 18, 2, 0, sweeps=1, attempts=0)  # loads SciPy and the kernels
        wide = bell("U1", 100, 1)
        tn.svd(tn.Tensor.random([wide], [wide], seed=0), max_dim=50)  # and the kernel that truncates
        for name in names or parts:
            parts[name]()


if __name__ == "__main__":
    main(sys.argv[1:])
