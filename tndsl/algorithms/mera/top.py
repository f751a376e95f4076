"""The few sites above the last layer of a ring or an open chain."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from tndsl.algorithms.mera.layer import Tensors
from tndsl.operators.terms import identity, library, real_if_close
from tndsl.symmetry.base import Braiding
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor


@dataclass(frozen=True)
class TopSites:
    """The Hamiltonian of the top sites. A term that closes a ring acts once the ring has been turned."""

    legs: tuple[Space, ...]
    terms: Tensors
    positions: int

    def apply(self, psi: Tensor) -> Tensor:
        images = []
        for slot, first, turns, turned in self._views(psi):
            image = self._act(self.terms[slot], first, turned)
            for _ in range(turns):  # turn the ring back
                for crossing, place in reversed(self._crossings):
                    image = self._act(crossing.adjoint(), place, image)
            images.append(image)
        return sum(images[1:], images[0])

    def densities(self, psi: Tensor, sites: int) -> list[Tensor]:
        found = [0 * term for term in self.terms]
        for slot, first, _, turned in self._views(psi):
            found[slot] += library("terms").density(*self._around(self.terms[slot], first), turned)
        return [real_if_close(rho) / (sites * psi.inputs[0].dim) for rho in found]

    def _views(self, psi: Tensor) -> Iterator[tuple[int, int, int, Tensor]]:
        """For each term: its slot, its first site and the state, after so many turns."""
        inside = len(self.legs) - len(self.terms[0].outputs) + 1
        for position in range(inside):
            yield position % len(self.terms), position, 0, psi
        for turns in range(1, self.positions - inside + 1):
            for crossing, place in self._crossings:
                psi = self._act(crossing, place, psi)
            yield (self.positions - turns) % len(self.terms), 0, turns, psi

    @cached_property
    def _crossings(self) -> list[tuple[Tensor, int]]:
        """The operators, with their places, that take the last site to the front.

        The twist makes turning a coarse site the same as turning its fine sites one by one. Fermions need
        none for that, and with it their ring would be antiperiodic.
        """
        site, networks = self.legs[0], library("terms")
        one = identity(site.symmetry, [site])
        plain = networks.overtake(one, one)
        first = plain
        if site.symmetry.braiding is Braiding.ANYONIC:
            first = networks.overtake(one, networks.turn(one))
        return [(first if k == 2 else plain, len(self.legs) - k) for k in range(2, len(self.legs) + 1)]

    def _act(self, o: Tensor, first: int, psi: Tensor) -> Tensor:
        return library("terms").act(*self._around(o, first), psi)

    def _around(self, o: Tensor, first: int) -> tuple[Tensor, Tensor, Tensor]:
        before, after = self.legs[:first], self.legs[first + len(o.outputs) :]
        return identity(o.symmetry, before), o, identity(o.symmetry, after)
