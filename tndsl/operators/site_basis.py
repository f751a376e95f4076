"""From the quantum numbers of a site's states to a space, and from matrices to operators on it.

A site lists the ways in which its states can be labelled, and takes the first that suits the symmetry. So
no symmetry is asked for by name, and the factors of a product may stand in any order.
"""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from tndsl.operators.arguments import checked_symmetry
from tndsl.operators.legs import line
from tndsl.support.errors import Error
from tndsl.symmetry.base import Braiding, Charge, Symmetry
from tndsl.tensor.space import Space, fused
from tndsl.tensor.tensor import Tensor


@dataclass(frozen=True)
class SiteBasis:
    name: str
    space: Space
    order: tuple[int, ...]  # the site's states as the space lists them, with equal charges side by side

    @classmethod
    def choose(
        cls,
        name: str,
        symmetry: Any,
        labellings: Iterable[Sequence[tuple[Any, ...]]],
        parities: Sequence[int],
        suits: str,
    ) -> Self:
        """A labelling gives every state a tuple of quantum numbers. A fermionic state has the parity 1."""
        checked_symmetry(symmetry)
        if symmetry.braiding is (Braiding.FERMIONIC if any(parities) else Braiding.BOSONIC):
            for labels in labellings:
                with suppress(Error):
                    charges = [_charge(symmetry, label) for label in labels]
                    if all(
                        abs(symmetry.twist(c) - (-1) ** p) < 1e-9
                        for c, p in zip(charges, parities, strict=True)
                    ):
                        return cls._with_charges(name, symmetry, charges)
        raise Error(f"a site of {name} cannot have the symmetry {symmetry}", f"it can have {suits}")

    @classmethod
    def _with_charges(cls, name: str, symmetry: Symmetry, charges: Sequence[Charge]) -> Self:
        states: dict[Charge, list[int]] = {}
        for state, charge in enumerate(charges):
            states.setdefault(charge, []).append(state)
        multiplets = {charge: len(found) / symmetry.dim(charge) for charge, found in states.items()}
        if not all(count.is_integer() for count in multiplets.values()):
            raise Error("the states do not fill whole multiplets")
        space = Space(symmetry, {charge: int(count) for charge, count in multiplets.items()})
        return cls(name, space, tuple(state for found in states.values() for state in found))

    def operator(self, name: str, matrix: np.ndarray, sites: int = 1) -> Tensor:
        """A symmetric operator on some sites, from its matrix in the Kronecker basis."""
        legs, array = [self.space] * sites, matrix.reshape([len(self.order)] * (2 * sites))
        try:
            return Tensor.from_dense(legs, legs, array[np.ix_(*[self.order] * (2 * sites))])
        except Error:
            raise self._lacks(name) from None

    def charged(self, name: str, *components: np.ndarray) -> Tensor:
        """An operator `Site <- Site Charge` on one site. If its charge is the vacuum, it has no such leg."""
        site, symmetry = self.space, self.space.symmetry
        array = np.stack(components, axis=-1)[np.ix_(self.order, self.order)]
        for charge in fused(site, site.dual).sectors:
            with suppress(Error):
                found = Tensor.from_dense([site], [site, line(symmetry, charge)], array)
                return found.regroup([site], [site]) if charge == symmetry.vacuum else found
        raise self._lacks(name)

    def _lacks(self, name: str) -> Error:
        return Error(
            f"with the symmetry {self.space.symmetry}, a site of {self.name} has no operator `{name}`",
            "it would break that symmetry, or needs a larger one",
        )


def _charge(symmetry: Symmetry, label: tuple[Any, ...]) -> Charge:
    if label:
        return symmetry.charge(label if len(label) > 1 else label[0])
    if symmetry.charges != (symmetry.vacuum,):
        raise Error("a site without quantum numbers suits only a symmetry that has none")
    return symmetry.vacuum


def labellings(
    numbers: Mapping[str, Sequence[Any]], choices: Iterable[Sequence[str]]
) -> Iterable[list[tuple[Any, ...]]]:
    """For each choice of quantum numbers, their values in each state."""
    states = range(len(next(iter(numbers.values()))))
    for names in choices:
        yield [tuple(numbers[name][state] for name in names) for state in states]
