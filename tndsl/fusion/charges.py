"""The charges that a leg may carry. Everywhere else a charge is known by its position in such a set."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from tndsl.fusion.columns import distinct, find_rows, row_keys
from tndsl.fusion.rules import dual_charges, in_order
from tndsl.support.cache import CACHE, cached
from tndsl.symmetry.base import Charge, Symmetry
from tndsl.symmetry.structure import factors_of

FEW_CHARGES = 100  # of a product; up to here it is quicker to spell them out than to compare their factors


class ChargeSet:
    """Distinct charges in the symmetry's order. Make one with `charge_set`, or for a product with `joined`.

    Each of those hands out one object for equal sets while the cache holds it, so a set is a quick key: it
    hashes by identity. Two objects for one set cost some repeated work, and never change a result.

    A set starts with either its `charges` or its `factors`, and works the other out only if it is asked. Most
    sets of a product lie inside a tree, where no charge is ever spelt out.
    """

    def __init__(self, symmetry: Symmetry, size: int) -> None:
        self.symmetry = symmetry
        self.size = size
        self.is_product = len(factors_of(symmetry)) > 1

    def __len__(self) -> int:
        return self.size

    @cached_property
    def charges(self) -> tuple[Charge, ...]:
        labels = [map(part.charges.__getitem__, positions.tolist()) for part, positions in self.factors]
        return tuple(zip(*labels, strict=True))

    @cached_property
    def position(self) -> dict[Charge, int]:
        return dict(zip(self.charges, range(self.size), strict=True))

    @cached_property
    def factors(self) -> "Sequence[ChargeColumn]":
        """For each factor of the symmetry, that factor's part of each charge."""
        if not self.is_product:
            return [(self, np.arange(self.size))]
        return [
            as_column(factor, [charge[slot] for charge in self.charges])
            for slot, factor in enumerate(factors_of(self.symmetry))
        ]

    @cached_property
    def duals(self) -> "ChargeColumn":
        """The dual of each charge."""
        if self.is_product:
            duals, positions = joined(self.symmetry, [conjugated(part) for part in self.factors])
        else:
            dual = dual_charges(self.symmetry).__getitem__
            duals, positions = as_column(self.symmetry, list(map(dual, self.charges)))
        vars(duals).setdefault("duals", (self, positions.argsort()))
        return duals, positions

    @property
    def dual(self) -> "ChargeSet":
        return self.duals[0]

    def positions_in(self, other: "ChargeSet") -> np.ndarray:
        """Where each charge stands in another set, or -1."""
        if other is self:
            return np.arange(self.size)
        if self.is_product and self.size + other.size > FEW_CHARGES:
            wanted = [mine.positions_in(theirs)[i] + 1 for (mine, i), (theirs, _) in self._beside(other)]
            listed = [positions + 1 for _, positions in other.factors]  # 0 is a part that the other lacks
            bounds = [part.size + 1 for part, _ in other.factors]
            return find_rows(listed, wanted, bounds, (other.size, self.size))
        find = other.position.get
        return np.array([find(charge, -1) for charge in self.charges], np.intp)

    def _beside(self, other: "ChargeSet") -> "Iterable[tuple[ChargeColumn, ChargeColumn]]":
        return zip(self.factors, other.factors, strict=True)

    def covers(self, other: "ChargeSet") -> bool:
        return other is self or self.position.keys() >= other.position.keys()

    def union(self, other: "ChargeSet") -> "ChargeSet":
        return self if self.covers(other) else self._united(other)

    @cached()
    def _united(self, other: "ChargeSet") -> "ChargeSet":
        if not self.is_product:
            return sorted_set(self.symmetry, self.position.keys() | other.position.keys())
        parts = []
        for (mine, i), (theirs, j) in self._beside(other):
            both = mine.union(theirs)
            parts.append((both, np.concatenate([mine.positions_in(both)[i], theirs.positions_in(both)[j]])))
        return joined(self.symmetry, parts)[0]


# A list of charges, which may repeat: a set that holds them all, and the position of each in it.
ChargeColumn = tuple[ChargeSet, np.ndarray]


@cached(lambda found: 1500 + 250 * len(found))
def charge_set(symmetry: Symmetry, charges: tuple[Charge, ...]) -> ChargeSet:
    """The set of charges that are already distinct and in the symmetry's order."""
    found = ChargeSet(symmetry, len(charges))
    found.charges = charges
    return found


def sorted_set(symmetry: Symmetry, charges: Iterable[Charge]) -> ChargeSet:
    return charge_set(symmetry, tuple(in_order(symmetry, set(charges))))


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
    rows, which = distinct(row_keys(columns, [part.size for part, _ in parts], len(columns[0])))
    return product_set(symmetry, [(part, positions[rows]) for part, positions in parts]), which


def product_set(symmetry: Symmetry, factors: Sequence[ChargeColumn]) -> ChargeSet:
    """The same where the charges are already distinct and in order."""
    key = ChargeSet, *[(part, positions.tobytes()) for part, positions in factors]
    found = CACHE.get(key)
    if found is None:
        found = ChargeSet(symmetry, len(factors[0][1]))
        found.factors = factors
        CACHE.put(key, found, 1500 + 250 * found.size)
    return found


def as_column(symmetry: Symmetry, charges: Sequence[Charge]) -> ChargeColumn:
    found = sorted_set(symmetry, charges)
    return found, np.fromiter(map(found.position.__getitem__, charges), np.intp, len(charges))
