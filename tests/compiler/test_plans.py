"""What the compiler promises of its plans: sharing, few Γ maps, real arithmetic, and memory limits."""

import tracemalloc

import numpy as np
import pytest

import tndsl as tn
from benchmarks.diagrams import grid
from tndsl.compiler import Options

LIBRARY = tn.module("""
import mera
network layer(rho, h, u, w) = (mera.ascend(h, u, w), env(mera.energy(rho, h, u, w), h, u, w))
network closed(rho, h, u, w) = trace(rho @ mera.left(h, u, w))
network gradients(rho, h, u, w) = env(closed(rho, h, u, w), rho, h, u, w)
network product(a, b) = a' @ b
network chain(a, b, c)[i; l] = a[i; j] * b[j; k] * c[k; l]
""")
LEFT = LIBRARY.mera.left


def layer(symmetry, degeneracies, complex=False):
    v = tn.Space(tn.symmetry(symmetry), degeneracies)
    operators = [tn.Tensor.random([v, v], [v, v], seed, complex) for seed in range(3)]
    return [*operators, tn.Tensor.random([v, v, v], [v], 3, complex)]


def operations(plan):
    return [step.operation.split("= ")[1].split("(")[0] for step in plan.steps]


def test_all_environments_of_a_diagram_cost_about_three_contractions():
    tensors = layer("Fibonacci", {1: 3, "tau": 5})
    assert LIBRARY.gradients.plan(*tensors).flops < 3.1 * LIBRARY.closed.plan(*tensors).flops


@pytest.mark.parametrize("complex", [False, True])
@pytest.mark.parametrize(
    ("symmetry", "degeneracies"), [("SU2", {0: 2, 0.5: 2}), ("Ising", {1: 2, "sigma": 2, "psi": 1})]
)
def test_sharing_saves_work_and_changes_no_result(symmetry, degeneracies, complex):
    tensors = layer(symmetry, degeneracies, complex)
    alone = LIBRARY.layer._with(Options(without=frozenset(["sharing"])))
    assert LIBRARY.layer.plan(*tensors).flops < 0.7 * alone.plan(*tensors).flops
    (a, shared), (b, separate) = LIBRARY.layer(*tensors), alone(*tensors)
    for first, second in zip((a, *shared), (b, *separate), strict=True):
        assert (first - second).norm() < 1e-12 * second.norm()


@pytest.mark.parametrize("complex", [False, True])
def test_a_composition_with_an_adjoint_is_one_gemm(complex):
    w = layer("Fibonacci", {1: 2, "tau": 3}, complex)[3]
    assert operations(LIBRARY.product.plan(w, w)) == ["GEMM"]
    assert (LIBRARY.product(w, w) - w.adjoint() @ w).norm() < 1e-12


def test_the_order_follows_the_blocks_not_the_total_dimensions():
    """Dense, i is the narrow end; but the wide part of l has a charge that no other leg carries."""
    u1 = tn.symmetry("U1")
    i, j, narrow = (tn.Space(u1, charges) for charges in ({0: 40}, {0: 50}, {0: 1, 1: 500}))
    a, b, c = (tn.Tensor.random([x], [y], 1) for x, y in ((i, j), (j, j), (j, narrow)))
    assert LIBRARY.chain.plan(a, b, c).flops == 2 * (50 * 50 + 40 * 50)


def test_real_problems_stay_real_until_a_crossing_brings_a_phase():
    _, h, u, w = layer("Fibonacci", {1: 1, "tau": 2})
    assert LEFT(h, u, w).dtype == np.float64
    assert tn.contract("over @ u", u=u).dtype == np.complex128
    assert tn.contract("under @ over @ u", u=u).dtype == np.float64
    assert LEFT(1j * h, u, w).dtype == np.complex128


def test_the_plan_prints_its_moves_and_totals():
    text = str(LEFT.plan(*layer("Fibonacci", {1: 1, "tau": 2})[1:]))
    assert all(
        word in text for word in ("Γ(w)", "GEMM", "bends", "F moves", "braids", "flops", "peak memory")
    )


def test_the_predicted_peak_is_what_a_run_allocates():
    tensors = layer("U1", {-1: 3, 0: 6, 1: 3})[1:]
    LEFT(*tensors)
    tn.clear_cache()
    plan = LEFT.plan(*tensors)
    tracemalloc.start()
    LEFT(*tensors)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert plan.peak_bytes <= peak < 1.3 * plan.peak_bytes
    assert plan.table_bytes < 0.1 * plan.largest_bytes


@pytest.mark.parametrize("fraction", [2, 10])
@pytest.mark.parametrize(
    ("symmetry", "degeneracies"), [("Z(2)", {0: 4, 1: 4}), ("Fibonacci", {1: 2, "tau": 4})]
)
def test_a_memory_limit_is_kept_and_changes_no_result(symmetry, degeneracies, fraction):
    tensors = layer(symmetry, degeneracies, complex=fraction == 2)[1:]
    limit = LEFT.plan(*tensors).peak_bytes // fraction
    lean = LEFT.with_options(memory_limit=limit)
    assert lean.plan(*tensors).peak_bytes <= limit
    assert (lean(*tensors) - LEFT(*tensors)).norm() < 1e-12 * LEFT(*tensors).norm()


