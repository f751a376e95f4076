"""The search in graphs too large to search exhaustively, and the orders that a caller asks for."""

import sys

import cotengra
import numpy as np
import opt_einsum
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

import tndsl as tn
from benchmarks import graphs
from benchmarks.orders import flops, searched
from tests.catalogue import BY_NAME
from tests.compiler.networks import Grower, close
from tndsl.compiler.order import bosonic, strategies
from tndsl.compiler.order.annealing import annealed
from tndsl.compiler.order.separators import dissected
from tndsl.compiler.order.skeleton import Skeleton, candidate_of

seeds = st.integers(0, 10**6)


def space(name, degeneracies):
    return tn.Space(tn.symmetry(name), degeneracies)


@settings(max_examples=4)
@given(seed=seeds, is_open=st.booleans())
def test_separators_and_annealing_keep_every_part_a_disc(seed, is_open):
    """On the sphere, that is a connected part whose complement is connected. The hole is on the outside."""
    wiring = graphs.square_grid(30, seed % 2)
    if is_open:
        wiring[0], wiring[8] = wiring[8], wiring[0]
    adjacent = np.array([[bool(set(a) & set(b)) for b in wiring] for a in wiring])
    dimensions = np.random.default_rng(seed).integers(2, 6, 1 + max(map(max, wiring))).tolist()
    skeleton = Skeleton(tuple(map(tuple, wiring[is_open:])), tuple(dimensions), planar=True)
    cut = dissected(skeleton, seed)
    for joins in (cut, annealed(skeleton, cut, 20, 4, seed)):
        parts = list(np.eye(len(wiring), dtype=bool)[int(is_open) :])
        for a, b in joins:
            assert not (parts[a] & parts[b]).any()
            parts.append(part := parts[a] | parts[b])
            assert all(connected_components(adjacent[side][:, side])[0] <= 1 for side in (part, ~part))
        assert parts[-1].sum() == len(skeleton.wires)


def forced_trial(patch, seed):
    """Make the planner take one briefly annealed order, however bad it is."""

    def search(builder, leaves):
        if len(leaves) < 3:
            return strategies.merging(builder, leaves)
        skeleton = Skeleton.of(builder, leaves)
        joins = annealed(
            skeleton, (dissected if skeleton.planar else bosonic.proposed)(skeleton, seed), 9, 4, seed
        )
        return candidate_of(
            builder, leaves, joins if skeleton.planar else bosonic.reconfigured(skeleton, joins, 4)
        )

    patch.setattr(strategies, "search", search)
    tn.clear_cache()


@pytest.mark.parametrize("name", ["Fermion", "Z(3)", "Fibonacci"])
@settings(max_examples=4)
@given(seed=seeds)
def test_signs_and_phases_do_not_depend_on_the_trial_that_wins(name, seed):
    """These have crossings, twists, loops round tensors and open legs. Anyons have no dense array."""
    case = BY_NAME[name]
    network = Grower(case.symmetry, case.charges, seed, planar=name != "Z(3)", width=4).grow(16)
    with pytest.MonkeyPatch.context() as patch:
        forced_trial(patch, seed)
        value = network.value()
    if name == "Fibonacci":
        assert close(value._data, network.with_data().value(shuffle=seed)._data)
    else:
        assert close(value.to_dense(), network.einsum())


def test_a_planar_graph_of_fermions_has_the_value_of_its_dense_arrays():
    wiring = graphs.planar(24, seed=3)
    text, tensors = graphs.closed_network(wiring, space("Fermion", {0: 1, 1: 1}))
    pairs = zip(tensors.values(), wiring, strict=True)
    expected = opt_einsum.contract(*(x for t, wires in pairs for x in (t.to_dense(), wires)), [])
    assert tn.contract(text, **tensors) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("name", ["Z(2)", "Fermion"])
def test_a_grid_is_ordered_better_than_row_by_row(name):
    wiring, V = graphs.square_grid(49), space(name, {0: 2, 1: 2})
    rows = ((0, 1), *((47 + k, k) for k in range(2, 49)))
    assert flops(*searched(wiring, V)) < 0.5 * flops(*searched(wiring, V, joins=rows))


