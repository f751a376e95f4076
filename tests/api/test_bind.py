"""`network.bind`: the same values, with what depends on the fixed arguments alone computed once."""

import pickle
from dataclasses import replace

import pytest

import tndsl as tn
from tests.language.programs import PRELUDE, SPACES, close, refusal, value
from tndsl.language.interpreter import built_ins

LIB = """
network sandwich(a, b, x) = a @ b @ x @ (a + b')
network indexed(a, b, x)[i; k] = (a[i; j] - 2 * b[i; j]) * x[j; k]
network step(h, tau, x) = exp(-tau * h) @ x
network normalised(h, a, x) = exp(h) @ a @ x / norm(x)
"""
SITE = "network site(l, w, r, x)[i p; k] = l[i; m j] * w[m p; n q] * x[j q; t] * r[n t; k]"
# Fixed tensors that meet through a bend, a crossing, a twist and two wires at once; and a closed part.
KNOTTED = """
network f(u, w, a, x)[i j; k] = u[i j; m n] * over[m n; p q] * twist[q; r] * w[p r; s] * x[s; t] * a'[t; k]
    + trace(a @ a) * w[i j; s] * a[t; v] * a[s; t] * x[v; k]
network g(u, w, a, x) = x[s; t] * w'[t; m n] * a[n; q] * u[m q; p r] * w[p r; s]
network bent(u, w, a, x)[j; i k] = w[h j; s] * cap[; i g] * a[g; h] * a[s; t] * x[t; k]
"""


def operators(n=6, count=3):
    leg = tn.Space(tn.symmetry("U1"), {0: n, 1: n})
    return [tn.Tensor.random([leg], [leg], seed=seed) for seed in range(count)]


@pytest.mark.parametrize("symmetry", SPACES)
def test_hoisting_keeps_every_sign_and_phase(symmetry):
    lib = tn.module(
        f"symmetry {symmetry}\nspace V = {SPACES[symmetry]}\n{KNOTTED}"
        "tensor u : V V <- V V = random(seed=1)\ntensor w : V V <- V = random(seed=2)\n"
        "tensor a : V <- V = random(seed=3, complex=true)\ntensor x : V <- V = random(seed=4)"
    )
    for network in (lib.f, lib.g, lib.bent):
        bound = network.bind(u=lib.u, w=lib.w, a=lib.a)
        assert "piece 1" in repr(bound.plan(lib.x))
        assert close(bound(lib.x), network(lib.u, lib.w, lib.a, lib.x))


def test_products_and_sums_of_fixed_tensors_leave_the_plan():
    lib, (a, b, x) = tn.module(LIB), operators()
    one_product = tn.module("network f(a, x) = a @ x").f.plan(a, x).flops
    sandwich, indexed = lib.sandwich.bind(a=a, b=b), lib.indexed.bind(b=b).bind(a=a)
    assert (sandwich.plan(x).flops, indexed.plan(x).flops) == (2 * one_product, one_product)
    assert close(sandwich(x), a @ b @ x @ (a + b.adjoint()))
    assert close(indexed(x=x), (a - 2 * b) @ x)


def test_fixed_tensors_are_left_apart_where_their_product_is_huge():
    bond, thin = (tn.Space(tn.symmetry("Trivial"), {0: n}) for n in (20, 3))
    legs = [
        ([bond], [thin, bond]),
        ([thin, thin], [thin, thin]),
        ([thin, bond], [bond]),
        ([bond, thin], [bond]),
    ]
    tensors = [tn.Tensor.random(*pair, seed=1) for pair in legs]
    site = tn.module(SITE).site
    bound = site.bind(**dict(zip("lwr", tensors, strict=False)))
    assert bound.plan(tensors[3]).flops <= site.plan(*tensors).flops
    assert close(bound(tensors[3]), site(*tensors))


@pytest.fixture
def exponentials(monkeypatch):
    calls = []
    counting = replace(built_ins.find("exp"), function=lambda x: calls.append(x) or tn.exp(x))
    monkeypatch.setitem(built_ins._BUILT_IN, "exp", counting)
    return calls


def test_a_function_of_fixed_tensors_is_evaluated_once(exponentials):
    lib, (h, a, *states) = tn.module(LIB), operators(count=4)
    step, normalised = lib.step.bind(h=h, tau=0.1), lib.normalised.bind(h=h, a=a)
    results = []
    for x in (*states, 1j * a):
        results.append((x, step(x), normalised(x)))
        tn.clear_cache()
    assert len(exponentials) == 2
    for x, stepped, scaled in results:
        assert close(stepped, tn.exp(-0.1 * h) @ x)
        assert close(scaled, tn.exp(h) @ a @ x / x.norm())


def test_what_depends_on_a_free_number_is_not_kept():
    lib, (h, a, x) = (
        tn.module(LIB + "network mixed(h, a, tau, x) = exp(tau * h) @ a @ x / norm(x)"),
        operators(),
    )
    step, mixed = lib.step.bind(h=h), lib.mixed.bind(h=h, a=a)
    for tau in (0.1, 0.2, 0.1):
        assert close(step(tau, x), tn.exp(-tau * h) @ x)
        assert close(mixed(tau, x), tn.exp(tau * h) @ a @ x / x.norm())


def test_in_a_file_it_is_computed_once_and_works_wherever_a_network_does(exponentials):
    source = f"""{PRELUDE}{LIB}
let g = step.bind(h=c @ c, tau=1/2)
network twice(x) = g(g(x))
let y = g(a)
assert g(y) ~ twice(a)
"""
    lib = tn.module(source)
    assert len(exponentials) == 1
    gate = tn.exp(-0.5 * lib.c @ lib.c)
    assert close(lib.twice(lib.a), gate @ gate @ lib.a)
    assert close(value("g(id)", source), gate)
    assert close(value("env(trace(g(z) @ a), z)", source), lib.a @ gate)
    assert close(value("env(trace(indexed.bind(a=a, b=c)(c)), a)", source), lib.c)


def test_it_follows_the_names_of_its_file():
    source = (
        f"{PRELUDE}let k = 1\nnetwork f(p, x) = k * p @ x\nlet g = f.bind(p=a)\nlet one = g(c)\nlet k = 3\n"
    )
    assert close(value("g(c) - 3 * one", source).norm(), 0)


def test_it_pickles_takes_options_and_shares_no_list():
    lib, (a, b, x) = tn.module(LIB + "network listed(ks, x) = ks[0] * x"), operators()
    bound = pickle.loads(pickle.dumps(lib.indexed.bind(a=a, b=b).with_options(optimiser="greedy")))
    assert close(bound(x), (a - 2 * b) @ x)
    listed = lib.listed.bind(ks=(numbers := [2]))
    numbers[0] = 3
    assert close(listed(x), 2 * x)


def test_a_wrong_name_is_refused():
    lib, (a, _, x) = tn.module(LIB), operators()
    with pytest.raises(tn.Error, match="did you mean `tau`"):
        lib.step.bind(tua=1)
    with pytest.raises(tn.Error, match="bound already"):
        lib.step.bind(h=a)(1, x, h=a)
    assert "by name" in str(refusal(f"{PRELUDE}{LIB}print step.bind(a)"))
    assert refusal(f"{PRELUDE}{LIB}print step.bind(k=a)").spans[0].text == "step.bind(k=a)"
