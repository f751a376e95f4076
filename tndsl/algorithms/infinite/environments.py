"""The Hamiltonian of an infinite half chain, as the bond at its end sees it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from tndsl.algorithms.infinite.canonical import UniformMPS
from tndsl.algorithms.infinite.cell import reach_in_cells
from tndsl.linalg.linear_system import solve
from tndsl.operators.automaton import DONE, START
from tndsl.operators.legs import line
from tndsl.operators.terms import library
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

_PRODUCTS = 400  # in one linear system, at most; the gradient shows whether that was enough


@dataclass(frozen=True)
class CellMPO:
    """The pieces of a unit cell."""

    pieces: tuple[Tensor, ...]

    @cached_property
    def mirrored(self) -> list[Tensor]:
        return [library("mpo").reverse(piece) for piece in reversed(self.pieces)]

    @cached_property
    def reach(self) -> int:
        return reach_in_cells(self.pieces)


@dataclass(frozen=True)
class Environments:
    """`left[i]` and `right[i]` lie on the two sides of the bond before site i."""

    left: Sequence[Tensor]
    right: Sequence[Tensor]
    energy: float  # of one cell
    tails: tuple[Tensor, Tensor]  # what the far cells add on each side, as a guess for the next time

    @classmethod
    def of(cls, mpo: CellMPO, state: UniformMPS, tolerance: float, before: Self | None = None) -> Self:
        c, guesses = state.bonds[0], before.tails if before else (None, None)
        forward = _HalfChain(mpo.pieces, state.left, START, DONE, mpo.reach)
        left, energy, left_tail = forward.solve(c @ c.adjoint(), tolerance, guesses[0])
        backward = _HalfChain(mpo.mirrored, state.right[::-1], DONE, START, mpo.reach)
        right, _, right_tail = backward.solve(c.adjoint() @ c, tolerance, guesses[1])
        return cls(left, [right[0], *right[:0:-1]], energy, (left_tail, right_tail))


@dataclass(frozen=True)
class _HalfChain:
    """A half chain, at whose far end the MPO is in the channel `idle`. Finished terms are in `summed`."""

    pieces: Sequence[Tensor]
    isometries: Sequence[Tensor]
    idle: int
    summed: int
    reach: int

    def solve(
        self, rho: Tensor, tolerance: float, guess: Tensor | None
    ) -> tuple[list[Tensor], float, Tensor]:
        """The environment before each site, the energy of a cell, and the tail.

        The open channels are exact after a few cells. Each further cell adds the same operator y to the
        finished terms, so the tail is Σ Tⁿ (y - ⟨y⟩), where T is the transfer map of the state.
        """
        bond, channels = rho.outputs[0], self.pieces[0].outputs[0]
        one, rechannel = Tensor.identity([bond]), library("infinite").rechannel

        def into(x: Tensor, channel: int) -> Tensor:
            return rechannel(
                x.regroup([bond], [bond, line(bond.symmetry)]), selector(channels, channel).adjoint()
            )

        near = into(one, self.idle)
        for _ in range(self.reach):
            near = self._across_cell(near)[-1]
        added = rechannel(self._across_cell(near)[-1] - near, selector(channels, self.summed))
        energy = rho.inner(added := added.regroup([bond], [bond])).real

        def unsummed(x: Tensor) -> Tensor:
            carried = x
            for a in self.isometries:
                carried = library("mps").overlap(carried, a, a)
            return x - carried + rho.inner(x) * one

        guess = guess if guess is not None and guess.outputs == one.outputs else None
        tail = solve(unsummed, added - energy * one, guess, tolerance=tolerance, products=_PRODUCTS)
        tail = (tail + tail.adjoint()) / 2
        first = near + into(tail, self.summed)
        return [first, *self._across_cell(first, len(self.pieces) - 1)], energy, tail

    def _across_cell(self, environment: Tensor, sites: int | None = None) -> list[Tensor]:
        found = []
        for piece, a in zip(self.pieces[:sites], self.isometries, strict=False):
            found.append(environment := library("mps").transfer(environment, piece, a))
        return found


def selector(channels: Space, channel: int) -> Tensor:
    """The map from a vacuum line onto one of the two reserved channels."""
    vacuum = channels.symmetry.vacuum
    column = np.eye(channels.sectors[vacuum])[:, [channel]]
    return Tensor.from_blocks([channels], [line(channels.symmetry)], {vacuum: column})
