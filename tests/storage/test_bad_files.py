import json
import zipfile
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.storage.samples import FIXTURES, members, npy, resealed, sealed
from tndsl.storage import load
from tndsl.support.errors import Error
from tndsl.tensor.tensor import Tensor

NAMES = ["fibonacci_tensor.npz", "own_category_tensor.npz", "values.npz"]
GOOD = (FIXTURES / NAMES[0]).read_bytes()
MEMBERS = members(FIXTURES / NAMES[0])
TENSOR = ("content", "value", "tensor")


@pytest.fixture(scope="module")
def load_bytes(tmp_path_factory):
    path = tmp_path_factory.mktemp("bad") / "file.npz"

    def write_and_load(data):
        path.unlink(missing_ok=True)
        path.write_bytes(data)
        return load(path)

    return write_and_load


def edited(place, value, contents=MEMBERS):
    node = header = json.loads(contents["header.json"])
    for key in place[:-1]:
        node = node[key]
    node[place[-1]] = value
    return sealed({**contents, "header.json": json.dumps(header)})


def places(node):
    for key, child in node.items() if isinstance(node, dict) else enumerate(node):
        yield (key,)
        if isinstance(child, dict | list):
            yield from ((key, *rest) for rest in places(child))


def test_a_file_sealed_as_the_manual_says_opens(load_bytes):
    assert load_bytes(sealed(MEMBERS)).size == 89


def test_every_truncation_and_every_changed_byte_is_refused(load_bytes):
    for position in range(len(GOOD)):
        with pytest.raises(Error, match=r"cut short|empty|neither"):
            load_bytes(GOOD[:position])
        with pytest.raises(Error, match="checksum"):
            load_bytes(GOOD[:position] + bytes([GOOD[position] ^ 1]) + GOOD[position + 1 :])


HUGE = npy(np.zeros(1)).replace(b"(1,), }" + b" " * 12, b"(1000000000000,), }")

FAULTS = {
    "container has version 2": edited(["container"], 2),
    "tensor format has version 2": edited(["version"], 2),
    "not a positive whole number": edited(["version"], "1"),
    "format 'os:system'": edited(["format"], "os:system"),
    "does not mention": edited(TENSOR[:2], 5),
    "holds something else": edited(["format"], "tensor", members(FIXTURES / "values.npz")),
    "do not fit its legs": edited([*TENSOR, "inputs", 0, "charges", 0, 1], 10**12),
    "twice": edited([*TENSOR, "blocks", 1, 1], "a0"),
    "sigma": edited([*TENSOR, "blocks", 1, 0], "sigma"),
    "symmetry that is missing": edited([*TENSOR, "symmetry"], -1),
    "nested more than": edited(TENSOR[:2], json.loads("[" * 100 + "]" * 100)),
    "malformed": sealed({"header.json": "[" * 100_000}),
    "must be 21 x 1": sealed({**MEMBERS, "a0.npy": npy(np.zeros((1, 21)))}),
    "NaN or infinity": sealed({**MEMBERS, "a0.npy": npy(np.full((21, 1), np.nan))}),
    "pickled": sealed({**MEMBERS, "a0.npy": npy(np.array([{}]))}),
    "8000000000000 bytes": sealed({**MEMBERS, "a0.npy": HUGE}),
    "compressed": sealed({**MEMBERS, "a0.npy": npy(np.zeros(10**5))}, zipfile.ZIP_DEFLATED),
    "distinct arrays": sealed({**MEMBERS, "notes.txt": b""}),
    "never loaded": npy(np.array([{}])),
    "not of numbers": npy(np.array(["a"])),
    "but 39 follow": npy(np.zeros(5))[:-1],
    "neither": b"symmetry Fibonacci\n",
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_behind_a_valid_checksum_is_named(load_bytes, message):
    with pytest.raises(Error, match=f"cannot load .*file.npz: .*{message}"):
        load_bytes(FAULTS[message])


def test_numpys_own_archives_are_told_apart(tmp_path):
    np.savez(tmp_path / "a.npz", a=np.eye(2))
    with pytest.raises(Error, match="tndsl did not write"):
        load(tmp_path / "a.npz")


def loads_soundly_or_is_refused(load_bytes, data):
    with suppress(Error):
        value = load_bytes(data)
        if isinstance(value, Tensor):
            assert value._data.shape == (value._signature.size,)
            assert value._data.flags.c_contiguous
            assert value.dtype in (np.float64, np.complex128)
            assert np.isfinite(value._data).all()


WORDS = st.sampled_from(
    ["tau", "s", "a0", "a1", "U1", "SU2", "Z", "tuple", "dict", "array", "space", "fraction"]
)
JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-2, 4)
    | st.integers()
    | st.floats()
    | st.text(max_size=4)
    | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=2),
    max_leaves=5,
)


@settings(max_examples=3 * settings().max_examples)
@given(st.sampled_from(NAMES), st.data(), JSON)
def test_any_header_gives_a_sound_value_or_an_error(load_bytes, name, data, value):
    contents = members(FIXTURES / name)
    place = data.draw(st.sampled_from(list(places(json.loads(contents["header.json"])))))
    loads_soundly_or_is_refused(load_bytes, edited(place, value, contents))


@settings(max_examples=2 * settings().max_examples)
@given(st.integers(0, len(GOOD)), st.binary(max_size=8), st.integers(0, 8))
def test_any_bytes_give_a_sound_value_or_an_error(load_bytes, position, inserted, removed):
    def spliced(data):
        start = position % len(data)
        return data[:start] + inserted + data[start + removed :]

    array = spliced(MEMBERS["a0.npy"])
    for data in resealed(spliced(GOOD)), sealed({**MEMBERS, "a0.npy": array}), array:
        loads_soundly_or_is_refused(load_bytes, data)
