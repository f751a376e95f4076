import pickle

import pytest

from tests.tensor.samples import every_symmetry, legs
from tndsl.support.errors import Error
from tndsl.symmetry import SU2, U1, Fibonacci, Z
from tndsl.tensor.mismatch import difference
from tndsl.tensor.space import Space, fuse
from tndsl.tensor.spectral import dim


def test_two_spellings_of_a_charge_are_one_charge():
    assert Space(Z(3), {-1: 2}) == Space(Z(3), {2: 2})
    with pytest.raises(Error, match="charge 2 is given twice"):
        Space(Z(3), {-1: 1, 2: 1})


def test_a_degeneracy_of_zero_is_an_absent_charge():
    assert Space(Z(3), {0: 1, 1: 0}) == Space(Z(3), {0: 1})
    assert hash(Space(Z(3), {0: 1, 1: 0})) == hash(Space(Z(3), {0: 1}))


@pytest.mark.parametrize(
    "degeneracies", [{0: -1}, {0: 1.5}, {0: "2"}, {0: True}, {0: 10**5000}, [1, 2], {"x": 1}]
)
def test_bad_degeneracies_are_refused(degeneracies):
    with pytest.raises(Error):
        Space(U1(), degeneracies)


def test_a_space_needs_a_symmetry():
    with pytest.raises(Error, match="needs a symmetry"):
        Space("U1", {0: 1})


@every_symmetry
def test_dimensions_multiply_under_fusion(case):
    a, b = legs(case)
    assert fuse(a, b.dual).dim == pytest.approx(a.dim * b.dim)
    assert pickle.loads(pickle.dumps(a.dual)) == a.dual != a


def test_dim_weighs_charges_by_quantum_dimension():
    assert dim(Space(SU2(), {0: 2, 1: 1})) == 5
    assert dim(Space(Fibonacci(), {1: 3, "tau": 5})) == pytest.approx(3 + 5 * (1 + 5**0.5) / 2)


def test_a_difference_names_the_charge_the_arrow_or_the_symmetry():
    v = Space(U1(), {0: 1, 1: 2})
    assert difference(v, Space(U1(), {1: 2, 0: 1})) is None
    assert "charge 1 has degeneracy 2 in the first and 0" in difference(v, Space(U1(), {0: 1}))
    assert "dual" in difference(v, v.dual)
    assert "flip" in difference(v, v.flipped)
    assert "arrows differ, and charge 1" in difference(v, Space(U1(), {0: 1}).dual)
    assert "Z(2)" in difference(v, Space(Z(2), {0: 1}))
