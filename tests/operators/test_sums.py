from functools import reduce
from itertools import combinations

import numpy as np
import pytest

import tndsl as tn
from tests.algorithms.chains import GOLDEN, annihilators, mean, on_sites, random_state, random_term, site_of
from tndsl.operators.chain import Chain
from tndsl.operators.mpo import MPO

SS = tn.heisenberg()
TAU = GOLDEN.outputs[0]


def matrix_element(h, psi):
    return tn.product_state(psi).expectation(h)


def crossing(kind, left, right):
    return tn.contract(f"[a b; c d] = {kind}[a b; c:V d:W]", V=left, W=right)


def bond_dims(h, sites):
    return [column.piece.inputs[1].dim for column in MPO.of(Chain.of(h, sites)).columns[:-1]]


@pytest.mark.parametrize("name", ["U1", "SU2", "A4"])
def test_a_sum_of_bosonic_operators_on_sites_in_any_order_is_its_dense_matrix(name):
    generator = np.random.default_rng(1)
    sites = [site_of(name, 2), site_of(name, 2).dual, site_of(name, 3), site_of(name, 2)]
    psi, h, expected = random_state(sites, list(tn.fused(*sites).sectors)[1]), 0, 0
    dense = psi.to_dense()
    for place in (2,), (3, 0), (1, 3), (2, 0, 3), (3, 2, 1):
        legs, weight = [sites[i] for i in place], complex(*generator.normal(size=2))
        o = tn.Tensor.random(legs, legs, seed=generator, complex=True)
        h += tn.sum_over(o, [place], [weight])
        width = len(place)
        image = np.moveaxis(
            np.tensordot(o.to_dense(), dense, (range(width, 2 * width), place)), range(width), place
        )
        expected += weight * np.vdot(dense, image) / np.vdot(dense, dense)
    assert matrix_element(h, psi) == pytest.approx(expected)
    assert matrix_element(h.adjoint(), psi) == pytest.approx(np.conj(expected))


@pytest.mark.parametrize("parity", [0, 1])
def test_fermions_on_sites_in_any_order_have_the_levels_of_jordan_wigner(parity):
    def terms(a, b, c):
        return (0.3 + 0.4j) * a.T @ c + 0.7 * a @ b + 0.2 * a.T @ b.T @ b @ c

    site, c = site_of("Fermion"), annihilators(6)
    o = tn.Tensor.from_dense([site] * 3, [site] * 3, terms(*annihilators(3)))
    places, weights = [(0, 2, 5), (4, 1, 3), (5, 3, 0), (2, 4, 1)], [1, -0.5, 2j, 0.8]
    half = tn.sum_over(o, places, weights)
    dense = sum(w * terms(*(c[i] for i in place)) for place, w in zip(places, weights, strict=True))
    sector = [state for state in range(64) if state.bit_count() % 2 == parity]
    expected = np.linalg.eigvalsh((dense + dense.conj().T)[np.ix_(sector, sector)])
    assert tn.exact_spectrum(half + half.adjoint(), 6, parity, count=32) == pytest.approx(expected, abs=1e-10)


def fetched(psi, kinds, site):
    """The state after a site has moved left by one crossing for each kind."""
    for i, kind in zip(range(site - 1, -1, -1), kinds, strict=False):
        psi = on_sites(crossing(kind, *psi.outputs[i : i + 2]), i, psi.outputs) @ psi
    return psi


@pytest.mark.parametrize(
    ("place", "route", "kinds"),
    [
        ((0, 3), "front", ["under", "under"]),
        ((0, 3), "back", ["over", "over"]),
        ((0, 3), ["front", "back"], ["over", "under"]),
        ((3, 0), "front", ["under"] * 3),
        ((3, 0), "back", ["over"] * 3),
        ((3, 0), ["back", "front", "back"], ["over", "under", "over"]),
    ],
)
def test_an_anyon_takes_the_route_that_crossings_spell_out(place, route, kinds):
    site = site_of("Fibonacci")
    psi, o = random_state([site] * 4, "tau"), tn.Tensor.random([site] * 2, [site] * 2, seed=2, complex=True)
    moved = fetched(psi, kinds, 3)
    expected = mean(on_sites(o, 0, moved.outputs), moved)
    assert matrix_element(tn.sum_over(o, [place], route=route), psi) == pytest.approx(expected)


