"""What `einsum` offers to plain arrays alone, against NumPy."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tndsl as tn

A = np.arange(6.0).reshape(2, 3)


@st.composite
def calls(draw):
    """Indices that repeat at will, with some axes of length 1 or 0, and operands of mixed types."""
    rng = draw(st.randoms(use_true_random=True))
    lengths = {index: rng.choice([0, 1, 2, 2, 2, 3, 3, 3]) for index in "abcD"}
    rows = ["".join(rng.choices("abcD", k=rng.randint(0, 3))) for _ in range(rng.randint(1, 4))]
    types, batch, operands = (
        rng.sample(["?", "i1", "u2", "i8", "f8", "c16", "g", "O"], 2),
        rng.random() < 0.3,
        [],
    )
    for row in rows:
        own = {index: 1 if rng.random() < 0.15 else length for index, length in lengths.items()}
        shape = [2, rng.choice([1, 3])][rng.randint(0, 2) :] * batch + [own[index] for index in row]
        entries = np.random.default_rng(rng.randrange(99)).integers(0, 9, shape)
        operands.append(np.asarray(entries).astype(rng.choice(types)))
    used = sorted(set("".join(rows)))
    result = "".join(rng.sample(used, rng.randint(0, len(used))))
    text = ",".join("..." * batch + row for row in rows)
    return text + rng.choice(["", "->" + result + "..." * batch]), operands


@settings(max_examples=80)
@given(calls())
def test_batches_diagonals_broadcasts_and_exact_data_give_what_numpy_gives(call):
    text, operands = call
    found, expected = tn.einsum(text, *operands), np.einsum(text, *operands)
    assert type(found) is type(expected) or any(operand.dtype == object for operand in operands)
    np.testing.assert_array_equal(found, expected, strict=isinstance(expected, np.ndarray))


def test_whole_numbers_and_fractions_stay_exact():
    assert tn.einsum("i,i", [2**31 + 1], [2**31 + 1]) == (2**31 + 1) ** 2
    assert tn.ncon([[2**31 + 1]] * 2, [[1], [1]]) == (2**31 + 1) ** 2
    assert tn.einsum("i,i,j,j", *[np.array([2**20], object)] * 4) == 2**80
    assert tn.einsum("i->", [Fraction(1, 3), Fraction(1, 6)]) == Fraction(1, 2)


def test_a_diagonal_can_be_written_to():
    square = np.zeros((3, 3))
    tn.einsum("ii->i", square)[:] = 1
    np.testing.assert_array_equal(square, np.eye(3))


def test_labels_may_be_strings_and_tuples():
    np.testing.assert_array_equal(tn.einsum(A, ["up", "bond 1"], A, ["let", "bond 1"]), A @ A.T)
    np.testing.assert_array_equal(tn.einsum(A, [(1,), (0,)], A, [(1,), ...], [..., (0,)]), A.T @ A)


@pytest.mark.parametrize("text", ["ij,kj->ik", "ij,ij->ij", "ij,ij->"])
@pytest.mark.parametrize(
    "keywords",
    [
        {"dtype": complex},
        {"dtype": "f4", "casting": "same_kind"},
        {"dtype": "i2", "casting": "unsafe"},
        {"order": "F"},
        {"order": "c"},
        {"order": "A", "casting": "no"},
    ],
    ids=str,
)
def test_dtype_order_and_casting_are_those_of_numpy(text, keywords):
    halves = np.asfortranarray(A / 2)
    found, expected = (einsum(text, halves, halves, **keywords) for einsum in (tn.einsum, np.einsum))
    np.testing.assert_array_equal(found, expected, strict=True)
    assert type(found) is type(expected) and ("order" not in keywords or found.strides == expected.strides)


def test_out_may_be_an_operand_and_widens_the_arithmetic():
    square = np.arange(4.0).reshape(2, 2)
    expected = square @ square
    assert tn.einsum("ij,jk", square, square, out=square) is square
    np.testing.assert_array_equal(square, expected)
    small = np.array([100], "i1")
    assert tn.einsum("i,i", small, small, out=np.zeros((), int)) == 10000


def test_a_path_orders_arrays_too():
    path = np.einsum_path("ij,kj,kl->l", A, A, A)[0]
    np.testing.assert_array_equal(tn.einsum("ij,kj,kl->l", A, A, A, optimizer=path), (A @ A.T @ A).sum(0))


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"out": np.zeros(2)}, r"shape \(2, 3\), but `out` has \(2,\)"),
        ({"out": np.zeros((2, 3), int)}, "the result cannot be cast from float64 to int64"),
        ({"out": np.zeros((2, 3), int), "optimize": True}, "the result cannot be cast"),
        ({"out": [0]}, "`out` is an array"),
        ({"dtype": int}, "operand 0 cannot be cast from float64 to int64 with casting='safe'"),
        ({"dtype": "number"}, "`dtype` is a type of numbers"),
        ({"order": "Z"}, "`order` is"),
        ({"casting": "any"}, "`casting` is one of"),
        ({"memory_limit": 40}, "does not fit the memory limit"),
    ],
)
def test_a_bad_request_is_refused_and_writes_nothing(keywords, words):
    with pytest.raises(tn.Error, match=words):
        tn.einsum("ij,ij->ij", A, A / 2, **keywords)
    assert not np.any(keywords.get("out", 0))


def test_a_tensor_takes_none_of_these():
    t = tn.Tensor.identity([tn.Space(tn.symmetry("U1"), {0: 2})])
    with pytest.raises(tn.Error, match="plain arrays alone"):
        tn.einsum("ij", t, out=np.zeros((2, 2)))


@pytest.mark.parametrize("power", [63, 70])
def test_a_count_past_64_bits_comes_as_a_float(power):
    assert tn.einsum("i,i", [2**40], [2 ** (power - 40)]) == 2.0**power


def test_a_large_count_that_fits_stays_exact():
    assert int(tn.einsum("i,i", [2**61 + 1, 0], [1, 2**40])) == 2**61 + 1


def test_a_narrow_type_wraps_round_with_a_warning():
    small = np.array([100], np.int8)
    with pytest.warns(tn.AccuracyWarning, match="overflows int8"):
        assert tn.einsum("i,i", small, small) == np.einsum("i,i", small, small)


def test_ncon_counts_the_triangles_of_a_boolean_matrix():
    edges = ~np.eye(4, dtype=bool)
    assert tn.ncon([edges] * 3, [[1, 2], [2, 3], [3, 1]]) == 24
