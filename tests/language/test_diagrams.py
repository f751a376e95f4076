import cmath

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import tndsl as tn
from tests.language.programs import PRELUDE, close, value
from tndsl.language.engine.engines import Engine
from tndsl.language.programs.script import Script


@st.composite
def bosonic_networks(draw):
    """Text for `contract`, its tensors, and the same for `einsum`."""
    spelling, sectors = draw(st.sampled_from([("Z(3)", {0: 1, 1: 1}), ("SU2", {0: 1, 0.5: 1})]))
    leg = tn.Space(tn.symmetry(spelling), sectors)
    count = draw(st.integers(1, 3))
    rows = {(owner, side): [] for owner in range(count + 1) for side in (0, 1)}  # the last is the boundary
    for wire in "abcde"[: draw(st.integers(2, 5))]:
        leaving = draw(st.sampled_from([leg, leg.dual]))
        for space, last in ((leaving, count - 1), (leaving.dual, count)):
            side = draw(st.integers(0, 1))
            row = rows[draw(st.integers(0, last)), side]
            row.insert(draw(st.integers(0, len(row))), (wire, space.dual if side else space))
    names = {key: [wire for wire, _ in row] for key, row in rows.items()}
    legs = [f"[{' '.join(names[k, 0])}; {' '.join(names[k, 1])}]" for k in range(count + 1)]
    tensors, factors, arrays = {}, [], []
    for k in range(count):
        spaces = [[space for _, space in rows[k, side]] for side in (0, 1)]
        t = tn.Tensor.random(*spaces, seed=k, complex=k == 1, symmetry=leg.symmetry)
        primed = draw(st.booleans())
        tensors[f"t{k}"] = t.adjoint() if primed else t
        factors.append(f"t{k}" + "'" * primed + legs[k])
        arrays.append(t.to_dense())
    subscripts = ["".join(names[k, 0] + names[k, 1]) for k in range(count + 1)]
    expected = np.einsum(",".join(subscripts[:-1]) + "->" + subscripts[-1], *arrays)
    return f"{legs[-1]} = {' * '.join(factors)}", tensors, expected


@settings(max_examples=60)
@given(bosonic_networks())
def test_index_notation_is_einsum(network):
    text, tensors, expected = network
    result = tn.contract(text, **tensors)
    assert np.allclose(result.to_dense() if expected.ndim else result, expected, atol=1e-11)


def test_operators_on_tensors_are_those_of_matrices():
    leg = tn.Space(tn.symmetry("U1"), {0: 2, 1: 1})
    a, b = (tn.Tensor.random([leg], [leg], seed=seed, complex=True) for seed in (1, 2))
    x, y, power = a.to_dense(), b.to_dense(), np.linalg.matrix_power
    for text, expected in {
        "(a + b @ a) * exp(1) / 2": (x + y @ x) * np.e / 2,
        "(2i * a @ b)'": (2j * x @ y).conj().T,
        "-a^3 + b^-2 + a^0": -power(x, 3) + power(y, -2) + np.eye(3),
        "(a / norm(a))^21": power(x / np.linalg.norm(x), 21),
        "a * trace(b) / inner(a, b)": x * y.trace() / np.vdot(x, y),
        "kron(a, b - id)": np.kron(x, y - np.eye(3)),
        "[i; k] = a[i; j] * (b[j; k] - 2 * (a @ b)[j; k]) / (1 + a[l; l])": x
        @ (y - 2 * x @ y)
        / (1 + x.trace()),
    }.items():
        assert np.allclose(tn.contract(text, a=a, b=b).to_dense().reshape(expected.shape), expected), text


def test_the_trefoil_has_its_known_value_in_both_notations():
    head = "symmetry Fibonacci\nspace T = {tau: 1}\ntensor r : T T <- T T = over"
    indexed = "over[a:T b:T; c d] * over[c d; e f] * over[e f; a b]"
    for text in ("trace(r^3)", indexed):
        assert cmath.isclose(value(text, head), 1.61803398875 - 1.90211303259j, abs_tol=1e-10)


def test_a_product_of_many_sums_evaluates_the_sums_first():
    lib = tn.module(PRELUDE)
    expected = tn.contract("((a + c) / 3)^30", a=lib.a, c=lib.c)
    composed = " @ ".join(["((a + c) / 3)"] * 30)
    indexed = "[i0; i30] = " + " * ".join(f"(a[i{k}; i{k + 1}] + c[i{k}; i{k + 1}]) / 3" for k in range(30))
    for text in (composed, indexed):
        assert close(tn.contract(text, a=lib.a, c=lib.c), expected)


def test_a_thousand_factors_make_one_flat_term():
    chain = " * ".join(f"a[i{k}; i{(k + 1) % 1000}]" for k in range(1000))
    composed = " @ ".join("a" * 1000)
    for application in Script.read(f"{PRELUDE}print {chain}, {composed}").survey({}):
        assert [len(term.factors) for term in application.contraction.results[0]] == [1000]


def test_a_survey_lists_the_very_contractions_that_a_run_asks_for():
    class Recording(Engine):
        def compile(self, application):
            asked.append((application.contraction, application.typing))
            return super().compile(application)

    source = """let r = over @ kron(c, c)
let x, s, y = svd(r / trace(r))
let q, t = qr(kron(c, c) * trace(a))
print x @ s @ y, s @ s, q @ t, inv(c) @ exp(c)"""
    program, asked = Script.read(PRELUDE + source), []
    program.execute({}, Recording(), printer=lambda printed: None)
    assert {(found.contraction, found.typing) for found in program.survey({}, Engine())} == set(asked)


def test_scaling_by_a_computed_number_needs_no_plan_of_its_own():
    source = PRELUDE + "print a @ c / norm(a), a @ c * trace(b)^0.5"
    assert [application.text for application in Script.read(source).survey({})] == [
        "a @ c / norm(a)",
        "trace(b)",
    ]
