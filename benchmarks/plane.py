"""A step of CTMRG against other libraries, and the share of compiling: python -m benchmarks plane

The face is the double layer of a random PEPS with U1 symmetry and bond 4, and the environment has bond 64.
Every library takes the same step from the same environment, and must find the same singular values.
"""

import importlib.util
import warnings
from functools import partial

import numpy as np

import tndsl as tn
from benchmarks.compiling import first_run
from benchmarks.measure import figure, one_core, race, table
from benchmarks.peers import prepare_tenpy
from tndsl.algorithms.plane.environment import turns
from tndsl.algorithms.plane.iteration import Run
from tndsl.algorithms.plane.tiling import Tiling

MAX_DIM = 64


def double_layer():
    u1 = tn.symmetry("U1")
    bond, site = tn.Space(u1, {0: 2, 0.5: 1, -0.5: 1}), tn.Space(u1, {0.5: 1, -0.5: 1})
    like = tn.Tensor.zeros([bond, bond, site], [bond, bond])
    a = tn.Tensor.from_vector(np.random.default_rng(0).random(like.size) - 0.3, like)
    return tn.module("import peps").peps.double(a / a.norm())


def legs(t):
    """For each axis of the dense array: twice the charge of each index, and whether the leg points in."""
    for axis, space in enumerate(t.outputs + t.inputs):
        plain = space.dual if space.is_dual else space
        counter = tn.Tensor.from_blocks(
            [plain], [plain], {c: 2.0 * c * np.eye(n) for c, n in plain.sectors.items()}
        )
        yield (
            np.rint(counter.to_dense().diagonal()).astype(int).tolist(),
            space.is_dual != (axis >= len(t.outputs)),
        )


class Dense:
    name, package = "dense NumPy", "numpy"
    tensordot, norm = staticmethod(np.tensordot), staticmethod(np.linalg.norm)

    def tensor(self, t):
        return t.to_dense()

    def transpose(self, t, order):
        return t.transpose(order)

    def halves(self, t):
        """u / √s, s and v / √s of the truncated SVD of a tensor with two legs on each side."""
        u, s, v = np.linalg.svd(t.reshape(t.shape[0] * t.shape[1], -1))
        u, s, v = u[:, :MAX_DIM], s[:MAX_DIM], v[:MAX_DIM]
        return (u / s**0.5).reshape(*t.shape[:2], -1), s, (v / s[:, None] ** 0.5).reshape(-1, *t.shape[2:])


class TeNPy(Dense):
    name, package = "TeNPy", "tenpy"

    def __init__(self):
        from tenpy.linalg import np_conserved

        prepare_tenpy()
        self.npc, self.info = np_conserved, np_conserved.ChargeInfo([1])
        self.tensordot, self.norm = np_conserved.tensordot, np_conserved.norm

    def tensor(self, t):
        made = [
            self.npc.LegCharge.from_qflat(self.info, q, -1 if dual else 1).bunch()[1] for q, dual in legs(t)
        ]
        return self.npc.Array.from_ndarray(t.to_dense(), made)

    def halves(self, t):
        u, s, v = self.npc.svd(t.combine_legs([[0, 1], [2, 3]]))
        kept = s >= np.sort(s)[-MAX_DIM]
        u.iproject(kept, 1)
        v.iproject(kept, 0)
        root = s[kept] ** -0.5
        return u.iscale_axis(root, 1).split_legs(0), s[kept], v.iscale_axis(root, 0).split_legs(1)


class Symmray(Dense):
    name, package = "symmray", "quimb"  # from which symmray takes its SVD

    def __init__(self):
        import symmray

        self.sr, self.tensordot, self.norm = symmray, symmray.tensordot, symmray.linalg.norm

    def tensor(self, t):
        charges, duals = zip(*legs(t), strict=True)
        return self.sr.U1Array.from_dense(t.to_dense(), charges, duals, charge=0)

    def halves(self, t):
        u, s, v = self.sr.linalg.svd_truncated(t.fuse((0, 1), (2, 3)), max_bond=MAX_DIM, absorb=None)
        root = s**-0.5
        return u.multiply_diagonal(root, 1).unfuse(0), s.to_dense(), v.multiply_diagonal(root, 0).unfuse(1)


def step(peer, corners, edges, faces):
    """`environment.step` for one face, with the axes c[a b], e[a d b] and t[l u d r]."""
    dot, sides = peer.tensordot, range(4)
    quadrants, ends, starts, values = [], [], [], []
    for k in sides:
        boundary = dot(dot(edges[k - 1], corners[k], ((2,), (0,))), edges[k], ((2,), (0,)))
        quadrants.append(peer.transpose(dot(boundary, faces[k], ((1, 2), (0, 1))), (2, 0, 3, 1)))
    for k in sides:
        a, b = quadrants[k], quadrants[(k + 1) % 4]
        u, s, v = peer.halves(dot(a, b, ((2, 3), (0, 1))))
        ends.append(dot(b, v.conj(), ((2, 3), (1, 2))))
        starts.append(dot(u.conj(), a, ((0, 1), (0, 1))))
        values.append(s)
    new = []
    for k in sides:
        new.append(dot(dot(starts[k - 1], quadrants[k], ((1, 2), (0, 1))), ends[k], ((1, 2), (0, 1))))
        wide = dot(dot(starts[k], edges[k], ((2,), (0,))), faces[k], ((1, 2), (0, 1)))
        new.append(dot(wide, ends[k], ((3, 1), (0, 1))))
    return [t / peer.norm(t) for t in new], values


def steps():
    tiling, faces = Tiling.rectangle(1, 1), turns([double_layer()])
    run = Run.start(tiling, faces, MAX_DIM)
    for _ in range(8):
        run = run.advanced(tiling, faces, MAX_DIM)
    jobs = {"tndsl": partial(run.advanced, tiling, faces, MAX_DIM)}
    ours = jobs["tndsl"]().spectra[0]
    for kind in (TeNPy, Symmray, Dense):
        if importlib.util.find_spec(kind.package):
            peer = kind()
            arguments = ([peer.tensor(t) for (t,) in grid] for grid in (*run.environment, faces))
            jobs[peer.name] = partial(step, peer, *arguments)
            for s, expected in zip(jobs[peer.name]()[1], ours, strict=True):
                assert np.allclose(np.sort(s)[::-1][: len(expected)], expected, rtol=1e-6, atol=0)
    best = race(jobs, rounds=3)
    print(f"One step of CTMRG with the bond {run.environment.corners[0][0].outputs[0]}\n")
    table(
        ["library", "ms", "ratio"], [[n, figure(t, 1e3), figure(t / best["tndsl"])] for n, t in best.items()]
    )


def whole_run():
    with warnings.catch_warnings(action="error"):
        seconds, share = first_run(partial(tn.ctmrg, double_layer(), MAX_DIM))
    table(["whole run (s)", "compiling"], [[figure(seconds), share]])


def main():
    with one_core():
        tn.ctmrg(tn.ising_face(0.3), 16)  # loads SciPy and the kernels
        steps()
        whole_run()
