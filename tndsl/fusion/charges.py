"""The charges that a leg may carry. Everywhere else a charge is known by its position in such a set."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from tndsl.fusion.columns import distinct, row_keys
from tndsl.support.cache import cached
from tndsl.symmetry.base import Charge, Symmetry
from tndsl.symmetry.structure import factors_of


class ChargeSet:
    """Distinct charges in the symmetry's order. Make one with `charge_set`.

    That hands out one object for equal sets while the cache holds it, so a set is a quick key: it hashes by
    identity. Two objects for one set cost some repeated work, and never change a result.
    """

    def __init__(self, symmetry: Symmetry, charges: tuple[Charge, ...]) -> None:
        self.symmetry = symmetry
        self.charges = charges
        self.is_product = len(factors_of(symmetry)) > 1

    def __len__(self) -> int:
        return len(self.charges)

    @cached_property
    def position(self) -> dict[Charge, int]:
        return dict(zip(self.charges, range(len(self.charges)), strict=True))

    @cached_property
    def factors(self) -> "Sequence[ChargeColumn]":
        """For each factor of the symmetry, that factor's part of each charge."""
        if not self.is_product:
            return [(self, np.arange(len(self.charges)))]
        return [
            as_column(factor, [charge[slot] for charge in self.charges])
            for slot, factor in enumerate(factors_of(self.symmetry))
        ]

    @cached_property
    def duals(self) -> "ChargeColumn":
        """The dual of each charge."""
        if self.is_product:
            return joined(self.symmetry, [conjugated(part) for part in self.factors])
        return as_column(self.symmetry, list(map(self.symmetry.dual, self.charges)))

    @property
    def dual(self) -> "ChargeSet":
        return self.duals[0]

    def positions_in(self, other: "ChargeSet") -> np.ndarray:
        """Where each charge stands in another set, or -1."""
        if other is self:
            return np.arange(len(self.charges))
        find = other.position.get
        return np.array([find(charge, -1) for charge in self.charges], np.intp)

    def covers(self, other: "ChargeSet") -> bool:
        return other is self or self.position.keys() >= other.position.keys()

    def union(self, other: "ChargeSet") -> "ChargeSet":
        if self.covers(other):
            return self
        if not self.is_product:
            return sorted_set(self.symmetry, self.position.keys() | other.position.keys())
        parts = []
        for (mine, i), (theirs, j) in zip(self.factors, other.factors, strict=True):
            both = mine.union(theirs)
            parts.append((both, np.concatenate([mine.positions_in(both)[i], theirs.positions_in(both)[j]])))
        return joined(self.symmetry, parts)[0]


# A list of charges, which may repeat: a set that holds them all, and the position of each in it.
ChargeColumn = tuple[ChargeSet, np.ndarray]


@cached(lambda found: 1500 + 250 * len(found))
def charge_set(symmetry: Symmetry, charges: tuple[Charge, ...]) -> ChargeSet:
    """The set of charges that are already distinct and in the symmetry's order."""
    return ChargeSet(symmetry, charges)


def sorted_set(symmetry: Symmetry, charges: Iterable[Charge]) -> ChargeSet:
    return charge_set(symmetry, tuple(sorted(set(charges), key=symmetry.order)))


def vacuum_set(symmetry: Symmetry) -> ChargeSet:
    return charge_set(symmetry, (symmetry.vacuum,))


def conjugated(column: ChargeColumn) -> ChargeColumn:
    """The dual of each charge of a column."""
    charges, positions = column
    duals, dual_positions = charges.duals
    return duals, dual_positions[positions]


def joined(symmetry: Symmetry, parts: Sequence[ChargeColumn]) -> ChargeColumn:
    """Charges of a product, from a column for each factor. Each column must use all of its set."""
    columns = [positions for _, positions in parts]
    rows, which = distinct(row_keys(columns, [len(part) for part, _ in parts], len(columns[0])))
    factors = [(part, positions[rows]) for part, positions in parts]
    labels = [map(part.charges.__getitem__, positions.tolist()) for part, positions in factors]
    found = charge_set(symmetry, tuple(zip(*labels, strict=True)))
    found.factors = factors
    return found, which


def as_column(symmetry: Symmetry, charges: Sequence[Charge]) -> ChargeColumn:
    found = sorted_set(symmetry, charges)
    return found, np.fromiter(map(found.position.__getitem__, charges), np.intp, len(charges))
