"""A symmetry is never served another's results, and nothing that it hands out is its own."""

import cmath
import copy
import functools
import pickle
import threading
from dataclasses import dataclass
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest

import tndsl as tn
from tests.catalogue import every_family
from tests.symmetry.samples import Flux, RotatedA4, Semion
from tndsl.symmetry import U1, Z, mirror
from tndsl.symmetry.record import from_record, to_record


@dataclass
class Unhashable:
    theta: float


class Plain:
    def __init__(self, theta):
        self.theta = theta


class Held(Flux):
    """The angle sits inside another object, and phases are remembered as they are asked for."""

    def __init__(self, holder):
        self.holder, self.phases = holder, {}

    def r_symbol(self, a, b, c):
        key = self.holder.theta * a * b
        return self.phases.setdefault(key, cmath.exp(1j * key))


class OwnState(Held):
    def __getstate__(self):
        return dict(vars(self))


class Finite(Semion):
    def __init__(self, holder):
        self.holder = holder

    @functools.cached_property
    def exchange(self):
        return cmath.exp(1j * self.holder.theta)

    def r_symbol(self, a, b, c):
        return self.exchange if a == b == "s" else 1


def pickled(value):
    return pickle.loads(pickle.dumps(value))


def angle(symmetry, charge=1):
    return (
        cmath.phase(tn.contract("over[a:V b:V; c d] * over[c d; a b]", V=tn.Space(symmetry, {charge: 1}))) / 2
    )


@pytest.mark.parametrize("duplicate", [copy.deepcopy, pickled])
@pytest.mark.parametrize(("kind", "holder"), [(Held, Unhashable), (Held, Plain), (OwnState, Plain)])
def test_a_copy_is_its_original_until_it_is_changed(duplicate, kind, holder):
    first = kind(holder(0.3))
    assert angle(first) == pytest.approx(0.3)
    same, changed = duplicate(duplicate(first)), duplicate(first)
    changed.holder.theta = 0.7
    assert (same == first, hash(same) == hash(first), changed == first) == (True, True, False)
    assert (angle(changed), angle(first)) == pytest.approx((0.7, 0.3))
    assert duplicate(changed) == changed


def test_a_changed_copy_of_a_finite_symmetry_is_checked_afresh():
    first = Finite(Plain(cmath.pi / 2))
    first.ensure_valid()
    mirrored, broken = copy.deepcopy(first), copy.deepcopy(first)
    mirrored.holder.theta, broken.holder.theta = -cmath.pi / 2, 1
    assert mirrored != first and mirrored.twist("s") == pytest.approx(-1j)
    with pytest.raises(tn.Error, match="hexagon"):
        broken.ensure_valid()


def test_copies_of_products_mirrors_and_built_ins_follow_their_parts():
    first = mirror(Held(Plain(0.3))) * U1()
    assert angle(first, (1, 0)) == pytest.approx(-0.3)
    second = copy.deepcopy(first)
    second.factors[0].original.holder.theta = 0.7
    assert angle(second, (1, 0)) == pytest.approx(-0.7)
    three = Z(3)
    assert hash(three) and three.charges == (0, 1, 2)
    four = copy.copy(three)
    four.n = 4
    assert (four, four.charges) == (Z(4), (0, 1, 2, 3))


def test_instances_that_come_and_go_at_one_address_are_told_apart():
    stored = []
    for theta in (0.1, 0.2, 0.4):
        symmetry = Held(Unhashable(theta))
        hash(symmetry)
        stored.append(pickle.dumps(symmetry))
        del symmetry
    assert [angle(pickle.loads(data)) for data in stored] == pytest.approx([0.1, 0.2, 0.4])


def test_what_the_symbols_read_from_outside_the_instance_counts():
    world = SimpleNamespace(theta=0.3)

    class Reader(Flux):
        def r_symbol(self, a, b, c):
            return cmath.exp(1j * world.theta * a * b)

    assert angle(Reader(0)) == pytest.approx(0.3)
    world.theta = 0.7
    assert angle(Reader(0)) == pytest.approx(0.7)


def test_attributes_of_any_kind_are_compared_by_value():
    def made(entry):
        symmetry = Flux(0.3)
        symmetry.extra = [
            SimpleNamespace(table={"x": np.array([entry])}, module=np, lock=lock),
            symmetry.fuse,
        ]
        return symmetry

    lock = threading.Lock()
    assert made(1.0) == made(1.0) != made(2.0)


@pytest.mark.parametrize("base", [Flux, Finite])
def test_methods_may_be_cached_by_functools(base):
    cached = type("Cached", (base,), {"r_symbol": functools.cache(base.r_symbol)})
    for sign in (1, -1):
        theta = sign * cmath.pi / 2
        symmetry, charge = (cached(theta), 1) if base is Flux else (cached(Plain(theta)), "s")
        symmetry.ensure_valid()
        assert symmetry.twist(charge) == pytest.approx(sign * 1j)


def handed_out(symmetry, charges):
    yield symmetry.named_charges
    for a, b in product(charges, repeat=2):
        yield symmetry.fuse(a, b)
        for c in list(symmetry.fuse(a, b)):
            labels = (a, b, symmetry.vacuum, c, c, b)
            yield from (symmetry.f_symbol(*labels), symmetry.f_array(*labels))
            if symmetry.braiding is not tn.Braiding.NONE:
                yield from (symmetry.r_symbol(a, b, c), symmetry.r_array(a, b, c))
            if symmetry.has_dense:
                yield symmetry.clebsch_gordan(a, b, c)


def assert_edits_reach_nothing(symmetry, charges):
    before = copy.deepcopy(list(handed_out(symmetry, charges)))
    for value in list(handed_out(symmetry, charges)):
        if isinstance(value, dict):
            value["intruder"] = 1
        elif isinstance(value, np.ndarray):
            value += 1
    np.testing.assert_equal(list(handed_out(symmetry, charges)), before)
    assert isinstance(symmetry.charges, tuple | None)


@every_family
def test_what_a_symmetry_hands_out_may_be_edited(case):
    assert_edits_reach_nothing(case.symmetry, case.charges)


def test_what_a_stored_table_hands_out_may_be_edited():
    assert_edits_reach_nothing(from_record(to_record(RotatedA4())), [3])


def test_numpy_values_are_charges_and_parameters():
    assert (Z(np.int64(3)) * U1()).charge(np.array([4, 2])) == (1, 2)
    assert type(U1().charge(np.int32(2))) is int


def test_a_charge_of_another_type_leaves_no_trace_in_the_cache():
    symmetry = Z(977) * Z(5)
    symmetry.fuse((1.0, np.int64(2)), (0, 0))
    assert repr(symmetry.fuse((1, 2), (0, 0))) == "{(1, 2): 1}"
