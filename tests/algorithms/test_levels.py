from itertools import combinations

import numpy as np
import pytest

import tndsl as tn
from tests.algorithms.chains import GOLDEN, annihilators, fermions, random_term, site_of
from tests.algorithms.test_torus import assert_same_levels


@pytest.mark.parametrize("particles", [2, 3])
def test_the_momenta_of_free_fermions_add_up(particles):
    """The hopping has a phase, so that the wave Σ e^(ikj) c†_j has the energy -2 cos(k - 0.3)."""
    (a, b), legs = annihilators(2), fermions().outputs
    hop = tn.Tensor.from_dense(legs, legs, -np.exp(0.3j) * b.T @ a)
    levels = tn.exact_levels(hop + hop.adjoint(), 5, (particles % 2, particles), periodic=True, count=10)
    filled = [np.array(ks) for ks in combinations(2 * np.pi * np.arange(5) / 5, particles)]
    assert_same_levels(levels, [(-2 * np.cos(ks - 0.3).sum(), ks.sum()) for ks in filled])


def test_a_count_that_parts_two_equal_levels_still_gives_a_state_of_one_momentum():
    levels = tn.exact_levels(GOLDEN, 12, 1, periodic=True, count=3)
    assert [level.energy for level in levels] == pytest.approx(tn.exact_spectrum(GOLDEN, 12, 1, True, 3))
    assert [level.momentum for level in levels] == pytest.approx([0, np.pi, 5 * np.pi / 6])
    assert levels[2].state.expectation(GOLDEN) == pytest.approx([levels[2].energy / 12] * 11)


def test_an_open_chain_has_orthogonal_states_and_no_momenta():
    h = random_term([site_of("A4")] * 2)
    levels = tn.exact_levels(h, 3, 3, count=2)
    assert repr(levels).split()[0] == "energy" and [level.momentum for level in levels] == [None, None]
    for level in levels:
        assert sum(level.state.expectation(h)) == pytest.approx(level.energy) == level.state.energy
    assert abs(levels[0].state.overlap(levels[1].state)) < 1e-10


def test_a_sum_has_momenta_if_a_translation_leaves_it_unchanged():
    ss, ring = tn.heisenberg(), tn.chain_lattice(6, periodic=True)
    dimers = tn.exact_levels(
        tn.sum_over(ss, ring.bonds(1)) + tn.sum_over(ss, ring.bonds(2)) / 2, 6, 0, count=2
    )
    assert_same_levels(dimers, [(-2.25, 0), (-2.25, np.pi)])
    assert tn.exact_levels(tn.sum_over(ss, ring.bonds(), range(6)), 6, 0)[0].momentum is None
