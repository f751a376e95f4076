"""A sum of slices is the contraction that was sliced, with every sign and phase, and keeps its limits."""

import pickle
import random
import tracemalloc
from math import inf

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tndsl as tn
from benchmarks.diagrams import closure
from tests.catalogue import BY_NAME, every_case
from tests.compiler.networks import Grower, close
from tests.compiler.test_plans import LEFT, layer
from tests.compiler.test_random_networks import GROUPS, PLANAR
from tndsl.compiler import Options, compiling
from tndsl.compiler.emit.outline import Outline
from tndsl.compiler.order.cost import CostModel
from tndsl.compiler.slicing import measuring
from tndsl.compiler.slicing.cuts import Cut
from tndsl.compiler.slicing.loop import ProgramMaker
from tndsl.compiler.slicing.seams import seam
from tndsl.compiler.slicing.slice_sum import SliceSum
from tndsl.compiler.slicing.sliced_term import SlicedTerm, arc
from tndsl.compiler.slicing.slices import Slicing
from tndsl.fusion import columns
from tndsl.support.errors import TooManyTrees


def randomly_cut(network, rng):
    """Its value, with up to three bundles of neighbouring wires cut, open legs and crossings among them."""
    contraction, typing, operands = network.lowered()
    term = SlicedTerm(contraction.results[0][0], typing, CostModel(typing.symmetry), Options())
    for _ in range(3):
        node, graph = rng.choice(term.intermediates or [None]), term.graph
        if not (node and node.ends):
            continue
        node = rng.choice([node, *node.parts])
        bundle = arc(node.ends, rng.randrange(len(node.ends)), rng.choice([1, 1, 2, 3]))
        if term.is_planar and rng.random() < 0.3:
            bundle = seam(graph, node.ends[0]) or bundle
        taken = {*bundle, *term.thin}
        if any(graph.partner.get(end) in taken for end in bundle):
            continue
        cut = Cut(tuple(graph.ports[end].space for end in bundle), 2, by_charge=rng.random() < 0.3)
        if cut.width > 1 and len(cut.parts) < 5:
            is_arc = bool(term.holders(bundle)[0])
            term = term.with_cut(bundle, cut, None if is_arc else Options())
    slices = SliceSum((measuring.measured_loop(term, 0, Options(), inf).loop,), typing.results[0].size)
    return tn.Tensor(typing.results[0], slices.total(range(len(slices.batches)), [t._data for t in operands]))


@every_case
@settings(max_examples=3)
@given(seed=st.integers(0, 10**6))
def test_the_slices_of_any_wires_add_up_to_the_whole(case, seed):
    network = Grower(case.symmetry, case.charges, seed, width=4).grow(5)
    assert close(randomly_cut(network, random.Random(seed))._data, network.value()._data)


@pytest.mark.parametrize("case", [GROUPS[-1], *PLANAR[:3]], ids=str)
@settings(max_examples=3)
@given(seed=st.integers(0, 10**6))
def test_the_slices_of_groups_and_fermions_add_up_to_einsum(case, seed):
    network = Grower(case.symmetry, case.charges, seed, planar=case in PLANAR, width=4).grow(5)
    assert close(randomly_cut(network, random.Random(seed)).to_dense(), network.einsum())


def torus_knot(strands, turns):
    """The network of the closure of (σ1 σ2 …)^turns, for a space V."""
    word = [("over", left) for left in range(strands - 1)] * turns
    return tn.module(f"network knot(V) = {closure(strands, word)}").knot


