import numpy as np
import pytest

import tndsl as tn
from tests.language.programs import PRELUDE, SPACES, close, refusal, value

LIBRARY = tn.module("""
network lift(o, w)[x; y] = w'[x; a b c] * o[b; d] * w[a d c; y]
network energy(rho, o, w) = trace(rho @ lift(o, w))
network descend(rho, w) = env(energy(rho, o, w), o)
network layer(rho, o, w) = (lift(o, w), env(energy(rho, o, w), o, w))
network first(x, y) = env(trace(x @ y @ y), x)
network second(x, y) = env(trace(x @ y @ y), y)
""")


@pytest.mark.parametrize("spelling", SPACES)
def test_an_environment_closes_to_the_diagram_once_per_occurrence(spelling):
    tn.run(f"""
symmetry {spelling}
space V = {SPACES[spelling]}
tensor x : V V' <- V = random(seed=1, complex=true)
tensor y : V <- V V' = random(seed=2, complex=true)
tensor z : V <- V = random(seed=3)
network closed = 2i * x[a b; c] * y[c; a b] * z[d; d] + trace(y @ x @ z @ y @ x) / 3 + trace(x' @ x) + 7
network once = 2i * x[a b; c] * y[c; a b] * z[d; d] + trace(x' @ x)
network twice = trace(y @ x @ z @ y @ x) / 3
let ex, ez = env(once + twice, x, z)
assert trace(ex @ x) ~ once + 2 * twice
assert trace(ez @ z) ~ once + twice - trace(x' @ x)
assert env(closed, x) ~ ex
""")


def test_an_environment_is_the_dense_derivative():
    lib = tn.module("""
symmetry U1
space V = {0: 1, 1: 2}
tensor t : V V' <- V V' = random(seed=1)
tensor x : V V' V <- V = random(seed=2)
tensor m : V <- V = random(seed=3)
let looped = env(x[a a b; c] * m[c; b], x)
let crossed = env(t[a b; c d] * t[c e; a b] * m[f; g] * id[g; f] * id[d; e], m)
""")
    t, m = lib.t.to_dense(), lib.m.to_dense()
    assert np.allclose(lib.looped.to_dense(), np.einsum("cb,ad->cadb", m, np.eye(3)))
    assert np.allclose(lib.crossed.to_dense(), np.einsum("abcd,cdab", t, t) * np.eye(3))


def test_a_layer_is_one_contraction_whose_results_keep_their_nesting():
    leg = tn.Space(tn.symmetry("Fibonacci"), {1: 1, "tau": 2})
    rho, o = (tn.Tensor.random([leg], [leg], seed=seed) for seed in (1, 2))
    w = tn.Tensor.random([leg] * 3, [leg], seed=3)
    lifted, (by_o, by_w) = LIBRARY.layer(rho, o, w)
    energy = LIBRARY.energy(rho, o, w)
    assert close(by_o, LIBRARY.descend(rho, w))
    assert [(rho @ lifted).trace(), (by_o @ o).trace(), (by_w @ w).trace()] == pytest.approx([energy] * 3)
    assert LIBRARY.layer.plan(rho, o, w).flops > 0


def test_one_tensor_passed_for_two_parameters_is_two_variables():
    lib = tn.module(PRELUDE)
    a, c = lib.a, lib.c
    for x, y in ((a, a), (a, c), (c, c), (c, a)):
        assert close(LIBRARY.first(x, y), y @ y)
        assert close(LIBRARY.second(x, y), x @ y + y @ x)
    tn.run(PRELUDE + "network f(x, y) = env(trace(x @ y @ y), x)\nassert f(a, a) ~ a @ a")
    tn.run(PRELUDE + "let d = a\nassert env(trace(a @ d), a) ~ a")


@pytest.mark.parametrize(
    "claim",
    [
        "env(trace(a @ h), h) ~ a",
        "env(trace(-h @ a @ c), h) ~ -(a @ c)",
        "env(trace(a @ (2 * h + c)), h) ~ 2 * a",
        "env(trace(a @ right(h)), h) ~ c @ a",
        "env(inner(a, h), h) ~ a'",
        "env(h[i; j] * a[j; i], h) ~ a",
        "env(trace(a @ u), u) ~ a",  # a global of another type is no obstacle
        "env(trace(a @ b), b) ~ a",
        "env(trace(b), b) ~ inv(b) @ b",  # but it lends what nothing else tells
        "env(seen, a) ~ c",
        "hidden(a) ~ c @ a",  # a parameter is not the global of the same name
        "through(a @ a + c) ~ (a @ a + c) @ c + c @ (a @ a + c)",
        "env(trace(env(trace(a @ a @ a), a) @ c), a) ~ 3 * (a @ c + c @ a)",
        "env(trace(a' @ c @ a), a) ~ a' @ c",
        "env(trace(a)^2, a) ~ 2 * trace(a) * id",
        "env(trace(a @ c) / norm(c), a) ~ c / norm(c)",
    ],
)
def test_holes_globals_and_nesting(claim):
    tn.run(f"""{PRELUDE}
network right(x) = x @ c
network seen = trace(a @ c)
network global(x) = trace(x @ c @ a)
network hidden(a) = env(global(a), a)
network through(x) = env(trace(x @ x @ c), x)
assert {claim}""")


def test_the_tensor_that_is_taken_out_must_still_fit():
    assert "degeneracy" in str(refusal(PRELUDE + "network f(x) = env(trace(a @ x), x)\nprint f(b)"))


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ("env(trace(a @ h @ a @ h), h)", "`h` has no value"),
        ("env(trace(a), c)", "does not occur"),
        ("env(trace(a'), a)", "fixed tensor"),
        ("env(norm(a), a)", "value is needed"),
        ("env(trace(a @ c) / trace(a), a)", "value is needed"),
        ("env(a, a)", "closed diagram"),
        ("env(trace(h), h)", "how many legs"),
        ("env(trace(a), a')", "by its name"),
    ],
)
def test_an_environment_that_has_no_value_is_refused(expression, words):
    with pytest.raises(tn.Error, match=words):
        value(expression, PRELUDE)
