import cmath
import math

import numpy as np
import pytest

import tndsl as tn
from tests.symmetry.samples import Clock, Permutations, RotatedA4, Semion
from tndsl.symmetry import A4, SU2, Fermion, Fibonacci, Ising, SU2k, Z, ZAnyon, mirror
from tndsl.symmetry.modular import s_matrix, t_matrix

PHI, ROOT = (1 + 5**0.5) / 2, 2**0.5


def turns(*fractions):
    return np.exp(2j * np.pi * np.array(fractions))


def test_the_named_anyons_have_their_known_matrices():
    assert s_matrix(Fibonacci()) == pytest.approx(
        np.array([[1, PHI], [PHI, -1]]) / (2 + PHI) ** 0.5, abs=1e-14
    )
    assert t_matrix(Fibonacci()) == pytest.approx(np.diag(turns(0, 2 / 5)), abs=1e-14)
    exact = np.array([[1, ROOT, 1], [ROOT, 0, -ROOT], [1, -ROOT, 1]]) / 2
    assert s_matrix(Ising()) == pytest.approx(exact, abs=1e-14)
    assert (s_matrix(Ising())[1, 1], s_matrix(Ising()).dtype) == (0, float)
    assert t_matrix(Ising()) == pytest.approx(np.diag(turns(0, 1 / 16, 1 / 2)), abs=1e-14)


@pytest.mark.parametrize("k", [1, 2, 5, 12])
def test_spins_at_a_level_have_the_matrices_of_kac_and_peterson(k):
    n = np.arange(1, k + 2)
    sines = math.sqrt(2 / (k + 2)) * np.sin(np.pi * np.outer(n, n) / (k + 2))
    assert s_matrix(SU2k(k)) == pytest.approx(sines, abs=1e-13)
    assert t_matrix(SU2k(k)) == pytest.approx(np.diag(turns(*(n * n - 1) / (4 * k + 8))), abs=1e-13)


@pytest.mark.parametrize(
    ("symmetry", "central_charge"),
    [
        (Fibonacci(), 14 / 5),
        (mirror(Ising()), -1 / 2),
        (SU2k(4), 2),
        (Semion(), 1),
        (ZAnyon(3, 1), 2),
        (ZAnyon(4, 0.5), 1),
        (Clock(5, 1), 0),
        (Fibonacci() * mirror(ZAnyon(3, 1)), 4 / 5),
    ],
    ids=str,
)
def test_the_modular_relations_and_verlindes_formula_hold(symmetry, central_charge):
    s, t, charges = s_matrix(symmetry), t_matrix(symmetry), symmetry.charges
    conjugation = np.array([[float(b == symmetry.dual(a)) for b in charges] for a in charges])
    assert s @ s.conj().T == pytest.approx(np.eye(len(s)), abs=1e-13)
    assert s @ s == pytest.approx(conjugation, abs=1e-13)
    anomaly = cmath.exp(2j * cmath.pi * central_charge / 8)
    assert np.linalg.matrix_power(s @ t, 3) == pytest.approx(anomaly * conjugation, abs=1e-13)
    rules = [[[symmetry.fuse(a, b).get(c, 0) for c in charges] for b in charges] for a in charges]
    assert np.einsum("ax,bx,cx,x->abc", s, s, s.conj(), 1 / s[0]) == pytest.approx(np.array(rules), abs=1e-13)


def test_s_is_the_hopf_link_that_a_diagram_gives():
    symmetry = ZAnyon(3, 1)
    legs = {"V": tn.Space(symmetry, {1: 1}), "W": tn.Space(symmetry, {2: 1})}
    link = tn.contract("under[a:V b:W; c d] * under[c d; a b]", **legs)
    assert s_matrix(symmetry)[1, 2] == pytest.approx(link / 3**0.5)


@pytest.mark.parametrize("symmetry", [Z(3), Fermion(), A4(), RotatedA4()], ids=str)
def test_charges_that_braid_trivially_give_the_product_of_their_dimensions(symmetry):
    dims = np.array([symmetry.dim(a) for a in symmetry.charges])
    assert s_matrix(symmetry) == pytest.approx(np.outer(dims, dims) / np.linalg.norm(dims))


@pytest.mark.parametrize("matrix", [s_matrix, t_matrix])
@pytest.mark.parametrize(
    ("symmetry", "words"),
    [
        (Permutations(), "no braiding"),
        (SU2(), "infinitely many"),
        (Fibonacci() * SU2(), "infinitely many"),
        (Z(10**6), "of memory"),
        ("Fibonacci", "tn.symmetry"),
    ],
    ids=str,
)
def test_a_symmetry_without_modular_data_is_refused(matrix, symmetry, words):
    with pytest.raises(tn.Error, match=words):
        matrix(symmetry)
