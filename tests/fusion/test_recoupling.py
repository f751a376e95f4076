import numpy as np
import pytest

import tndsl as tn
from tests.catalogue import BY_NAME
from tndsl.fusion import tree_moves
from tndsl.fusion.charges import charge_set
from tndsl.fusion.factorised import gamma_maps
from tndsl.fusion.recoupling import Recoupling
from tndsl.fusion.trees import Layout, Node

FIBONACCI = tn.symmetry("Fibonacci")


def recoupled(charges, count, source, target):
    legs = (charge_set(FIBONACCI, charges),) * count
    (gamma,) = gamma_maps(FIBONACCI, Recoupling(source, (), target, (False,) * count), legs)
    return gamma


def test_moving_one_parenthesis_is_the_f_matrix():
    gamma = recoupled(("tau",), 4, Layout(Node(Node(0, 1), 2), 3), Layout(Node(0, Node(1, 2)), 3))
    phi = (1 + 5**0.5) / 2
    assert gamma.term_source.tolist() == [0, 1, 0, 1]
    np.testing.assert_allclose(gamma.coefficient, [1 / phi, phi**-0.5, phi**-0.5, -1 / phi], atol=1e-14)
    assert gamma.moves["F move"] == 1


def test_bends_alone_mix_no_trees():
    before, after = Layout(Node(Node(Node(0, 1), 2), 3), 4), Layout(Node(0, 1), Node(2, Node(3, 4), True))
    gamma = recoupled((1, "tau"), 5, before, after)
    assert gamma.moves["F move"] == 0
    assert len(gamma.coefficient) == len(gamma.read) == len(gamma.written) == gamma.target_trees


@pytest.mark.parametrize("name", ["Ising", "A4"])
def test_a_map_cut_into_sparser_ones_is_the_same_map(name, monkeypatch):
    case = BY_NAME[name]
    v = tn.Space(case.symmetry, {case.charges[-2]: 2, case.charges[-1]: 1})
    t = tn.Tensor.random([v, v.dual, v], [v, v], seed=1)
    network = tn.module("""
        network f(t, V)[p q r s; x y z] = t[a b c; d e] * over[p i; a b] * under[q j; i c]
            * over[d e; x y] * over[r s; j z:V]""").f
    whole, steps = network(t, v), len(network.plan(t, v).steps)
    monkeypatch.setattr(tree_moves, "MIN_TERMS_TO_CUT", 0)
    monkeypatch.setattr(tree_moves, "MAX_FILL", 1)
    tn.clear_cache()
    try:
        assert len(network.plan(t, v).steps) > steps
        assert (network(t, v) - whole).norm() < 1e-12 * whole.norm()
    finally:
        tn.clear_cache()
