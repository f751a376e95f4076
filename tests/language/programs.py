"""Programs and shortcuts that the language's tests share."""

import pytest

import tndsl as tn

PRELUDE = """symmetry Fibonacci
space V = {1: 2, tau: 1}
space W = {1: 2, tau: 3}
tensor u : V V <- V V = random(seed=1, complex=true)
tensor v : V V <- = random(seed=2)
tensor a : V <- V = random(seed=3, complex=true)
tensor b : W <- W = random(seed=4)
tensor c : V <- V = random(seed=5)
"""

# Per symmetry, a space with several charges; not self-dual where the symmetry allows.
SPACES = {
    "U1": "{0: 1, 1: 2, -1: 1}",
    "SU2": "{0: 1, 1/2: 2}",
    "Fermion": "{0: 2, 1: 1}",
    "Fibonacci": "{1: 1, tau: 2}",
    "ZAnyon(3, 1)": "{0: 1, 1: 2}",
    "ZAnyon(2, 1/2)": "{0: 1, 1: 2}",
}


def value(expression, before=""):
    return tn.run(f"{before}\nprint {expression}")[expression]


def refusal(source, **given):
    with pytest.raises(tn.Error) as caught:
        tn.run(source, **given)
    return caught.value


def close(x, y):
    return tn.norm(x - y) <= 1e-11 * max(1, tn.norm(x))
