import copy
import json
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.catalogue import CASES, FAMILIES
from tests.symmetry.samples import Clock, Flux, Permutations, RotatedA4, Semion
from tndsl.support.errors import Error
from tndsl.symmetry import SU, U1, Fermion, ZAnyon, mirror
from tndsl.symmetry.record import from_record, to_record


def through_json(symmetry):
    return from_record(json.loads(json.dumps(to_record(symmetry))))


@pytest.mark.parametrize(
    "symmetry",
    [
        *(case.symmetry for case in CASES + FAMILIES),
        Semion(),
        Clock(3, 1),
        Permutations(),
        mirror(Semion()) * U1(),
    ],
    ids=repr,
)
def test_a_stored_symmetry_comes_back_equal(symmetry):
    stored = through_json(symmetry)
    assert stored == symmetry and symmetry == stored and hash(stored) == hash(symmetry)
    assert (repr(stored), stored.braiding) == (repr(symmetry), symmetry.braiding)
    assert to_record(stored) == to_record(symmetry)


def test_dense_vertices_are_stored_too():
    stored = through_json(RotatedA4())
    assert stored == RotatedA4()
    assert np.array_equal(stored.clebsch_gordan(3, 3, 3), RotatedA4().clebsch_gordan(3, 3, 3))


def test_version_one_stays_readable():
    factors = [
        {"family": "Fermion", "arguments": []},
        {"family": "ZAnyon", "arguments": [2, 0.5], "mirror": True},
    ]
    assert from_record({"version": 1, "factors": factors}) == Fermion() * mirror(ZAnyon(2, 0.5))


def test_only_a_new_family_needs_version_two():
    assert to_record(U1() * Semion())["version"] == 1
    assert to_record(U1() * SU(3)) == {
        "version": 2,
        "factors": [{"family": "U1", "arguments": []}, {"family": "SU", "arguments": [3]}],
    }


@pytest.mark.parametrize("generators", [3, [], ["x"], [[0, 0]], [[[[1]]]], [[[{"complex": [2.0, 0.0]}]]]])
def test_a_record_with_damaged_generators_is_refused(generators):
    with pytest.raises(Error):
        from_record({"version": 2, "factors": [{"family": "Group", "arguments": [generators]}]})


def test_an_infinite_class_cannot_be_stored():
    with pytest.raises(Error, match="too large to store"):
        to_record(Flux(0.1))


def test_a_record_cannot_name_files_or_a_later_version():
    with pytest.raises(Error, match="damaged"):
        from_record({"version": 1, "factors": [{"family": "Category", "arguments": ["F.txt"]}]})
    with pytest.raises(Error, match="version `3`"):
        from_record({"version": 3})


def test_an_altered_symbol_is_refused():
    record = to_record(Semion())
    record["factors"][0]["f"][-1][-2] *= -1
    with pytest.raises(Error, match="hexagon"):
        from_record(record)


class DenseClock(Clock):
    has_dense = True

    def clebsch_gordan(self, a, b, c):
        return np.ones((1, 1, 1, 1))


RECORD = to_record(DenseClock(2, 1) * mirror(ZAnyon(2, 0.5)))
JSON = st.recursive(
    st.none() | st.booleans() | st.integers(0, 3) | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner, max_size=2),
    max_leaves=3,
)


def places(node):
    keys = node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ()
    return [place for key in keys for place in [(node, key), *places(node[key])]]


@settings(max_examples=250)
@given(st.sampled_from(range(len(places(RECORD)))), st.just(...) | JSON)
def test_a_damaged_record_is_refused_or_still_a_symmetry(place, value):
    record = copy.deepcopy(RECORD)
    node, key = places(record)[place]
    if value is ...:
        del node[key]
    else:
        node[key] = value
    with suppress(Error):
        symmetry = from_record(record)
        assert through_json(symmetry) == symmetry
