"""Quasiparticles on top of an infinite ground state.

The state is Σ_n exp(i k n) times the chain with left isometries, then a tensor b on site n, and then right
isometries. Taking b orthogonal to the left isometry of its site makes the terms orthonormal, and
orthogonal to the ground state. The energies are then eigenvalues of a Hermitian map of the b's.
"""

import cmath
from collections.abc import Callable, Sequence

import numpy as np

from tndsl.algorithms.infinite.canonical import shifted
from tndsl.algorithms.infinite.environments import selector
from tndsl.algorithms.infinite.iteration import Iterate
from tndsl.linalg.eigensolver import eigs
from tndsl.linalg.linear_system import solve
from tndsl.operators.automaton import DONE
from tndsl.operators.legs import line
from tndsl.operators.strings import passing
from tndsl.operators.terms import library
from tndsl.support.errors import Error
from tndsl.symmetry.base import Charge
from tndsl.tensor.factorizations import null_space
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

TOLERANCE = 1e-6  # of the residual; the energy's error is about its square


class Quasiparticles:
    """The excitations of one charge."""

    def __init__(self, point: Iterate, charge: Charge) -> None:
        state, symmetry = point.state, point.state.left[0].symmetry
        self._point, self._networks, self._pieces = point, library("infinite"), point.mpo.pieces
        self._left, self._right = state.left, [library("mps").lift(b.adjoint()) for b in state.right]
        self._leg, self._vacuum = line(symmetry, charge), line(symmetry)
        self._idle = [passing(self._vacuum, a.outputs[1]) for a in state.left]
        self._ground = [a.inner(point.on_site(i)(a)).real for i, a in enumerate(state.centres)]
        self._outside = [null_space(a.adjoint()) for a in state.left]
        self._shapes = [
            Tensor.zeros(outside.inputs, [self._leg, *a.inputs])
            for outside, a in zip(self._outside, state.left, strict=True)
        ]
        if not (size := sum(shape.size for shape in self._shapes)):
            raise Error(f"this state has no quasiparticle of the charge {symmetry.format(charge)}")
        self._guess = Tensor.random([Space(symmetry, {symmetry.vacuum: size})], [], seed=0)
        self._random = self._guess / self._guess.norm()

    def energies(self, angle: float, count: int) -> list[float]:
        """The lowest energies above the ground state, where each cell further right has exp(i angle) more."""
        phase: float | complex = cmath.exp(1j * angle)
        if abs(phase.imag) < 1e-14:
            phase = phase.real

        def apply(packed: Tensor) -> Tensor:
            parts = np.split(packed.to_vector(), np.cumsum([shape.size for shape in self._shapes])[:-1])
            given = zip(self._outside, parts, self._shapes, strict=True)
            images = self._hamiltonian([v @ Tensor.from_vector(x, shape) for v, x, shape in given], phase)
            parts = [(v.adjoint() @ b).to_vector() for v, b in zip(self._outside, images, strict=True)]
            return Tensor.from_vector(np.concatenate(parts), packed)

        # The last momentum's vector is a good guess, but another band may have dropped below it.
        start = self._guess / self._guess.norm() + 0.1 * self._random
        values, vectors = eigs(apply, start, count, "lowest", tolerance=TOLERANCE)
        self._guess = vectors[0]
        return [value.real for value in values]

    def _hamiltonian(self, particles: Sequence[Tensor], phase: float | complex) -> list[Tensor]:
        """The quasiparticle of the ket lies left of the bra's, on the same site, or right of it."""
        networks, environments = self._networks, self._point.environments
        pieces, lefts, rights = self._pieces, environments.left, shifted(environments.right)
        on_left = [networks.left_begun(*given) for given in zip(lefts, pieces, particles, strict=True)]
        on_right = [networks.right_begun(*given) for given in zip(particles, rights, strict=True)]
        from_left, from_right = self._left_sums(on_left, 1 / phase), self._right_sums(on_right, phase)
        return [
            networks.left_closed(
                on_left[i] + networks.left_carried(from_left[i], piece, self._right[i]), rights[i]
            )
            + networks.right_closed(lefts[i], piece, networks.right_carried(self._left[i], from_right[i]))
            - self._ground[i] * particles[i]
            for i, piece in enumerate(pieces)
        ]

    def _left_sums(self, begun: Sequence[Tensor], phase: float | complex) -> list[Tensor]:
        """The environment before each site, summed over the ket's quasiparticles further left."""
        networks = self._networks

        def across(g: Tensor, pieces: Sequence[Tensor], sources: Sequence[Tensor] = ()) -> list[Tensor]:
            found = [g]
            for i, piece in enumerate(pieces):
                ket = networks.left_carried(found[-1], piece, self._right[i])
                found.append(self._left[i].adjoint() @ (ket + sources[i] if sources else ket))
            return [*found[:-1], phase * found[-1]]

        bond, channels, c = self._left[0].outputs[0], self._pieces[0].outputs[0], self._point.state.bonds[0]
        done = selector(channels, DONE)
        g = Tensor.zeros([bond], [self._leg, bond, channels])
        for _ in range(self._point.mpo.reach):
            g = across(g, self._pieces, begun)[-1]
        added = networks.left_rechannel(across(g, self._pieces, begun)[-1] - g, done)
        tail = self._geometric_sum(lambda x: across(x, self._idle)[-1], added, c)
        return across(g + networks.left_rechannel(tail, done.adjoint()), self._pieces, begun)[:-1]

    def _right_sums(self, begun: Sequence[Tensor], phase: float | complex) -> list[Tensor]:
        """The environment after each site, summed over the ket's quasiparticles further right."""
        networks = self._networks

        def across(g: Tensor, pieces: Sequence[Tensor], sources: Sequence[Tensor] = ()) -> list[Tensor]:
            found = [g]
            for i in reversed(range(len(pieces))):
                ket = networks.right_carried(self._left[i], found[-1])
                ket = ket + sources[i] if sources else ket
                found.append(networks.right_projected(ket, pieces[i], self._right[i]))
            return [*found[:-1], phase * found[-1]]

        bond, channels, c = self._left[0].outputs[0], self._pieces[0].outputs[0], self._point.state.bonds[0]
        done = selector(channels, DONE)
        zero = Tensor.zeros([bond, channels], [self._leg, bond])
        added = networks.right_rechannel(done.adjoint(), across(zero, self._pieces, begun)[-1])
        g = networks.right_rechannel(done, self._geometric_sum(lambda x: across(x, self._idle)[-1], added, c))
        for _ in range(self._point.mpo.reach):
            g = across(g, self._pieces, begun)[-1]
        return across(g, self._pieces, begun)[-2::-1]

    def _geometric_sum(self, transfer: Callable[[Tensor], Tensor], x: Tensor, c: Tensor) -> Tensor:
        """Σ transferⁿ x. Without a charge, the bond matrix c is a fixed point, which no energy depends on."""
        if self._leg != self._vacuum:
            return solve(lambda y: y - transfer(y), x, tolerance=1e-11)
        fixed = c.regroup(x.outputs, x.inputs)

        def unsummed(y: Tensor) -> Tensor:
            return y - transfer(y - fixed.inner(y) * fixed)

        return solve(unsummed, x - fixed.inner(x) * fixed, tolerance=1e-11)
