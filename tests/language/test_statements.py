import re
from fractions import Fraction

import numpy as np
import pytest

import tndsl as tn
from tests.language.programs import PRELUDE, close, refusal, value
from tndsl.language.values.output import as_json, as_text


@pytest.mark.parametrize(
    ("text", "expected", "shown"),
    [
        ("1/3 + 1/6", Fraction(1, 2), "1/2"),
        ("6/3", 2, "2"),
        ("sqrt(-4)", 2j, "2i"),
        ("(1 + 2i)'", 1 - 2j, "1-2i"),
        ("0.1 + 0.2", 0.1 + 0.2, "0.3"),
        ("[1, [2, 3]][1][-1]", 3, "3"),
        ("[[0, 1], [1, 0]] @ [1, 2] / 2", [1.0, 0.5], "[1, 0.5]"),
        ("kron([[1, 2]], [[1], [10]])", [[1.0, 2.0], [10.0, 20.0]], "[[ 1,  2],\n [10, 20]]"),
        ("false", False, "false"),
        ('"a # b"', "a # b", "a # b"),
    ],
)
def test_values_are_exact_where_they_can_be_and_print_as_they_are_typed(text, expected, shown):
    result = value(text)
    assert (result, type(result), as_text(result)) == (expected, type(expected), shown)


def test_params_and_inputs_come_from_python():
    source = "param k = 2\nparam x = 1\nsymmetry Z(k)\nspace V = {0: 1, -1: 1}\n"
    source += "tensor t : V <- V\nprint x * trace(t), V"
    leg = tn.Space(tn.symmetry("Z(3)"), {0: 1, 2: 1})
    assert tn.run(source, k=3, x=np.float64(2), t=tn.Tensor.identity([leg])) == {"x * trace(t)": 4, "V": leg}
    assert tn.run(source, t=np.diag([1, 2]))["x * trace(t)"] == 3
    assert "did you mean `x`" in str(refusal(source, X=1))
    assert "--input t=FILE" in str(refusal(source))
    assert "breaks" in str(refusal(source, t=np.ones((2, 2))))


def test_the_symmetrys_names_win_only_where_a_charge_is_expected():
    results = tn.run("""symmetry Ising * U1
param n = 2
let psi = 5
space V = {(ψ, n): psi, (1, 0): 1}
tensor t : V <- V = 2 * identity
print V, len(block(t, (psi, 2)))""")
    assert list(map(str, results.values())) == ["{(psi, 2): 5, (1, 0): 1}", "5"]


def test_names_may_shadow_built_in_ones():
    tn.run(PRELUDE + "let norm = norm(a)\nassert norm ~ norm(a)\nlet id = c\nassert id @ a ~ c @ a")
    tn.run("network exp(x) = 1\nassert exp(5) ~ 1")


def test_literals_take_the_declared_type_anywhere_in_the_value():
    lib = tn.module("""symmetry U1
space S = {1/2: 1, -1/2: 1}
let Z = [[1, 0], [0, -1]]
tensor h : S S <- S S = dense(kron(Z, Z)) / 4 - 2 * identity + {1: [[3]]} + zeros""")
    assert np.allclose(lib.h.to_dense().reshape(4, 4), np.diag([1.25, -2.25, -2.25, -1.75]))


def test_factorizations_unpack_and_have_attributes():
    tn.run(f"""{PRELUDE}
let x, s, y = svd(u)
assert x @ s @ y ~ u
assert x' @ x ~ id
let cut = svd(u, space={{1: 1, tau: 1}})
assert norm(u - cut.u @ cut.s @ cut[2]) ~ cut.error
let (q, r), (w, p) = (qr(u), polar(u))
assert [q @ r, w @ p] ~ [u, u]
assert exp(a) @ exp(-a) ~ identity
assert entropy(inv(a) @ a) ~ log(dim(V))
assert u - u ~ 0""")


@pytest.mark.parametrize(
    ("claim", "words"),
    [
        ("1 ~ 1 + 1e-8", "differ by 1e-08"),
        ("100 ~ 100.01 within 1e-3", "tolerance is 0.001"),
        ("[1, [2, 3]] ~ [1, [2, 4]]", "at [1][1]"),
        ("[1] ~ [1, 2]", "list of 1 value"),
        ("a ~ c", "in norm"),
        ("a ~ b", "degeneracy"),
        ("a ~ 1", "cannot compare"),
        ("V ~ V'", "is not"),
        ("false", "is false"),
    ],
)
def test_a_false_assertion_fails(claim, words):
    assert words in str(refusal(f"{PRELUDE}assert {claim}"))


