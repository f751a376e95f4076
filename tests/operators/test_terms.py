from functools import reduce

import numpy as np
import pytest

import tndsl as tn
from tndsl.operators.terms import blocked, checked_term, least_block, placed, reduced

X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
ONE = np.eye(2)


def matrix(t):
    dense = t.to_dense()
    return dense.reshape(round(dense.size**0.5), -1)


def random_term(spelling, charges, sites):
    site = tn.Space(tn.symmetry(spelling), charges)
    t = tn.Tensor.random([site] * sites, [site] * sites, seed=1)
    return t + t.adjoint()


def open_chain(h, sites):
    site, idle = h.outputs[0], sites - len(h.outputs)
    return sum(placed(h, [site] * k, [site] * (idle - k)) for k in range(idle + 1))


@pytest.mark.parametrize("spelling, charges", [("Fibonacci", {"tau": 1}), ("Fermion", {0: 1, 1: 1})])
@pytest.mark.parametrize("reach, block", [(2, 2), (3, 2), (4, 3)])
def test_blocking_keeps_the_spectrum_of_an_open_chain(spelling, charges, reach, block):
    h = random_term(spelling, charges, reach)
    assert least_block(h) <= block
    bulk, edge = blocked(h, block, 2), blocked(h, block, 1)
    whole = bulk + placed(edge, edge.outputs, [])
    assert tn.eigenvalues(whole) == pytest.approx(tn.eigenvalues(open_chain(h, 2 * block)))


def test_placing_and_reducing_are_the_dense_operations():
    h = random_term("U1", {0: 1, 1: 1}, 2)
    wide = placed(h, h.outputs[:1], h.outputs)
    assert np.allclose(matrix(wide), reduce(np.kron, [ONE, matrix(h), ONE, ONE]))
    assert np.allclose(matrix(reduced(wide, 1, 2)), 8 * matrix(h))


def test_a_term_must_be_a_hermitian_operator_on_like_sites():
    site = tn.Space(tn.symmetry("Z(2)"), {0: 1, 1: 1})
    with pytest.raises(tn.Error, match=r"not Hermitian(.|\n)*\(h \+ h'\) / 2"):
        checked_term(tn.Tensor.random([site, site], [site, site], seed=1))
    with pytest.raises(tn.Error, match="Site Site <- Site Site"):
        checked_term(tn.Tensor.random([site, site], [site], seed=1))
    with pytest.raises(tn.Error, match="must be a tensor"):
        checked_term(np.eye(4))


@pytest.mark.parametrize("spelling", ["Z(2)", "Fermion", "Trivial"])
def test_ising_is_its_pauli_form(spelling):
    expected = -np.kron(X, X) - 0.35 * (np.kron(Z, ONE) + np.kron(ONE, Z))
    assert np.allclose(matrix(tn.ising(0.7, tn.symmetry(spelling))), expected)


@pytest.mark.parametrize("spelling", ["U1", "SU2", "Trivial"])
def test_the_isotropic_models_agree(spelling):
    expected, symmetry = np.kron(X, X) + np.kron(Y, Y) + np.kron(Z, Z), tn.symmetry(spelling)
    assert np.allclose(matrix(tn.xxz(symmetry=symmetry)), expected)
    assert np.allclose(matrix(tn.heisenberg(coupling=4, symmetry=symmetry)), expected)


def test_models_have_their_known_two_site_levels():
    assert tn.eigenvalues(tn.heisenberg(spin=1)) == pytest.approx([-2, -1, 1])
    assert tn.eigenvalues(tn.hard_core_bosons(2, 5, 1)) == pytest.approx([-2.5, 0, 1.5, 4])
    clock, shift = np.diag(np.exp(2j * np.pi * np.arange(3) / 3)), np.roll(np.eye(3), 1, axis=0)
    half = np.kron(clock, clock.conj()) + (np.kron(shift, np.eye(3)) + np.kron(np.eye(3), shift)) / 2
    assert tn.eigenvalues(tn.potts()) == pytest.approx(np.linalg.eigvalsh(-half - half.conj().T))


def test_a_model_takes_the_symmetry_of_its_file():
    (h,) = tn.run("symmetry Fibonacci\nprint anyon_chain(tau, channel=tau)").values()
    assert h.block("tau").item() == -1 and h.block(1).item() == 0


def test_a_model_names_the_symmetries_and_channels_that_would_work():
    with pytest.raises(tn.Error, match="where it is isotropic"):
        tn.xxz(0.5, symmetry=tn.symmetry("SU2"))
    with pytest.raises(tn.Error, match="may be 1, psi"):
        tn.anyon_chain("sigma", "sigma", symmetry=tn.symmetry("Ising"))
