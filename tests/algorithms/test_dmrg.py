import numpy as np
import pytest

import tndsl as tn
from tests.algorithms.chains import GOLDEN, fermions, random_term, site_of, whole
from tndsl.symmetry import A4

U1 = tn.symmetry("U1")
MODELS = {
    "Fibonacci": (GOLDEN, 14, 1),
    "Fibonacci, total tau": (GOLDEN, 13, "tau"),
    "SU2k": (tn.anyon_chain(0.5, symmetry=tn.symmetry("SU2k(4)")), 12, 1),
    "SU2": (tn.heisenberg(), 11, 1.5),
    "U1": (tn.xxz(0.5), 10, -1),
    "fermions": (fermions(), 10, (1, 3)),
    "no symmetry": (tn.ising(symmetry=tn.symmetry("Trivial")), 8, 0),
}


@pytest.mark.parametrize("name", MODELS)
def test_dmrg_reaches_the_exact_level_in_real_numbers(name):
    h, sites, total = MODELS[name]
    state = tn.dmrg(h, sites, 100, total)
    assert state.converged
    assert state.energy == pytest.approx(tn.exact_spectrum(h, sites, total)[0], abs=1e-9)
    assert all(a.dtype == float for a in state.tensors)


@pytest.mark.parametrize(
    ("site", "total"),
    [(site_of("Fibonacci"), "tau"), (site_of("Fermion"), 1), (tn.Space(A4(), {3: 1}), 3)],
    ids=str,
)
def test_a_list_of_complex_terms_of_any_width_gives_the_lowest_eigenvector(site, total):
    sites = [site] * 5
    terms = [random_term(sites[:width], seed) for seed, width in enumerate([3, 3, 2, 2])]
    state, h = tn.dmrg(terms, 5, 1000, total), whole(terms, sites)
    psi = state.to_tensor()
    assert state.energy == pytest.approx(tn.eigenvalues(h, total)[0], abs=1e-9)
    assert (h @ psi - state.energy * psi).norm() < 1e-5


def test_the_majumdar_ghosh_chain_has_its_dimer_energy():
    h = tn.heisenberg()
    near = tn.kron(h, tn.Tensor.identity(h.outputs[0]))
    far = tn.contract("[a b c; d e f] = h[a c; d f] * id[b:V; e]", h=h, V=h.outputs[0])
    assert tn.dmrg([near + far / 2] * 18 + [h], 20, 30).energy == pytest.approx(-3 / 8 * 20, abs=1e-9)


@pytest.mark.parametrize("sites", [2, 3])
def test_the_shortest_chains_are_solved(sites):
    assert tn.dmrg(GOLDEN, sites, 10).energy == pytest.approx(tn.exact_spectrum(GOLDEN, sites)[0])


def test_a_sector_of_one_state_is_found():
    assert tn.dmrg(tn.heisenberg(), 10, 40, 5).energy == pytest.approx(9 / 4)


def test_the_entropy_of_64_golden_anyons_gives_their_central_charge():
    state = tn.dmrg(GOLDEN, 64, 50, tolerance=1e-8)
    assert state.central_charge(GOLDEN) == pytest.approx(0.7, rel=0.05)


@pytest.mark.parametrize("max_dim", [1, 3, 8])
def test_the_energy_is_that_of_the_truncated_state(max_dim):
    h = tn.heisenberg(1, symmetry=U1)
    state = tn.dmrg(h, 6, max_dim, sweeps=3)
    assert max(bond.dim for bond in state.bonds) <= max_dim
    assert state.energy == pytest.approx(sum(state.expectation(h)), abs=1e-12)
    assert state.discarded_weight > 0


def test_a_saved_state_seeds_a_larger_bond_and_a_nearby_coupling(tmp_path):
    tn.save(tn.dmrg(tn.xxz(0.5), 10, 6, -1), tmp_path / "small.npz")
    exact = tn.exact_spectrum(tn.xxz(0.55), 10, -1)[0]
    seeded = tn.dmrg(tn.xxz(0.55), 10, 100, initial=tn.load(tmp_path / "small.npz"), attempts=0)
    unseeded = tn.dmrg(tn.xxz(0.55), 10, 100, -1, sweeps=1, attempts=0)
    assert seeded.energy == pytest.approx(exact, abs=1e-9)
    assert seeded.history[0] - exact < 1e-9 < unseeded.energy - exact


