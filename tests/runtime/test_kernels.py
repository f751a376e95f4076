"""Blocks large enough to reach every path of the kernels, on one thread and on several."""

import itertools
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import opt_einsum
import pytest
from threadpoolctl import threadpool_info

import tndsl as tn
from tests.catalogue import BY_NAME
from tests.compiler.networks import Grower, close
from tndsl.runtime import executor, helpers, runner
from tndsl.runtime.program import GATHER, KIND
from tndsl.support import threads
from tndsl.support.cache import CACHE
from tndsl.support.quota import available_cores


@pytest.fixture(params=[1, 3])
def thread_count(request, monkeypatch):
    """Every step that may be divided is, however small, and even where there is a single core."""
    monkeypatch.setattr(threads, "_chosen", request.param)
    monkeypatch.setattr(runner, "SHARED_SECONDS", 0)
    monkeypatch.setattr(helpers, "LONG_SECONDS", 0)
    monkeypatch.setattr(runner, "STRETCH_SECONDS", 1e-3)


def spaces(symmetry, *degeneracies):
    return [tn.Space(tn.symmetry(symmetry), given) for given in degeneracies]


def agrees(text, equation, **tensors):
    found = tn.contract(text, **tensors).to_dense()
    expected = opt_einsum.contract(equation, *(t.to_dense() for t in tensors.values()))
    return np.abs(found - expected).max() < 1e-12 * np.abs(expected).max()


@pytest.mark.parametrize("thread_count", [3], indirect=True)
@pytest.mark.parametrize(
    "legs",
    [
        spaces("Z(2)", {0: 19, 1: 2}, {0: 3, 1: 9}, {0: 1, 1: 5}, {0: 70, 1: 4}),
        spaces("SU2", {0: 9, 1: 5}, {0.5: 3, 1: 2}, {0.5: 2, 1.5: 1}, {0: 1, 1: 9}),
    ],
    ids=["Z(2)", "SU2"],
)
def test_every_permutation_of_long_and_short_axes_equals_numpy(legs, thread_count):
    t = tn.Tensor.random(legs[:2], legs[2:], seed=1)
    dense = t.to_dense()
    tolerance = 1e-12 * np.abs(dense).max()
    for order in itertools.permutations("abcd"):
        text = "[{} {}; {} {}] = t[a b; c d]".format(*order)
        difference = tn.contract(text, t=t).to_dense()
        difference -= np.einsum(f"abcd->{''.join(order)}", dense)
        assert max(difference.max(), -difference.min()) < tolerance


@pytest.mark.usefixtures("thread_count")
@pytest.mark.parametrize("complex", [False, True])
@pytest.mark.parametrize(
    ("m", "k", "n"), [(3, 50, 1100), (90, 5, 250), (7, 1, 128), (700, 40, 45), (60, 70, 300)]
)
def test_slim_and_square_products_equal_numpy_in_every_form(m, k, n, complex):
    rows, inner, columns = spaces("Z(2)", {0: m, 1: m + 1}, {0: k, 1: k + 1}, {0: n, 1: 3})
    a, b = tn.Tensor.random([rows], [inner], 1, complex), tn.Tensor.random([inner], [columns], 2, complex)
    sparse = a.map_blocks(lambda block: block * (block.real > 0.5))  # whose zeros a slim product skips
    for left, x, y in itertools.product([a, sparse], ["a", "c'"], ["b", "d'"]):
        found = tn.contract(f"2 * {x} @ {y} + a @ b", a=left, b=b, c=left.adjoint(), d=b.adjoint())
        for charge in 0, 1:
            assert close(found.block(charge), 3 * left.block(charge) @ b.block(charge), 1e-12)


@pytest.mark.usefixtures("thread_count")
def test_large_traces_and_identities_equal_numpy():
    v, w = spaces("SU2", {0: 20, 0.5: 13}, {0.5: 4, 1: 3})
    t = tn.Tensor.random([v, w], [v, w], seed=1)
    assert agrees("[b; d] = t[a b; a d]", "abad->bd", t=t)
    assert agrees("[a; c] = t[a b; c b]", "abcb->ac", t=t)
    s = tn.Tensor.random([v], [v], seed=2)
    assert (
        tn.contract("[a b; c d] = s[a; c] * id[b:W; d]", s=s, W=w) - tn.kron(s, tn.Tensor.identity([w]))
    ).norm() < 1e-12


@pytest.mark.usefixtures("thread_count")
def test_calls_from_several_python_threads_do_not_disturb_each_other():
    left, barrier = tn.module("import mera").mera.left, threading.Barrier(4)

    def work(seed, together=True):
        (v,) = spaces("Fibonacci", {1: 2, "tau": 2 + seed % 2})
        u, w = tn.Tensor.random([v, v], [v, v], seed), tn.Tensor.random([v, v, v], [v], seed)
        if together:
            barrier.wait()
        return [left(u, u, w) for _ in range(20 if together else 1)]

    tn.clear_cache()
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(work, range(4)))
    for seed, found in enumerate(results):
        (expected,) = work(seed, together=False)
        assert all((t - expected).norm() < 1e-12 * expected.norm() for t in found)


def test_blas_is_serial_inside_the_runtime_and_restored_afterwards():
    def counts():
        return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]

    with threads.serial_blas:
        pass
    before = counts()
    with threads.serial_blas:
        with threads.serial_blas:
            pass
        assert set(counts()) == {1}
    assert counts() == before


def test_the_thread_count_comes_from_the_environment_and_never_exceeds_the_cores(monkeypatch):
    for text, expected in (("1", 1), ("100000", available_cores()), ("", available_cores())):
        monkeypatch.setattr(threads, "_chosen", None)
        monkeypatch.setenv("TNDSL_THREADS", text)
        assert threads.get_threads() == expected
    monkeypatch.setattr(threads, "_chosen", None)
    monkeypatch.setenv("TNDSL_THREADS", "many")
    with pytest.raises(tn.Error, match="TNDSL_THREADS"):
        threads.get_threads()


@pytest.mark.parametrize("name", ["U1", "Fermion", "ZAnyon(3,1)", "Ising"])
def test_a_program_that_is_called_often_is_flattened_and_gives_the_same_result(name, monkeypatch):
    monkeypatch.setattr(executor, "HOT_CALLS", 3)
    case, kinds = BY_NAME[name], set()
    for seed in range(12):
        compiled, operands = Grower(case.symmetry, case.charges, seed).grow(5).compile()
        first, *_, last = (compiled.run(operands)[0] for _ in range(executor.HOT_CALLS + 1))
        assert (first - last).norm() <= 1e-13 * first.norm()
        if flat := CACHE.get(compiled._executor._flat_key):
            kinds |= set(flat.program.steps[:, KIND])
        CACHE.put(compiled._executor._flat_key or object(), None)  # as if it had been evicted
        assert (first - compiled.run(operands)[0]).norm() <= 1e-13 * first.norm()
    assert GATHER in kinds
