"""Pipelines give what the plain kernels and dense NumPy give, at every vector width."""

from functools import cache
from unittest.mock import patch

import numpy as np
import opt_einsum
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tndsl as tn
from tests.catalogue import BY_NAME
from tests.compiler.networks import Grower, close
from tests.runtime.harness import eager_pipelines, run_between_guards
from tndsl.runtime import executor
from tndsl.runtime.pipelines import assembly, selection, stages
from tndsl.runtime.pipelines.assembly import with_pipelines
from tndsl.runtime.pipelines.writing import PipelineWriter
from tndsl.runtime.program import FUSED, GEMM, KIND, TABLE
from tndsl.runtime.runner import Runner
from tndsl.tensor.tensor import Tensor

WIDTHS = [2, 4, 8]
NETWORKS = tn.module("""
import mera
network product(a, b) = a @ b
network adjoints(a, b) = 2 * a' @ b'
network alike(h, u, w, g, v, x) = (mera.left(h, u, w), mera.left(g, v, x))
network environments(rho, h, u, w) = env(trace(rho @ mera.left(h, u, w)), h, u)
""")


def traced(network, *tensors):
    """The program that a call runs, and the entries of its operands."""
    with patch.object(executor.Executor, "run", autospec=True, side_effect=executor.Executor.run) as run:
        network(*tensors)
    called, addresses, _ = run.call_args.args
    data = {t._data.ctypes.data: t._data for t in tensors}
    return called.program, [data[address] for address in addresses]


def plain_result(program, data):
    return Runner(program).run([x.ctypes.data for x in data])


def pipelined_result(program, data, width, threads=1):
    program = with_pipelines(program, threads, width)
    return run_between_guards(program, data, threads), program.steps[:, KIND]


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize("complex", [False, True])
@settings(max_examples=6)
@given(st.integers(1, 40), st.integers(1, 9), st.integers(1, 90), st.booleans())
def test_tiles_of_every_shape_equal_numpy(width, complex, m, k, n, adjoints):
    """Eight blocks of neighbouring sizes meet every height of a tile, and several widths."""
    rows, inner, columns = (
        tn.Space(tn.symmetry("U1"), {c: size + step * c for c in range(8)})
        for size, step in ((m, 1), (k, 0), (n, 3))
    )
    a, b = tn.Tensor.random([rows], [inner], 1, complex), tn.Tensor.random([inner], [columns], 2, complex)
    expected = np.concatenate([(a.block(c) @ b.block(c)).ravel() for c in range(8)])
    if adjoints:
        network, operands, expected = NETWORKS.adjoints, (a.adjoint(), b.adjoint()), 2 * expected
    else:
        network, operands = NETWORKS.product, (a, b)
    call = traced(network, *operands)
    with eager_pipelines(much_larger=1, slice_bytes=10**6), patch.object(stages, "GROWS", 1e9):
        found, kinds = pipelined_result(*call, width)
    assert GEMM not in kinds
    assert close(found, expected, 1e-13)


@settings(max_examples=30)
@given(
    st.sampled_from(["U1", "SU2", "Fermion", "Fibonacci", "ZAnyon(3,1)", "A4"]),
    st.integers(0, 10**6),
    st.sampled_from(WIDTHS),
    st.sampled_from([1, 3]),
    st.sampled_from([(1, 1, 64_000), (1.5, 200, 64_000), (1.5, 1, 50), (4, 200, 200)]),
)
def test_random_networks_equal_the_plain_kernels(name, seed, width, threads, thresholds):
    case = BY_NAME[name]
    compiled, operands = Grower(case.symmetry, case.charges, seed).grow(6).compile()
    call = compiled.program, [t._data.astype(compiled.program.coefficients.dtype) for t in operands]
    with eager_pipelines(*thresholds):
        found, _ = pipelined_result(*call, width, threads)
    assert close(found, plain_result(*call), 1e-12)


