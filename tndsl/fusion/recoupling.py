"""What a Γ map is to do, before any charges are known: the two layouts, and the moves between them."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from tndsl.fusion.moves import Cap, Cup, Move
from tndsl.fusion.trees import Layout, leaves


@dataclass(frozen=True)
class Axis:
    """A wire that carries a degeneracy index, and the legs at its two ends.

    Most run from a leg of the source to one of the target. A trace has both ends in the source, and a cup
    has both in the target.
    """

    source: tuple[int, ...]
    target: tuple[int, ...]

    @property
    def leg(self) -> int:
        """The end whose charge is called the charge of the axis."""
        return (self.target or self.source)[0]


class WireEnds:
    """Follows each wire through cups and caps, to learn where its two ends are."""

    def __init__(self, source_legs: Iterable[int]) -> None:
        # For each open leg, the other end of its wire: whether that is in the source, and which leg it is.
        self._other_end = {leg: (True, leg) for leg in source_legs}
        self._traces: list[Axis] = []

    def open(self, cup: Cup) -> None:
        self._other_end[cup.left] = False, cup.right
        self._other_end[cup.right] = False, cup.left

    def close(self, cap: Cap) -> bool:
        """Splice two wires, and say whether that closes a loop that meets no data."""
        first, second = self._other_end.pop(cap.left), self._other_end.pop(cap.right)
        if first == (False, cap.right):
            return True
        if first[0] and second[0]:
            self._traces.append(Axis((first[1], second[1]), ()))
        for (in_source, leg), other in ((first, second), (second, first)):
            if not in_source:
                self._other_end[leg] = other
        return False

    def axes(self) -> tuple[Axis, ...]:
        """The axes of a map whose target has the legs that are open now."""
        axes = list(self._traces)
        for leg, (in_source, other) in self._other_end.items():
            if in_source:
                axes.append(Axis((other,), (leg,)))
            elif leg < other:
                axes.append(Axis((), (leg, other)))
        return tuple(axes)


@dataclass(frozen=True)
class Recoupling:
    """From the layout `source` through `moves` to the layout `target`.

    The source's legs are 0, 1, …, and the legs that cups create follow. A leg keeps its number throughout.
    """

    source: Layout
    moves: tuple[Move, ...]
    target: Layout
    is_dual: tuple[bool, ...]  # the arrow with which each leg starts

    @cached_property
    def source_legs(self) -> tuple[int, ...]:
        return leaves(self.source.rows) + leaves(self.source.columns)

    @cached_property
    def joins(self) -> tuple[Cup | Cap, ...]:
        return tuple(move for move in self.moves if isinstance(move, Cup | Cap))

    @cached_property
    def axes(self) -> tuple[Axis, ...]:
        ends = WireEnds(self.source_legs)
        for move in self.joins:
            if isinstance(move, Cup):
                ends.open(move)
            else:
                ends.close(move)
        return ends.axes()

    @cached_property
    def axis_of(self) -> dict[int, tuple[int, bool]]:
        """For each leg that lies on an axis: which axis, and whether it carries the dual of its charge."""
        facing: dict[int, list[int]] = {}
        for move in self.joins:
            facing.setdefault(move.left, []).append(move.right)
            facing.setdefault(move.right, []).append(move.left)
        found = {axis.leg: (number, False) for number, axis in enumerate(self.axes)}
        pending = list(found)
        for leg in pending:
            number, is_conjugate = found[leg]
            for other in facing.get(leg, ()):
                if other not in found:
                    found[other] = number, not is_conjugate
                    pending.append(other)
        return found

    @cached_property
    def loop_legs(self) -> tuple[int, ...]:
        """The legs on loops that meet no data. Their degeneracies enter the coefficients."""
        return tuple(leg for leg in range(len(self.is_dual)) if leg not in self.axis_of)
