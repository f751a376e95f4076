"""Two neighbouring sites of a chain, and the Hamiltonian as they see it through the rest.

    left[0] ─ … ─ left[-1] ─┤ x[l s; r t] ├─ right[-1] ─ … ─ right[0]

Each half lists its isometries from its own end of the chain. The right half is the left half of the mirror
image, so one class serves both.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from tndsl.operators.legs import line, regrouped
from tndsl.operators.mpo import Chain, Column, columns
from tndsl.operators.terms import identity, library
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor


@dataclass(frozen=True)
class Environment:
    """The MPO of a half and of the window's site next to it, on that half's bond and that site."""

    energy: Tensor  # the terms that are complete
    strings: Mapping[int, Tensor]  # the others, each with its channel open


class Half:
    def __init__(self, mpo: Sequence[Column], end: Space, isometries: Iterable[Tensor]) -> None:
        self._mpo, self._networks = mpo, library("mps")
        self.isometries: list[Tensor] = []
        legs = end, mpo[0].space
        self.environments = [self._with_strings(Tensor.zeros(legs, legs), {})]
        for isometry in isometries:
            self.push(isometry)

    def push(self, isometry: Tensor) -> None:
        """Take a site from the window."""
        self.isometries.append(isometry)
        before, networks = self.environments[-1], self._networks
        energy = networks.grow(before.energy, isometry, self._mpo[len(self.isometries)].pair)
        strings = {term: networks.project(o, isometry) for term, o in before.strings.items()}
        self.environments.append(self._with_strings(energy, strings))

    def pop(self) -> Tensor:
        """Give a site to the window."""
        self.environments.pop()
        return self.isometries.pop()

    def _with_strings(self, energy: Tensor, strings: Mapping[int, Tensor]) -> Environment:
        column, legs, carried = self._mpo[len(self.isometries)], energy.outputs, {}
        for term, piece in column.pieces.items():
            longer = self._networks.attach(strings.get(term) or unit_string(legs[0]), piece)
            if term in column.closing:
                energy += regrouped(longer, legs, legs)
            else:
                carried[term] = longer
        return Environment(energy, carried)


class Window:
    def __init__(self, chain: Chain, end: Space, left: Iterable[Tensor], right: Iterable[Tensor]) -> None:
        """`end` is the line of the total charge."""
        self._forward, backward = columns(chain)
        self._networks = library("mps")
        self.left = Half(self._forward, line(end.symmetry), left)
        self.right = Half(backward, end, right)

    def apply(self, x: Tensor) -> Tensor:
        """The Hamiltonian times x."""
        left, right = self.left.environments[-1], self.right.environments[-1]
        pair = self._forward[len(self.left.environments)].pair
        image = self._networks.energy(left.energy, pair, right.energy, x)
        for term, o in left.strings.items():
            image += self._networks.string(o, right.strings[term], x)
        return image

    def legs(self) -> tuple[tuple[Space, ...], tuple[Space, ...]]:
        """The outputs and the inputs of x."""
        return self.left.environments[-1].energy.outputs, self.right.environments[-1].energy.outputs


def unit_string(bond: Space) -> Tensor:
    """A string that has not yet begun."""
    return identity(bond.symmetry, (bond,), (bond, line(bond.symmetry)))
