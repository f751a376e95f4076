"""Slips that a new user makes, and what the message tells them."""

import numpy as np
import pytest

import tndsl as tn
from tests.language.programs import PRELUDE, refusal

LIB = tn.module(PRELUDE + "tensor w : V V <- V = random(seed=1)")


@pytest.mark.parametrize(
    "statements",
    [
        "let x[a; b] = w[c d; a] * w[c d; b]",
        "let z = 2 * w\nlet x[a; b] = w[c d; a] * z[c d; b]",
        "network f(p, q)[a; b] = p[c d; a] * q[c d; b]\nprint f(w, w)",
        "network never_called(p)[a; b] = p[c d; a] * p[c d; b]",
    ],
)
def test_a_forgotten_adjoint_is_not_blamed_on_a_crossing(statements):
    error = refusal(f"{PRELUDE}tensor w : V V <- V = random(seed=1)\n{statements}")
    assert "joins two outputs of the same space" in error.message
    assert "adjoint" in error.notes[-1]


def test_a_crossing_is_reported_before_anything_runs(capsys):
    source = f"{PRELUDE}assert 1 ~ 2\nlet x[i j; k l] = u[j i; k l]\nprint a @ b"
    assert "cross" in refusal(source).message


def test_the_advice_to_list_open_legs_can_be_followed():
    with pytest.raises(tn.Error) as caught:
        tn.contract("o[i; j] * o[j; k]", o=LIB.a)
    assert 'tn.contract("[i; k] = …")' in caught.value.notes[0]
    assert "`network f(o)[i; k] = …`" in refusal("network f(o) = o[i; j] * o[j; k]").notes[0]
    assert "`let x[i; k] = …`" in refusal(PRELUDE + "print a[i; j] * a[j; k]").notes[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("tr(a)", "`trace`"),
        ("fals(a)", "a Python function"),
        ("conj(a)", "`t'` is the adjoint"),
        ("dagger(a)", "`t'`"),
        ("a.T", "`t'`"),
        ("expm(a)", "`exp`"),
        ("a[0, 1]", "block(t, charge)[row, column]"),
        ("a[i; j]' * a[i; j]", "`t'[c; a b]`"),
        ("load(a.npz)", 'quotes: "a.npz"'),
        ("kron(a.outputs[0], a)", "fused(V, W)"),
        ("s_matrix(Fibonaci)", "`Fibonacci`"),
        ("scale_invariant_mera(u, 4, scheme=binary)", 'scheme="binary"'),
        ("eigs(a, a, 1, lowest)", 'which="lowest"'),
    ],
)
def test_a_habit_from_elsewhere_gets_a_hint_in_a_file_and_from_python(text, words):
    with pytest.raises(tn.Error) as caught:
        tn.contract(text, a=LIB.a, u=LIB.u)
    for error in (caught.value, refusal(f"{PRELUDE}print {text}")):
        assert words in str(error)
        assert "`true`" not in str(error)


@pytest.mark.parametrize("text", ["a[i; j] * a[j; i]", "trace(a)", "t @ a", "a @ t", "t + a"])
def test_an_array_is_called_an_array(text):
    with pytest.raises(tn.Error, match=r"(?s)is a NumPy array, not a tensor.*from_dense"):
        tn.contract(text, a=np.eye(2), t=LIB.a)


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("tensor t : V + W <- V = zeros", "space S = V + W"),
        ("tensor t : V * W <- V = zeros", "side by side"),
        ("tensor t = a @ a", "`let`"),
        ("tensor t : V <- V = random", "parentheses"),
        ("assert a = a", "A ~ B"),
        ("for k in [1, 2]: print k", "no loops"),
        ("def f(x): return x", "network f"),
        ("import numpy as np", "never imports Python"),
        ("save a to out.npz", 'quotes: "out.npz"'),
    ],
)
def test_a_statement_from_elsewhere_gets_a_hint(statement, words):
    assert words in str(refusal(PRELUDE + statement))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("ij,jk->ik", "tn.einsum"),
        ("let x[i; k] = a[i; j] * a[j; k]", "begin with `[i; k] = …`"),
        ("x = a @ a", "needs no name"),
        ("a @ b", "b=…"),
        ("id[i:{1: 1}; i]", "pass it by keyword"),
    ],
)
def test_contract_gives_no_advice_that_only_a_file_could_follow(text, words):
    with pytest.raises(tn.Error) as caught:
        tn.contract(text, a=LIB.a)
    assert words in str(caught.value)


def test_no_note_is_given_twice():
    for statement in (
        "print cup[a:V b:V;] * cap[; a b]",
        "let x[a:V b:V;] = cup[a b;]",
        "print id[a:V; b] * id[a:V; b]",
    ):
        error = refusal(PRELUDE + statement)
        assert len(set(error.notes)) == len(error.notes)


def test_numpys_whole_numbers_and_flags_are_taken_as_pythons():
    two, yes = np.int64(2), np.True_
    source = (
        "symmetry U1\nparam n = 1\nparam z = false\ntensor t : {0: n} <- {0: n} = random(seed=n, complex=z)"
    )
    assert tn.module(source, n=two, z=yes).t.block(0).shape == (2, 2)
    assert (tn.contract("a^n", a=LIB.c, n=two, memory_limit=np.int64(10**6)) - LIB.c @ LIB.c).norm() < 1e-12
    assert tn.parenthesise(LIB.w, outputs=tuple(np.arange(2))).outputs == LIB.w.outputs
    assert tn.einsum(LIB.c, np.arange(2), outputs=np.int32(1)).outputs == LIB.c.outputs
    tn.set_cache_limit(np.int64(tn.cache_info().limit))


def test_both_spellings_of_optimiser_reach_the_planner():
    x = tn.Tensor.identity([tn.Space(tn.symmetry("U1"), {0: 2})])
    for spelling in ("optimiser", "optimizer"):
        option = {spelling: "no such one"}
        for call in (
            lambda option: tn.contract("x @ x @ x", x=x, **option),
            lambda option: tn.einsum("ij,jk,kl", x, x, x, **option),
            lambda option: tn.ncon([x, x, x], [[-1, 1], [1, 2], [2, -2]], **option),
            lambda option: tn.module("network f(x) = x @ x @ x").f.with_options(**option)(x),
        ):
            with pytest.raises(tn.Error, match="no such one"):
                call(option)
    assert tn.contract("trace(optimiser)", optimiser=x) == 2
