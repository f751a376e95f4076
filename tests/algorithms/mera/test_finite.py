import copy

import numpy as np
import pytest

import tndsl as tn
from tests.physics.heights import GOLDEN_LEVELS
from tndsl.language.values.output import as_json
from tndsl.operators.terms import checked_term

FIBONACCI = tn.symmetry("Fibonacci")
GOLDEN = tn.anyon_chain("tau", symmetry=FIBONACCI)
WHOLE = {1: 1000, "tau": 1000}


def random_term(spelling, charges, reach=2, complex=False):
    site = tn.Space(tn.symmetry(spelling), charges)
    t = tn.Tensor.random([site] * reach, [site] * reach, seed=3, complex=complex)
    return t + t.adjoint()


def dense_chain(h, sites, periodic):
    term, reach = checked_term(h).to_dense(), len(h.outputs)
    size = term.shape[0]
    first = np.kron(term.reshape(size**reach, -1), np.eye(size ** (sites - reach))).reshape(
        [size] * 2 * sites
    )
    orders = [np.roll(np.arange(sites), k) for k in range(sites if periodic else sites - reach + 1)]
    return sum(first.transpose(*order, *(order + sites)) for order in orders).reshape(size**sites, -1)


@pytest.mark.parametrize(
    "scheme, block, periodic, total",
    [
        *[("ternary", 2, *sector) for sector in GOLDEN_LEVELS],
        ("modified_binary", 3, True, "tau"),
        ("binary", 2, True, "tau"),
    ],
)
def test_an_untruncated_bond_gives_the_exact_anyonic_levels(scheme, block, periodic, total):
    state = tn.finite_mera(GOLDEN, 12, WHOLE, total, periodic, 2, 0, scheme=scheme, block=block)
    assert state.energies == pytest.approx(GOLDEN_LEVELS[periodic, total][:2], abs=1e-9)


@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize(
    "scheme, sites, reach", [("ternary", 6, 2), ("binary", 6, 3), ("binary", 8, 2), ("modified_binary", 8, 3)]
)
def test_an_untruncated_bond_gives_the_dense_levels(scheme, sites, reach, periodic):
    h = random_term("Trivial", {0: 2}, reach, complex=True)
    state = tn.finite_mera(h, sites, {0: 16}, None, periodic, 3, 0, scheme=scheme)
    assert state.energies == pytest.approx(np.linalg.eigvalsh(dense_chain(h, sites, periodic))[:3])


@pytest.mark.parametrize(
    "spelling, charges, total",
    [("Fibonacci", {1: 1, "tau": 1}, "tau"), ("ZAnyon(3, 1)", {0: 1, 1: 1}, 2), ("Fermion", {0: 1, 1: 1}, 1)],
)
def test_a_ring_of_mixed_charges_closes_as_in_exact_diagonalisation(spelling, charges, total):
    h = random_term(spelling, charges)
    state = tn.finite_mera(h, 6, dict.fromkeys(h.symmetry.charges, 100), total, count=2, iterations=0)
    assert state.energies == pytest.approx(tn.exact_spectrum(h, 6, total, periodic=True, count=2))


def test_a_fermion_ring_has_its_jordan_wigner_levels():
    site = tn.Space(tn.symmetry("Fermion * U1"), {(0, 0): 1, (1, 1): 1})
    h = tn.Tensor.from_dense([site] * 2, [site] * 2, tn.hard_core_bosons(1, 1.5).to_dense())
    for total, lowest in {(1, 3): -4.36544103259, (0, 4): -3.341583175088}.items():
        state = tn.finite_mera(h, 8, 16, total, iterations=0, scheme="tree", block=2)
        assert state.energy == pytest.approx(lowest)


@pytest.mark.parametrize(
    "total, optimiser, gap", [(1, "lbfgs", 1e-3), ("tau", "lbfgs", 1e-2), (1, "svd", 0.1)]
)
def test_a_truncated_anyonic_ring_stays_just_above_the_exact_level(total, optimiser, gap):
    state = tn.finite_mera(
        GOLDEN, 12, {1: 2, "tau": 2}, total, iterations=40, block=2, optimiser=optimiser, attempts=1
    )
    assert 0 < state.energy - GOLDEN_LEVELS[True, total][0] < gap


@pytest.mark.parametrize("scheme, sites, gap", [("ternary", 6, 1e-2), ("tree", 6, 0.1)])
def test_a_truncated_open_chain_stays_just_above_the_exact_level(scheme, sites, gap):
    h = tn.ising(symmetry=tn.symmetry("Trivial"))
    state = tn.finite_mera(h, sites, {0: 2}, periodic=False, iterations=40, scheme=scheme, attempts=1)
    assert 0 < state.energy - np.linalg.eigvalsh(dense_chain(h, sites, False))[0] < gap
    assert state.expectation(h) * (sites - 1) == pytest.approx(state.energy)


