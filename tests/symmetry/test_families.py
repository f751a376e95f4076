import cmath
import math
import pickle
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from tests.catalogue import CASES, FAMILIES, every_family
from tndsl.support.errors import Error
from tndsl.symmetry import (
    A4,
    O2,
    SU,
    SU2,
    U1,
    Braiding,
    Dihedral,
    Fermion,
    Fibonacci,
    Ising,
    SU2k,
    TambaraYamagami,
    Trivial,
    Z,
    ZAnyon,
    mirror,
    verify,
)
from tndsl.symmetry.a4 import GENERATORS


def turn(fraction):
    return cmath.exp(2j * math.pi * fraction)


@every_family
def test_every_symmetry_is_a_unitary_category(case):
    verify(case.symmetry, None if case.symmetry.charges else case.charges)
    s = case.symmetry
    for a, b in product(case.charges, repeat=2):
        assert s.dim(a) * s.dim(b) == pytest.approx(
            sum(n * s.dim(c) for c, n in s.fuse(a, b).items()), abs=1e-13
        )


@pytest.mark.parametrize(
    "symmetry",
    [
        Dihedral(1),
        Dihedral(4),
        SU(4),
        SU(2) * Fermion(),
        SU2k(1),
        SU2k(2),
        SU2k(6),
        SU2k(10**6),
        ZAnyon(6, 2.5),
        A4() * Fermion(),
        mirror(ZAnyon(3, 1)),
    ],
    ids=repr,
)
def test_other_members_of_the_families_are_categories_with_unit_twists(symmetry):
    verify(symmetry)
    for a in symmetry.sample():
        curl = sum(symmetry.dim(c) * np.trace(symmetry.r_array(a, a, c)) for c in symmetry.fuse(a, a))
        assert curl / symmetry.dim(a) == pytest.approx(symmetry.twist(a))


@every_family
def test_symmetries_are_values(case):
    copy = pickle.loads(pickle.dumps(case.symmetry))
    assert copy == case.symmetry and hash(copy) == hash(case.symmetry)
    assert [other for other in CASES + FAMILIES if other.symmetry == copy] == [case]


@every_family
def test_charges_read_back_as_printed_and_sort_after_the_vacuum(case):
    s = case.symmetry
    for a in case.charges:
        assert repr(s.charge(s.format(a))) == repr(a)
        assert s.order(s.vacuum) <= s.order(a)


@pytest.mark.parametrize(
    ("symmetry", "a", "b", "c", "r"),
    [
        (Fibonacci(), "tau", "tau", 1, turn(-2 / 5)),
        (Fibonacci(), "tau", "tau", "tau", turn(3 / 10)),
        (mirror(Fibonacci()), "tau", "tau", 1, turn(2 / 5)),
        (Ising(), "sigma", "sigma", 1, turn(-1 / 16)),
        (Ising(), "sigma", "sigma", "psi", turn(3 / 16)),
        (SU2(), 0.5, 0.5, 0, -1),
        (SU2k(3), 0.5, 0.5, 0, -turn(-3 / 20)),
        (Fermion(), 1, 1, 0, -1),
        (ZAnyon(2, 0.5), 1, 1, 0, 1j),
        (ZAnyon(5, 2), 2, 4, 1, turn(16 / 5)),
    ],
)
def test_r_symbols_follow_the_documented_conventions(symmetry, a, b, c, r):
    assert symmetry.r_array(a, b, c).item() == pytest.approx(r, abs=1e-14)


def test_twists_are_the_conformal_weights():
    assert Fibonacci().twist("tau") == pytest.approx(turn(2 / 5))
    assert Ising().twist("sigma") == pytest.approx(turn(1 / 16))
    assert Ising().twist("psi") == Fermion().twist(1) == -1
    for j in SU2k(7).charges:
        assert SU2k(7).twist(j) == pytest.approx(turn(j * (j + 1) / 9))


def test_tambara_yamagami_over_z2_has_the_f_symbols_of_ising_or_su2_at_level_two():
    names = {0: 1, 1: "psi", "sigma": "sigma"}
    for labels in product(names, repeat=6):
        assert np.allclose(TambaraYamagami(2, 1).f_array(*labels), Ising().f_array(*map(names.get, labels)))
    assert TambaraYamagami(2, -1).frobenius_schur("sigma") == SU2k(2).frobenius_schur(0.5)


def test_frobenius_schur_indicators():
    assert [SU2().frobenius_schur(j) for j in (0, 0.5, 1, 1.5)] == [1, -1, 1, -1]
    assert ZAnyon(2, 0.5).frobenius_schur(1) == SU2k(2).frobenius_schur(0.5) == -1
    assert Ising().frobenius_schur("sigma") == A4().frobenius_schur(3) == 1


