"""A seeded family of small random Hamiltonians, made to trap DMRG."""

from dataclasses import dataclass
from functools import cache

import numpy as np

import tndsl as tn

# Two kinds of site for each symmetry.
SITES = {
    "Trivial": ({0: 2}, {0: 3}),
    "Z(3)": ({0: 1, 1: 1}, {0: 1, 2: 1}),
    "U1": ({0: 1, 1: 1}, {0: 1, 2: 1}),
    "SU2": ({0.5: 1}, {0: 1, 0.5: 1}),
    "Fermion * U1 * U1": ({(0, 0, 0): 1, (1, 1, 0): 1}, {(0, 0, 0): 1, (1, 0, 1): 1}),
    "Fibonacci": ({"tau": 1}, {1: 1, "tau": 1}),
}


@dataclass
class Problem:
    h: tn.OperatorSum
    sites: list
    total: object
    initial: tn.MPS | None
    scale: float


@cache
def kinds(name):
    return [tn.Space(tn.symmetry(name), charges) for charges in SITES[name]]


def hermitian(legs, generator):
    t = tn.Tensor.random(legs, legs, seed=generator)
    return (t + t.adjoint()) / 2


def basis_state(sites, generator):
    """A state with one charge on every bond and no entanglement beyond it."""
    symmetry = sites[0].symmetry
    tensors, bond = [], tn.fused(symmetry=symmetry)
    for site in sites:
        charges = list(tn.fused(bond, site).sectors)
        after = tn.Space(symmetry, {charges[generator.integers(len(charges))]: 1})
        like = tn.Tensor.zeros([bond, site], [after])
        tensors.append(tn.Tensor.from_vector(np.eye(like.size)[generator.integers(like.size)], like))
        bond = after
    return tn.matrix_product_state(tensors)


def problem(name, seed, lengths=(4, 6)):
    """Mixed sites, some of them idle; pairs up to four apart; scales that differ by up to 1e4."""
    generator = np.random.default_rng([seed, list(SITES).index(name)])
    length = generator.integers(lengths[0], lengths[1] + 1)
    sites = [kinds(name)[int(k)] for k in generator.random(length) < generator.choice([0, 0.5])]
    active = [i for i in range(length) if generator.random() > 0.15]
    ranges = [r for r in (1, 2, 3, 4) if generator.random() < 0.5] or [generator.integers(1, 5)]
    pairs = [(i, i + r) for i in active for r in ranges if i + r in active and generator.random() < 0.8]
    places = pairs + [(i,) for i in range(length) if not pairs or generator.random() < 0.5]
    weights = 10.0 ** generator.choice([0, generator.choice([0, 2, 4])], len(places), p=[0.7, 0.3])
    h = sum(
        tn.sum_over(hermitian([sites[i] for i in place], generator), [place], [weight])
        for place, weight in zip(places, weights, strict=True)
    )
    start = basis_state(sites, generator)
    (total,) = start.tensors[-1].inputs[0].sectors
    return Problem(h, sites, total, start if seed % 2 else None, weights.max())
