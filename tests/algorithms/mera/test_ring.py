"""The tolerances are those of the small bonds."""

import numpy as np
import pytest
from pytest import approx

import tndsl as tn
from tests.algorithms.mera.states import FIBONACCI, GOLDEN, golden, ising
from tndsl.algorithms.mera.ring import _summed
from tndsl.operators.legs import line


@pytest.mark.parametrize("flux, sectors", [(1, [(1, 1), ("tau", "tau")]), ("tau", [(1, "tau"), ("tau", 1)])])
def test_the_ring_of_bare_sites_has_the_levels_of_the_torus(flux, sectors):
    levels, site = tn.torus_levels(GOLDEN, 4, 100, flux), GOLDEN.outputs[0]
    for sector in sectors:
        start = tn.Tensor.random([*(line(FIBONACCI, charge) for charge in sector), *[site] * 4], [], seed=0)
        found, _ = tn.eigs(lambda state: _summed(state, [GOLDEN]), start, 100, "lowest", hermitian=True)
        exact = [level.energy for level in levels if level.sector == tuple(map(FIBONACCI.charge, sector))]
        assert found == approx(exact, abs=1e-10)


@pytest.mark.parametrize("spelling, odd", [("Z(2)", 1 / 8), ("Fermion", 1 / 2)])
def test_the_ring_closes_with_the_sign_that_its_symmetry_asks_for(spelling, odd):
    ring = ising(spelling)._ring
    assert ring._gaps((1, 0), 1)[0] / ring._gaps((0, 0), 2)[1] == approx(odd, rel=0.05)


def test_the_golden_chain_has_the_fields_of_the_tricritical_ising_model():
    for sector, exact in {(1, 1): [0, 7 / 8], ("tau", "tau"): [3 / 40, 1 / 5], (1, "tau"): [19 / 40]}.items():
        assert tn.scaling_dimensions(golden(), *sector, len(exact), ring=True) == approx(exact, rel=0.03)
    (one, neutral), (sigma, epsilon) = (tn.scaling_operators(golden(), a, a, 2) for a in (1, "tau"))
    (front,), (back,) = (tn.scaling_operators(golden(), *x, 1) for x in (("tau", 1), (1, "tau")))
    triples = [(one, sigma, sigma), (neutral, sigma, epsilon), (epsilon, front, back), (epsilon,) * 3]
    found = [tn.ope_coefficient(golden(), *triple, ring=True) for triple in triples]
    assert found == approx([1, 1 / 2, 1 / 2, 0], abs=0.03)


def test_the_shift_of_a_gap_is_an_ope_coefficient():
    state = ising()
    (_, epsilon), (sigma,) = tn.scaling_operators(state, count=2), tn.scaling_operators(state, 1, count=1)
    ring = state._ring
    spin, energy = ring._state(sigma), ring._state(epsilon)
    shifts = np.abs([ring._shift(epsilon, level) for level in (spin, energy)])
    assert tn.ope_coefficient(state, sigma, epsilon, sigma, ring=True) == approx(1 / 2, abs=0.05)
    # In units of the shift of the spin, whose coefficient is 1/2.
    assert tn.ope_coefficient(state, *[epsilon] * 3, ring=True) == approx(shifts[1] / shifts[0] / 2, rel=0.1)
    assert shifts[1] < 0.2 * shifts[0]


def test_a_ring_that_frustrates_its_chain_is_refused():
    """This ground state repeats every three sites, and the ring stands for a power of two."""
    h = tn.anyon_chain("tau", "tau", symmetry=FIBONACCI)
    state = tn.scale_invariant_mera(h, {1: 2, "tau": 2}, 20, scheme="modified_binary", layers=2, attempts=1)
    with pytest.raises(tn.Error, match="needs a `block` that n divides"):
        tn.scaling_dimensions(state, ring=True)
