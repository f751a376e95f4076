"""The energy of the square Ising model, as the derivative of ln Z through every step of TRG."""

import jax
import jax.numpy as jnp
import numpy as np
from scipy.special import ellipk

import tndsl as tn
import tndsl.jax

jax.config.update("jax_enable_x64", True)

faces = tn.module("""
network turned(t)[d l; r u] = t[l u; d r]
network square(nw, ne, se, sw)[l u; d r] = nw[u; a b] * ne[c b; r] * se[e c; d] * sw[l; e a]
""")


def ising_face(beta):
    """A spin and half of each of its four bonds, which are even with weight cosh β or odd with sinh β."""
    leg = tn.Space(tn.symmetry("Z(2)"), {0: 1, 1: 1})
    root = tn.sqrt(tn.Tensor.from_blocks([leg], [leg], {0: jnp.cosh(beta), 1: jnp.sinh(beta)}))
    spin = tn.Tensor.from_blocks([leg, leg], [leg, leg], {0: np.full((2, 2), 2), 1: np.full((2, 2), 2)})
    return tn.kron(root, root) @ spin @ tn.kron(root, root)


def split(t, max_dim):
    u, s, v = tn.svd(t, max_dim=max_dim, cutoff=1e-12)
    root = tn.sqrt(s)
    return u @ root, root @ v


def log_z(beta, max_dim=16, steps=30):
    t, total = ising_face(beta), 0.0
    for step in range(steps):
        norm = t.norm()
        t, total = t / norm, total + jnp.log(norm) / 2**step
        se, nw = split(t, max_dim)
        ne, sw = split(faces.turned(t), max_dim)
        t = faces.square(nw, ne, se, sw)
    return total


def onsager(beta):
    tanh = np.tanh(2 * beta)
    return -(1 + 2 / np.pi * (2 * tanh**2 - 1) * ellipk((2 * tanh / np.cosh(2 * beta)) ** 2)) / tanh


if __name__ == "__main__":
    for beta in (0.3, 0.4, 0.5):
        print(f"β = {beta}: energy per spin {-jax.grad(log_z)(beta):.6f}, exactly {onsager(beta):.6f}")