def test_a_number_finds_charges_at_least_as_good_as_a_careful_choice():
    h = tn.hard_core_bosons(interaction=1)
    state = tn.finite_mera(h, 16, [3, 5, 7], 4, iterations=10, scheme="modified_binary", attempts=1)
    assert [bond.dim for bond in state.bonds] == [3, 5, 7]
    assert {1, 2, 3} <= set(state.bonds[-1].sectors)
    guessed = [{0: 1, 1: 2}, {0: 1, 1: 3, 2: 1}, {1: 2, 2: 3, 3: 2}]
    rival = tn.finite_mera(h, 16, guessed, 4, iterations=10, scheme="modified_binary", attempts=1)
    assert tn.exact_spectrum(h, 16, 4, periodic=True)[0] < state.energy < rival.energy
    site = h.outputs[0]
    assert state.expectation(tn.Tensor.from_blocks([site], [site], {1: [[1]]})) == pytest.approx(4 / 16)


def test_a_number_is_at_least_as_good_as_the_published_bond_of_its_dimension():
    chosen, published = (
        tn.finite_mera(tn.xxz(), 108, bond, block=2, iterations=12, attempts=1)
        for bond in (8, {-1: 2, 0: 4, 1: 2})
    )
    assert -191.470094 < chosen.energy <= published.energy + 1e-9 and chosen.bonds[-1].dim == 8


def test_the_u1_ring_of_108_spins_has_the_published_number_of_coefficients():
    bonds = [dict(zip(range(n - 2, n + 3), [1, 3, 5, 3, 1], strict=True)) for n in (3, 9, 27)]
    state = tn.finite_mera(tn.hard_core_bosons(-2), 108, bonds, 54, iterations=0, block=2)
    assert state.coefficients == 21_969


def test_each_level_has_its_own_expectation_values():
    state = tn.finite_mera(GOLDEN, 12, WHOLE, "tau", count=2, iterations=0, block=2)
    assert [12 * state.expectation(GOLDEN, level) for level in (0, 1)] == pytest.approx(state.energies)


@pytest.mark.parametrize(
    "scheme, sites, distances", [("ternary", 9, [2]), ("binary", 8, [2]), ("modified_binary", 8, [2, 4])]
)
def test_correlators_are_those_of_the_dense_ground_state(scheme, sites, distances):
    h = tn.ising(1.3)
    site = h.outputs[0]
    line = tn.Space(h.symmetry, {1: 1})
    x = tn.Tensor.from_dense([line, site], [site], [[0, 1], [1, 0]])
    state = tn.finite_mera(h, sites, {0: 8, 1: 8}, iterations=0, scheme=scheme)
    psi = np.linalg.eigh(dense_chain(h, sites, True))[1][:, 0].reshape([2] * sites)
    assert state.correlator(x) == [[r, pytest.approx(np.vdot(psi, np.flip(psi, (0, r))))] for r in distances]


def test_a_fermion_correlator_carries_its_string():
    h = tn.ising(1.3, tn.symmetry("Fermion"))
    site, line = h.outputs[0], tn.Space(h.symmetry, {1: 1})
    c = tn.Tensor.from_dense([line, site], [site], [[0, 1], [0, 0]])
    state = tn.finite_mera(h, 8, {0: 8, 1: 8}, total=1, iterations=0, scheme="modified_binary")
    # With an odd number of fermions, the periodic ring is the periodic ring of spins.
    odd = np.array([k.bit_count() % 2 == 1 for k in range(256)])
    psi = np.zeros(256)
    psi[odd] = np.linalg.eigh(dense_chain(h, 8, True)[odd][:, odd])[1][:, 0]
    lower, z = np.array([[0, 1], [0, 0]]), np.diag([1, -1])
    for r, value in state.correlator(c):
        string = lower.T
        for factor in [z] * (r - 1) + [lower, np.eye(2 ** (7 - r))]:
            string = np.kron(string, factor)
        assert value == pytest.approx(psi @ string @ psi)
        assert abs(value) > 1e-2


def small_ring(**keywords):
    return tn.finite_mera(tn.ising(), 8, 3, **{"iterations": 8, "scheme": "tree", "attempts": 1} | keywords)


def test_what_a_state_hands_out_may_be_edited(tmp_path):
    ring = small_ring(count=2)
    before = (ring.energies, ring.bonds, [list(map(id, layer)) for layer in ring.layers])
    before = copy.deepcopy(before)
    for handed in (ring.energies, ring.bonds, ring.layers[0], ring.layers, ring.bonds[0].sectors):
        handed.clear()
    assert (ring.energies, ring.bonds, [list(map(id, layer)) for layer in ring.layers]) == before
    assert 8 * ring.expectation(tn.ising(), level=1) == pytest.approx(ring.energies[1])
    assert as_json(ring)["energies"] == ring.energies


def test_the_optimiser_has_two_spellings():
    assert small_ring(optimizer="svd").energy == small_ring(optimiser="svd").energy != small_ring().energy
    source = (
        'print finite_mera(ising(), 8, 3, iterations=8, scheme="tree", attempts=1, optimizer="svd").energy'
    )
    assert list(tn.run(source).values()) == [small_ring(optimiser="svd").energy]
    with pytest.raises(tn.Error, match="given twice"):
        small_ring(optimizer="svd", optimiser="lbfgs")


def test_numpy_values_are_arguments():
    numbers = {"iterations": np.int64(8), "attempts": np.int8(1), "seed": np.uint8(0), "scheme": "tree"}
    ring = tn.finite_mera(
        tn.ising(np.int64(1)), np.int32(8), np.array([3, 3]), np.int64(0), np.True_, **numbers
    )
    assert ring.energy == small_ring().energy
