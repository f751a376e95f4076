import pickle

import numpy as np
import pytest

import tndsl as tn
from tests.algorithms.chains import annihilators


@pytest.mark.parametrize(
    ("lattice", "neighbours"),
    [
        (tn.chain_lattice(9, periodic=True), [2, 2, 2]),
        (tn.square_lattice(5, 5, periodic=True), [4, 4, 4]),
        (tn.triangular_lattice(6, 6, periodic=True), [6, 6, 6]),
        (tn.honeycomb_lattice(5, 5, periodic=True), [3, 6, 3]),
    ],
    ids=str,
)
def test_every_site_of_a_torus_has_the_neighbours_of_its_lattice(lattice, neighbours):
    distance = dict(zip(map(frozenset, lattice.pairs), np.round(lattice.distances, 9), strict=True))
    for k, (count, length) in enumerate(zip(neighbours, sorted(set(distance.values())), strict=False), 1):
        assert set(np.bincount(np.ravel(lattice.bonds(k)))) == {count}
        assert set(map(frozenset, lattice.bonds(k))) == {
            pair for pair in distance if distance[pair] == length
        }


def test_a_bond_keeps_its_route_in_a_pickle():
    bonds = tn.square_lattice(2, 2).bonds()
    assert [(bond, bond.behind) for bond in pickle.loads(pickle.dumps(bonds))] == [
        (b, b.behind) for b in bonds
    ]


def dense_levels(sites, interaction=0.0, exchange=0.0, double=True):
    """Of an open chain of electrons, from Jordan-Wigner matrices."""
    c = annihilators(2 * sites)
    up, down = c[::2], c[1::2]
    n = [a.T @ a + b.T @ b for a, b in zip(up, down, strict=True)]
    h = interaction * sum(x @ x - x for x in n) / 2
    for i in range(sites - 1):
        hop = up[i].T @ up[i + 1] + down[i].T @ down[i + 1]
        singlet = up[i] @ down[i + 1] - down[i] @ up[i + 1]
        h = h - hop - hop.T - exchange * singlet.T @ singlet / 2
    allowed = [k for k in range(4**sites) if double or all(x[k, k] < 2 for x in n)]
    return np.linalg.eigvalsh(h[np.ix_(allowed, allowed)])


def all_levels(h, site, sites):
    symmetry, levels = site.symmetry, []
    for total in tn.fused(*[site] * sites).sectors:
        levels += tn.exact_spectrum(h, sites, total, count=100) * round(symmetry.dim(total))
    return sorted(levels)


@pytest.mark.parametrize("name", ["Fermion * U1 * SU2", "U1 * Fermion * U1", "Fermion * SU2", "Fermion"])
def test_the_electron_models_have_the_levels_of_jordan_wigner(name):
    symmetry = tn.symmetry(name)
    hubbard = all_levels(
        tn.hubbard(3, interaction=3, symmetry=symmetry), tn.electron(True, symmetry).space, 3
    )
    assert hubbard == pytest.approx(dense_levels(3, interaction=3), abs=1e-10)
    t_j = all_levels(tn.t_j(3, exchange=0.7, symmetry=symmetry), tn.electron(False, symmetry).space, 3)
    assert t_j == pytest.approx(dense_levels(3, exchange=0.7, double=False), abs=1e-10)


@pytest.mark.parametrize("name", ["U1", "Z(2)", "Trivial"])
def test_bose_hubbard_has_the_levels_of_its_dense_matrix(name):
    b, one = np.diag(np.sqrt([1, 2, 3]), 1), np.eye(4)
    local = b.T @ b.T @ b @ b - 0.3 * b.T @ b
    dense = np.kron(local, one) + np.kron(one, local) - np.kron(b.T, b) - np.kron(b, b.T)
    h = tn.bose_hubbard(2, 1, 2, 0.3, most=3, symmetry=tn.symmetry(name))
    assert all_levels(h, tn.boson(3, tn.symmetry(name)).space, 2) == pytest.approx(np.linalg.eigvalsh(dense))


def test_the_term_of_an_infinite_chain_makes_the_same_ring():
    ring = tn.exact_spectrum(tn.hubbard(tn.chain_lattice(3, True), 1, 4, 0.5), 3, (0, 2, 0), count=3)
    assert tn.exact_spectrum(tn.hubbard(None, 1, 4, 0.5), 3, (0, 2, 0), True, 3) == pytest.approx(ring)


@pytest.mark.parametrize("s", [0.5, 1])
def test_spins_obey_their_algebra(s):
    site = tn.spin(s, tn.symmetry("Trivial"))
    assert (site.x @ site.y - site.y @ site.x - 1j * site.z).norm() < 1e-12
    assert (site.x + 1j * site.y - site.plus).norm() + (site.x - 1j * site.y - site.minus).norm() < 1e-12
    for pair, o in (site.xx, site.x), (site.yy, site.y), (site.zz, site.z):
        assert (pair - tn.kron(o, o)).norm() < 1e-12
    assert (site.flip_flop + site.zz - site.exchange).norm() + (
        site.xx + site.yy - site.flip_flop
    ).norm() < 1e-12
    vector = tn.spin(s).vector
    assert (vector @ vector.adjoint() - s * (s + 1) * tn.spin(s).identity).norm() < 1e-12


def test_pairs_are_created_as_jordan_wigner_says():
    a, b = annihilators(2)
    assert np.allclose(tn.fermion(tn.symmetry("Fermion")).pair.to_dense().reshape(4, 4), a.T @ b.T)
    e = tn.electron(False, tn.symmetry("Fermion * SU2"))
    assert (e.pair @ e.pair.adjoint() - (e.density_density / 4 - e.exchange)).norm() < 1e-12


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda: tn.spin(0.5).z, "SU2, a site of spin 1/2 has no operator `z`"),
        (lambda: tn.spin(0.3), "`s` is one of"),
        (lambda: tn.spin(1, tn.symmetry("Fibonacci")), "it can have SU2"),
        (lambda: tn.electron(symmetry=tn.symmetry("Z(2) * U1")), "it can have Fermion"),
        (lambda: tn.boson(1, tn.symmetry("Fermion")), "cannot have the symmetry"),
        (lambda: tn.boson(100), "may hold"),
        (lambda: tn.hubbard("square"), "`lattice`"),
        (lambda: tn.square_lattice(2, 2, periodic=(True,)), "a pair"),
        (lambda: tn.square_lattice(1000, 1000), "limit"),
    ],
)
def test_misuse_is_refused(misuse, message):
    with pytest.raises(tn.Error, match=message):
        misuse()
