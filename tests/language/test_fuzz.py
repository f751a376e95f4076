"""Whatever the text, only `tn.Error` may come out. TNDSL_FUZZ=50 runs fifty times as many examples."""

import os
import re

from hypothesis import given, settings
from hypothesis import strategies as st

import tndsl as tn
from tests.language.programs import PRELUDE
from tndsl.language.interpreter import built_ins
from tndsl.language.programs.script import Script
from tndsl.language.syntax.parser import parse_formula, parse_program, parse_value, source_of
from tndsl.language.values.output import as_json, as_text

EFFORT = int(os.environ.get("TNDSL_FUZZ", "1"))

SAMPLE = """param n = 2
network f(x, y)[i; k] = x'[i; j:V] * (y[j; k] - id[j; k]) / n
network e(x) = env(trace(f(x, h) @ x), h)
tensor t : V (V V) <- V = 2 * random(seed=1)
let p, s, q = svd(u, max_dim=3)
let z[i j; k l] = over[i j; m o] * u[m o; k l]
assert e(a) ~ a @ a' within 1e3
print [sqrt(2), 1/2i][0], s.norm(), kron(a, c)^2, block(a, tau)
"""
WORDS = re.findall(r"\w+|\s|.", SAMPLE)

ATOMS = [
    "a",
    "b",
    "c",
    "u",
    "v",
    "h",
    "V",
    "W",
    "tau",
    "0",
    "1",
    "-1",
    "2",
    "1/2",
    "1e308",
    "2i",
    "true",
    '"x"',
]
ATOMS += [
    "id",
    "cup",
    "cap",
    "over",
    "swap",
    "twist",
    "fuse",
    "flip",
    "identity",
    "g",
    "svd",
    "[]",
    "{}",
    "{tau: 1}",
]
FUNCTIONS = [name for name in built_ins._BUILT_IN if name != "load"] + ["g"]
FORMS = ["({} + {})", "({} - {})", "({} * {})", "({} / {})", "({} @ {})", "({})^({})", "[{}, {}]", "({}, {})"]
FORMS += ["({})[{}]", "{{{}: {}}}", "({})[i; j] * ({})[j; i]", "({})[i j; k] * ({})[k; i j]", "env({}, {})"]
FORMS += [
    "({})'",
    "-({})",
    "({})[i; i]",
    "({})[;]",
    "({}).outputs",
    "({}).block({})",
    "({})({})",
    "trace({} @ {})",
]
EXPRESSIONS = st.recursive(
    st.sampled_from(ATOMS),
    lambda inner: (
        st.builds(str.format, st.sampled_from(FORMS), inner, inner)
        | st.builds(
            lambda f, given: f"{f}({', '.join(given)})",
            st.sampled_from(FUNCTIONS),
            st.lists(inner, min_size=1, max_size=2),
        )
    ),
    max_leaves=5,
)
STATEMENTS = [
    "print {}",
    "print {}",
    "tensor t : V <- V = {}\nprint t",
    "let x, y = {}",
    "assert {} ~ {}",
    "let x[i; j] = ({})[i; j]",
]


def survives(action):
    try:
        action()
    except tn.Error as error:
        return bool(error.spans and error.report())
    return True


def checks_and_runs(source):
    def run():
        results = tn.run(source)
        as_json(results), as_text(list(results.values()))

    return survives(lambda: Script.read(source).survey({})) and survives(run)


def test_the_sample_runs():
    assert len(tn.run(PRELUDE + SAMPLE)) == 4


@settings(max_examples=200 * EFFORT)
@given(st.text(max_size=30) | st.lists(st.sampled_from(WORDS) | st.characters(), max_size=20).map("".join))
def test_the_parser_survives_any_text(text):
    for parse in (parse_program, parse_formula, parse_value):
        assert survives(lambda parse=parse: parse(source_of(text)))


@settings(max_examples=80 * EFFORT)
@given(
    st.lists(st.tuples(st.integers(0, len(WORDS) - 1), st.sampled_from(["", *WORDS])), min_size=1, max_size=2)
)
def test_a_mistyped_program_runs_or_is_refused(edits):
    words = list(WORDS)
    for position, word in edits:
        words[position] = word
    assert checks_and_runs(PRELUDE + "".join(words))


@settings(max_examples=200 * EFFORT)
@given(st.sampled_from(STATEMENTS), EXPRESSIONS, EXPRESSIONS)
def test_any_expression_has_a_value_or_is_refused(statement, first, second):
    assert checks_and_runs(f"{PRELUDE}network g(x) = x @ a\n{statement.format(first, second)}")