@cache
def layer(symmetry, complex):
    degeneracies = {"U1": {-1: 1, 0: 2, 1: 1}, "SU2": {0: 2, 0.5: 1}, "Fibonacci": {1: 1, "tau": 2}}
    v = tn.Space(tn.symmetry(symmetry), degeneracies.get(symmetry, {0: 2, 1: 1}))
    rho, h, u = (tn.Tensor.random([v, v], [v, v], seed, complex) for seed in range(3))
    return rho, h, u, tn.Tensor.random([v, v, v], [v], 3, complex)


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize(("symmetry", "complex"), [("U1", True), ("SU2", False)])
def test_a_mera_diagram_equals_dense_numpy(symmetry, complex, width):
    tensors = layer(symmetry, complex)[1:]
    h, u, w = (t.to_dense() for t in tensors)
    factors = w.conj(), w.conj(), u.conj(), h, u, w, w
    expected = opt_einsum.contract("abcA,defB,gicd,bgjk,kilm,ajlC,mefD->ABCD", *factors)
    call = traced(NETWORKS.mera.left, *tensors)
    with eager_pipelines(much_larger=2, always_fits=2000):
        found, kinds = pipelined_result(*call, width)
    assert FUSED in kinds
    assert close(Tensor(tensors[0]._signature, found).to_dense(), expected, 1e-12)


@pytest.mark.parametrize(("symmetry", "complex"), [("Fermion", False), ("Fibonacci", True)])
def test_environments_need_every_kind_of_stage_and_equal_the_plain_kernels(symmetry, complex):
    call = traced(NETWORKS.environments, *layer(symmetry, complex))
    names = "_outer", "_rows", "_inner", "_sum"
    spies = {name: autospy(name) for name in names}
    with eager_pipelines(much_larger=1.5, always_fits=500), patch.multiple(PipelineWriter, **spies):
        found, _ = pipelined_result(*call, 4, threads=3)
    assert close(found, plain_result(*call), 1e-12)
    assert [name for name, spy in spies.items() if not spy.called] == []


def autospy(name):
    original = getattr(PipelineWriter, name)

    def spy(*arguments):
        spy.called = True
        return original(*arguments)

    spy.called = False
    return spy


def test_pipelines_are_made_only_once_they_pay_and_again_if_they_leave_the_cache(monkeypatch):
    program, data = traced(NETWORKS.mera.left, *layer("U1", False)[1:])
    assert executor.calls_to_repay_pipelines(program) > 1000
    searches, calls = [], 0
    monkeypatch.setattr(executor, "SEARCH", 0)
    monkeypatch.setattr(executor, "calls_to_repay_pipelines", lambda program: 3)
    monkeypatch.setattr(
        assembly, "with_pipelines", lambda *given: searches.append(calls) or with_pipelines(*given)
    )
    fresh, expected = executor.Executor(program), plain_result(program, data)
    for calls in range(1, 12):
        assert close(fresh.run([x.ctypes.data for x in data]), expected, 1e-12)
        if calls == 6:
            monkeypatch.setattr(executor, "CACHE", type(executor.CACHE)(limit=1 << 20))
    assert searches == [4, 10]


def test_no_pipeline_is_looked_for_beyond_a_memory_limit():
    tensors = layer("U1", False)[1:]
    needed = NETWORKS.mera.left.plan(*tensors).peak_bytes
    for limit, searches in (needed, 0), (5 * needed, 1):
        with eager_pipelines(), patch.object(assembly, "with_pipelines", wraps=with_pipelines) as search:
            NETWORKS.mera.left.with_options(memory_limit=limit)(*tensors)
        assert search.call_count == searches


def test_a_pipeline_that_cannot_win_is_given_up_before_its_entries_are_followed():
    v, few = (tn.Space(tn.symmetry("U1"), {0: size}) for size in (300, 3))
    program, _ = traced(NETWORKS.product, tn.Tensor.random([v], [few], 1), tn.Tensor.random([few], [few], 2))
    with patch.object(selection, "find_slices", side_effect=AssertionError):
        assert with_pipelines(program, 1) is program
        with eager_pipelines(), pytest.raises(AssertionError):
            with_pipelines(program, 1)


def test_terms_that_are_alike_share_one_pipeline_and_keep_their_own_operands():
    _, h, u, w = layer("U1", False)
    call = traced(NETWORKS.alike, h, u, w, 2 * u, h.adjoint(), -w)
    with eager_pipelines(much_larger=2, always_fits=2000):
        program = with_pipelines(call[0], 1)
    tables = program.steps[program.steps[:, KIND] == FUSED, TABLE].tolist()
    assert len(tables) == 2 * len(set(tables)) > 0
    assert close(run_between_guards(program, call[1]), plain_result(*call), 1e-12)
