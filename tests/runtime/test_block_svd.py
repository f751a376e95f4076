"""The SVD kernel gives LAPACK's values, and orthonormal vectors that belong to them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tndsl as tn
from tndsl.runtime import block_svd
from tndsl.runtime.arena import aligned_empty
from tndsl.runtime.block_svd import BlockSVD, NotConverged

SPECTRA = {
    "flat": lambda k: 2 - k / len(k),
    "graded": lambda k: np.exp(-30 * np.sqrt(k / len(k))),
    "pairs": lambda k: 0.8 ** (k // 2),
    "close pairs": lambda k: 0.8 ** (k // 2) * (1 - 1e-7 * k),
    "closer pairs": lambda k: 0.8 ** (k // 2) * (1 - 1e-11 * k),
    "late pair": lambda k: 0.98 ** np.minimum(k, len(k) - 2),
    "low rank": lambda k: (k < 3) / (1 + k),
    "steep": lambda k: 0.1**k,
    "steep, with a floor": lambda k: 0.1**k + 3e-14,
    "equal": np.ones_like,
    "zero": np.zeros_like,
    "huge": lambda k: 1e90 / (1 + k),
    "tiny": lambda k: 1e-250 / (1 + k),
}
K = np.arange(21.0)


def block(rows, columns, spectrum, is_complex, seed):
    random, k = np.random.default_rng(seed), np.arange(float(min(rows, columns)))
    u, v = (random.standard_normal((n, len(k), 2)) @ [1, 1j if is_complex else 0] for n in (rows, columns))
    return (np.linalg.qr(u).Q * SPECTRA[spectrum](k)) @ np.linalg.qr(v).Q.T


def decomposed(blocks, share):
    counts = [round(share * min(x.shape)) for x in blocks]
    with tn.serial_blas:
        found = BlockSVD(np.concatenate(blocks, axis=None), [x.shape for x in blocks])
        return counts, found.values, *found.vectors(counts)


def check(blocks, share):
    counts, values, *buffers = decomposed(blocks, share)
    us, vs = buffers
    for x, s, count in zip(blocks, values, counts, strict=True):
        (m, n), tolerance = x.shape, 1e-14 * s[0]
        (u, us), (v, vs) = np.split(us, [m * count]), np.split(vs, [count * n])
        u, v = u.reshape(m, count).conj().T, v.reshape(count, n)
        assert np.abs(s - np.linalg.svd(x, compute_uv=False)).max() <= tolerance
        assert np.abs(u @ x - s[:count, None] * v).max(initial=0) <= tolerance
        assert np.abs(v.conj() @ x.T - s[:count, None] * u.conj()).max(initial=0) <= tolerance
        assert all(np.abs(w @ w.conj().T - np.eye(count)).max(initial=0) < 1e-14 for w in (u, v))
    return buffers


@settings(max_examples=60)
@given(
    st.lists(
        st.tuples(st.integers(1, 70), st.integers(1, 70), st.sampled_from(list(SPECTRA))),
        min_size=1,
        max_size=4,
    ),
    st.booleans(),
    st.sampled_from([0.1, 0.5, 1]),
)
def test_blocks_of_any_shape_and_spectrum_are_decomposed_within_their_memory(kinds, is_complex, share):
    check_within_memory([block(*kind, is_complex, seed) for seed, kind in enumerate(kinds)], share)


@pytest.mark.parametrize(
    ("rows", "columns", "spectrum", "is_complex", "share"),
    [
        (300, 290, "flat", False, 1),
        (195, 390, "graded", True, 0.3),
        (290, 300, "low rank", False, 0.02),
        (300, 290, "late pair", False, 1),  # only the last range meets the tie
    ],
)
def test_threads_share_one_large_block_with_the_same_bits_whoever_comes(
    rows, columns, spectrum, is_complex, share, monkeypatch
):
    monkeypatch.setattr(block_svd, "get_threads", lambda: 3)
    blocks = [block(30, 40, "pairs", is_complex, 0), block(rows, columns, spectrum, is_complex, 1)]
    together = check_within_memory(blocks, share)
    monkeypatch.setattr(block_svd.HELPERS, "_summon", lambda threads, seconds: False)
    assert all(map(np.array_equal, together, decomposed(blocks, share)[2:]))


def check_within_memory(blocks, share):
    def guarded(size, dtype, what, besides):
        guards.append(aligned_empty(size + 64, dtype))
        guards[-1][:] = np.nan
        return guards[-1][:size]

    guards = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(block_svd, "borrow_arena", guarded)
        found = check(blocks, share)
    assert all(np.isnan(memory[-64:]).all() for memory in guards)
    return found


@pytest.mark.parametrize(
    "matrix",
    [
        np.eye(21),
        np.eye(21, k=1),
        np.ones((21, 21)),
        np.diag(1 + K * 8 % 21),
        np.diag(1e-9**K),
        np.diag(1 + abs(K - 10)) + np.eye(21, k=1),  # its values pair up ever more closely
        np.diag(np.where(K < 20, 0.01**K, 1)),  # the reduction meets rounding before it meets the last row
        np.kron(np.eye(3), np.tri(7)),
        1 / (1 + K + K[:, None]),
    ],
)
def test_matrices_with_exact_zeros_and_ties_are_decomposed(matrix):
    check([matrix, matrix.T, matrix[:17]], 1)
    check([1j * matrix], 0.5)


@pytest.mark.parametrize("fails", [False, True])
def test_svd_takes_the_kernel_and_lapack_if_that_fails(fails, monkeypatch):
    def vectors(self, counts):
        calls.append(counts)
        if fails:
            raise NotConverged
        return original(self, counts)

    calls, original = [], BlockSVD.vectors
    monkeypatch.setattr(BlockSVD, "vectors", vectors)
    v = tn.Space(tn.symmetry("SU2"), {0: 3, 0.5: 9, 1: 5})
    t = tn.Tensor.random([v, v], [v + v], seed=1)
    u, s, w = cut = tn.svd(t, max_dim=31)
    expected = np.linalg.svd(t.to_dense().reshape(36**2, -1), compute_uv=False)
    kept = s.shape[0]
    assert len(calls) == 1 and 29 <= kept <= 31
    assert np.allclose(np.sort(s.to_dense().diagonal())[::-1], expected[:kept], 1e-13, 0)
    assert cut.error == pytest.approx(np.linalg.norm(expected[kept:]), rel=1e-13)
    assert cut.error == pytest.approx((t - u @ s @ w).norm(), rel=1e-13)
