import json
import math
import os
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pytest

from tests.storage.samples import FIXTURES, assorted_values, fibonacci_tensor, same, semion_tensor
from tests.tensor.samples import every_symmetry, legs
from tndsl.storage import declare_formats, formats, load, read_value, save, write_value
from tndsl.support.errors import Error
from tndsl.symmetry import U1
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor


@pytest.fixture
def path(tmp_path):
    return tmp_path / "état 1.npz"


@every_symmetry
def test_a_tensor_comes_back_bit_for_bit(case, path):
    a, b = legs(case)
    for t in (
        Tensor.random([a, b.dual, b], [a], seed=1),
        Tensor.random([b], [a.dual, b], seed=1, complex=True),
        Tensor.random([], [], seed=1, symmetry=case.symmetry),
    ):
        save(t, path)
        assert same(load(path), t)


def test_a_tensor_without_blocks_comes_back(path):
    t = Tensor.zeros([Space(U1(), {1: 1})], [Space(U1(), {})])
    save(t, path)
    assert same(load(path), t)


def test_nested_values_keep_their_types(path):
    value = [assorted_values(), (Fraction(1, 3), -math.inf, "τ\udc80", {}), U1(), {"tensor": 1}]
    save(value, path)
    assert load(path) == value
    save([np.float32(0.5), np.int8(3), np.arange(6).reshape(2, 3).T, math.nan], path)
    half, three, array, nan = load(path)
    assert (half, three, array.tolist(), math.isnan(nan)) == (0.5, 3, [[0, 3], [1, 4], [2, 5]], True)


def test_numpy_reads_the_blocks_in_the_users_order(path):
    save(fibonacci_tensor(), path)
    with np.load(path) as file:
        header = json.loads(file["header.json"])
        blocks = {charge: file[name] for charge, name in header["content"]["value"]["tensor"]["blocks"]}
    assert (header["format"], header["version"]) == ("tensor", 1)
    assert blocks["tau"].ravel().tolist() == list(range(1, 69))


def test_the_files_of_the_first_release_open():
    assert same(load(FIXTURES / "fibonacci_tensor.npz"), fibonacci_tensor())
    assert load(FIXTURES / "values.npz") == assorted_values()
    t = load(FIXTURES / "own_category_tensor.npz")
    assert same(t, semion_tensor())
    assert t.symmetry.twist("s") == pytest.approx(1j)


@pytest.mark.parametrize("dtype", [">f8", "<i2", "c8", "?"])
def test_a_plain_npy_file_gives_its_array(tmp_path, dtype):
    array = np.arange(6).reshape(2, 3).astype(dtype).T
    np.save(tmp_path / "a.npy", array)
    assert np.array_equal(load(tmp_path / "a.npy"), array)


@dataclass
class State:
    energy: float
    _stored_format = ("state", 2)

    def _to_stored(self):
        return {"energy": self.energy}

    @classmethod
    def _from_stored(cls, value, version):
        return cls(value if version == 1 else value["energy"])


def test_a_declared_class_is_stored_alone_or_nested_and_reads_its_older_versions(path, monkeypatch):
    monkeypatch.setattr(formats, "_DECLARED", {})
    save(State(1.5), path)
    with pytest.raises(Error, match="format 'state'"):
        load(path)
    declare_formats({"state": f"{__name__}:State", "unused": "never.imported:Class"})
    assert load(path) == State(1.5)
    save([State(1), State(2)], path)
    assert load(path) == [State(1), State(2)]
    write_value(path, "state", 1, 2.5)
    assert load(path) == State(2.5)
    for version, message in (3, "version 3"), (2, "malformed"):
        write_value(path, "state", version, {})
        with pytest.raises(Error, match=message):
            load(path)


def test_a_reader_can_insist_on_its_format(path):
    write_value(path, "program", 1, [1])
    assert read_value(path, "program", 2) == ([1], 1)
    with pytest.raises(Error, match="'program', where 'checkpoint' is needed"):
        read_value(path, "checkpoint", 1)


def test_a_failed_save_leaves_the_old_file_and_no_litter(path, monkeypatch):
    save(1, path)
    endless = []
    endless.append(endless)
    broken = Tensor(fibonacci_tensor()._signature, fibonacci_tensor()._data * np.inf)
    for value in object(), endless, np.array(["a"]), broken:
        with pytest.raises(Error, match="cannot save"):
            save(value, path)

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(Error, match="no space left"):
        save(2, path)
    assert load(path) == 1
    assert list(path.parent.iterdir()) == [path]


def test_saving_keeps_links_and_permissions(path):
    save(1, path)
    path.chmod(0o600)
    link = path.with_name("link")
    link.symlink_to(path)
    save(2, link)
    assert (link.is_symlink(), load(path), path.stat().st_mode & 0o777) == (True, 2, 0o600)


def test_an_unusable_path_is_named(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for target, message in [
        (tmp_path, "is a folder"),
        (tmp_path / "pipe", "not an ordinary file"),
        (tmp_path / "absent" / "t.npz", "does not exist|no such file"),
        (tmp_path / ("x" * 5000), "too long"),
        ("a\0b", "not a file name"),
        (3, "not by int"),
    ]:
        with pytest.raises(Error, match=message):
            save(1, target)
        with pytest.raises(Error, match=message):
            load(target)