def test_a_long_run_is_ordered_with_cotengra_and_alike_each_time(monkeypatch):
    wiring, V = graphs.three_regular(30, seed=1), space("Trivial", {0: 16})
    proposed, seen = bosonic.proposed, []
    monkeypatch.setattr(bosonic, "proposed", lambda *given: seen.append(proposed(*given)) or seen[-1])
    found = []
    for _ in range(2):
        tn.clear_cache()
        builder, order = searched(wiring, V)
        found.append([node.ends for node in order.nodes()])
    assert found[0] == found[1] and seen and seen[: len(seen) // 2] == seen[len(seen) // 2 :]
    assert flops(builder, order) < 0.5 * flops(*searched(wiring, V, optimizer="greedy"))


def test_a_short_run_is_ordered_without_cotengra(monkeypatch):
    monkeypatch.setitem(sys.modules, "cotengra", None)  # so that importing it fails
    _, order = searched(graphs.three_regular(30), space("Trivial", {0: 3}))
    assert len(order.nodes()) == 59


def matrices(*lengths):
    spaces = [space("Trivial", {0: length}) for length in lengths]
    return {name: tn.Tensor.random([spaces[k]], [spaces[k + 1]], k) for k, name in enumerate("abc")}


CHAIN = tn.module("network chain(a, b, c)[i; l] = c[k; l] * a[i; j] * b[j; k]").chain


@pytest.mark.parametrize(
    ("path", "multiplications"),
    [
        ([(1, 2), (0, 1)], 2 * 3 * 5 + 2 * 5 * 7),
        (["einsum_path", (0, 2), (0, 1)], 3 * 5 * 7 + 2 * 3 * 7),
        ([[0, 1], [0, 1]], 2 * 2 * 3 * 5 * 7),
    ],
)
def test_a_path_is_followed_and_counts_the_tensors_as_they_are_written(path, multiplications):
    t = matrices(2, 3, 5, 7)
    assert CHAIN.with_options(optimizer=path).plan(**t).flops == 2 * multiplications
    for spelling in ("optimizer", "optimiser"):
        found = tn.contract("[i; l] = c[k; l] * a[i; j] * b[j; k]", **t, **{spelling: path})
        assert (found - t["a"] @ t["b"] @ t["c"]).norm() < 1e-12


@settings(max_examples=6)
@example(seed=3)  # a part of this one has no tensor
@given(seed=seeds)
def test_a_path_leaves_out_the_factors_without_data(seed):
    network = Grower(BY_NAME["U1"].symmetry, BY_NAME["U1"].charges, seed, planar=False).grow(7)
    count = sum(part[-1] is not None for part in network.parts)
    rng = np.random.default_rng(seed)
    path = tuple(tuple(rng.choice(n, 2, replace=False).tolist()) for n in range(count, 1, -1))
    assert close(network.value(optimizer=path).to_dense(), network.einsum())


def test_an_optimiser_that_keeps_its_best_path_serves_every_term_of_a_sum():
    a = matrices(3, 3, 3, 3)["a"]
    text = "[i; l] = a[i; j] * a[j; k] * a[k; l] + a[i; j] * a[j; k] * a[k; m] * a[m; l]"
    hyper = cotengra.HyperOptimizer(["greedy"], max_repeats=2, parallel=False, optlib="random")
    for optimizer in (hyper, opt_einsum.RandomGreedy(max_repeats=2), cotengra.GreedyOptimizer()):
        assert (tn.contract(text, a=a, optimizer=optimizer) - a**3 - a**4).norm() < 1e-11
    assert len(hyper.path) == 2


def test_a_path_holds_for_large_intermediates_and_under_a_memory_limit():
    """These are large enough to be sliced for the cache, which would add tensors that the path lacks."""
    wiring = graphs.planar(30, seed=1)
    text, t = graphs.closed_network(wiring, space("Z(2)", {0: 3, 1: 3}))
    tree = cotengra.array_contract_tree(wiring, [], dict.fromkeys(range(99), 6), optimize="greedy")
    network = tn.module(f"network f({', '.join(t)}) = {text}").f
    whole = network.with_options(optimizer=tree).plan(**t)
    assert whole.flops == pytest.approx(2 * tree.contraction_cost() / 4, rel=1e-3)  # the blocks of Z(2)
    limit = whole.peak_bytes // 2
    assert network.with_options(optimizer=tree, memory_limit=limit).plan(**t).peak_bytes <= limit


def test_a_tree_of_cotengra_is_a_path():
    t = matrices(2, 3, 5, 7)
    sizes = dict(zip("ijkl", (2, 3, 5, 7), strict=True))
    tree = cotengra.ContractionTree.from_path(["kl", "ij", "jk"], "il", sizes, path=[(0, 2), (0, 1)])
    assert CHAIN.with_options(optimizer=tree).plan(**t).flops == 2 * tree.contraction_cost()


@pytest.mark.parametrize(
    ("optimizer", "words"),
    [
        ([(0, 1)], "the path contracts 2 tensors, but the diagram has 3"),
        ([(0, 1), (0, 2)], r"step 2 of the path is \(0, 2\)"),
        ([(1, 1), (0, 1)], "needs different places"),
        ([0, 1], "a name, an optimiser object or a path"),
        (opt_einsum.RandomGreedy, "a name, an optimiser object or a path"),
        (lambda *network: None, "gave no path for 3 tensors: it returned None"),
        (lambda: None, "gave no path"),
        ("fastest", "no optimizer 'fastest'"),
    ],
)
def test_a_bad_optimizer_is_refused(optimizer, words):
    with pytest.raises(tn.Error, match=words):
        CHAIN.with_options(optimizer=optimizer)(**matrices(2, 3, 5, 7))


def test_fermions_take_no_order_from_outside():
    a = tn.Tensor.identity([space("Fermion", {0: 1, 1: 1})])
    with pytest.raises(tn.Error, match="bosonic symmetries only"):
        CHAIN.with_options(optimizer=[(0, 1), (0, 1)])(a, a, a)
