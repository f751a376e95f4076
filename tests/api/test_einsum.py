"""`einsum` and `ncon` against NumPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tndsl as tn

RNG = np.random.default_rng(0)
SPACES = {
    "Trivial": {0: 2},
    "Z(3)": {0: 1, 1: 1, 2: 1},
    "U1": {0: 1, 1: 1, -1: 1},
    "SU2": {0: 1, "1/2": 1},
    "Fermion": {0: 1, 1: 2},
    "Fibonacci": {1: 1, "tau": 2},
}


def space(name):
    return tn.Space(tn.symmetry(name), SPACES[name])


def dense(value):
    return value.to_dense() if isinstance(value, tn.Tensor) else value


@st.composite
def networks(draw):
    """Tensors with their index lists, and the open indices; with traces, outer products and bends."""
    V = space(draw(st.sampled_from(["Trivial", "Z(3)", "U1", "SU2"])))
    rng = draw(st.randoms(use_true_random=True))
    opened, closed = rng.randint(0, 3), rng.randint(1, 3)
    ends = [(index, rng.choice([V, V.dual])) for index in range(opened + closed)]
    ends += [(index, leg.dual) for index, leg in ends[opened:]]
    rng.shuffle(ends)
    cuts = [0, *sorted(rng.sample(range(1, len(ends)), rng.randint(0, min(2, len(ends) - 1)))), len(ends)]
    tensors, lists = [], []
    for k in range(len(cuts) - 1):
        own = ends[cuts[k] : cuts[k + 1]]
        split = rng.randint(0, len(own))
        legs = [leg for _, leg in own[:split]], [leg.dual for _, leg in own[split:]]
        tensors.append(tn.Tensor.random(*legs, seed=k, complex=rng.random() < 0.5))
        lists.append([index for index, _ in own])
    return tensors, lists, rng.sample(range(opened), opened), rng.choice([None, rng.randint(0, opened)])


@settings(max_examples=40)
@given(networks())
def test_every_spelling_equals_numpy_on_the_dense_arrays(network):
    tensors, lists, result, outputs = network
    arrays = [t.to_dense() for t in tensors]
    letters = "bAaZzQ"
    implicit = ",".join("".join(letters[k] for k in row) for row in lists)
    explicit = implicit + "->" + "".join(letters[k] for k in result)
    expected = np.einsum(explicit, *arrays)
    numbered = [[-1 - result.index(k) if k in result else k + 1 for k in row] for row in lists]
    interleaved = [item for pair in zip(tensors, lists, strict=True) for item in pair]
    for found in (
        tn.einsum(explicit, *tensors, outputs=outputs),
        tn.einsum(*interleaved, result, outputs=outputs),
        tn.ncon(tensors, numbered, outputs=outputs),
        tn.einsum(explicit, *arrays),
    ):
        np.testing.assert_allclose(dense(found), expected, atol=1e-12)
    np.testing.assert_allclose(dense(tn.einsum(implicit, *tensors)), np.einsum(implicit, *arrays), atol=1e-12)


@pytest.mark.parametrize(
    ("text", "shapes"),
    [
        ("ij,jk", [(2, 3), (3, 4)]),
        ("ji", [(2, 3)]),
        ("ij->ij", [(2, 3)]),
        ("ii", [(3, 3)]),
        ("i,j", [(2,), (3,)]),
        ("ijk->j", [(2, 3, 4)]),
        ("ij->", [(2, 3)]),
        (",ij->ji", [(), (2, 3)]),
        (",", [(), ()]),
        ("...i, ij -> j...", [(2, 3, 4), (4, 5)]),
        ("i...i", [(3, 2, 4, 3)]),
        ("ij,jk", [(2, 0), (0, 3)]),
        ("ij,jk", [(0, 2), (2, 3)]),
    ],
)
def test_arrays_give_what_numpy_gives(text, shapes):
    arrays = [RNG.integers(-5, 5, shape[::-1]).astype(float).T for shape in shapes]
    found, expected = tn.einsum(text, *arrays, optimize=True), np.einsum(text, *arrays)
    assert isinstance(found, np.ndarray | np.float64) and found.shape == expected.shape
    np.testing.assert_array_equal(found, expected)


def test_the_result_shares_no_memory_with_an_operand():
    for array in (RNG.normal(size=(2, 3)), np.ones((2, 3), int)):
        array.flags.writeable = False
        assert not np.shares_memory(tn.einsum("ij->ij", array), array)


def test_open_legs_that_were_outputs_set_the_number_of_outputs():
    V = space("U1")
    a, w = tn.Tensor.random([V], [V], seed=1), tn.Tensor.random([V, V], [V], seed=2)
    assert (tn.einsum("ijk,kl", w, a) - w @ a).norm() < 1e-13
    transposed = tn.einsum("ij->ji", a)
    assert (transposed.outputs, transposed.inputs) == ((V.dual,), (V.dual,))
    assert tn.einsum("ij", a, outputs=2).outputs == (V, V.dual)


def test_arrays_and_numbers_mix_with_trivial_tensors():
    t, array = tn.Tensor.random([space("Trivial")], [space("Trivial")], seed=1), RNG.normal(size=(2, 3))
    np.testing.assert_allclose(tn.einsum("ij,jk,", t, array, 2j).to_dense(), 2j * t.to_dense() @ array)
    charged = tn.Tensor.random([space("SU2")], [space("SU2")], seed=1)
    assert (tn.einsum(",ij", 3, charged) - 3 * charged).norm() < 1e-13


@pytest.mark.parametrize("name", ["U1", "SU2"])
def test_conj_keeps_the_index_lists_of_a_bra(name):
    V = space(name)
    t = tn.Tensor.random([V, V.dual], [V], seed=1, complex=True)
    np.testing.assert_allclose(tn.conj(t).to_dense(), t.to_dense().conj(), atol=1e-13)
    assert tn.ncon([tn.conj(t), t], [[1, 2, 3], [1, 2, 3]]) == pytest.approx(t.norm() ** 2)


def test_ncon_takes_order_forder_strings_and_a_lone_tensor():
    a, b = RNG.normal(size=(2, 3, 4)), RNG.normal(size=(4, 3, 5))
    expected = np.einsum("ijk,kjl->li", a, b)
    np.testing.assert_allclose(tn.ncon([a, b], [[-1, 1, 2], [2, 1, -7]], [2, 1], [-7, -1]), expected)
    np.testing.assert_allclose(tn.ncon((a, b), np.array([[-5, 1, 2], [2, 1, -2]])), expected)
    lists = [["in", "x y", 2], [2, "x y", "out"]]
    np.testing.assert_allclose(tn.ncon([a, b], lists, forder=["out", "in"]), expected)
    lists = [[-2, 1, 2], [2, 1, -1]]
    np.testing.assert_allclose(tn.ncon([a, b], lists, con_order=[2, 1], check_network=False), expected)
    np.testing.assert_allclose(tn.ncon([a, b], lists, np.array([2, 1]), True), expected)
    np.testing.assert_allclose(tn.ncon(a, [-3, -1, -2]), a.transpose(1, 2, 0))


def test_a_second_call_compiles_nothing_and_sees_new_entries():
    a, b = RNG.normal(size=(2, 7, 7))
    tn.einsum("ij,jk", a, a)
    entries = tn.cache_info().entries
    np.testing.assert_allclose(tn.einsum("ij,jk", b, a), b @ a)
    assert tn.cache_info().entries == entries
    np.testing.assert_allclose(tn.einsum("ij,jk", b, 1j * a), 1j * b @ a)


@pytest.mark.parametrize("name", ["Fermion", "Fibonacci"])
def test_fermions_and_anyons_must_be_planar(name):
    V = space(name)
    u = tn.Tensor.random([V, V], [V, V], seed=1)
    assert (tn.einsum("ijkl,klmn", u, u) - u @ u).norm() < 1e-12
    assert tn.ncon([u], [[1, 2, 1, 2]]) == pytest.approx(u.trace())
    with pytest.raises(tn.Error, match=r"(?s)wires `i` and `j` cross.*tn\.contract"):
        tn.einsum("ijkl->jikl", u)
    with pytest.raises(tn.Error, match="adjoint"):
        tn.conj(u)


M, T = np.ones((2, 2)), tn.Tensor.random([space("U1")], [space("U1")], seed=1)


@pytest.mark.parametrize(
    ("function", "arguments", "words"),
    [
        (tn.einsum, ("ij,jk,jl", T, T, T), "index `j` is used 3 times"),
        (tn.einsum, ("bi,bi->b", T, T), "`b` is used 3 times, counting the result"),
        (tn.einsum, ("ij->i", T), "`j` is used once"),
        (tn.einsum, ("ij->ik", M), "`k` is in the result, but on no operand"),
        (tn.einsum, ("ij->ii", M), "twice in the result"),
        (tn.einsum, ("ijk", T), "operand 0 has 2 legs, but is given 3 indices"),
        (tn.einsum, ("ij,jk", M), "indices for 2 operands, but 1 given"),
        (tn.einsum, ("i1", M), "cannot stand in"),
        (tn.einsum, ("...->", M), "the result needs it too"),
        (tn.einsum, ("ij,jk", M, np.ones((3, 2))), "length 2 in operand 0, but 3 in operand 1"),
        (tn.einsum, ("ii", np.ones((1, 2))), "lengths 1 and 2 in operand 0"),
        (tn.einsum, (M, [0, "a"]), "of different kinds"),
        (tn.einsum, ("i", [None]), "neither a tensor nor an array"),
        (tn.ncon, ([M, M[:1]], [[-1, 1], [1, -2]]), "length 2 in operand 0, but 1 in operand 1"),
        (tn.einsum, ("ij,jk", T, M), "operand 1 is a plain array"),
        (tn.einsum, ("ij,ik", T, T), "two outputs"),
        (tn.einsum, ("i", "text"), "neither a tensor nor an array"),
        (tn.einsum, ("ij", [[1], [1, 2]]), "neither a tensor nor an array"),
        (tn.einsum, (M, 3), "are a list"),
        (tn.einsum, (M, [0, 1.5]), "whole number"),
        (tn.einsum, (M, [0, [1]]), "a number or a string"),
        (tn.einsum, ("ij",), "subscripts and operands"),
        (tn.ncon, ([M, M], [[-1, 1], [2, -2]]), "`1` is used once"),
        (tn.ncon, ([M, M], [[-1, 1], [1, -1]]), "`-1` is used 3 times"),
        (tn.ncon, ([M, M], [[-1, 1], [1, -2]], [2]), "`order` must list"),
        (tn.ncon, ([M], [["a", "b"]]), "forder"),
        (tn.ncon, ([], []), "a list of tensors"),
    ],
)
def test_bad_index_lists_are_refused(function, arguments, words):
    with pytest.raises(tn.Error, match=words):
        function(*arguments)
