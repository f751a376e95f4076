"""Whole Hamiltonians of short chains, made without any solver."""

from functools import reduce

import numpy as np

import tndsl as tn
from tests.catalogue import BY_NAME

FIBONACCI = tn.symmetry("Fibonacci")
GOLDEN = tn.anyon_chain("tau", symmetry=FIBONACCI)


def site_of(name, charges=None):
    case = BY_NAME[name]
    return tn.Space(case.symmetry, dict.fromkeys(case.charges[:charges], 1))


def random_term(legs, seed=1, complex=True):
    t = tn.Tensor.random(legs, legs, seed=seed, complex=complex)
    return (t + t.adjoint()) / 2


def on_sites(o, first, sites):
    """o among idle sites."""
    around = sites[:first], sites[first + len(o.inputs) :]
    before, after = ([tn.Tensor.identity(legs)] if legs else [] for legs in around)
    return tn.kron(*before, o, *after)


def whole(terms, sites):
    return sum(on_sites(term, i, sites) for i, term in enumerate(terms))


def annihilators(count):
    """Jordan-Wigner matrices."""
    lower, sign = np.array([[0.0, 1], [0, 0]]), np.diag([1.0, -1])
    return [reduce(np.kron, [sign] * i + [lower] + [np.eye(2)] * (count - i - 1)) for i in range(count)]


def fermions(interaction=1.5):
    """-(hopping) + interaction n n, with the parity and the particle number as charges."""
    site = tn.Space(tn.symmetry("Fermion * U1"), {(0, 0): 1, (1, 1): 1})
    a, b = annihilators(2)
    matrix = -(a.T @ b + b.T @ a) + interaction * a.T @ a @ b.T @ b
    return tn.Tensor.from_dense([site, site], [site, site], matrix)


def random_state(sites, total=None, seed=3):
    """A state of the whole chain, as an isometry."""
    symmetry = sites[0].symmetry
    end = tn.Space(symmetry, {symmetry.vacuum if total is None else total: 1})
    return tn.Tensor.isometry(sites, [end], seed=seed, complex=True)


def mean(o, psi):
    return psi.inner(o @ psi) / psi.inner(psi)