def test_a_limit_that_cannot_be_kept_is_refused():
    with pytest.raises(tn.Error, match="does not fit the memory limit of 1 kB"):
        LEFT.with_options(memory_limit=1000)(*layer("Z(2)", {0: 4, 1: 4})[1:])


def test_a_result_beyond_all_memory_is_refused_before_it_is_allocated():
    v = tn.Space(tn.symmetry("Trivial"), {0: 3000})
    with pytest.raises(tn.Error, match=r"memory|entries"):
        tn.contract("kron(a, a)", a=tn.Tensor.zeros([v], [v]))


def test_a_chain_of_a_thousand_tensors_is_its_product():
    v = tn.Space(tn.symmetry("Fibonacci"), {1: 2, "tau": 3})
    a, b = tn.Tensor.isometry([v], [v], 1), tn.Tensor.isometry([v], [v], 2)
    text = " * ".join(f"{'ab'[k % 3 == 0]}[i{k}; i{k + 1}]" for k in range(1000))
    expected = tn.Tensor.identity([v])
    for k in range(1000):
        expected = expected @ (a, b)[k % 3 == 0]
    assert (tn.contract(f"[i0; i1000] = {text}", a=a, b=b) - expected).norm() < 1e-10


def test_tensors_without_blocks_contract_to_zero():
    u1 = tn.symmetry("U1")
    v, w, nothing = tn.Space(u1, {0: 2}), tn.Space(u1, {1: 2}), tn.Space(u1, {})
    for middle in (w, nothing):
        a = tn.Tensor.random([middle], [v], 1)
        assert np.array_equal(LIBRARY.product(a, a).to_dense(), np.zeros((2, 2)))
        assert tn.contract("a'[i; j] * a[j; i]", a=a) == 0


def test_the_type_of_a_result_does_not_depend_on_earlier_calls():
    twisted = tn.module("network f(a) = twist @ a").f
    for charges in ({1: 1, "tau": 1}, {1: 1}, {"tau": 2}, {1: 2}):
        v = tn.Space(tn.symmetry("Fibonacci"), charges)
        assert twisted(tn.Tensor.identity([v])).dtype == (complex if "tau" in charges else float)


def test_a_step_with_too_many_labelled_trees_is_refused():
    t = tn.Tensor.zeros([tn.Space(tn.symmetry("Fibonacci"), {"tau": 1})] * 34, [])
    legs = " ".join(f"i{k}" for k in range(33))
    with pytest.raises(tn.Error, match="labelled trees"):
        tn.contract(f"[{legs} first;] = t[first {legs};]", t=t)


def test_intermediates_beyond_the_cache_are_sliced_at_no_cost_in_flops():
    tensors = layer("Fibonacci", {1: 4, "tau": 7})[1:]
    whole = LEFT._with(Options(without=frozenset(["slicing"])))
    assert LEFT.plan(*tensors).peak_bytes < whole.plan(*tensors).peak_bytes / 3
    assert LEFT.plan(*tensors).flops < 1.05 * whole.plan(*tensors).flops
    assert (LEFT(*tensors) - whole(*tensors)).norm() < 1e-12 * whole(*tensors).norm()


def test_the_environments_of_a_large_diagram_follow_one_tree():
    text, tensors = grid(4, tn.Space(tn.symmetry("Fibonacci"), {1: 2, "tau": 3}))
    names = ", ".join(tensors)
    lib = tn.module(f"network value({names}) = {text}\nnetwork all({names}) = env(value({names}), {names})")
    assert lib.all.plan(**tensors).flops < 3.5 * lib.value.plan(**tensors).flops
    value = lib.value(**tensors)
    for environment, tensor in zip(lib.all(**tensors), tensors.values(), strict=True):
        assert (environment @ tensor).trace() == pytest.approx(value, rel=1e-10)


def test_a_whole_layer_costs_about_five_of_its_fifteen_diagrams():
    tensors = layer("U1", {-1: 3, 0: 6, 1: 3})
    assert LIBRARY.layer.plan(*tensors).flops < 5.5 * LEFT.plan(*tensors[1:]).flops


def test_a_lone_fuse_beside_another_part_keeps_its_place_in_the_plane():
    v = tn.Space(tn.symmetry("Fibonacci"), {1: 1, "tau": 1})
    p, fusing = tn.Tensor.random([v.dual], [], 1), tn.contract("[o; r s] = fuse[o; r:V s:V]", V=v)
    bare = tn.contract("[o; q r s] = p[q;] * fuse[o; r:V s:V]", p=p, V=v)
    assert (bare - tn.contract("[o; q r s] = p[q;] * f[o; r s]", p=p, f=fusing)).norm() < 1e-14 < bare.norm()
