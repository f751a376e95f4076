"""Spaces: what a leg carries, and how two legs fuse into one."""

import sys
from collections.abc import Hashable, Mapping
from functools import cached_property, reduce
from numbers import Integral
from typing import Any

from tndsl.fusion.channels import Channel, channels
from tndsl.fusion.degeneracies import fused_sectors
from tndsl.fusion.rules import dual_charges, in_order
from tndsl.support.cache import CACHE
from tndsl.support.errors import Error
from tndsl.symmetry.base import Charge, Symmetry
from tndsl.symmetry.labels import quote


class Space:
    """What a leg carries: charges with their degeneracies, and an arrow.

    A space never changes. `V + W` is the direct sum, and `fused(V, W)` the product. The order in which the
    charges were written fixes the dense basis and nothing else: spaces that differ in it alone are equal.

    Parameters
    ----------
    symmetry
        The symmetry, as `tn.symmetry` makes it.
    degeneracies
        {charge: how often it occurs}. A spin may be written 0.5, "1/2" or as a Fraction.

    Examples
    --------
    >>> V = tn.Space(tn.symmetry("U1"), {1: 2, 0: 1})
    >>> V.dual.sectors
    {0: 1, -1: 2}
    >>> V + V
    {1: 4, 0: 2}
    """

    symmetry: Symmetry
    is_dual: bool  # whether the arrow is reversed
    _written: dict[Charge, int]

    def __init__(self, symmetry: Symmetry, degeneracies: Mapping[Any, int]) -> None:
        if not isinstance(symmetry, Symmetry):
            raise Error(f"a space needs a symmetry, not {symmetry!r}", 'make one as symmetry("Fibonacci")')
        symmetry.ensure_valid()
        if not isinstance(degeneracies, Mapping):
            raise Error(f"a space is given as {{charge: degeneracy}}, not as {type(degeneracies).__name__}")
        written: dict[Charge, int] = {}
        for value, degeneracy in degeneracies.items():
            charge = symmetry.charge(value)
            if isinstance(degeneracy, bool) or not isinstance(degeneracy, int | Integral):
                raise Error(f"the degeneracy of charge {value} is {quote(degeneracy)}, not a whole number")
            if int(degeneracy) < 0:
                raise Error(f"the degeneracy of charge {value} is negative")
            if int(degeneracy) > sys.maxsize:
                raise Error(f"the degeneracy of charge {value} is larger than any array can be")
            if charge in written:
                raise Error(f"charge {symmetry.format(charge)} is given twice")
            written[charge] = int(degeneracy)
        self._fill(symmetry, {charge: n for charge, n in written.items() if n}, False)

    @classmethod
    def _of(cls, symmetry: Symmetry, written: dict[Charge, int], is_dual: bool = False) -> "Space":
        """A space from charges and positive degeneracies that need no checking."""
        space = cls.__new__(cls)
        space._fill(symmetry, written, is_dual)
        return space

    def _fill(self, symmetry: Symmetry, written: dict[Charge, int], is_dual: bool) -> None:
        vars(self).update(symmetry=symmetry, is_dual=is_dual, _written=written)

    @cached_property
    def _key(self) -> Hashable:
        """Unlike equality, it tells apart the orders of writing. A frozenset is hashed only once."""
        return frozenset([(self.symmetry, self.is_dual, tuple(self._written), tuple(self._written.values()))])

    @cached_property
    def _hash(self) -> int:
        return hash((self.is_dual, frozenset(self._written.items())))

    def __setattr__(self, name: str, value: object) -> None:
        self.__delattr__(name)

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"cannot change `{name}`: tensors share their spaces, so make a new Space")

    @property
    def sectors(self) -> dict[Charge, int]:
        """A new dict of the degeneracy of each charge that flows out, in the symmetry's order."""
        return self._sectors.copy()

    @cached_property
    def _sectors(self) -> dict[Charge, int]:
        """`sectors` without the copy, for code that only reads it."""
        flowing = self._conjugated() if self.is_dual else self._written
        charges = in_order(self.symmetry, flowing)
        return flowing if charges == list(flowing) else {charge: flowing[charge] for charge in charges}

    def _conjugated(self) -> dict[Charge, int]:
        dual = dual_charges(self.symmetry)
        return {dual[a]: n for a, n in self._written.items()}

    @cached_property
    def dual(self) -> "Space":
        """The same leg with its arrow reversed."""
        dual = Space._of(self.symmetry, self._written, not self.is_dual)
        dual.__dict__["dual"] = self
        return dual

    @cached_property
    def flipped(self) -> "Space":
        """The arrow reversed and the charges conjugated: the same charges flow out."""
        return Space._of(self.symmetry, self._conjugated(), not self.is_dual)

    @cached_property
    def dim(self) -> float:
        """The sum of the degeneracies, each weighed by its quantum dimension."""
        return sum(n * self.symmetry.dim(a) for a, n in self._written.items())

    def __add__(self, other: "Space") -> "Space":
        """The direct sum. Within each charge, the states of the left summand come first."""
        if not isinstance(other, Space):
            raise Error(f"cannot add a space and a value of type {type(other).__name__}")
        if other.symmetry != self.symmetry:
            raise Error(f"cannot add spaces of two symmetries, {self.symmetry} and {other.symmetry}")
        if other.is_dual != self.is_dual:
            raise Error(
                f"cannot add the spaces {self} and {other}: their arrows differ",
                "`.flipped` turns a space's arrow and keeps the charges that flow",
            )
        written = dict(self._written)
        for charge, degeneracy in other._written.items():
            written[charge] = written.get(charge, 0) + degeneracy
        return Space._of(self.symmetry, written, self.is_dual)

    def __radd__(self, other: object) -> "Space":
        if isinstance(other, Integral) and other == 0:  # where `sum` starts
            return self
        raise Error(f"cannot add a value of type {type(other).__name__} and a space")

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Space)
            and self.is_dual == other.is_dual
            and self._written == other._written
            and self.symmetry == other.symmetry
        )

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[Any, ...]:
        return Space._of, (self.symmetry, self._written, self.is_dual)

    def __repr__(self) -> str:
        entries = ", ".join(f"{self.symmetry.format(a)}: {n}" for a, n in self._written.items())
        return "{" + entries + ("}'" if self.is_dual else "}")


