"""Chains on which plain two-site DMRG stalls, and would call a wrong state converged."""

from functools import reduce

import numpy as np
import pytest

import tndsl as tn
from tests.algorithms import family
from tests.algorithms.test_tdvp import MODE, occupied
from tndsl.algorithms.mps import runs

LOWER, NUMBER, Z, ONE = np.eye(2, k=1), np.diag([0.0, 1]), np.diag([1.0, -1]), np.eye(2)


@pytest.fixture
def sweeps_alone(monkeypatch):
    """No chain counts as small enough to start from its exact solution."""
    monkeypatch.setattr(runs, "EXACT_BOND", 0)


def kron(*matrices):
    return reduce(np.kron, matrices)


def term(legs, half):
    return tn.Tensor.from_dense(legs, legs, half + half.T)


def require_lowest(name, seed, lengths):
    p = family.problem(name, seed, lengths)
    state = tn.dmrg(p.h, p.sites, 1000, p.total, initial=p.initial, seed=seed)
    (exact,) = tn.exact_spectrum(p.h, p.sites, p.total)
    assert state.converged and state.energy == pytest.approx(exact, abs=1e-10 * p.scale), seed


@pytest.mark.parametrize("name", family.SITES)
def test_random_hamiltonians_reach_their_exact_level(name):
    for seed in range(32):
        require_lowest(name, seed, (3, 5))


@pytest.mark.parametrize("name", family.SITES)
def test_random_hamiltonians_reach_it_by_sweeps_alone(name, sweeps_alone):
    for seed in 100, 101:
        require_lowest(name, seed, (6, 7))


@pytest.mark.parametrize("attempts", [0, None])
def test_a_term_may_skip_a_site_of_another_kind(attempts, sweeps_alone):
    symmetry = tn.symmetry("Fermion * U1 * U1")
    up, down = (tn.Space(symmetry, {(0, 0, 0): 1, c: 1}) for c in ((1, 1, 0), (1, 0, 1)))
    h = [term(legs, -kron(LOWER.T, Z, LOWER)) for legs in ([up, down, up], [down, up, down])]
    assert tn.dmrg(h, 4, 100, (0, 1, 1), attempts=attempts).energy == pytest.approx(-2)


def test_spins_couple_across_polarised_sites_by_expansion_alone():
    site = tn.Space(tn.symmetry("Trivial"), {0: 2})
    half = kron(Z, ONE, Z) / 8 + kron(LOWER, ONE, LOWER.T) / 2 + kron(ONE, NUMBER, ONE) / 2
    h = [term([site] * 3, half * (i % 2 == 0)) for i in range(9)]
    assert tn.dmrg(h, 11, 100, attempts=0).energy == pytest.approx(-2.4935771338879, abs=1e-10)


def test_a_particle_leaves_a_product_state_by_a_long_hop():
    h = tn.sum_over(MODE.hopping, [(0, 4)])
    assert tn.dmrg(h, 5, 4, initial=occupied([1, 0, 0, 0, 0]), attempts=0).energy == pytest.approx(-1)


@pytest.mark.parametrize(
    ("potential", "particles"),
    [(np.random.default_rng(0).uniform(-8, 8, 30), 15), ([-1] * 7 + [10] * 16 + [1] * 7, 7)],
    ids=["strong disorder", "two wells"],
)
def test_particles_find_their_lowest_orbitals(potential, particles):
    b, n = tn.boson(1), len(potential)
    h = tn.sum_over(b.number, range(n), potential) - tn.sum_over(b.hopping, tn.chain_lattice(n).bonds())
    levels = np.linalg.eigvalsh(np.diag(potential) - np.eye(n, k=1) - np.eye(n, k=-1))
    assert tn.dmrg(h, n, 64, particles).energy == pytest.approx(levels[:particles].sum(), abs=1e-9)


def test_a_ferromagnet_of_fixed_magnetisation_has_one_domain_wall():
    """A wall costs 2 √(Δ² - 1), and a domain in the middle, which has two, cannot slide to an end."""
    state = tn.dmrg(tn.xxz(-3), 24, 12, total=-4)
    assert state.energy == pytest.approx(-3 * 23 + 2 * 8**0.5, abs=1e-7)


def test_a_given_state_is_kept_where_nothing_lies_lower():
    h, start = tn.sum_over(MODE.density_density, [(0, 1), (1, 2), (2, 3)]), occupied([0, 1, 0, 1])
    assert abs(tn.dmrg(h, 4, 4, initial=start).overlap(start)) == pytest.approx(1)


@pytest.mark.parametrize("solver", [lambda h: tn.dmrg(h, 4, 8).energy, lambda h: tn.exact_spectrum(h, 4)[0]])
def test_a_forgotten_total_that_means_the_empty_chain_is_warned_of(solver):
    with pytest.warns(tn.AccuracyWarning, match="no `total`"):
        assert solver(MODE.hopping) == 0
