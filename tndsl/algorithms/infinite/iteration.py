"""The two steps of VUMPS: a better state on the same bonds, and the same state on larger ones."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

from tndsl.algorithms.infinite.canonical import UniformMPS, shifted
from tndsl.algorithms.infinite.environments import CellMPO, Environments
from tndsl.linalg.eigensolver import eigs
from tndsl.operators.terms import library
from tndsl.tensor.factorizations import null_space, svd
from tndsl.tensor.tensor import Tensor

PRECISION = 1e-3  # of the inner problems, relative to the gradient


@dataclass(frozen=True)
class Iterate:
    """A state with its environments."""

    mpo: CellMPO
    state: UniformMPS
    environments: Environments

    @classmethod
    def at(cls, mpo: CellMPO, state: UniformMPS, before: "Iterate | None" = None) -> "Iterate":
        if before is None:
            return cls(mpo, state, Environments.of(mpo, state, 1e-10))
        return cls(mpo, state, Environments.of(mpo, state, before.precision, before.environments))

    @property
    def energy(self) -> float:
        """For each site."""
        return self.environments.energy / len(self.mpo.pieces)

    @cached_property
    def gradient(self) -> float:
        """The largest part of H times a centre tensor that leaves the state, or misfit of its forms."""
        found, lift, state = 0.0, library("mps").lift, self.state
        for i, (a, centre) in enumerate(zip(state.left, state.centres, strict=True)):
            image = self.on_site(i)(centre)
            misfit = centre - lift(state.bonds[i] @ state.right[i].adjoint())
            found = max(found, (image - a @ (a.adjoint() @ image)).norm(), misfit.norm())
        return found

    @property
    def precision(self) -> float:
        return min(max(PRECISION * self.gradient, 1e-13), 1e-4)

    def on_site(self, i: int) -> Callable[[Tensor], Tensor]:
        left, right = self.environments.left[i], shifted(self.environments.right)[i]
        return partial(library("mps").one_site, left, self.mpo.pieces[i], right)

    def improved(self) -> "Iterate":
        """Every centre tensor and bond matrix becomes the ground state of the Hamiltonian that it sees."""
        environments, no_site = self.environments, library("infinite").no_site

        def lowest(h: Callable[[Tensor], Tensor], start: Tensor) -> Tensor:
            (found,) = eigs(h, start, 1, "lowest", hermitian=True, tolerance=self.precision)[1]
            overlap = found.inner(start)
            return found * (overlap / abs(overlap)) if overlap else found  # the old phase keeps guesses good

        centres = [lowest(self.on_site(i), a) for i, a in enumerate(self.state.centres)]
        sides = zip(environments.left, environments.right, self.state.bonds, strict=True)
        bonds = [lowest(partial(no_site, left, right), c) for left, right, c in sides]
        return self.at(self.mpo, UniformMPS.from_centres(centres, bonds), self)

    def expanded(self, max_dim: float, cutoff: float) -> "Iterate | None":
        """The same state, with the directions in which two-site steps would lead it, if there are any."""
        networks, state, pieces = library("mps"), self.state, self.mpo.pieces
        length, centres = len(pieces), state.centres
        left, bonds, right = list(state.left), list(state.bonds), list(state.right)
        for i in range(length):  # the bond between the sites i - 1 and i
            room = max_dim - bonds[i].outputs[0].dim
            if room < 1:
                continue
            outer = self.environments.left[i - 1], self.environments.right[(i + 1) % length]
            x = centres[i - 1] @ state.right[i].adjoint()
            image = networks.two_sites(outer[0], pieces[i - 1], pieces[i], outer[1], x)
            a, b = null_space(state.left[i - 1].adjoint()), null_space(state.right[i].adjoint())
            if (outside := a.adjoint() @ image @ b).norm() > cutoff:
                u, _, v = svd(outside, room, cutoff)
                left[i - 1], right[i] = _beside(left[i - 1], a @ u), _beside(right[i], b @ v.adjoint())
                bonds[i] = bonds[i].embed(left[i - 1].inputs, right[i].inputs)
        if all(new is old for new, old in zip(bonds, state.bonds, strict=True)):
            return None
        spaces = [c.outputs[0] for c in bonds]
        left = [a.embed([space, a.outputs[1]], a.inputs) for a, space in zip(left, spaces, strict=True)]
        right = [
            b.embed([space, b.outputs[1]], b.inputs) for b, space in zip(right, shifted(spaces), strict=True)
        ]
        return self.at(self.mpo, UniformMPS(tuple(left), tuple(bonds), tuple(right)), self)


def _beside(first: Tensor, second: Tensor) -> Tensor:
    """The columns of two isometries side by side."""
    both = [first.inputs[0] + second.inputs[0]]
    return first.embed(first.outputs, both) + second.embed(second.outputs, both, at_end=True)
