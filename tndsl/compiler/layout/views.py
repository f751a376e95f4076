"""An intermediate as it lies in memory, with the moves that no Γ map has made yet."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from tndsl.compiler.graph import Port
from tndsl.compiler.layout.steps import Buffer, Stored
from tndsl.compiler.order.intermediates import Intermediate, Moved
from tndsl.fusion.moves import Move, relabelled
from tndsl.fusion.trees import Layout, Tree, by_stride, leaves, substitute


def renamed(layout: Layout, names: Mapping[Tree, Tree]) -> Layout:
    """The layout with some of its legs or subtrees replaced."""
    return Layout(substitute(layout.rows, names), substitute(layout.columns, names))


@dataclass(frozen=True)
class View:
    """A stored tensor and moves on it, which together are an intermediate.

    The moves number the stored legs first, and then those `created` by cups. In that numbering, the
    intermediate's leg i is `legs[i]`.
    """

    stored: Stored
    legs: tuple[int, ...]
    moves: tuple[Move, ...] = ()
    created: Mapping[int, Port] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        value: Intermediate,
        buffer: Buffer,
        layout: Layout,
        transposed: bool = False,
        conjugated: bool = False,
    ) -> "View":
        """The view of an intermediate that lies in a buffer as it is, with no move left to make."""
        stored = Stored(buffer, layout, dict(enumerate(value.ports)), transposed, conjugated)
        return cls(stored, tuple(range(len(value.ports))))

    def after(self, moved: Moved) -> "View":
        """The view of `moved`, given this view of its base. The moves are only noted down."""
        fresh = dict(enumerate(moved.created, len(self.stored.ports) + len(self.created)))
        names = dict(enumerate([*self.legs, *fresh]))
        moves = self.moves + tuple(relabelled(move, names) for move in moved.moves)
        return View(self.stored, tuple(names[leg] for leg in moved.order), moves, {**self.created, **fresh})

    def has_side(self, legs: tuple[int, ...]) -> bool:
        """Whether exactly these legs are the rows or the columns already."""
        return not self.moves and any(set(leaves(tree)) == set(legs) for tree in self.stored.layout)

    def fastest_first(self) -> list[int]:
        """The intermediate's legs by their strides as stored, and then those that the moves create."""
        stored = [*by_stride(self.stored.layout, self.stored.transposed), *self.created]
        return [self.legs.index(leg) for leg in stored if leg in self.legs]