def on_bond(bond, psi):
    """The golden term on a bond of a lattice, with its crossings written out."""
    (i, j), sites = bond, psi.outputs
    steps = [
        on_sites(crossing("over" if k in bond.behind else "under", TAU, TAU), k, sites)
        for k in range(j - 1, i, -1)
    ]
    braid = reduce(lambda a, b: b @ a, steps, tn.Tensor.identity(sites))
    return braid.adjoint() @ on_sites(GOLDEN, i, sites) @ braid


def test_a_three_leg_fibonacci_ladder_is_its_terms_with_over_and_under():
    ladder, psi = tn.square_lattice(2, 3), random_state([TAU] * 6)
    behind = {bond: set(bond.behind) for bond in ladder.bonds() if bond[1] > bond[0] + 1}
    assert behind == {(0, 3): set(), (1, 4): {3}, (2, 5): {3, 4}}
    expected = tn.eigenvalues(sum(on_bond(bond, psi) for bond in ladder.bonds()), 1)
    assert tn.exact_spectrum(tn.sum_over(GOLDEN, ladder.bonds()), 6, 1, count=5) == pytest.approx(expected)


@pytest.mark.parametrize(
    "lattice", [tn.square_lattice(2, 3), tn.triangular_lattice(2, 3), tn.honeycomb_lattice(2, 2)], ids=str
)
def test_the_routes_of_a_flat_lattice_never_cross(lattice):
    """Terms on bonds that neither touch nor cross commute."""
    psi = random_state([TAU] * len(lattice.sites))
    terms = {bond: on_bond(bond, psi) for bond in lattice.bonds()}
    apart = [(terms[a], terms[b]) for a, b in combinations(terms, 2) if not set(a) & set(b)]
    assert apart and all((a @ b - b @ a).norm() < 1e-10 for a, b in apart)


def test_the_bonds_of_a_ring_are_the_periodic_chain():
    o = random_term([site_of("Fibonacci")] * 2)
    ring = tn.sum_over(o, tn.chain_lattice(4, periodic=True).bonds())
    expected = tn.exact_spectrum(o, 4, "tau", periodic=True, count=4)
    assert tn.exact_spectrum(ring, 4, "tau", count=4) == pytest.approx(expected)


def test_the_bond_of_the_mpo_is_minimal():
    chain, s = tn.chain_lattice(12), tn.spin(0.5, tn.symmetry("U1"))
    decaying = tn.sum_over(SS, chain.pairs, [0.7**r for r in chain.distances])
    assert bond_dims(decaying, 12) == [2 + 3] * 11
    up = s.z + s.identity / 2  # what acts on one side alone crosses no bond
    shifted = tn.sum_over(tn.kron(up, up), chain.bonds(3)) - tn.sum_over(s.zz, chain.bonds(3))
    assert bond_dims(shifted, 12) == [2] * 11


def test_the_haldane_shastry_ring_has_its_exact_energy():
    ring = tn.chain_lattice(12, periodic=True)
    h = tn.sum_over(SS, ring.pairs, [(np.pi / 12 / np.sin(np.pi * r / 12)) ** 2 for r in ring.distances])
    assert tn.exact_spectrum(h, 12, 0) == pytest.approx([-(np.pi**2) * (12 + 5 / 12) / 24], abs=1e-10)


def test_one_site_terms_and_sites_without_a_term_are_taken():
    s = tn.spin(0.5, tn.symmetry("Trivial"))
    assert tn.exact_spectrum(s.z, 3, count=2) == pytest.approx([-1.5, -0.5])
    assert tn.exact_spectrum(tn.sum_over(s.z, [0, 2], [1, 3]), 3, count=3) == pytest.approx([-2, -2, -1])


