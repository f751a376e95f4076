import numpy as np
import pytest

import tndsl as tn
from tndsl.runtime import combinations

V = tn.Space(tn.symmetry("Fibonacci"), {1: 30, "tau": 40})


@pytest.mark.parametrize("complex_numbers", [False, True])
@pytest.mark.parametrize("shift", [0, 1e6])
def test_restarts_lower_the_mean_value_down_to_the_lowest_level(complex_numbers, shift):
    t = tn.Tensor.random([V], [V], seed=1, complex=complex_numbers)
    h = t + t.adjoint() + shift * tn.Tensor.identity([V])
    x, values = tn.Tensor.random([V], [tn.Space(V.symmetry, {1: 1, "tau": 1})], seed=2), []
    for _ in range(30):
        value, x = tn.lanczos(h, x)
        assert (x.norm(), x.inner(h @ x)) == pytest.approx((1, value), rel=1e-12)
        values.append(value)
    assert np.diff(values).max() < 1e-14 * (100 + shift)
    assert values[-1] - shift == pytest.approx(tn.eigenvalues(h)[0] - shift, abs=1e-8)


@pytest.mark.parametrize(
    ("f", "scale", "message"),
    [(lambda x: x, 0, "zero"), (lambda x: 1, 1, "must return a tensor"), (lambda x: x * 1e308 * 9, 1, "NaN")],
)
def test_misuse_is_refused(f, scale, message):
    with np.errstate(all="ignore"), pytest.raises(tn.Error, match=message):
        tn.lanczos(f, scale * tn.Tensor.random([V], [V], seed=1))


@pytest.mark.parametrize(("scale", "length"), [(1e-200, 1e150), (1e200, 1e-200)])
def test_no_scale_of_the_function_or_of_the_start_overflows(scale, length):
    t, x = (tn.Tensor.random([V], [V], seed=seed) for seed in (1, 2))
    h = t + t.adjoint()
    (value, y), (scaled, z) = tn.lanczos(h, x), tn.lanczos(scale * h, length * x)
    assert scaled / scale == pytest.approx(value, rel=1e-12) and (y - z).norm() < 1e-12


def test_threads_share_the_arithmetic_of_long_vectors(monkeypatch):
    t, x = tn.Tensor.random([V], [V], seed=1, complex=True), tn.Tensor.random([V], [V], seed=2)
    value, y = tn.lanczos(h := t + t.adjoint(), x)
    monkeypatch.setattr(combinations, "get_threads", lambda: 3)
    monkeypatch.setattr(combinations, "LEAST_PART", 100)
    shared, z = tn.lanczos(h, x)
    assert shared == pytest.approx(value, rel=1e-13) and (y - z).norm() < 1e-12
    assert z.inner(h @ z) == pytest.approx(value, rel=1e-13)
