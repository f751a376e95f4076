import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import lapack

from tests.catalogue import CASES
from tests.tensor.samples import close, every_group, every_symmetry, legs
from tndsl.support.errors import Error
from tndsl.symmetry import SU2, U1, Fibonacci
from tndsl.tensor.factorizations import lq, polar, qr, svd
from tndsl.tensor.functions import exp, inv
from tndsl.tensor.space import Space
from tndsl.tensor.spectral import eig, eigenvalues, eigh, entropy
from tndsl.tensor.tensor import Tensor


def sample(case, is_complex=True, seed=1):
    a, b = legs(case)
    return Tensor.random([a, b.dual, b], [b, b.dual, a], seed=seed, complex=is_complex)


def with_values(symmetry, values):
    v = Space(symmetry, {charge: len(s) for charge, s in values.items()})
    return Tensor.from_blocks([v], [v], {charge: np.diag(s) for charge, s in values.items()})


def kept(result):
    return dict(result.s.outputs[0].sectors)


def is_isometry(w):
    return close(w.adjoint() @ w, Tensor.identity(w.inputs))


@every_symmetry
@pytest.mark.parametrize("is_complex", [False, True])
def test_the_factors_multiply_back_and_are_isometric(case, is_complex):
    a, b = legs(case)
    wide = Tensor.random([a], [a.dual, b], seed=1, complex=is_complex)
    for t in sample(case, is_complex), wide, wide.adjoint(), 0 * wide:
        (u, s, v), (q, r), (low, rows), (w, p) = svd(t), qr(t), lq(t), polar(t)
        assert all(close(product, t) for product in (u @ s @ v, q @ r, low @ rows, w @ p))
        assert all(map(is_isometry, (u, v.adjoint(), q, rows.adjoint())))
        assert close(p @ p, t.adjoint() @ t)
        assert close(w @ w.adjoint() @ w, w)
        assert min(eigenvalues(p)) > -1e-12
        assert {x.dtype for x in (u, v, q, r, low, rows, w, p)} == {t.dtype}
        assert s.dtype == np.float64


@every_symmetry
def test_triangular_factors_are_triangular_as_users_read_them(case):
    t = sample(case)
    for block in [*qr(t)[1].blocks.values(), *(block.T for block in lq(t)[0].blocks.values())]:
        assert not np.tril(block, -1).any()
        assert np.allclose(block.diagonal(), abs(block.diagonal()))