def test_a_sum_is_hermitian_if_its_parts_cancel_across_different_places():
    s = tn.spin(0.5, tn.symmetry("U1"))
    h = tn.sum_over(s.exchange + 1j * tn.kron(s.z, s.identity), [(0, 1)]) - 1j * tn.sum_over(s.z, [0])
    assert tn.exact_spectrum(h, 2, 0) == pytest.approx([-0.75])


def test_a_program_states_a_model_on_a_lattice():
    source = """
    symmetry Fermion * U1 * SU2
    let e = electron()
    let lattice = square_lattice(2, 2, periodic=(false, false))
    let half = sum_over(e.hop, lattice.bonds())
    let H = 4 * sum_over(e.double, lattice.sites) - (half + half')
    print dmrg(H, len(lattice.sites), max_dim=50, total=(0, 4, 0)).energy
    """
    assert list(tn.run(source).values()) == pytest.approx([-2.102748483462])


def test_a_program_reads_schmidt_values_by_the_charge_of_a_product():
    source = """
    symmetry Fermion * U1 * SU2
    print dmrg(hubbard(2), 2, 8, total=(0, 2, 0)).schmidt_values[0][(1, 1, 1/2)]
    """
    assert list(tn.run(source).values()) == [pytest.approx([0.5])]


def test_a_program_keeps_the_routes_of_a_lattice():
    source = """
    symmetry Fibonacci
    print exact_spectrum(sum_over(anyon_chain(tau), square_lattice(3, 2).bonds()), 6)
    """
    expected = tn.exact_spectrum(tn.sum_over(GOLDEN, tn.square_lattice(3, 2).bonds()), 6)
    assert list(tn.run(source).values()) == [pytest.approx(expected)]


ONE = tn.spin(1).identity


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (
            lambda: tn.sum_over(SS, [(0, 1), (2, 2)]),
            r"place 1 of sum_over is \(2, 2\), which names a site twice",
        ),
        (lambda: tn.sum_over(SS, [(0, -1)]), "whole numbers from 0"),
        (lambda: tn.sum_over(SS, (0, 1)), "acts on 2 sites"),
        (lambda: tn.sum_over(SS, 3), "must be a list"),
        (lambda: tn.sum_over(SS, [(0, 1)], [1, 2]), "2 weights for 1 place"),
        (lambda: tn.sum_over(SS, [(0, 1)], [np.nan]), "weight 0"),
        (lambda: tn.sum_over(SS, [(0, 3)], route="over"), '"front" or "back"'),
        (lambda: tn.sum_over(SS, [(0, 3)], route=["back"]), "passes 2 sites"),
        (
            lambda: tn.sum_over(GOLDEN, tn.square_lattice(2, 3, (False, True)).bonds()),
            "from site 2 to site 0",
        ),
        (lambda: tn.sum_over(tn.fermion().create, [0]), "maps some sites to themselves"),
        (lambda: tn.sum_over(SS, [(0, 1)]) + SS, "sum_over"),
        (lambda: tn.dmrg(tn.sum_over(SS, [(0, 4)]), 4, 8), "sites 0, 4 lies outside"),
        (lambda: tn.dmrg(tn.sum_over(SS, [(0, 1)]) + tn.sum_over(ONE, [1]), 2, 8), "disagree on site 1"),
        (lambda: tn.dmrg(tn.sum_over(SS, [(0, 1)]) + tn.sum_over(ONE, [3]), 4, 8), "no term acts on site 2"),
        (lambda: tn.dmrg(tn.sum_over(SS, [(0, 1), (1, 3)], [1, 1j]), 4, 8), "not Hermitian: .* sites 1, 3"),
        (lambda: tn.dmrg(tn.sum_over(SS, [(0, 1)]), 2, 8, periodic=True), "does not apply to a sum"),
        (lambda: tn.dmrg(tn.hubbard(4), 4, 8, (0, 3, 0)), "`total` may be"),
    ],
)
def test_a_bad_sum_is_refused(misuse, message):
    with pytest.raises(tn.Error, match=message):
        misuse()
