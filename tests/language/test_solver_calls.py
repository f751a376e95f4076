"""How the front end calls the functions of the library table, shown on a function of its own."""

import pytest

import tndsl as tn
from tests.language.programs import PRELUDE, refusal, value
from tndsl import library
from tndsl.language.programs.script import Script
from tndsl.support.progress import progress, show_progress

CALLS = []


def solver(h, sites, total=None, *, symmetry=None, checkpoint=None):
    CALLS.append(h)
    return [sites + 0, total, str(symmetry), str(checkpoint)]


@pytest.fixture(autouse=True)
def table(monkeypatch):
    monkeypatch.setitem(library.FUNCTIONS, "solver", f"{__name__}:solver")
    CALLS.clear()


def test_a_solver_is_handed_values_charges_and_the_symmetry():
    assert value("solver(a @ a, 4, tau)", PRELUDE + "let tau = 5") == [4, "tau", "Fibonacci", "None"]
    assert isinstance(CALLS[0], tn.Tensor)
    assert value("solver(0, 4, total=q)[1]", "symmetry SU2\nparam q = 1/2") == 0.5


def test_a_checkpoint_lies_beside_the_file(tmp_path):
    (tmp_path / "a.tn").write_text('print solver(0, 4, checkpoint="c.npz")[3]')
    assert list(tn.run(tmp_path / "a.tn").values()) == [str(tmp_path / "c.npz")]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ("solver(a, site=4)", "did you mean `sites`"),
        ("solver(a)", "lacks its argument `sites`"),
        ("solver(a, 4, h=a)", "given `h` twice"),
        ("solver(a, 4, total=tua)", "did you mean `tau`"),
    ],
)
def test_a_wrong_call_is_found_before_any_solver_runs(call, words):
    assert words in str(refusal(f"{PRELUDE}print solver(a, 4)\nprint {call}"))
    assert CALLS == []


def test_a_value_that_a_solver_chokes_on_is_an_error():
    assert "`solver` failed" in str(refusal(PRELUDE + 'print solver(a, "four")'))


def test_a_check_runs_no_solver_and_lets_unknown_values_pass():
    source = f"""{PRELUDE}
let state = solver(a, 4)
let x, s, y = svd(u, max_dim=3)
let q, r = qr(u)
tensor t : V <- V = state.tensors[0]
space X = {{1: state.size}}
print state.energy + 1, x @ s @ y, env(trace(x @ y), x), sqrt(svd(u).error), X
assert state.energy ~ 1
assert x' @ x ~ id
assert trace(a) ~ 12345
print q @ r, t @ exp(c) / norm(t)
"""
    assert [application.text for application in Script.read(source).survey({})] == [
        "trace(a)",
        "q @ r",
        "t @ exp(c) / norm(t)",
    ]
    assert CALLS == []
    with pytest.raises(tn.Error, match="different spaces"):
        Script.read(source + "print t @ b").survey({})


def test_progress_is_silent_unless_it_is_asked_for(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    for shown in (False, True):
        with show_progress(shown), progress("outer [task]", 2) as advance, progress("inner") as step:
            advance("[status]")
            step()
        captured = capsys.readouterr()
        assert (captured.out, "outer [task]" in captured.err) == ("", shown)
