import json
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import tndsl as tn
from tests.catalogue import BY_NAME, needs_public
from tests.symmetry.perturbations import another_machine
from tests.symmetry.samples import Permutations, RotatedA4, Semion
from tests.symmetry.unbraided import Unbraided
from tndsl.symmetry import Center, verify
from tndsl.symmetry.identity import symbols
from tndsl.symmetry.record import from_record, to_record

FIXTURE = Path(__file__).parents[1] / "storage" / "fixtures" / "center_tensors.npz"
MOVE = "[a p; d q] = over[p q; b c] * t[a b c; d]"


def dims(symmetry):
    return [symmetry.dim(z) for z in symmetry.charges]


def assert_same_modular_data(one, other):
    """Up to the order of the charges."""
    (s, t), (s2, t2) = ((tn.s_matrix(x), tn.t_matrix(x).diagonal()) for x in (one, other))

    def matches(order):
        n = len(order)
        if not (np.allclose(t[:n], t2[order]) and np.allclose(s[:n, :n], s2[np.ix_(order, order)])):
            return False
        return n == len(t) or any(matches([*order, k]) for k in range(len(t)) if k not in order)

    assert len(t) == len(t2) and matches([0])


def test_the_centre_of_a_modular_category_is_the_category_and_its_mirror_image():
    center, double = tn.symmetry("Center(Fibonacci)"), tn.symmetry("Fibonacci * mirror(Fibonacci)")
    assert center.charges == double.charges and center != double
    assert np.allclose(tn.s_matrix(center), tn.s_matrix(double))
    assert np.allclose(tn.t_matrix(center), tn.t_matrix(double))


@pytest.mark.parametrize("name", ["Fibonacci", "Ising", "ZAnyon(2, 1/2)"])
def test_the_tube_algebra_finds_that_without_the_braiding(name):
    center = Center(Unbraided(tn.symmetry(name)))
    assert_same_modular_data(center, tn.symmetry(f"{name} * mirror({name})"))
    verify(center, center.charges[-2:])


def test_the_double_of_the_triangle_group_comes_from_its_irreps_and_from_its_elements():
    double = tn.symmetry("Center(Dihedral(3))")
    assert dims(double) == [1, 1, 2, 2, 2, 2, 3, 3]
    third = np.exp(2j * np.pi / 3)
    assert np.allclose(tn.t_matrix(double).diagonal(), [1, 1, 1, 1, third, third**2, 1, -1])
    assert np.allclose(
        6 * tn.s_matrix(double)[[2, 6]], [[2, 2, 4, -2, -2, -2, 0, 0], [3, -3, 0, 0, 0, 0, 3, -3]]
    )
    assert_same_modular_data(double, Center(Permutations()))


def test_multiplicities_in_a_complex_gauge_obey_the_pentagon_and_the_hexagons():
    rotated = Center(Unbraided(RotatedA4()))
    assert dims(rotated) == [1] * 3 + [3] * 5 + [4] * 6
    assert rotated.fuse(8, 8)[8] == 2
    verify(rotated, [8])


@needs_public
def test_the_centre_of_the_haagerup_category_has_twelve_sectors():
    center, d = Center(BY_NAME["H3"].symmetry), (3 + 13**0.5) / 2
    assert dims(center) == pytest.approx([1] + [3 * d] * 6 + [3 * d + 1] + [3 * d + 2] * 4)
    turns = np.angle(tn.t_matrix(center).diagonal()) / (2 * np.pi)
    assert sorted(13 * turns[1:7]) == pytest.approx([-6, -5, -2, 2, 5, 6])
    assert sorted(3 * turns[7:]) == pytest.approx([-1, 0, 0, 0, 1], abs=1e-9)


@needs_public
@pytest.mark.parametrize(("name", "sectors"), [("halfE6", 10), ("VecZ3_omega", 9)])
def test_a_centre_is_modular_and_has_no_central_charge(name, sectors):
    center = Center(BY_NAME[name].symmetry)
    s, t = tn.s_matrix(center), tn.t_matrix(center)
    assert np.allclose(s @ s.conj().T, np.eye(sectors))
    assert np.allclose(np.linalg.matrix_power(s @ t, 3), s @ s)


@pytest.mark.parametrize("symmetry", [Unbraided(RotatedA4()), tn.symmetry("Ising")], ids=["A4", "Ising"])
def test_a_sector_crosses_two_lines_as_it_crosses_their_fusion(symmetry):
    center, (a, b) = Center(symmetry), [tn.Space(symmetry, {symmetry.charges[-1 - k]: 1}) for k in (0, 1)]
    for z, (left, right) in product(center.charges[4::4], [(a, a), (b, a)]):
        front = tn.Space(symmetry, center.underlying(z))

        def crossing(line, z=z, front=front):
            return tn.Tensor.from_blocks([line, front], [front, line], center.half_braiding(z, *line.sectors))

        total = tn.Space(symmetry, {list(tn.fused(left, right).sectors)[-1]: 1})
        vertex = tn.Tensor.random([left, right], [total], seed=1)
        difference = tn.contract(
            "[p q y; x c] = two[q y; m q0] * one[p m; x p0] * v[p0 q0; c] - v[p q; c0] * both[c0 y; x c]",
            **{"one": crossing(left), "two": crossing(right), "both": crossing(total), "v": vertex},
        )
        assert difference.norm() < 1e-12 * vertex.norm()


def some_symbols(center):
    return np.concatenate([array.ravel() for *_, array in symbols(center, center.charges[3::4])])


def test_stored_tensors_mean_the_same_on_another_machine():
    """Each comes with a braided copy and with symbols of its day, both of which depend on the gauge."""
    with another_machine(1):
        stored = tn.load(FIXTURE)
        for t, _, values in stored[:3]:
            assert np.allclose(some_symbols(t.symmetry), values, rtol=0, atol=1e-12)
    names = "Dihedral(3)", "A4", "TambaraYamagami(3, 1)", "Fibonacci"
    for name, (t, moved, _) in zip(names, stored, strict=True):
        assert t.symmetry == tn.symmetry(f"Center({name})")
        assert (tn.contract(MOVE, t=t) - moved).norm() < 1e-11


@pytest.mark.parametrize("original", [Semion() * tn.symmetry("Fibonacci"), Unbraided(Semion())], ids=repr)
def test_the_centre_of_a_users_category_is_stored_with_it(original):
    center = Center(original)
    stored = from_record(json.loads(json.dumps(to_record(center))))
    assert stored == center and hash(stored) == hash(center)
    assert [stored.charge(center.format(z)) for z in center.charges] == list(center.charges)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Center(SU2)", "infinitely many"),
        ("Center(Z(1000000))", "too large"),
        ("Center(SU2k(1000))", "too large"),
        ("Center(Z(64))", "too large for its tube algebra(.|\n)*250,000 entries"),
        ("Center(3)", "not a symmetry"),
        ("Center", "needs its argument"),
    ],
)
def test_a_centre_that_cannot_be_had_is_refused(text, message):
    with pytest.raises(tn.Error, match=message):
        tn.symmetry(text)
