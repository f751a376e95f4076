"""What trips the users of symmetric tensors.

The pitfalls of factorizations and spaces are in tests/tensor, and fermion rings in tests/solvers.
"""

import itertools
import math
import random
import tracemalloc

import numpy as np
import pytest

import tndsl as tn
from tests.catalogue import every_case
from tndsl.symmetry import Fibonacci

FIBONACCI = tn.symmetry("Fibonacci")


@every_case
def test_a_loop_round_another_tensor_equals_absorbing_that_first(case):
    a = tn.Space(case.symmetry, dict.fromkeys(case.charges, 1))
    c = tn.Space(case.symmetry, {case.symmetry.vacuum: 2})
    t, x = tn.Tensor.random([a, c], [c, a], seed=1), tn.Tensor.random([c], [], seed=2)
    absorbed = tn.contract("[a b; d] = t[a b; c d] * x[c;]", t=t, x=x)
    expected = tn.contract("[b;] = s[a b; a]", s=absorbed)
    assert expected.norm() > 0.01
    assert (tn.contract("[b;] = t[a b; c a] * x[c;]", t=t, x=x) - expected).norm() < 1e-12


def test_without_braiding_planar_diagrams_work_and_crossed_ones_are_refused():
    class Unbraided(tn.Symmetry):
        charges, fuse, f_symbol = FIBONACCI.charges, FIBONACCI.fuse, FIBONACCI.f_symbol

    v = tn.Space(Unbraided(), {1: 1, "tau": 2})
    t = tn.Tensor.random([v, v], [v, v], seed=1)
    assert tn.contract("t[a b; c d] * t[c d; a b]", t=t) == pytest.approx((t @ t).trace())
    with pytest.raises(tn.Error, match=r"wires `[a-d]` and `[a-d]` cross"):
        tn.contract("t[a b; c d] * t[d c; a b]", t=t)


@pytest.mark.parametrize("spelling", ["Fibonacci * ZAnyon(3, 1)", "SU2k(3) * Fermion"])
def test_one_crossing_has_one_value_in_its_four_spellings(spelling):
    symmetry = tn.symmetry(spelling)
    v, w = (tn.Space(symmetry, dict.fromkeys(symmetry.charges[start::2], 1)) for start in (1, 2))
    spellings = ["over[a b; c:V d:W]", "under[b:V d:E; a c]", "over[d c; b:D a:E]", "under[c:D a:W; d b]"]
    values = [tn.contract(f"[a b; c d] = {text}", V=v, W=w, D=v.dual, E=w.dual) for text in spellings]
    assert all((value - values[0]).norm() < 1e-12 for value in values)
    assert (values[0] - tn.contract("[a b; c d] = under[a b; c:V d:W]", V=v, W=w)).norm() > 0.1


def test_a_bare_tensor_plus_a_product_may_be_scaled_and_divided():
    v = tn.Space(FIBONACCI, {1: 2, "tau": 3})
    a, b = (tn.Tensor.random([v], [v], seed) for seed in (1, 2))
    found = tn.contract("[i; j] = (a[i; j] + a[i; k] * b[k; j]) * exp(1) / 2", a=a, b=b)
    assert (found - (a + a @ b) * (math.e / 2)).norm() < 1e-12


@pytest.mark.parametrize(("other", "cause"), [("{1: 1, tau: 3}", "tau"), ("V'", "arrow")])
def test_mismatched_legs_name_both_tensors_the_index_and_the_difference(other, cause):
    source = f"""symmetry Fibonacci
        space V = {{1: 1, tau: 2}}
        space W = {other}
        tensor first : V <- V = random(seed=1)
        tensor second : W <- W = random(seed=2)
        let x[i; j] = first[i; k] * second[k; j]"""
    with pytest.raises(tn.Error) as caught:
        tn.run(source)
    explanation = " ".join([caught.value.message, *caught.value.notes])
    assert all(word in explanation for word in ("first", "second", "`k`", cause))


def test_fermion_loops_count_states_and_twisted_ones_their_parity():
    v = tn.Space(tn.symmetry("Fermion"), {0: 2, 1: 1})
    assert tn.contract("id[a:V; a]", V=v) == pytest.approx(3)
    assert tn.contract("twist[a:V; a]", V=v) == pytest.approx(1)
    for a, b, c in itertools.product([v, v.dual], repeat=3):
        t = tn.Tensor.random([a, b], [c], seed=1, complex=True)
        squared = np.sum(np.abs(t.to_dense()) ** 2)
        assert tn.contract("t[a b; c] * t'[c; a b]", t=t) == pytest.approx(squared)


def test_a_thousand_contractions_over_changing_spaces_stay_within_the_cache_limit():
    symmetry, limit, rng = tn.symmetry("Fermion * U1 * SU2"), 4 << 20, random.Random(1)
    network = tn.module("network f(a, b)[i; j] = a[i k; l] * b[l; j k]").f
    site = tn.Space(symmetry, {(0, 0, 0): 1, (1, 1, 0.5): 1})

    def contract():
        first = rng.randrange(20)
        v = tn.Space(symmetry, {(n % 2, n, n % 2 / 2): rng.randint(1, 6) for n in range(first, first + 3)})
        network(tn.Tensor.random([v, site], [v], seed=1), tn.Tensor.random([v], [v, site], seed=2))

    before = tn.cache_info().limit
    try:
        tn.clear_cache()
        tn.set_cache_limit(limit)
        for _ in range(700):
            contract()
        tn.clear_cache()
        tracemalloc.start()
        for _ in range(300):
            contract()
        assert limit / 2 < tn.cache_info().bytes <= limit
        assert tracemalloc.get_traced_memory()[0] < 1.5 * limit
    finally:
        tracemalloc.stop()
        tn.set_cache_limit(before)
    tn.clear_cache()
    assert (tn.cache_info().entries, tn.cache_info().bytes) == (0, 0)


def test_new_degeneracies_evaluate_no_f_symbol_again(monkeypatch):
    calls, original = [], Fibonacci.f_symbol
    monkeypatch.setattr(Fibonacci, "f_symbol", lambda *labels: calls.append(labels) or original(*labels))
    tn.clear_cache()
    left, counts = tn.module("import mera").mera.left, []
    for degeneracies in ({1: 1, "tau": 1}, {1: 2, "tau": 1}, {1: 3, "tau": 5}):
        v = tn.Space(FIBONACCI, degeneracies)
        u = tn.Tensor.random([v, v], [v, v], seed=1)
        left(u, u, tn.Tensor.random([v, v, v], [v], seed=2))
        counts.append(len(calls))
    assert counts[0] > 0
    assert counts == counts[:1] * 3


@pytest.mark.parametrize(
    ("symmetry", "charges", "count"), [("SU2", {0.5: 1}, 10), ("Fibonacci", {1: 1, "tau": 1}, 12)]
)
def test_a_tensor_of_many_legs_rotates(symmetry, charges, count):
    v = tn.Space(tn.symmetry(symmetry), charges)
    t, legs = tn.Tensor.random([v] * count, [], seed=1), [f"i{k}" for k in range(count)]
    rotate = tn.module(f"network f(t)[{' '.join(legs[1:] + legs[:1])};] = t[{' '.join(legs)};]").f
    turned = rotate(t)
    assert (turned - t).norm() > 0.1
    for _ in range(count - 1):
        turned = rotate(turned)
    assert (turned - t).norm() < 1e-11 * t.norm()
