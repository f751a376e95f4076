import sys

import numpy as np
import pytest

import tndsl as tn
from tndsl.algorithms.mera.layer import Layer

FIBONACCI = tn.symmetry("Fibonacci")
GOLDEN = tn.anyon_chain("tau", symmetry=FIBONACCI)
SMALL = {1: 1, "tau": 1}
SKEW = tn.Tensor.random(tn.ising().outputs, tn.ising().inputs, seed=0)


def refusal(function, *arguments, **keywords):
    with pytest.raises(tn.Error) as caught:
        function(*arguments, **keywords)
    return str(caught.value)


@pytest.mark.parametrize(
    "arguments, keywords, words",
    [
        ((SKEW, 6, 4), {}, "(h + h') / 2, would work"),
        ((GOLDEN, 20, 4), {}, "would work: 9, 12, 18, 27, 36, 54"),
        ((GOLDEN, 12, 4), {"scheme": "modified_binary"}, "would work: 4, 8, 16"),
        ((GOLDEN, 6, 4), {"scheme": "ternery"}, "did you mean `ternary`"),
        ((GOLDEN, 6, 4), {"optimiser": "cg"}, '"lbfgs" or "svd"'),
        ((GOLDEN, 6, {1: 1}), {"total": "tau"}, "`total` may be 1"),
        ((GOLDEN, 6, SMALL), {"count": 3}, "holds 2 states"),
        ((GOLDEN, 18, [4, 4, 4]), {}, "the MERA has 2 layers"),
        ((GOLDEN, 6, 0), {}, "from 1 up"),
        ((GOLDEN, 6, "big"), {}, "a space, a number or a list"),
        ((GOLDEN, 6.5, 4), {}, "whole number"),
        ((GOLDEN, 6, 4), {"scheme": "tree", "inner_bond": 2}, "no disentanglers"),
        ((GOLDEN, 6, tn.ising().outputs[0]), {}, "has the symmetry Z(2)"),
        ((tn.xxz(), 6, {0: 2, 1: 1}), {}, "has room for {-3/2: 1, -1/2: 3"),
        ((tn.hard_core_bosons(), 6, 4), {"total": 7}, "`total` may be 0, 1, 2, 3, 4, 5, 6"),
        ((tn.kron(GOLDEN, GOLDEN), 12, 4), {"block": 2}, "`block` must be from 3"),
    ],
)
def test_a_finite_mera_says_what_would_work(arguments, keywords, words):
    assert words in refusal(tn.finite_mera, *arguments, **keywords)


@pytest.mark.parametrize(
    "arguments, keywords, words",
    [
        ((SKEW, 4), {}, "not Hermitian"),
        ((tn.heisenberg(), {0: 2, 0.5: 2}), {}, "its part {1/2: 2} would work"),
        ((GOLDEN, {1: 3, "tau": 5}), {"layers": 1}, "`layers` must be from 2"),
        ((tn.hard_core_bosons(), {1: 3, 2: 3}), {}, "cannot repeat"),
        ((GOLDEN, 4), {"initial": GOLDEN}, "a result of the same solver"),
        ((GOLDEN, 4), {"tolerance": float("nan")}, "finite real number"),
    ],
)
def test_a_scale_invariant_mera_says_what_would_work(arguments, keywords, words):
    assert words in refusal(tn.scale_invariant_mera, *arguments, **keywords)


def test_measurements_say_what_would_work(monkeypatch):
    state = tn.scale_invariant_mera(GOLDEN, SMALL, 0, scheme="binary")
    assert "must be 2 in the binary scheme" in refusal(tn.scaling_dimensions, state, sites=1)
    assert "the binary scheme has none" in refusal(tn.scaling_dimensions, state, ring=True)
    assert "leave out one of them" in refusal(tn.scaling_dimensions, state, sites=2, ring=True)
    assert "result of scale_invariant_mera" in refusal(tn.scaling_dimensions, GOLDEN)
    assert "block=2" in refusal(state.expectation, tn.kron(GOLDEN, GOLDEN))
    assert "block=2" in refusal(state.correlator, tn.kron(GOLDEN, GOLDEN))
    assert "those of the chain are {tau: 1}" in refusal(state.expectation, tn.ising())
    assert "its scheme is binary" in refusal(tn.scale_invariant_mera, GOLDEN, SMALL, initial=state)
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert "needs matplotlib" in refusal(state.plot_towers)


def test_an_energy_beyond_floating_point_stops_the_solver():
    assert "NaN or infinite" in refusal(tn.finite_mera, 1e308 * GOLDEN, 6, SMALL, iterations=0)


@pytest.mark.parametrize("solve", [lambda *a: tn.finite_mera(a[0], 18, a[1]), tn.scale_invariant_mera])
def test_nan_in_a_layer_stops_the_solver(monkeypatch, solve):
    def spoilt(self, terms):
        found = ascend(self, terms)
        found[0]._data[0] = np.nan
        return found

    ascend = Layer.ascend
    monkeypatch.setattr(Layer, "ascend", spoilt)
    assert "NaN or infinite" in refusal(solve, GOLDEN, SMALL)
