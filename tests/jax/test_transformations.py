"""Tensors as pytrees, what JAX's transformations do with them, and what is refused."""

import subprocess
import sys
import weakref
from pathlib import Path

import jax
import optax
import pytest

import tndsl as tn
from tests.jax.differences import probe

FIBONACCI = tn.symmetry("Fibonacci")
V = tn.Space(FIBONACCI, {1: 2, "tau": 3})
T, H = tn.Tensor.random([V], [V], 1, complex=True), tn.Tensor.identity([V, V])


def squared(t):
    return (t @ t).norm()


def test_the_gradient_of_half_the_squared_norm_is_the_tensor():
    assert (jax.grad(lambda t: t.inner(t).real / 2)(T) - T).norm() < 1e-14
    assert (jax.grad(lambda t: t.inner(jax.lax.stop_gradient(t)).real)(T) - T).norm() < 1e-14


def test_optax_steps_along_the_gradient_and_measures_its_true_norm():
    optimiser = optax.chain(optax.clip_by_global_norm(1.0), optax.sgd(0.5))
    gradient = jax.grad(squared)(T)
    updates, _ = jax.jit(optimiser.update)({"t": gradient}, optimiser.init({"t": T}))
    moved = jax.jit(optax.apply_updates)({"t": T}, updates)["t"]
    assert (moved - (T - 0.5 * gradient / gradient.norm())).norm() < 1e-12


def test_a_pullback_is_the_adjoint_map_and_may_be_called_again():
    _, pull = jax.vjp(lambda x: {"y": T @ x}, T)
    for g in (T, 1j * T.adjoint()):
        assert (pull({"y": g})[0] - T.adjoint() @ g).norm() < 1e-12


def test_new_sizes_compile_nothing_and_leave_nothing_behind():
    compiled, buffers = [], []

    def listener(event, seconds, **_):
        compiled.extend([event] if "backend_compile" in event else [])

    def f(t):
        square = t @ t + t
        buffers.append(weakref.ref(square._data.value._data))
        return (square @ square / t.norm()).norm()

    jax.grad(f)(T)
    jax.monitoring.register_event_duration_secs_listener(listener)
    try:
        for size in (7, 8):
            space = tn.Space(FIBONACCI, {1: size, "tau": 1})
            jax.grad(f)(tn.Tensor.random([space], [space], 1, complex=True))
        assert compiled == []
        jax.jit(lambda x: x + 1)(1.0)
        assert compiled
    finally:
        jax.monitoring.unregister_event_duration_listener(listener)
    assert [buffer() for buffer in buffers] == [None] * 3


def left_over():
    kept = []
    jax.grad(lambda t: kept.append(t @ t) or t.norm())(T)
    return kept[0]


REFUSED = {
    "a gradient that has ended": lambda: left_over().norm(),
    "cannot run under jax.jit": lambda: jax.jit(jax.grad(squared))(T),
    "no second derivatives": lambda: jax.grad(lambda t: jax.grad(squared)(t).norm())(T),
    "in forward mode": lambda: jax.jvp(squared, [T], [T]),
    "under jax.jit, vmap": lambda: jax.jit(jax.vjp(squared, T)[1])(1.0),
    "`eig` has no gradient": lambda: jax.grad(lambda t: tn.eig(t)[0].norm())(T),
    "`exact_spectrum` has no gradient": lambda: jax.grad(lambda h: tn.exact_spectrum(h, 3)[0])(H),
    "`qr` has no gradient here": lambda: jax.grad(lambda t: probe(*tn.qr(t)))(0 * T),
    "as an argument of a network": lambda: jax.grad(lambda t: tn.module("let x = trace(t @ t)", t=t).x.real)(
        T
    ),
    "exponent of a tensor": lambda: jax.grad(lambda p: (H**p).norm())(2.0),
    "stands where it has no gradient": lambda: jax.grad(lambda p: tn.contract("norm(h^p)", h=H, p=p))(2.0),
    "but no tensor": lambda: jax.tree.map(len, T).norm(),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_cannot_be_traced_is_refused(message):
    with pytest.raises(tn.Error, match=message):
        REFUSED[message]()


def test_single_precision_is_refused():
    with jax.enable_x64(False):
        for f, x in (squared, T), (lambda c: (c * T).norm(), 1.0):
            with pytest.raises(tn.Error, match="jax_enable_x64"):
                jax.grad(f)(x)


def test_without_jax_the_import_says_what_to_install():
    script = "import sys; sys.modules['jax'] = None; import tndsl.jax"
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=Path(tn.__file__).parents[1], capture_output=True
    )
    assert b"pip install 'tndsl[jax]'" in done.stderr


def test_a_solver_can_be_given_a_gradient_of_its_own():
    """An eigenvalue changes by the expectation value of the change of h."""

    def largest(h):
        d, v = tn.eigh(h, space=tn.Space(FIBONACCI, {1: 1}))
        return d.trace(), v @ v.adjoint()

    leading = jax.custom_vjp(lambda h: largest(h)[0])
    leading.defvjp(largest, lambda projector, g: (g * projector,))
    own, traced = (jax.grad(lambda t, f=f: f(t @ t.adjoint()))(T) for f in (leading, lambda h: largest(h)[0]))
    assert (own - traced).norm() < 1e-12
