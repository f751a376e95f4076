"""The gradient of each operation on tensors equals finite differences, at equal values too."""

import warnings

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import tndsl as tn
from tests.jax.differences import error, probe

V = tn.Space(tn.symmetry("SU2"), {0: 3, 1: 2})
ONE = tn.Tensor.identity([V])
both_kinds = pytest.mark.parametrize("is_complex", [False, True], ids=["real", "complex"])


def random(outputs, inputs, is_complex, seed=1):
    return tn.Tensor.random([V] * outputs, [V] * inputs, seed, is_complex)


def with_values(values, is_complex, outputs=2):
    """A tensor with these singular values in the blocks of spin 0 and 1."""
    s = tn.Tensor.from_blocks([V], [V], {0: np.diag(values[:3]), 1: np.diag(values[3:])})
    u, v = (tn.Tensor.isometry([V] * n, [V], seed, is_complex) for seed, n in enumerate((outputs, 1)))
    return u @ s @ v.adjoint()


def truncated(t, **bounds):
    u, s, v = cut = tn.svd(t, **bounds)
    return probe(
        u @ tn.sqrt(s) @ v, v.adjoint() @ s**-0.5 @ v, u @ u.adjoint(), cut.error, cut.discarded_weight
    )


@both_kinds
def test_arithmetic(is_complex):
    def f(a, b, c):
        grown = a.embed([V + V, V + V], [V + V], at_end=True)
        fused = a.regroup([tn.fused(V, V)], [V])
        return probe(
            a @ b / c - c * a, b.trace(), b.inner(-b.adjoint()), a.norm(), grown, fused, a.real, a.imag
        )

    assert error(f, random(2, 1, is_complex), random(1, 1, True, 2), 0.4 + 1j if is_complex else 0.4) < 1e-8


@both_kinds
@pytest.mark.parametrize("shape", [(2, 1), (1, 2), (2, 2)], ids=["tall", "wide", "square"])
def test_factorizations(shape, is_complex):
    def f(t):
        factors = *tn.qr(t), *tn.lq(t), *tn.polar(t), tn.pinv(t), tn.pinv(t, 2.5)
        return probe(*factors) + truncated(t, max_dim=6)

    assert error(f, random(*shape, is_complex), step=1e-5) < 1e-7


@both_kinds
def test_a_large_svd_has_the_untraced_factors_and_the_exact_gradient(is_complex):
    rows, columns = (tn.Space(tn.symmetry("Z(2)"), {0: a, 1: b}) for a, b in ((40, 33), (34, 38)))
    t = tn.Tensor.random([rows], [columns], 1, is_complex)
    traced, plain = jax.vjp(lambda t: tn.svd(t, 12), t)[0], tn.svd(t, 12)
    assert all((x - y).norm() < 1e-12 for x, y in zip(traced, plain, strict=True))
    assert error(lambda t: truncated(t, max_dim=12), t) < 1e-7


@both_kinds
@pytest.mark.parametrize("gap", [0, 1e-12, 1e-8, 1e-6])
def test_equal_and_nearly_equal_values_get_the_exact_gradient(gap, is_complex):
    t = with_values([2 + gap, 2, 0.5, 2, 0.5], is_complex)
    assert error(lambda t: truncated(t, max_dim=5) + probe(*tn.polar(t)), t) < 1e-6

    def hermitian(t):
        d, v = cut = tn.eigh(t.adjoint() @ t - 0.5 * ONE, max_dim=5)
        return probe(v @ tn.log(d) @ v.adjoint(), cut.error)

    assert error(hermitian, t) < 1e-6


def test_a_cut_between_equal_values_gives_a_gradient_of_modest_size():
    space = tn.Space(tn.symmetry("Trivial"), {0: 40})
    t = tn.Tensor.isometry([space], [space], 1)
    assert jax.grad(lambda t: truncated(t, max_dim=5, split_degenerate=True))(t).norm() < 1e3


def test_values_that_are_zero_give_a_finite_gradient():
    def f(t):
        u, s, v = tn.svd(t)
        return probe(u @ s @ v, tn.sqrt(t.adjoint() @ t).trace(), tn.pinv(t), *tn.polar(t))

    assert np.isfinite(jax.grad(f)(with_values([2, 1, 0, 0, 0], False)).norm())


@both_kinds
def test_functions_of_an_operator(is_complex):
    def f(t):
        shifted, positive = t + 9 * ONE, t @ t.adjoint()
        powers = t**3, t**-2, t**0, shifted**0.3, positive**-0.5
        return probe(tn.exp(t), tn.exp(-positive), tn.inv(t), tn.log(shifted), tn.entropy(positive), *powers)

    assert error(f, random(1, 1, is_complex), step=1e-5) < 1e-7


def test_functions_of_an_operator_that_cannot_be_diagonalised():
    jordan = tn.Tensor.from_blocks([V], [V], {0: 2 * np.eye(3) + np.eye(3, k=1), 1: np.eye(2)})
    assert error(lambda t: probe(tn.sqrt(t), tn.log(t), tn.exp(t)), jordan, step=1e-3) < 1e-6


def test_entries_go_to_arrays_and_back():
    def f(t, c):
        made = tn.Tensor.from_blocks([V], [V], {1: c * t.block(1)})
        dense, flat = tn.Tensor.from_dense([V], [V], t.to_dense()), tn.Tensor.from_vector(t.to_vector(), t)
        return probe(made, dense, flat, t.map_blocks(jnp.conj), t.to_dense()[4, 7])

    assert error(f, random(1, 1, True), 0.5) < 1e-8


def test_a_function_of_arbitrary_phases_is_warned_of():
    t = random(2, 1, True)
    with pytest.warns(tn.AccuracyWarning, match="phases of the vectors of `svd`"):
        jax.grad(lambda t: probe(tn.svd(t).u))(t)
    with warnings.catch_warnings(action="error"):
        jax.grad(truncated)(t)