def test_a_knot_in_slices_along_its_seam_has_the_value_of_jones_s_formula(monkeypatch):
    def refuse(*given):
        raise TooManyTrees("too many")

    monkeypatch.setattr(compiling, "program_for", refuse)
    p, q, t = 5, 6, np.exp(-2j * np.pi / 13)
    half = tn.Space(tn.symmetry("SU2k(11)"), {0.5: 1})
    knot, twist = torus_knot(p, q), half.symmetry.twist(half.symmetry.charge(0.5))
    jones = t ** ((p - 1) * (q - 1) // 2) * (1 - t ** (p + 1) - t ** (q + 1) + t ** (p + q)) / (1 - t**2)
    assert knot(half) / twist ** ((p - 1) * q) / half.dim == pytest.approx(jones)
    assert f"P1 cuts {p} wires into" in repr(knot.plan(half))


def test_a_diagram_beyond_the_limit_on_labelled_trees_is_sliced_by_charge_unasked(monkeypatch):
    monkeypatch.setattr(columns, "MAX_LABELS", 1500)
    clock = tn.symmetry("ZAnyon(7, 1)")
    knot, every = torus_knot(3, 4), tn.Space(clock, dict.fromkeys(range(7), 1))
    assert knot(every) == pytest.approx(sum(clock.twist(charge) ** 8 for charge in every.sectors))
    plan = knot.plan(every)
    assert plan.slices > 1 and plan.overhead is None and "too many labelled trees" in repr(plan)


def test_wires_of_one_state_are_sliced_for_memory_once_they_are_fused():
    network, tensors = complete_graph(tn.Space(BY_NAME["SU2"].symmetry, {1: 1}), 6)
    limit = network.plan(*tensors).peak_bytes // 3
    lean = network.with_options(memory_limit=limit)
    assert lean.plan(*tensors).peak_bytes <= limit and " wires " in repr(lean.plan(*tensors))
    assert lean(*tensors) == pytest.approx(network(*tensors))


def complete_graph(space, size):
    """Every tensor is joined to every other, so no order is lean."""
    tensors, factors = {}, []
    for k in range(size):
        tensors[f"t{k}"] = tn.Tensor.random([space] * k, [space] * (size - 1 - k), seed=k)
        outputs, inputs = (f"w{j}_{k}" for j in range(k)), (f"w{k}_{j}" for j in range(k + 1, size))
        factors.append(f"t{k}[{' '.join(outputs)}; {' '.join(inputs)}]")
    return tn.module(f"network f({', '.join(tensors)}) = {' * '.join(factors)}").f, list(tensors.values())


def test_slices_of_more_kinds_than_are_measured_keep_the_limit(monkeypatch):
    monkeypatch.setattr(measuring, "MAX_KINDS", 16)
    network, tensors = complete_graph(tn.Space(BY_NAME["Z(2)"].symmetry, {0: 1, 1: 1}), 8)
    lean = network.with_options(memory_limit=network.plan(*tensors).peak_bytes // 50)
    plan = lean.plan(*tensors)
    assert plan.slices > 50 and plan.peak_bytes <= lean._options.memory_limit
    assert plan.overhead > 1 and f"slices: {plan.slices}, with an overhead of" in repr(plan)
    assert lean(*tensors) == pytest.approx(network(*tensors))


def test_a_slice_that_planning_did_not_measure_is_still_held_to_the_limit():
    network = Grower(BY_NAME["U1"].symmetry, BY_NAME["U1"].charges, 3).grow(4)
    contraction, typing, _ = network.lowered()
    maker = ProgramMaker(Outline(contraction, typing, Options()), typing, Slicing(), memory_limit=1)
    with pytest.raises(tn.Error, match="more than was planned"):
        pickle.loads(pickle.dumps(maker)).program(())


def test_a_sum_of_diagrams_with_several_results_is_sliced_term_by_term():
    text = "import mera\nnetwork f(h, u, w) = (mera.left(h, u, w) - mera.left(u, h, w), u @ twist2(h))"
    network = tn.module(text + "\nnetwork twist2(h) = kron(twist, id) @ h").f
    tensors = layer("Fibonacci", {1: 2, "tau": 3})[1:]
    limit = network.plan(*tensors).peak_bytes // 4
    lean = network.with_options(memory_limit=limit)
    plan = lean.plan(*tensors)
    assert plan.slices > len(plan.loops) == 3 and plan.peak_bytes <= limit
    for found, expected in zip(lean(*tensors), network(*tensors), strict=True):
        assert (found - expected).norm() < 1e-12 * expected.norm()


def test_real_operands_are_sliced_though_only_some_charges_bring_a_phase():
    network = tn.module("import mera\nnetwork f(h, u, w) = mera.left(h, over @ u, w)").f
    tensors = layer("Fibonacci", {1: 2, "tau": 3})[1:]
    lean, expected = (
        network.with_options(memory_limit=network.plan(*tensors).peak_bytes // 5),
        network(*tensors),
    )
    assert lean.plan(*tensors).slices > 2
    assert (lean(*tensors) - expected).norm() < 1e-12 * expected.norm()


def test_operands_that_are_larger_than_the_limit_are_taken_in_parts():
    v = tn.Space(tn.symmetry("ZAnyon(3, 1)"), {0: 3, 1: 5, 2: 2})
    a, b = tn.Tensor.random([v, v.dual], [v, v], 1), tn.Tensor.random([v.dual, v], [v, v], 2, complex=True)
    network = tn.module("network f(a, b) = a[i j; k l] * b'[k l; m n] * over[m n; i j]").f
    lean = network.with_options(memory_limit=16 * a.size // 2)
    assert "a[P1" in repr(lean.plan(a, b))
    assert lean(a, b) == pytest.approx(network(a, b))


def test_a_loop_takes_the_memory_that_its_plan_says():
    tensors = layer("Z(2)", {0: 6, 1: 6})[1:]
    lean = LEFT.with_options(memory_limit=LEFT.plan(*tensors).peak_bytes // 10)
    lean(*tensors)
    tn.clear_cache()
    plan, runner = lean.plan(*tensors), lean._specialise(tuple(tensors))[0]
    tracemalloc.start()
    runner(tensors)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert plan.slices > 1 and 0.7 * plan.peak_bytes < peak < 1.1 * plan.peak_bytes
