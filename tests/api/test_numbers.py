"""Numbers are operands: any value gives the right result, and none needs a plan of its own."""

import cmath
from fractions import Fraction

import numpy as np
import pytest

import tndsl as tn
import tndsl.compiler
from tests.language.programs import close
from tndsl.language.engine import weights
from tndsl.language.networks import tracing

V = tn.Space(tn.symmetry("Fibonacci"), {1: 1, "tau": 2})
A, B = (tn.Tensor.random([V], [V], seed=seed) for seed in (1, 2))
ONE = tn.Tensor.identity([V])
VALUES = [0.3, -1.7, 1.0, 0.0, 0.3 + 0.2j, -2j, 2, 5, Fraction(1, 3), Fraction(2, 3)]
VALUES += [np.float32(0.5), np.int8(3), np.array(0.25), np.longdouble(0.75)]

TRACED = {
    "[i; k] = c * a[i; j] * b[j; k]": lambda c: c * A @ B,
    "c * a @ b + (1 - c) * b @ a - a + c * id": lambda c: c * A @ B + (1 - c) * B @ A - A + c * ONE,
    "exp(-c) * a @ b / (3 + c^2)": lambda c: cmath.exp(-c) * A @ B / (3 + c**2),
    "(c * a)' @ (2 * c * b + c.real * a)": lambda c: (c * A).adjoint() @ (2 * c * B + c.real * A),
    "env(c' * trace(a @ b @ a) + trace(a), a)": lambda c: c.conjugate() * (B @ A + A @ B) + ONE,
    "c * trace(a @ b)": lambda c: c * (A @ B).trace(),
}
INTERPRETED = {"c * a @ b + norm(a) * c^2 * b @ a": lambda c: c * A @ B + A.norm() * c**2 * B @ A}


def counting(monkeypatch, home, name):
    calls, original = [], getattr(home, name)
    monkeypatch.setattr(home, name, lambda *arguments: calls.append(arguments) or original(*arguments))
    return calls


@pytest.mark.parametrize(("text", "expected"), TRACED.items())
def test_every_value_is_right_and_only_a_new_type_is_traced(text, expected, monkeypatch):
    traces = counting(monkeypatch, tracing, "Lowered")
    plans = counting(monkeypatch, tndsl.compiler, "compile_contraction")
    for c in VALUES:
        assert close(tn.contract(text, c=c, a=A, b=B), expected(complex(c)))
    assert len(traces) == 4  # float, complex, int and Fraction
    assert len({contraction for contraction, _, _ in plans}) == 1


@pytest.mark.parametrize(("text", "expected"), INTERPRETED.items())
def test_a_network_that_needs_data_is_planned_once_too(text, expected, monkeypatch):
    plans = counting(monkeypatch, tndsl.compiler, "compile_contraction")
    for c in (0.3, 0.4, 2j):
        assert close(tn.contract(text, c=c, a=A, b=B), expected(c))
    assert len(plans) == 1


def test_parts_too_large_to_keep_apart_are_planned_with_their_weights(monkeypatch):
    monkeypatch.setattr(weights, "MAX_SPARE_BYTES", 0)
    lib = tn.module("network f(c, a, b) = (c * a @ b + b @ a, c * a)")
    for c in (0.5, 2j):
        total, scaled = lib.f(c, A, B)
        assert close(total, c * A @ B + B @ A)
        assert close(scaled, c * A)
    assert "result 3" not in repr(lib.f.plan(0.5, A, B))


def test_long_and_empty_results_are_weighed_too():
    group = tn.symmetry("U1")
    wide, other = tn.Space(group, {0: 70}), tn.Space(group, {1: 1})
    for inputs in (wide, other):
        x, y = (tn.Tensor.random([wide], [inputs], seed=seed) for seed in (1, 2))
        for c in (0.5, 2j):
            assert close(tn.contract("x - c * y", c=c, x=x, y=y), x - c * y)
            assert close(tn.contract("c * x", c=c, x=x), c * x)
    huge = 1e200 * tn.Tensor.identity([wide])
    for text in ("x @ x", "c * x"):
        with pytest.raises(tn.Error, match="not finite"):
            tn.contract(text, c=1e200, x=huge)


def test_a_number_that_shapes_the_diagram_is_part_of_the_trace():
    lib = tn.module(
        "symmetry Fibonacci\nnetwork power(c, n, a) = c * a^n\nnetwork pick(n, a, b) = (a, b)[n] @ a\n"
        "network loop(n, c) = c * id[i:{1: n}; i]"
    )
    assert close(lib.power(2.0, 2, A), 2 * A @ A)
    assert close(lib.power(3.0, 3, A), 3 * A @ A @ A)
    assert close(lib.pick(0, A, B), A @ A)
    assert close(lib.pick(1, A, B), B @ A)
    assert [lib.loop(n, 0.5) for n in (2, 3)] == [1, 1.5]
    for alike in (1.0, True):
        with pytest.raises(tn.Error, match="whole number"):
            lib.pick(alike, A, B)


@pytest.mark.parametrize("text", ["sqrt(z) * trace(x @ x)", "trace(exp(0 * sqrt(z) * b) @ x) * sqrt(z)"])
def test_signed_zeros_lie_on_two_sides_of_a_cut(text):
    lib = tn.module(f"network f(z, x) = {text}", b=B)
    roots = [lib.f(complex(-1, zero), ONE) / V.dim for zero in (0.0, -0.0, 0.0)]
    assert roots == pytest.approx([1j, -1j, 1j])


def test_real_numbers_leave_a_result_real_and_operands_untouched():
    before = A.to_vector()
    assert [tn.contract("c * a", c=c, a=A).dtype.kind for c in (2.0, 2 + 0j, 2j)] == ["f", "f", "c"]
    assert (A.to_vector() == before).all()


@pytest.mark.parametrize(
    ("text", "c", "words", "marked"),
    [
        ("a @ a / c", 0.0, "division by zero", "a @ a / c"),
        ("log(c) * a", 0.0, "not defined", "log(c)"),
        ("exp(c) * a", 1e4, "too large", "exp(c)"),
        ("c * a @ a", np.inf, "too large", "c * a @ a"),
        ("c * a @ a", np.nan, "not finite", "c * a @ a"),
    ],
)
def test_a_bad_value_is_refused_in_its_place_after_good_ones(text, c, words, marked):
    tn.contract(text, c=2.0, a=A)
    with pytest.raises(tn.Error, match=words) as caught:
        tn.contract(text, c=c, a=A)
    assert caught.value.spans[0].text == marked


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("text", ["a @ a", "trace(a @ a)", "(a, a @ a)", "c * a", "c * a + a'"])
def test_an_overflow_is_refused_as_in_a_file(text):
    with pytest.raises(tn.Error, match="not finite"):
        tn.contract(text, a=1e200 * A, c=1e200)
    assert close(tn.contract("c * a @ a", a=1e150 * A, c=1e-300), A @ A)


def test_arrays_alone_keep_numpys_infinities():
    assert tn.einsum("i,i", np.array([np.inf]), np.ones(1)) == np.inf
