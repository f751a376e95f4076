import numpy as np
import pytest

import tndsl as tn
from tests.catalogue import BY_NAME
from tndsl.fusion import recoupling
from tndsl.fusion.recoupling import recouple
from tndsl.fusion.trees import Layout, Leg, Node

FIBONACCI = tn.symmetry("Fibonacci")


def matrix(gamma):
    found = np.zeros((len(gamma.target.basis), len(gamma.source.basis)), complex)
    group = np.repeat(np.arange(len(gamma.target.starts) - 1), np.diff(gamma.target.starts))
    written = np.repeat(np.arange(len(group)), np.diff(gamma.term_starts))
    read = gamma.source.starts[group[written]] + gamma.term_source
    found[gamma.target.trees[written], gamma.source.trees[read]] = gamma.coefficient
    return found


def test_moving_one_parenthesis_is_the_f_matrix():
    legs = (Leg(("tau",), False),) * 4
    (gamma,) = recouple(FIBONACCI, legs, Layout(Node(Node(0, 1), 2), 3), (), Layout(Node(0, Node(1, 2)), 3))
    phi = (1 + 5**0.5) / 2
    np.testing.assert_allclose(matrix(gamma), [[1 / phi, phi**-0.5], [phi**-0.5, -1 / phi]], atol=1e-14)
    assert gamma.counts["F move"] == 1


def test_bends_alone_mix_no_trees():
    legs = (Leg((1, "tau"), False),) * 5
    before, after = Layout(Node(Node(Node(0, 1), 2), 3), 4), Layout(Node(0, 1), Node(2, Node(3, 4), True))
    (gamma,) = recouple(FIBONACCI, legs, before, (), after)
    assert gamma.counts["F move"] == 0
    assert len(gamma.coefficient) == len(gamma.source.basis) == len(gamma.target.basis)


@pytest.mark.parametrize("name", ["Ising", "A4"])
def test_a_map_cut_into_sparser_ones_is_the_same_map(name, monkeypatch):
    case = BY_NAME[name]
    v = tn.Space(case.symmetry, {case.charges[-2]: 2, case.charges[-1]: 1})
    t = tn.Tensor.random([v, v.dual, v], [v, v], seed=1)
    network = tn.module("""
        network f(t, V)[p q r s; x y z] = t[a b c; d e] * over[p i; a b] * under[q j; i c]
            * over[d e; x y] * over[r s; j z:V]""").f
    whole, steps = network(t, v), len(network.plan(t, v).steps)
    monkeypatch.setattr(recoupling, "MIN_TERMS_TO_CUT", 0)
    monkeypatch.setattr(recoupling, "MAX_FILL", 1)
    tn.clear_cache()
    try:
        assert len(network.plan(t, v).steps) > steps
        assert (network(t, v) - whole).norm() < 1e-12 * whole.norm()
    finally:
        tn.clear_cache()