def test_files_are_relative_to_the_file_that_names_them(tmp_path):
    folder = tmp_path / "mes données"
    (folder / "lib").mkdir(parents=True)
    (folder / "lib" / "my ops.tn").write_text(
        'import "inner.tn" as i\nnetwork f(x) = i.square(x)\nprint 1', "utf-16"
    )
    (folder / "lib" / "inner.tn").write_text("network square(x) = x @ x")
    main = folder / "main.tn"
    main.write_text(
        PRELUDE
        + 'import "lib/my ops.tn"\nsave my_ops.f(a) to "t.npz"\ntensor t : V <- V = load("t.npz")\nprint t, a'
    )
    results = tn.run(main)
    assert list(results) == ["t", "a"]
    assert close(results["t"], results["a"] @ results["a"])
    assert close(tn.load(folder / "t.npz"), results["t"])


def test_a_fault_in_a_library_shows_the_users_call(tmp_path):
    (tmp_path / "lib.tn").write_text("network f(x, y)[i; k] = x[i; j] * y[j; k]")
    (tmp_path / "main.tn").write_text(PRELUDE + 'import "lib.tn"\nprint lib.f(a, b)')
    text = str(refusal(tmp_path / "main.tn"))
    assert "lib.tn:1:30" in text
    assert f"called from {tmp_path / 'main.tn'}:10:7" in text


@pytest.mark.parametrize(
    "path",
    [
        "a.__class__",
        "a._data",
        "a.dtype",
        "a.random",
        "a.block.__func__",
        "V.symmetry.fuse",
        "svd.function",
        "[1].append",
        '"a".format',
    ],
)
def test_no_attribute_leads_into_python(path):
    assert re.search("has no attribute|which a program cannot use", str(refusal(f"{PRELUDE}print {path}")))


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("print nrom(a)", "did you mean `norm`"),
        ("space X = {tua: 1}", "did you mean `tau`"),
        ("space X = {1: 1/2}", "whole number"),
        ("import mira", "did you mean `mera`"),
        ("print mera.ascend", "add `import mera`"),
        ("space V = {1: 1}", "already defined"),
        ("symmetry U1", "at most one symmetry"),
        ("let x, y = svd(a)", "2 names are given 3 values"),
        ("let x = random(seed=1)", "needs a type"),
        ("tensor t : V <- V = [[1]]", "dense"),
        ("print [1][1]", "count from 0"),
        ("print 1 / (1 - 1)", "division by zero"),
        ("print a / a", "inv(t)"),
        ("network unused(x) = y", "`y` is not defined"),
        ("network unused(x) = trace(x, x)", "takes 1 argument"),
        ("network unused(x)[i; j] = x[i; k]", "used once"),
        ("network unused(x) = x[i j; j i]", "not planar"),
        ("network unused(x) = x[i; j] * v'[j; i]", "0 outputs and 2 inputs"),
        ("network unused(x) = x[i; j] * over[j; i]", "2 outputs and 2 inputs"),
    ],
)
def test_a_faulty_statement_is_explained_on_its_line(statement, words):
    error = refusal(PRELUDE + statement)
    assert words in str(error)
    assert error.spans[0].line == 9


@pytest.mark.parametrize(
    "statement",
    [
        "print x * a @ a + c",
        "print {1: x}",
        "print svd(a, cutoff=x)",
        "assert 1 ~ 1 within x",
        "assert x ~ x",
        "tensor t : V <- V = x",
    ],
)
def test_nan_from_python_is_never_taken_for_a_value(statement):
    assert refusal(f"{PRELUDE}param x = 1\n{statement}", x=float("nan")).spans[0].line == 10


def test_a_space_param_takes_a_dict():
    assert str(tn.run("symmetry Ising\nparam B = {1: 1}\nprint B", B={"psi": 2})["B"]) == "{psi: 2}"


def test_json_holds_plain_values():
    results = tn.run("symmetry Z(2)\ntensor t : {1: 1} <- {1: 1}' = {1: [[1i]]}\nprint t, [1/2, true]")
    assert as_json(results) == {
        "t": {
            "outputs": [{"charges": {"1": 1}, "dual": False}],
            "inputs": [{"charges": {"1": 1}, "dual": True}],
            "blocks": {"1": [[{"re": 0, "im": 1}]]},
        },
        "[1/2, true]": [0.5, True],
    }
