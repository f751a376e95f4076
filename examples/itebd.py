"""Vidal's infinite time-evolving block decimation (iTEBD), for a chain with any symmetry."""

import tndsl as tn

diagrams = tn.module("""
network pair(outer, a, middle, b)[l p q; r] = outer[l; i] * a[i p; j] * middle[j; k] * b[k q; m] * outer[m; r]
network act(o, theta)[l p q; r] = o[p q; i j] * theta[l i j; r]
network halves(theta)[l p; r q] = theta[l p q; r]
network left(inverse, u)[l p; r] = inverse[l; i] * u[i p; r]
network right(v, inverse)[l q; r] = v[l; i q] * inverse[i; r]
""")


def itebd(h, max_dim, time_steps=(0.3, 0.1, 0.03, 0.01), repeats=200):
    """The ground energy per site of the infinite chain with the two-site term h, by imaginary time."""
    site = h.outputs[0]
    bond = tn.fused(site, site.dual) + site
    a, b = (tn.Tensor.random([bond, site], [bond], seed=seed) for seed in (1, 2))
    outer = middle = tn.Tensor.identity([bond])  # the Schmidt values around the pair a b, and within it
    for time_step in (*time_steps, 0):  # steps of no time restore the canonical form
        gate, pairs = tn.exp(-time_step * h), []
        for _ in range(2 * repeats):
            theta = diagrams.act(gate, diagrams.pair(outer, a, middle, b))
            pairs = [*pairs[-1:], theta / theta.norm()]
            u, s, v = tn.svd(diagrams.halves(pairs[-1]), max_dim=max_dim, cutoff=1e-10)
            inverse = tn.pinv(outer)
            a, b = diagrams.right(v, inverse), diagrams.left(inverse, u)  # the next pair is one site on
            outer, middle = s / s.norm(), outer
    return sum(tn.inner(theta, diagrams.act(h, theta)).real for theta in pairs) / 2


if __name__ == "__main__":
    print("Ising, critical:", itebd(tn.ising(), 24))
    print("golden chain:", itebd(tn.anyon_chain("tau", symmetry=tn.symmetry("Fibonacci")), 24))