@every_group
def test_singular_values_and_truncation_match_the_dense_svd(case):
    a, b = legs(case)
    t = Tensor.random([a, b], [b, a], seed=1)
    expected = np.linalg.svd(t.to_dense().reshape(round(a.dim * b.dim), -1), compute_uv=False)
    result = svd(t, max_dim=len(expected) * 2 // 3)
    found = np.sort(result.s.to_dense().diagonal())[::-1]
    assert np.allclose(found, expected[: len(found)])
    assert result.error == pytest.approx(np.linalg.norm(expected[len(found) :]))


@settings(max_examples=60)
@given(st.sampled_from(CASES), st.integers(0, 100), st.floats(4, 30), st.none() | st.floats(0, 4))
def test_the_reported_error_is_the_norm_of_what_was_dropped(case, seed, max_dim, cutoff):
    t = sample(case, seed=seed)
    u, s, v = result = svd(t, max_dim, cutoff)
    assert result.error == pytest.approx((t - u @ s @ v).norm(), abs=1e-11)
    assert result.discarded_weight == pytest.approx(1 - (s.norm() / t.norm()) ** 2, abs=1e-12)
    assert s.outputs[0].dim <= max_dim + 1e-9 or s.size == 1


def test_max_dim_weighs_each_value_by_its_quantum_dimension():
    t = with_values(SU2(), {0: [4, 1], 1: [3, 2]})
    assert kept(svd(t, max_dim=3)) == {0: 1}
    assert kept(svd(t, max_dim=4)) == kept(svd(t, max_dim=6)) == {0: 1, 1: 1}
    assert kept(svd(t, max_dim=7)) == {0: 1, 1: 2}
    golden = with_values(Fibonacci(), {1: [9, 8, 7, 1], "tau": [6, 5, 4, 3, 2, 0.5]})
    assert kept(svd(golden, max_dim=Space(Fibonacci(), {1: 3, "tau": 5}).dim)) == {1: 3, "tau": 5}


def test_cutoff_and_space_bound_the_bond():
    t = with_values(U1(), {0: [4, 1], 1: [3, 2]})
    assert kept(svd(t, max_dim=10**400, cutoff=0)) == {0: 2, 1: 2}
    assert kept(svd(t, cutoff=1.5)) == {0: 1, 1: 2}
    assert kept(svd(t, space=Space(U1(), {0: 5, 1: 1, 2: 1}))) == {0: 2, 1: 1}
    assert kept(svd(t, max_dim=2, space=Space(U1(), {0: 2}))) == {0: 2}
    dual = Space(U1(), {-1: 1, 0: 1}).dual
    u, s, v = svd(t, space=dual)
    assert s.outputs == (dual,)
    assert close(u @ s @ v, with_values(U1(), {0: [4, 0], 1: [3, 0]}))


def test_equal_values_are_not_split_unless_asked():
    t = with_values(U1(), {0: [3, 1], 1: [2], -1: [2 + 1e-14]})
    assert kept(svd(t, max_dim=2)) == kept(svd(t, cutoff=2)) == {0: 1}
    assert kept(svd(t, max_dim=2, split_degenerate=True)) == {0: 1, -1: 1}
    assert kept(svd(t, max_dim=3)) == {0: 1, 1: 1, -1: 1}


def test_a_bond_is_never_empty():
    t = with_values(SU2(), {0: [1], 1: [2, 2]})
    assert kept(svd(t, max_dim=1)) == kept(svd(t, cutoff=10)) == {1: 2}
    assert kept(svd(t, max_dim=1, split_degenerate=True)) == {1: 1}
    assert kept(svd(0 * t, cutoff=1e-9)) == {0: 1}
    with pytest.raises(Error, match="empty bond"):
        svd(t, space=Space(SU2(), {2: 1}))


@pytest.mark.parametrize("is_complex", [False, True])
def test_gesvd_takes_over_when_gesdd_fails(monkeypatch, is_complex):
    def failure(*_, **__):
        raise np.linalg.LinAlgError

    rows, columns = Space(U1(), {0: 80, 1: 2, 2: 1}), Space(U1(), {0: 15, 1: 5, 2: 1})
    t = Tensor.random([rows], [columns], seed=1, complex=is_complex)
    monkeypatch.setattr(lapack, "dz"[is_complex] + "gesdd", lambda *_, **__: (None, None, None, 1))
    monkeypatch.setattr(np.linalg, "svd", failure)
    u, s, v = svd(t)
    assert close(u @ s @ v, t) and is_isometry(u) and is_isometry(v.adjoint())
    monkeypatch.setattr("tndsl.tensor.lapack.call", lambda *_: 1)
    with pytest.raises(Error, match="did not converge"):
        svd(t)


@pytest.mark.parametrize("function", [svd, qr, lq, polar, eig, eigh, eigenvalues, exp, inv, entropy])
def test_nan_and_other_values_have_their_own_messages(function):
    t = with_values(U1(), {0: [1], 1: [2]})
    with pytest.raises(Error, match="NaN or infinity in its block of charge 1"):
        function(Tensor(t._signature, np.array([1, np.nan])))
    with pytest.raises(Error, match="takes a tensor"):
        function([[1.0]])


@pytest.mark.parametrize(
    "bound",
    [
        {"max_dim": 0},
        {"max_dim": "3"},
        {"max_dim": np.nan},
        {"cutoff": -1},
        {"space": 3},
        {"space": Space(SU2(), {0: 1})},
    ],
)
def test_a_senseless_bound_is_refused(bound):
    with pytest.raises(Error, match=next(iter(bound))):
        svd(with_values(U1(), {0: [1]}), **bound)


@pytest.mark.parametrize("inputs", [{0: 3}, {}])
def test_a_tensor_without_blocks_has_norm_0_a_zero_array_and_empty_factors(inputs):
    t = Tensor.random([Space(U1(), {1: 2})], [Space(U1(), inputs)], seed=1)
    assert t.norm() == t.size == 0
    assert np.array_equal(t.to_dense(), np.zeros((2, 3 * len(inputs))))
    assert Tensor.from_dense(t.outputs, t.inputs, t.to_dense()).size == 0
    u, s, v = result = svd(t, max_dim=2)
    assert s.outputs[0].dim == result.error == result.discarded_weight == 0
    assert eigenvalues(s) == []
    for product in u @ s @ v, *(left @ right for left, right in (qr(t), lq(t), polar(t))):
        assert close(product, t)
