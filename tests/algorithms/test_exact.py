from itertools import combinations

import numpy as np
import pytest

import tndsl as tn
from tests.algorithms.chains import GOLDEN, annihilators, fermions, on_sites, random_term, site_of, whole
from tests.catalogue import BY_NAME, every_case
from tests.physics.heights import GOLDEN_LEVELS

FERMION_LEVELS = {
    3: [-4.36544103259, -3.000250572253, -3.000250572253],
    4: [-3.341583175088, -3.341583175088, -1.304799700194],
}


@pytest.mark.parametrize(("periodic", "total"), GOLDEN_LEVELS)
def test_the_golden_chain_has_the_levels_of_the_height_model(periodic, total):
    levels = tn.exact_spectrum(GOLDEN, 12, total, periodic, count=4)
    assert levels == pytest.approx(GOLDEN_LEVELS[periodic, total], abs=1e-10)


@pytest.mark.parametrize("particles", FERMION_LEVELS)
def test_a_fermion_ring_has_the_levels_of_jordan_wigner(particles):
    levels = tn.exact_spectrum(fermions(), 8, (particles % 2, particles), periodic=True, count=3)
    assert levels == pytest.approx(FERMION_LEVELS[particles], abs=1e-10)


def test_24_anyons_agree_with_dmrg():
    assert tn.exact_spectrum(GOLDEN, 24, 1) == pytest.approx([tn.dmrg(GOLDEN, 24, 80).energy], abs=1e-9)


@every_case
def test_every_symmetry_gives_the_levels_of_the_whole_hamiltonian(case):
    sites = [site_of(case.name, 2)] * 4
    terms = [random_term(sites[:3]), random_term(sites[:2], 2), random_term(sites[:2], 3)]
    h = whole(terms, sites)
    total = list(h.blocks)[-1]
    assert tn.exact_spectrum(terms, 4, total, count=3) == pytest.approx(
        tn.eigenvalues(h, total)[:3], abs=1e-10
    )


@pytest.mark.parametrize("width", [2, 3])
@pytest.mark.parametrize("name", ["Fibonacci", "ZAnyon(3,1)"])
def test_an_anyonic_ring_is_its_term_translated_in_front_of_the_chain(name, width):
    site = site_of(name)
    sites, term = [site] * 4, random_term([site] * width)
    shift = tn.contract(
        "[t a b c; w:V x:V y:V z:V] = twist'[t; z3]"
        " * under[z3 a; w z2] * under[z2 b; x z1] * under[z1 c; y z]",
        V=site,
    )
    h, moved = 0, on_sites(term, 0, sites)
    for _ in sites:
        h, moved = h + moved, shift @ moved @ shift.adjoint()
    assert (shift @ h - h @ shift).norm() < 1e-10
    for total in h.blocks:
        levels = tn.exact_spectrum(term, 4, total, periodic=True, count=100)
        assert levels == pytest.approx(tn.eigenvalues(h, total), abs=1e-10)


@pytest.mark.parametrize("parity", [0, 1])
def test_a_ring_of_three_site_fermion_terms_is_periodic(parity):
    def term(a, b, c):
        half = (0.3 + 0.4j) * a.T @ c + 0.7 * a @ b + 0.2 * a.T @ b.T @ b @ c
        return half + half.conj().T

    site, c = site_of("Fermion"), annihilators(5)
    h = tn.Tensor.from_dense([site] * 3, [site] * 3, term(*annihilators(3)))
    dense = sum(term(c[i - 2], c[i - 1], c[i]) for i in range(5))
    sector = [state for state in range(32) if state.bit_count() % 2 == parity]
    expected = np.linalg.eigvalsh(dense[np.ix_(sector, sector)])
    assert tn.exact_spectrum(h, 5, parity, periodic=True, count=16) == pytest.approx(expected, abs=1e-10)


def test_the_degenerate_levels_of_free_fermions_are_all_found():
    modes = -2 * np.cos(2 * np.pi * np.arange(10) / 10)
    expected = sorted(map(sum, combinations(modes, 4)))[:10]
    assert tn.exact_spectrum(fermions(0), 10, (0, 4), True, 10) == pytest.approx(expected, abs=1e-10)


def test_a_frustration_free_chain_has_its_zeros():
    ferromagnet = tn.heisenberg(coupling=-1, symmetry=tn.symmetry("Trivial"))
    h = ferromagnet + tn.Tensor.identity(ferromagnet.outputs) / 4
    expected = [0] * 9 + [1 - np.cos(np.pi / 8)]
    assert tn.exact_spectrum(h, 8, count=10) == pytest.approx(expected, abs=1e-10)


def test_a_dilute_sector_of_a_long_chain_is_small():
    expected = -2 * np.cos(np.pi / 41) - 2 * np.cos(2 * np.pi / 41)
    assert tn.exact_spectrum(fermions(0), 40, (0, 2)) == pytest.approx([expected], abs=1e-10)


def test_two_sites_are_a_chain_and_a_ring():
    assert tn.exact_spectrum(GOLDEN, 2, count=5) == pytest.approx([-1])
    assert tn.exact_spectrum(GOLDEN, 2, periodic=True) == pytest.approx([-2])


def test_the_sites_of_a_list_of_terms_may_differ():
    su2 = tn.symmetry("SU2")
    half, one = tn.Space(su2, {0.5: 1}), tn.Space(su2, {1: 1}).dual
    terms = [random_term([half, one]), random_term([one, half]), random_term([half, half])]
    expected = tn.eigenvalues(whole(terms, [half, one, half, half]), 0.5)
    assert tn.exact_spectrum(terms, 4, 0.5, count=9) == pytest.approx(expected, abs=1e-10)


TAU = GOLDEN.outputs[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((tn.heisenberg(), 5, 0), "no state of these 5 sites has the total charge 0(.|\n)*may be 1/2, 3/2"),
        ((GOLDEN, 1), "`sites` must be a whole number from 2"),
        ((GOLDEN, 10**9), "limit"),
        ((GOLDEN, 501), "limit of 500"),
        ((GOLDEN, 300), "of memory"),
        ((GOLDEN, 4, "sigma"), "not a charge"),
        ((GOLDEN, 4, 1, 3), "`periodic` is true or false"),
        ((GOLDEN, 4, 1, False, 0), "`count`"),
        (([GOLDEN] * 2, 4), "a chain of 3 sites, not 4"),
        (([GOLDEN] * 3, 4, 1, True), "a ring of 3 sites, not 4"),
        (([GOLDEN, tn.heisenberg()], 3), "disagree on site 1"),
        (([GOLDEN, 2], 3), r"`h\[1\]` must be a tensor"),
        (([], 3), "empty"),
        ((1j * GOLDEN, 4), "not Hermitian"),
        ((tn.Tensor.identity([TAU] * 3), 2), "has only 2"),
    ],
)
def test_a_bad_problem_is_refused(arguments, message):
    with pytest.raises(tn.Error, match=message):
        tn.exact_spectrum(*arguments)


@pytest.mark.skipif("H3" not in BY_NAME, reason="needs the public categories")
def test_a_ring_needs_a_braiding():
    with pytest.raises(tn.Error, match="no braiding"):
        tn.exact_spectrum(random_term([site_of("H3")] * 2), 4, periodic=True)
