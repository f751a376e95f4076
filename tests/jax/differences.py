"""JAX in double precision, and finite differences to hold its gradients against."""

import jax
import numpy as np

import tndsl as tn
import tndsl.jax

jax.config.update("jax_enable_x64", True)


def direction(x, rng):
    if isinstance(x, tn.Tensor):
        dx = tn.Tensor.random(x.outputs, x.inputs, rng, x.dtype.kind == "c", symmetry=x.symmetry)
        return dx * (x.norm() / dx.norm())
    return rng.normal(size=np.shape(x)) * (np.exp(1j * rng.normal()) if np.iscomplexobj(x) else 1)


def probe(*values):
    """A real number that depends on every entry of these tensors and numbers."""
    total = 0
    for k, x in enumerate(values):
        if isinstance(x, tn.Tensor):
            x = tn.Tensor.random(x.outputs, x.inputs, k, complex=True, symmetry=x.symmetry).inner(x)
        total += ((0.6 + 0.8j) * x).real
    return total


def error(f, *point, step=1e-4):
    """The relative error of the slope along a random direction, against a difference of fourth order."""
    rng = np.random.default_rng(1)
    along = [direction(x, rng) for x in point]
    value, gradients = jax.value_and_grad(f, range(len(point)))(*point)
    assert abs(value - f(*point)) <= 1e-9 * abs(value)
    slope = 0
    for x, g, dx in zip(point, gradients, along, strict=True):
        if isinstance(x, tn.Tensor):
            assert (g.outputs, g.inputs, g.dtype) == (x.outputs, x.inputs, x.dtype)
            slope += tn.inner(g, dx).real
        else:
            slope += np.sum(np.asarray(g) * dx).real

    def difference(h):
        ahead, behind = (f(*[x + s * dx for x, dx in zip(point, along, strict=True)]) for s in (h, -h))
        return float(ahead - behind) / (2 * h)

    expected = (4 * difference(step) - difference(2 * step)) / 3
    return abs(slope - expected) / abs(expected)