@pytest.mark.parametrize(
    ("symmetry", "braiding", "plain", "dense"),
    [
        (Z(2) * U1(), Braiding.BOSONIC, True, True),
        (U1() * SU2(), Braiding.BOSONIC, False, True),
        (U1() * Fermion(), Braiding.FERMIONIC, False, True),
        (Fermion() * Ising(), Braiding.ANYONIC, False, False),
        (ZAnyon(5, 0), Braiding.BOSONIC, False, False),
        (ZAnyon(2, 1), Braiding.FERMIONIC, False, False),
        (ZAnyon(4, 2), Braiding.FERMIONIC, False, False),
        (ZAnyon(4, 1), Braiding.ANYONIC, False, False),
    ],
)
def test_kinds(symmetry, braiding, plain, dense):
    assert (symmetry.braiding, symmetry.plain, symmetry.has_dense) == (braiding, plain, dense)


def test_products_are_flat_and_mirrors_cancel():
    a, b, c = Fermion(), Ising(), SU2()
    assert (a * b) * c == a * (b * c) != b * a * c
    assert repr(mirror(a * b * c)) == "Fermion * mirror(Ising) * SU2"
    assert mirror(mirror(b)) == b
    assert (a * b * c).fuse((1, "psi", 0.5), (1, "sigma", 0.5)) == {(0, "sigma", 0): 1, (0, "sigma", 1): 1}
    assert (A4() * A4()).fuse((3, 3), (3, 3))[3, 3] == 4
    assert (Z(10**6) * Z(10**6)).charges is None


@pytest.mark.parametrize(
    ("symmetry", "value", "charge"),
    [
        (Z(3), -1, 2),
        (U1(), np.int64(4), 4),
        (U1(), 2.0, 2),
        (U1(), "−3/2", -1.5),
        (SU2(), Fraction(1, 2), 0.5),
        (SU2(), np.float32(1.5), 1.5),
        (Fibonacci(), "τ", "tau"),
        (Fibonacci(), "1", 1),
        (Fermion() * SU2(), "(1, 1/2)", (1, 0.5)),
        (SU(3) * U1(), "([1, 0], 1/2)", (SU(3).charge((1, 0)), 0.5)),
        (Dihedral(3), "E", "E1"),
        (Ising() * Z(3), ["ψ", -1], ("psi", 2)),
    ],
)
def test_each_way_to_type_a_charge_gives_the_same_label(symmetry, value, charge):
    assert repr(symmetry.charge(value)) == repr(charge)


def test_half_integers_that_add_up_to_whole_ones_are_ints():
    assert repr([*U1().fuse(0.5, -0.5), *SU2().fuse(0.5, 1.5)]) == "[0, 1, 2]"


@pytest.mark.parametrize(
    ("symmetry", "value", "words"),
    [
        (Fibonacci(), "tua", "did you mean `tau`"),
        (Ising(), "Sigma", "did you mean `sigma`"),
        (Fibonacci(), 0, "its charges are 1, tau"),
        (Fibonacci(), True, "not a charge"),
        (Fibonacci(), {}, "not a charge"),
        (Trivial(), 1, "only charge is 0"),
        (Z(3), 0.5, "modulo 3"),
        (U1(), Fraction(1, 3), "half-integers"),
        (U1(), math.nan, "half-integers"),
        (U1(), "1/0", "half-integers"),
        pytest.param(U1(), 10**5000, "half-integers", id="huge"),
        (SU2(), -1, "spins"),
        (SU2k(3), 2, "up to 3/2"),
        (SU(3), 8, r"the dimension 8 is that of \[1, 1\]"),
        (SU(3), [1, 0, 0], "lists of 2 Dynkin labels"),
        (SU(3), "[1, -1]", "lists of 2 Dynkin labels"),
        (O2(), -1, "doublets 1/2"),
        (Dihedral(3), "B1", "its charges are A1, A2, E1"),
        (Z(2) * SU2(), 1, r"2 parts, as in \(0, 0\)"),
        (Z(2) * Ising(), (0, "sigm"), "did you mean `sigma`"),
    ],
)
def test_a_wrong_charge_is_refused_with_advice(symmetry, value, words):
    with pytest.raises(Error, match=words):
        symmetry.charge(value)


def test_a4_has_real_vertices_that_commute_with_the_group():
    a4 = A4()
    assert a4.fuse(3, 3) == {1: 1, "omega": 1, "omega2": 1, 3: 2}
    assert a4.dual("omega") == "omega2"
    assert np.array_equal(a4.r_array(3, 3, 3), np.diag([1, -1]))
    for s, t in GENERATORS.values():
        for relation in (s @ s, t @ t @ t, np.linalg.matrix_power(s @ t, 3)):
            assert np.allclose(relation, np.eye(len(s)))
    for a, b, c, g in product(a4.charges, a4.charges, a4.charges, (0, 1)):
        vertex = a4.clebsch_gordan(a, b, c)
        assert vertex.dtype == float
        above = np.einsum("ai,bj,ijcm->abcm", GENERATORS[a][g], GENERATORS[b][g], vertex)
        assert np.allclose(above, np.einsum("abkm,kc->abcm", vertex, GENERATORS[c][g]))
