import pytest

from tests.language.programs import PRELUDE, refusal


def doubling(first, step, count=30):
    return "\n".join(
        [
            f"network f0(x) = {first}",
            *(f"network f{k + 1}(x) = {step.format(f=f'f{k}')}" for k in range(count)),
        ]
    )


CASES = {
    "source": ("#" * 1_000_001, "characters"),
    "brackets": ("print " + "(" * 100_000, "nested"),
    "signs": ("print " + "-" * 5000 + "1", "nested"),
    "primes": ("print a" + "'" * 100_000, "nested"),
    "tower": ("print 9^9^9^9", "too large"),
    "squares": ("let x = 3\n" + "let x = x * x\n" * 50, "too large"),
    "digits": ("print " + "9" * 10_000, "too large"),
    "tensor power": ("print a^1000000000", "at most 1,000,000"),
    "overflowing power": ("print (9 * a)^100000", "too large"),
    "overflowing diagram": ("let x = 1e200 * a\nprint x @ x", "not finite"),
    "wide list": ("let x = [1]\n" + "let x = [x, x, x, x, x, x, x, x, x, x]\n" * 50, "entries"),
    "deep list": ("let x = [1]\n" + "let x = [x]\n" * 100, "nested"),
    "matrix": ("let x = [[1, 1], [1, 1]]\n" + "let x = kron(x, x)\n" * 9, "entries"),
    "cycle": ("network f(x) = g(x)\nnetwork g(x) = f(x)", "f → g → f"),
    "cycle through an argument": ("network f(g) = g(g)\nprint f(f)", "calls itself"),
    "call depth": (doubling("x", "{f}(x)", 100) + "\nprint f100(1)", "deep"),
    "calls": (doubling("x", "{f}(x) + {f}(x)") + "\nprint f30(1)", "inlines more than"),
    "factors": (doubling("x @ x", "{f}(x @ x)") + "\nprint f30(a)", "factors"),
    "terms": ("print env(trace(" + " @ ".join(["(a + c)"] * 40) + "), a)", "factors"),
    "legs": (doubling("x", "{f}(kron(x, x))", 9) + "\nprint f9(a)", "legs"),
    "large result": (doubling("x", "{f}(kron(x, x))", 5) + "\nprint f5(a)", "memory"),
    "memory": ("space B = {1: 100000}\ntensor t : B B <- B B = random()", "memory"),
}


@pytest.mark.parametrize("name", CASES)
def test_a_runaway_program_is_refused(name):
    source, words = CASES[name]
    assert words in str(refusal(PRELUDE + source))


def test_an_import_cycle_is_refused(tmp_path):
    (tmp_path / "a.tn").write_text('import "b.tn"')
    (tmp_path / "b.tn").write_text('import "./a.tn"')
    text = str(refusal(tmp_path / "a.tn"))
    assert "imports itself" in text
    assert "imported from" in text