def test_a_run_that_is_cut_short_says_so():
    state = tn.dmrg(GOLDEN, 14, 100, sweeps=1)
    assert len(state.history) == 1
    assert not state.converged and "not converged" in repr(state)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_unit_of_energy_does_not_matter(unit):
    assert tn.dmrg(GOLDEN * unit, 12, 30).energy / unit == pytest.approx(-8.599263448757, abs=1e-10)


def test_overflow_stops_dmrg_with_a_message():
    with pytest.raises(tn.Error, match="NaN or infinite"):
        tn.dmrg(GOLDEN * 1e308, 14, 10)


def test_a_term_with_nan_is_refused():
    with np.errstate(all="ignore"), pytest.raises(tn.Error, match="NaN"):
        tn.dmrg(GOLDEN * 1e308 * 10, 6, 10)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"max_dim": 0}, "`max_dim`"),
        ({"max_dim": None}, "`max_dim`"),
        ({"sweeps": 0}, "`sweeps`"),
        ({"tolerance": -1}, "`tolerance`"),
        ({"initial": GOLDEN}, "must be an MPS"),
        ({"sites": 6}, "has 4 sites, and the chain has 6"),
        ({"total": "tau"}, "has the total charge 1, not tau"),
        ({"h": tn.heisenberg()}, "site 0 is"),
    ],
)
def test_bad_arguments_are_refused(keywords, message):
    initial = tn.product_state(tn.Tensor.random(GOLDEN.outputs, [], seed=1), 4)
    with pytest.raises(tn.Error, match=message):
        tn.dmrg(**{"h": GOLDEN, "sites": 4, "max_dim": 10, "initial": initial} | keywords)


@pytest.mark.parametrize("name", ["Fibonacci", "Fermion*U1*SU2"])
def test_the_variance_is_that_of_the_whole_state(name):
    sites = [site_of(name)] * 4
    terms = [random_term(sites[:3], 1), random_term(sites[:3], 2)]
    h, total = whole(terms, sites), list(tn.fused(*sites).sectors)[1]
    state = tn.dmrg(terms, 4, 3, total, sweeps=2)
    psi = state.to_tensor()
    assert 1e-3 < state.variance == pytest.approx(((h @ psi - state.energy * psi).norm() / psi.norm()) ** 2)


def test_the_variance_of_an_eigenstate_keeps_its_digits():
    assert tn.dmrg(GOLDEN + 1e3 * tn.Tensor.identity(GOLDEN.outputs), 6, 20).variance < 1e-15  # ⟨H²⟩ is 2.5e7


@pytest.mark.parametrize("attempts", [None, 0])
@pytest.mark.parametrize(("h", "total"), [(GOLDEN, "tau"), (tn.xxz(0.5), 1)], ids=["anyons", "spins"])
def test_the_three_lowest_states_of_a_ring_are_found(h, total, attempts):
    state = tn.dmrg(h, 8, 40, total, periodic=True, count=3, attempts=attempts)
    assert state.energies == pytest.approx(tn.exact_spectrum(h, 8, total, True, 3), abs=1e-8)
    overlaps = [[a.overlap(b) for a in state.states] for b in state.states]
    assert np.allclose(overlaps, np.eye(3), atol=1e-6)


def test_a_sector_of_fewer_states_than_are_asked_for_gives_all():
    assert tn.dmrg(GOLDEN, 4, 10, count=5).energies == pytest.approx(tn.exact_spectrum(GOLDEN, 4, count=5))


def test_states_that_the_bond_cannot_hold_are_warned_of():
    with pytest.warns(tn.AccuracyWarning, match="found only 5 of the 6 states"):
        assert len(tn.dmrg(tn.xxz(), 4, 2, 0, count=6).states) == 5
