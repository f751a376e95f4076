"""The tensor renormalization group (TRG) of Levin and Nave, for a square lattice with any symmetry."""

import numpy as np

import tndsl as tn

faces = tn.module("""
network turned(t)[d l; r u] = t[l u; d r]
network square(nw, ne, se, sw)[l u; d r] = nw[u; a b] * ne[c b; r] * se[e c; d] * sw[l; e a]
""")


def split(t, max_dim):
    u, s, v = tn.svd(t, max_dim=max_dim, cutoff=1e-12)
    return u @ tn.sqrt(s), tn.sqrt(s) @ v


def trg(t, max_dim, steps=30):
    """The logarithm of the partition function, per face t[l u; d r] of the infinite lattice."""
    log_z = 0.0
    for step in range(steps):
        log_z += np.log(t.norm()) / 2**step
        t = t / t.norm()
        se, nw = split(t, max_dim)
        ne, sw = split(faces.turned(t), max_dim)
        t = faces.square(nw, ne, se, sw)
    return log_z


def ising_face(beta):
    """A spin and half of each of its four bonds, which are even with weight cosh β or odd with sinh β."""
    leg = tn.Space(tn.symmetry("Z(2)"), {0: 1, 1: 1})
    root = tn.Tensor.from_blocks([leg], [leg], {0: np.cosh(beta) ** 0.5, 1: np.sinh(beta) ** 0.5})
    spin = tn.Tensor.from_blocks([leg, leg], [leg, leg], {0: np.full((2, 2), 2), 1: np.full((2, 2), 2)})
    return tn.kron(root, root) @ spin @ tn.kron(root, root)


if __name__ == "__main__":
    print("Ising, critical:", trg(ising_face(np.arcsinh(1) / 2), 24))
    print("hard hexagons:", trg(-tn.anyon_chain("tau", "tau", symmetry=tn.symmetry("Fibonacci")), 24))
