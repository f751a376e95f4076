import pickle

from tests.language.programs import refusal
from tndsl.support.errors import Error, Source, Span


def test_an_error_shows_place_line_carets_and_notes():
    source = Source("layer.tn", "\n" * 6 + "let x[a b; e f] = u[a c; e f] * v[c b;]\n")
    error = Error("a fault", "a note").at(Span(source, 28, 29), Span(source, 40, 41))
    assert error.report().splitlines() == [
        "error: a fault",
        "  --> layer.tn:7:23",
        "   |",
        " 7 | let x[a b; e f] = u[a c; e f] * v[c b;]",
        "   |                       ^           ^",
        "   = a note",
    ]


def test_an_error_pickles_with_its_places():
    error = refusal("network f(x) = 1 / x\nprint f(0)")
    assert "called from <string>:2:7" in str(error)
    assert str(pickle.loads(pickle.dumps(error))) == str(error)


def test_a_long_line_is_cut_around_the_fault():
    lines = str(refusal("print " + "1 + " * 5000 + "oops" + " + 1" * 5000)).splitlines()
    assert max(map(len, lines)) < 160
    assert lines[3].index("oops") == lines[4].index("^^^^")


def test_quoted_text_cannot_steer_the_terminal():
    assert "\x1b" not in refusal("print 1 \x1b[2J").report()
