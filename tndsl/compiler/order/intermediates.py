"""The intermediates of a contraction. A leg is known by its place in `ports`, which run clockwise.

Values compare by identity: `Values` hands out one object for each way of computing something, which is
how terms and environments come to share their work.
"""

from dataclasses import dataclass
from typing import Any, TypeVar

from tndsl.compiler.graph import Port
from tndsl.fusion.moves import Move

V = TypeVar("V", bound="Value")


@dataclass(frozen=True, eq=False)
class Value:
    serial: int
    ports: tuple[Port, ...]

    @property
    def sources(self) -> tuple["Value", ...]:
        return ()


@dataclass(frozen=True, eq=False)
class Operand(Value):
    index: int
    adjoint: bool


@dataclass(frozen=True, eq=False)
class Unit(Value):
    """The number 1, from which a diagram without data grows."""


@dataclass(frozen=True, eq=False)
class Derived(Value):
    base: Value

    @property
    def sources(self) -> tuple[Value, ...]:
        return (self.base,)


@dataclass(frozen=True, eq=False)
class Moved(Derived):
    """`moves` number the legs of `base`, then those `created`; `order` lists the ones that remain."""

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


@dataclass(frozen=True, eq=False)
class Side:
    """One side of a product: the legs that stay, and those summed over, each in clockwise order."""

    value: Value
    free: tuple[int, ...]
    summed: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Product(Value):
    """The free legs of `left`, then those of `right`. The summed legs meet in opposite orders."""

    left: Side
    right: Side

    @property
    def sources(self) -> tuple[Value, ...]:
        return (self.left.value, self.right.value)


@dataclass(frozen=True)
class Summand:
    """A term of a result: `order` lists the value's legs clockwise from the result's first output."""

    result: int
    coefficient: complex
    value: Value
    order: tuple[int, ...]


class Values:
    def __init__(self, share: bool) -> None:
        self.share = share
        self.computed: set[Value] = set()
        self._made: dict[tuple[Any, ...], Any] = {}
        self._count = 0

    def make(self, kind: type[V], ports: tuple[Port, ...], *fields: Any) -> V:
        key = (kind, ports, *((f.value, f.free, f.summed) if isinstance(f, Side) else f for f in fields))
        if key not in self._made or not (self.share or kind in (Operand, Unit)):
            self._count += 1
            self._made[key] = kind(self._count, ports, *fields)
        return self._made[key]

    def commit(self, value: Value) -> None:
        """This value will be computed, so it and its ancestors cost later terms nothing."""
        self.computed.update(ancestry(value, self.computed))


def ancestry(value: Value, known: set[Value]) -> list[Value]:
    """A value and whatever it needs that is not known, each after its sources."""
    found: dict[Value, None] = {}
    pending = [value]
    while pending:
        value = pending[-1]
        missing = [source for source in value.sources if source not in known and source not in found]
        if missing:
            pending.append(missing[0])
        elif pending.pop() not in known:
            found[value] = None
    return list(found)