def fused(*spaces: Space, symmetry: Symmetry | None = None) -> Space:
    """Fuse neighbouring legs into one, two at a time from the left, as `fuse` does in a diagram.

    Parameters
    ----------
    *spaces
        The legs, from left to right. A single leg stays as it is.
    symmetry
        Needed only if there are no spaces, which fuse to the vacuum line.

    Returns
    -------
    Space
        For each total charge, the number of ways in which the legs make it.

    Examples
    --------
    >>> tau = tn.Space(tn.symmetry("Fibonacci"), {"tau": 1})
    >>> tn.fused(tau, tau, tau)
    {1: 1, tau: 2}
    """
    for position, space in enumerate(spaces, 1):
        if not isinstance(space, Space):
            raise Error(f"fused takes spaces, and argument {position} is of type {type(space).__name__}")
        if symmetry is None:
            symmetry = space.symmetry
        elif space.symmetry is not symmetry and space.symmetry != symmetry:
            raise Error(f"cannot fuse spaces of two symmetries, {symmetry} and {space.symmetry}")
    if not isinstance(symmetry, Symmetry):
        raise Error("fused takes at least one space", "with symmetry=... and no space it is the vacuum line")
    return fuse_all(symmetry, spaces)


def plain_dim(space: Space) -> float:
    """A space's dimension, as an int where it is whole."""
    return round(space.dim) if space.dim == round(space.dim) else space.dim


def fuse(left: Space, right: Space) -> Space:
    """The leg that two neighbouring legs fuse into."""
    key = fuse, left._key, right._key  # which signatures have hashed already
    if (whole := CACHE.get(key)) is None:
        whole = Space._of(left.symmetry, fused_sectors(left.symmetry, left._sectors, right._sectors))
        vars(whole)["_sectors"] = whole._written  # they are in order already
        CACHE.put(key, whole, 600 + 150 * len(whole._written))
    return whole


def channel_slices(left: Space, right: Space) -> dict[Channel, slice]:
    """Where each channel lies in the degeneracy index of its total charge."""
    first, second = left._sectors, right._sectors
    filled: dict[Charge, int] = {}
    found = {}
    for channel in channels(left.symmetry, tuple(first), tuple(second)):
        start = filled.get(channel.total, 0)
        filled[channel.total] = start + first[channel.left] * second[channel.right]
        found[channel] = slice(start, filled[channel.total])
    return found


def fuse_all(symmetry: Symmetry, legs: tuple[Space, ...]) -> Space:
    """Legs fused two at a time from the left; no legs at all give the vacuum."""
    if not legs:
        return Space._of(symmetry, {symmetry.vacuum: 1})
    return reduce(fuse, legs)
