"""Blocks large enough for threads, for the truncated method, and for releasing the interpreter lock."""

import sys
import threading

import numpy as np
import pytest
from scipy.linalg import block_diag, expm
from threadpoolctl import threadpool_info

import tndsl as tn
from tests.tensor.samples import close
from tndsl.tensor import composition, exp_log, leading, matrices, parallel, partial_svd

K = np.arange(130.0)


@pytest.fixture(autouse=True)
def serial_blas():
    with tn.serial_blas:
        yield


def block(values, rows=130, is_complex=False, seed=0):
    random = np.random.default_rng(seed)
    u, v = (
        random.standard_normal((n, len(values), 2)) @ [1, 1j if is_complex else 0]
        for n in (rows, len(values))
    )
    return (np.linalg.qr(u).Q * values) @ np.linalg.qr(v).Q.T


def tensor(*blocks):
    su2 = tn.symmetry("SU2")
    rows, columns = (tn.Space(su2, {j: x.shape[axis] for j, x in enumerate(blocks)}) for axis in (0, 1))
    return tn.Tensor.from_blocks([rows], [columns], dict(enumerate(blocks)))


def check_against_the_full_svd(t, monkeypatch, **bounds):
    """Returns how many blocks needed the full SVD."""
    wholes, whole = [], leading.whole
    monkeypatch.setattr(partial_svd, "_HUGE_BLOCK", 0)  # so that the kernel refuses these
    monkeypatch.setattr(leading, "whole", lambda block: wholes.append(block) or whole(block))
    u, s, v = cut = tn.svd(t, **bounds)
    count = len(wholes)
    monkeypatch.setattr(partial_svd, "_LARGE_BLOCK", 10**6)
    full = tn.svd(t, **bounds)
    assert s.outputs == full.s.outputs and (s - full.s).norm() <= 1e-13 * t.norm()
    assert (u @ s @ v - full.u @ full.s @ full.v).norm() <= 1e-10 * t.norm()
    assert close(u.adjoint() @ u, one := tn.Tensor.identity(s.outputs), 1e-14) and close(
        v @ v.adjoint(), one, 1e-14
    )
    assert cut.error == pytest.approx((t - u @ s @ v).norm(), rel=1e-13, abs=1e-14 * t.norm())
    assert cut.discarded_weight == pytest.approx(full.discarded_weight, rel=1e-9, abs=1e-22)
    return count


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize(
    "values", [2 - K / 130, 1 / (1 + K), 0.7**K, 0.3**K, (K < 5) * (9 - K), 0.5 ** (K // 2)]
)
def test_the_leading_part_is_that_of_the_full_svd(values, is_complex, monkeypatch):
    x = block(values, 150, is_complex)
    assert check_against_the_full_svd(tensor(x.T if is_complex else x), monkeypatch, max_dim=13) == 0


@pytest.mark.parametrize(
    ("blocks", "bounds"),
    [
        (lambda: [block(0.9**K), block(0.8**K, seed=1), np.eye(2) / 3], {"max_dim": 50}),
        (
            lambda: [block(0.5**K), block(1e-9 * 0.5**K)],
            {"max_dim": 26},
        ),  # one block keeps more than its share
        (lambda: [block(0.9**K), block(0.9**K)], {"space": tn.Space(tn.symmetry("SU2"), {1: 9})}),
        (lambda: [block(0.9**K)], {"max_dim": 20, "cutoff": 0.5}),
        (lambda: [block(np.where(K < 4, 9 - K, 1))], {"max_dim": 13}),  # equal values across the cut
        (lambda: [np.eye(130)], {"max_dim": 13}),
        (lambda: [np.diag(0.9 ** (K * 7 % 130))], {"max_dim": 13}),
        (lambda: [block(0.01**K + 1e-9 * (2 - K / 130))], {"max_dim": 13}),  # a floor of noise
        (lambda: [block_diag(block(0.5 ** K[:8], 8), 1e-9 * block(0.9 ** K[8:], 122))], {"max_dim": 13}),
        (lambda: [1e-200 * block(0.9**K), np.zeros((130, 130))], {"max_dim": 13}),
    ],
)
def test_awkward_spectra_give_the_same_cut(blocks, bounds, monkeypatch):
    check_against_the_full_svd(tensor(*blocks()), monkeypatch, **bounds)


@pytest.mark.parametrize("ratio", [0.3, 0.9])
def test_a_subspace_that_misses_a_large_value_is_not_trusted(ratio, monkeypatch):
    """With all exact singular vectors but the third, every residual vanishes: only the bound can object."""

    def blind(_, width, count=None):
        return np.delete(np.eye(130, width + 1), 2, axis=1)

    monkeypatch.setattr(leading, "_sketched", blind)
    monkeypatch.setattr(leading._Gram, "vectors", blind)
    assert check_against_the_full_svd(tensor(np.diag(ratio**K)), monkeypatch, max_dim=13) == 1


@pytest.mark.parametrize("scale", [1e-3, 3j, 20])
def test_a_large_exponential_is_scipys(scale, monkeypatch):
    monkeypatch.setattr(exp_log, "_SMALL_EXP", 1)
    x = np.random.default_rng(0).standard_normal((20, 20))
    for matrix in scale * x / 5, scale * np.triu(x, 1), scale * (x - x.T):
        assert close(tn.exp(tensor(matrix)), tensor(expm(matrix)), 1e-12)


def test_blocks_come_back_in_order_and_errors_get_through(monkeypatch):
    monkeypatch.setattr(parallel, "get_threads", lambda: 2)
    monkeypatch.setattr(parallel, "WORTH_ALL_THREADS", 500**3)
    blocks = [np.empty((n, n)) for n in (90, 500, 80, 100)]

    def blas_threads():
        return max(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")

    found = parallel.each_block(lambda x, name: (name, len(x), blas_threads()), blocks, "abcd")
    assert found == [("a", 90, 1), ("b", 500, 2), ("c", 80, 1), ("d", 100, 1)] and blas_threads() == 1
    with pytest.raises(ZeroDivisionError):
        parallel.each_block(lambda x: 1 / (len(x) - 80), blocks)


@pytest.mark.parametrize(
    ("rows", "columns", "phase"), [(210, 133, 1), (130, 210, 1j), (64, 65, 1), (9, 1, 1j)]
)
def test_a_qr_that_threads_share_is_that_of_one_thread(rows, columns, phase, monkeypatch):
    x, y = np.random.default_rng(0).standard_normal((2, rows, columns))
    u1 = tn.symmetry("U1")
    t = tn.Tensor.from_blocks([tn.Space(u1, {0: rows})], [tn.Space(u1, {0: columns})], {0: x + phase * y})
    alone = [*tn.qr(t), *tn.lq(t)]
    monkeypatch.setattr("tndsl.support.threads._chosen", 2)
    monkeypatch.setattr(parallel, "WORTH_SHARING", 0)
    monkeypatch.setattr(parallel, "WORTH_OUR_THREADS", 0)
    monkeypatch.setattr(matrices, "qr", None)
    assert all(close(a, b, 1e-13) for a, b in zip([*tn.qr(t), *tn.lq(t)], alone, strict=True))


@pytest.mark.parametrize("is_complex", [False, True])
def test_a_composition_that_threads_share_equals_numpy(is_complex, monkeypatch):
    monkeypatch.setattr("tndsl.support.threads._chosen", 2)
    monkeypatch.setattr(composition, "WORTH_SHARING", 0)
    v, w = (tn.Space(tn.symmetry("U1"), sectors) for sectors in ({0: 90, 1: 60, 2: 3}, {0: 70, 2: 1, 3: 2}))
    a, b = tn.Tensor.random([v], [w], 1, is_complex), tn.Tensor.random([w], [v], 2, is_complex)
    assert np.allclose((a @ b).to_dense(), a.to_dense() @ b.to_dense(), 0, 1e-12)


@pytest.mark.parametrize("routine", [matrices._gesdd, matrices._gesvd, exp_log._schur])
def test_another_thread_runs_during_lapack(routine):
    """With so long a switch interval, the other thread gets many turns only if LAPACK gives up the lock."""
    matrix, turns, done = np.random.default_rng(0).standard_normal((100, 100)), [], threading.Event()

    def count():
        while not done.wait(1e-5):
            turns.append(None)

    routine(matrix)
    other, interval = threading.Thread(target=count), sys.getswitchinterval()
    sys.setswitchinterval(100)
    try:
        other.start()
        for _ in range(100):  # on a busy machine it may take a few calls
            turns.clear()
            routine(matrix)
            if len(turns) > 10:
                break
        assert len(turns) > 10
    finally:
        done.set()
        sys.setswitchinterval(interval)
        other.join()
