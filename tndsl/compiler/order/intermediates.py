"""The intermediate tensors of a contraction, each as a record of how it is computed from earlier ones.

A leg is known by its place in `ports`, which run clockwise. Intermediates compare by identity: a pool hands
out one object for each way of computing something, which is how terms and environments share their work.
"""

from dataclasses import dataclass
from typing import Any, TypeVar

from tndsl.compiler.graph import Port
from tndsl.fusion.moves import Move

V = TypeVar("V", bound="Intermediate")


@dataclass(frozen=True, eq=False)
class Intermediate:
    """A tensor that the contraction needs. `serial` numbers them in the order in which they were made."""

    serial: int
    ports: tuple[Port, ...]

    @property
    def sources(self) -> tuple["Intermediate", ...]:
        """The intermediates that this one is computed from."""
        return ()


@dataclass(frozen=True, eq=False)
class Operand(Intermediate):
    """The caller's tensor number `index`, or its adjoint."""

    index: int
    adjoint: bool


@dataclass(frozen=True, eq=False)
class Unit(Intermediate):
    """The number 1. A diagram without tensors, such as a knot, is built by moves on it."""


@dataclass(frozen=True, eq=False)
class Derived(Intermediate):
    """An intermediate that is computed from just one other."""

    base: Intermediate

    @property
    def sources(self) -> tuple[Intermediate, ...]:
        return (self.base,)


@dataclass(frozen=True, eq=False)
class Moved(Derived):
    """`base` after braids, twists, cups and caps on its legs.

    The moves number the legs of `base` first, and then the legs `created` by cups. In that numbering,
    `order` lists the legs that remain.
    """

    moves: tuple[Move, ...]
    created: tuple[Port, ...]
    order: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Fused(Derived):
    """Legs `pair` of `base` become one. `order` lists the legs of `base`, `pair[0]` standing for both."""

    pair: tuple[int, int]
    order: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Split(Derived):
    """Leg `leg` of `base` becomes legs `leg` and `leg + 1`."""

    leg: int


@dataclass(frozen=True)
class ProductSide:
    """One operand of a product: the legs that stay, and those summed over, each in clockwise order."""

    value: Intermediate
    free: tuple[int, ...]
    summed: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Contracted(Intermediate):
    """The product of two intermediates. Its legs are the free legs of `left`, then those of `right`.

    The summed legs meet in opposite orders: the first of `left` is joined to the last of `right`.
    """

    left: ProductSide
    right: ProductSide

    @property
    def sources(self) -> tuple[Intermediate, ...]:
        return (self.left.value, self.right.value)


@dataclass(frozen=True)
class Summand:
    """A term of a result: `order` lists the value's legs clockwise from the result's first output."""

    result: int
    coefficient: complex
    value: Intermediate
    order: tuple[int, ...]


class IntermediatePool:
    """Makes intermediates. With `share`, asking twice for the same computation gives the same object."""

    def __init__(self, share: bool) -> None:
        self.share = share
        self.computed: set[Intermediate] = set()  # those that an order already chosen will compute
        self._made: dict[tuple[Any, ...], Any] = {}
        self._count = 0

    def make(self, kind: type[V], ports: tuple[Port, ...], *fields: Any) -> V:
        """The intermediate of this kind, given all its fields but the serial number."""
        key = (kind, ports, *fields)
        may_reuse = self.share or kind in (Operand, Unit)
        if not (may_reuse and key in self._made):
            self._count += 1
            self._made[key] = kind(self._count, ports, *fields)
        return self._made[key]

    def commit(self, value: Intermediate) -> None:
        """Note that this will be computed, so that it and all that it needs cost later terms nothing."""
        self.computed.update(ancestry(value, self.computed))


def ancestry(value: Intermediate, known: set[Intermediate]) -> list[Intermediate]:
    """List an intermediate and all that it needs, each after its sources, leaving out the `known` ones."""
    found: dict[Intermediate, None] = {}
    pending = [value]
    while pending:
        value = pending[-1]
        missing = [source for source in value.sources if source not in known and source not in found]
        if missing:
            pending.append(missing[0])
            continue
        pending.pop()
        if value not in known:
            found[value] = None
    return list(found)
