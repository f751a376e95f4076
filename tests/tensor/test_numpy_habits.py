"""What a user of NumPy tries first gives what NumPy gives, or a refusal."""

import copy
import pickle

import numpy as np
import pytest

import tndsl as tn
from tests.catalogue import BY_NAME
from tests.tensor.samples import close, every_group, legs
from tndsl import Error, Space, Tensor
from tndsl.support import limits

U1 = tn.symmetry("U1")
V = Space(U1, {0: 2, 1: 1})


@every_group
def test_shape_real_and_imag_are_those_of_the_dense_array(case):
    a, b = legs(case)
    t = Tensor.random([a, b.dual], [b, a], seed=1, complex=True)
    dense = np.asarray(t)
    assert t.shape == dense.shape and dense.dtype == complex
    if np.allclose(np.asarray(t.map_blocks(np.real)), dense.real):
        assert np.allclose(t.real, dense.real) and np.allclose(t.imag, dense.imag)
    else:
        with pytest.raises(Error, match="complex Clebsch-Gordan"):
            _ = t.real


def test_anyons_have_real_parts_but_no_array_and_no_conjugate():
    a, b = legs(BY_NAME["Fibonacci"])
    t = Tensor.random([a, b, a], [b], seed=1, complex=True)
    assert t.shape == (a.dim, b.dim, a.dim, b.dim)
    assert close(t.real + 1j * t.imag, t) and close(t.real, t.map_blocks(np.real))
    with pytest.raises(Error, match="no dense array"):
        np.asarray(t)
    with pytest.raises(Error, match="adjoint"):
        t.conj()
    assert np.array([t, t], dtype=object)[1] is t


def test_conj_is_the_bra_of_einsum():
    t = Tensor.random([V, V], [V], seed=1, complex=True)
    assert close(t.conj(), tn.conj(t)) and np.allclose(t.conj(), np.asarray(t).conj())


def test_numpy_integers_and_booleans_are_arguments():
    n, yes = np.int64(2), np.True_
    t = Tensor.random([Space(U1, {np.int8(1): n})] * 2, [Space(U1, {2: np.uint8(4)})], seed=n, complex=yes)
    assert close(t * yes * n / np.float32(2), t) and t.block(n).shape == (4, 4)
    assert tn.svd(t, n, np.float32(0), split_degenerate=yes).s.shape == (2, 2)
    h = t @ t.adjoint()
    assert close(h**n, h @ h) and len(tn.eigs(h, t, n, hermitian=yes)[0]) == 2
    assert close(tn.evolve(h, t, np.float32(-0.5)), tn.exp(-0.5 * h) @ t)


@pytest.mark.parametrize(
    ("symmetry", "charges", "array", "hint"),
    [
        ("U1", {"1/2": 1, "-1/2": 1}, [[0, 0], [1, 0]], r"add the space \{-1: 1\} as a last input"),
        ("Fermion * U1", {(0, 0): 1, (1, 1): 1}, [[0, 0], [1, 0]], r"add the space \{\(1, 1\): 1\}"),
        ("U1", {0: 1, 1: 1}, [[0, 1], [1, 0]], "changes it by -1, 1"),
        ("SU2", {"1/2": 1}, [[0, 1], [0, 0]], "an axis for its components"),
    ],
)
def test_a_creation_operator_is_told_about_its_charged_leg(symmetry, charges, array, hint):
    site = Space(tn.symmetry(symmetry), charges)
    with pytest.raises(Error, match=f"charged leg.*{hint}"):
        Tensor.from_dense([site], [site], array)


def test_nothing_that_is_handed_in_or_out_is_live():
    degeneracies, block, array, vector = {0: 2}, np.eye(2), np.eye(2), np.eye(2).ravel()
    space = Space(U1, degeneracies)
    one = Tensor.from_blocks([space], [space], {0: block})
    made = [one, Tensor.from_dense([space], [space], array), Tensor.from_vector(vector, one)]
    made.append(one.map_blocks(lambda matrix: block))
    degeneracies[0] = space.sectors[0] = space.dual.sectors[0] = 7
    for handed in (
        block,
        array,
        vector,
        one.block(0),
        one.blocks[0],
        one.to_dense(),
        one.to_vector(),
        np.asarray(one),
    ):
        handed += 1
    one.map_blocks(lambda matrix: np.add(matrix, 1, out=matrix))
    one.blocks.clear()
    one.labels(0)[0].clear()
    assert space.sectors == space.dual.sectors == {0: 2} and len(one.labels(0)[0]) == 2
    assert all(np.array_equal(t.block(0), np.eye(2)) for t in made)
    for name in "symmetry", "is_dual", "dim", "dual":
        with pytest.raises(AttributeError, match="make a new Space"):
            setattr(space, name, None)


def test_results_survive_a_copy_and_a_pickle():
    cut = tn.eigh(Tensor.from_blocks([V], [V], {0: np.diag([3, 2]), 1: 1}), 2)
    for twin in copy.deepcopy(cut), pickle.loads(pickle.dumps(cut)):
        assert twin.error == 1 and close(twin.v, cut.v)


def test_arithmetic_without_memory_is_an_error(monkeypatch):
    t = Tensor.random([V], [V], seed=1, complex=True)
    operations = [t.__neg__, t.adjoint, t.to_vector, lambda: t.real, lambda: t.blocks, lambda: t @ t]
    operations += [lambda: t + t, lambda: t - t, lambda: 2 * t, lambda: t / 2, lambda: t**2]
    monkeypatch.setattr(limits, "_UNCHECKED_BYTES", 0)
    monkeypatch.setattr(limits, "available_memory", lambda: 0)
    for operation in operations:
        with pytest.raises(Error, match="of memory"):
            operation()

    def exhausted():
        raise MemoryError

    monkeypatch.setattr(limits, "available_memory", exhausted)
    for operation in operations:
        with pytest.raises(Error, match="not enough memory"):
            operation()
