import pytest

import tndsl as tn
from tests.language.programs import PRELUDE, refusal, value
from tndsl.language.syntax import tree
from tndsl.language.syntax.parser import parse_program, parse_value, source_of


@pytest.mark.parametrize(
    "text",
    [
        "print 1 +\n 2",
        "print 1\n + 2",
        "print 1  # one\n\n  # a comment with * in it\n  + 2",
        "print (1\n+\n2\n)",
        "let x =\n\n 3\nprint x",
        "let x = 3\n# - 1\nprint x",
        "\n\n# only a comment\nprint 3 # and no last line break",
    ],
)
def test_a_statement_goes_on_only_where_it_is_unfinished(text):
    assert list(tn.run(text).values()) == [3]


def test_a_type_may_end_in_its_arrow():
    statements = parse_program(source_of("tensor t : V <-\ntensor s : <- V\nprint 1"))
    assert [type(s) for s in statements] == [tree.TensorDeclaration, tree.TensorDeclaration, tree.Print]


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("t[a b; c]", tree.Indexed),
        ("t[a, b; c,]", tree.Indexed),
        ("t[;]", tree.Indexed),
        ("t'[A a2 i; to space]", tree.Indexed),
        ("f(x)[a:V' b:lib.W; c:{0: 1}]", tree.Indexed),
        ("xs[0]", tree.Subscript),
        ("xs[i]", tree.Subscript),
        ("xs[i - 1]", tree.Subscript),
        ("svd(t, space=V)", tree.Call),
        ("printer", tree.Name),
    ],
)
def test_brackets_and_keywords_are_told_apart(text, kind):
    assert type(parse_value(source_of(text))) is kind


@pytest.mark.parametrize(
    ("text", "expected"),
    [("-2^2", -4), ("2^3^2", 512), ("2^-1", 0.5), ("1 - 2 - 3", -4), ("12 / 2 * 3", 18), ("2i * 2i", -4)],
)
def test_operators_bind_as_in_mathematics(text, expected):
    assert value(text) == expected


def test_text_pasted_from_a_pdf_reads_like_clean_text():
    clean = PRELUDE + "tensor f : V <- V = a\nlet x[i; j] = -1e-1 * f'[i; k] * a'[k; j]\nprint trace(x)"
    pasted = clean.replace("-", "−").replace(": V <− V = a", ": V ← V = a").replace("f'", "f†")
    pasted = pasted.replace("a'", "a’").replace(" ", "\u00a0").replace("tau", "τ").replace("\n", "\t\r\n")
    assert list(tn.run("\ufeff" + pasted.replace("Fibonacci", "FIBONACCI")).values()) == [
        *tn.run(clean).values()
    ]


def test_names_are_normalised_as_python_does():
    assert tn.run("param ϕ = 1\nprint ϕ", **{"φ": 2}) == {"ϕ": 2}


def test_long_sums_and_products_are_flat():
    assert parse_value(source_of(" + ".join(["a * b"] * 3000))).depth == 3


@pytest.mark.parametrize(
    ("text", "words", "marked"),
    [
        ("print t[a b]", "`;` is missing", "]"),
        ("let x[a b] = 1", "`;` is missing", "]"),
        ("print (1 + 2\nprint 3", "never closed", "("),
        ("print [1, 2)", "closed by", ")"),
        ("print 1)", "closes nothing", ")"),
        ('print "abc', "never closed", '"'),
        ("pritn 1", "did you mean `print`", "pritn"),
        ("x = 3", "write `let x", "x"),
        ("tensor t : V -> V", "right to left", "-"),
        ("tensor t : V V = 1", "expected `<-`", "="),
        ("print 2**3", "written `^`", "*"),
        ("print 1 ☃", "U+2603", "☃"),
        ("print f(a=1, 2)", "follows a named one", "2"),
        ("network f(x, x) = x", "given twice", "x"),
        ("print 1e999", "too large", "1e999"),
    ],
)
def test_a_syntax_error_names_the_slip_and_marks_it(text, words, marked):
    error = refusal(text)
    assert words in str(error)
    assert error.spans[0].text == marked
