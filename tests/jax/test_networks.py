"""Gradients pass through every way of calling a diagram."""

import jax
import pytest

import tndsl as tn
from tests.jax.differences import error, probe

V = tn.Space(tn.symmetry("Z(3)"), {0: 2, 1: 1})
A, B = tn.Tensor.random([V], [V], 1, complex=True), tn.Tensor.random([V], [V], 2)
LIBRARY = tn.module("""
network several(a, b, c) = (c * a @ b + sin(c)^2 * a, trace(b @ b) / c, b')
network loops(a, b) = (trace(a @ b @ a) + trace(a' @ b), trace(b))
network normalised(a, b) = a @ exp(b / norm(b)) / sqrt(svd(a, max_dim=2).error + trace(b' @ b))
network cubic(a, b) = trace(a @ b @ a)
""")

CALLS = {
    "several results": lambda a, b: LIBRARY.several(a, b, b.norm()),
    "one result of several": lambda a, b: LIBRARY.several(a, b, 2)[1:2],
    "closed sums": LIBRARY.loops,
    "no single diagram": lambda a, b: [LIBRARY.normalised(a, b)],
    "bound": lambda a, b: [LIBRARY.cubic.bind(a=a)(b)],
    "one tensor twice": lambda a, b: [LIBRARY.cubic(a, a)],
    "a path": lambda a, b: [
        tn.contract("[i; l] = a[i; j] * b[j; k] * a[k; l]", a=a, b=b, optimizer=[(0, 1)] * 2)
    ],
    "einsum": lambda a, b: [tn.einsum("ij,ij->", a.conj(), b)],
    "a list": lambda a, b: [tn.contract("trace(x[0] @ x[1])", x=[a, b])],
    "env": lambda a, b: [tn.contract("env(trace(a @ a @ b), a)", a=a, b=b)],
    "a Python function": lambda a, b: [tn.contract("f(a) * b[i; j] * b[j; i]", a=a, b=b, f=tn.norm)],
}


@pytest.mark.parametrize("name", CALLS)
def test_the_gradient_of_a_call(name):
    assert error(lambda a, b: probe(*CALLS[name](a, b)), A, B) < 1e-8


def test_a_number_alone_may_be_traced():
    assert (
        error(lambda beta: tn.contract("log(trace(exp(-beta * h))) / beta", beta=beta, h=B).real, 0.7) < 1e-8
    )


@pytest.mark.parametrize("symmetry", ["ZAnyon(2, 0.5)", "Fibonacci"])
def test_a_tensor_may_be_joined_to_itself(symmetry):
    symmetry = tn.symmetry(symmetry)
    leg = tn.Space(symmetry, dict.fromkeys(symmetry.charges, 1))
    t = tn.Tensor.random([leg, leg.dual, leg], [leg, leg.dual, leg], 1)
    assert (
        error(lambda t: probe(tn.contract("[c; d] = t[a a c; b b d]", t=t), tn.contract("trace(t)", t=t)), t)
        < 1e-8
    )


def test_the_gradient_of_a_closed_diagram_is_the_adjoint_of_its_environment():
    gradient = jax.grad(lambda a: LIBRARY.cubic(a, B).real)(A)
    assert (gradient - tn.contract("env(trace(a @ b @ a), a)", a=A, b=B).adjoint()).norm() < 1e-12
