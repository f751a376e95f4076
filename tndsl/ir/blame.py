"""Saying how two spaces that should agree differ."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from tndsl.ir.diagram import Label
from tndsl.support.errors import Error, Span
from tndsl.tensor.space import Space


class SpaceMismatch(Error):
    """Two spaces that a wire or an annotation ties together differ."""


@dataclass(frozen=True, slots=True)
class Side:
    who: str
    side: str  # "output" or "input" for a tensor's leg
    span: Span
    slot: int  # of the space as this side wrote it


@dataclass(frozen=True, slots=True)
class Blame:
    first: Side
    second: Side
    label: Label

    def error(self, spaces: Sequence[Space], found: Space, wanted: Space, names: Mapping[str, Any]) -> Error:
        first, second = sorted((self.first, self.second), key=lambda side: side.span.start)
        title = self.label.title
        one, other = spaces[first.slot], spaces[second.slot]
        spans = self.label.spans or (first.span, second.span)
        said = [f"{first.who} is {describe(one, names)}", f"{second.who} is {describe(other, names)}"]
        notes = [f"at both ends, {said[0]}"] if said[0] == said[1] else said
        is_wire = bool(self.label.spans and first.side and second.side)
        if is_wire and found == wanted.dual and one == other and first.side == second.side:
            name = name_of(one, names) or "V"
            dual = name[:-1] if name.endswith("'") else name + "'"
            bend = f"both legs are {describe(one, names)}; a bend joins {name} to its dual {dual}"
            return same_arrows(title, first.side, first.who, second.who, bend).at(*spans)
        if one == other and found != wanted.dual:
            notes.append("but on the way from one to the other, the space is reversed, flipped or fused")
        elif found == wanted.dual:
            notes.append("the arrows differ: a wire joins an output V to an input V, or to an output V'")
        else:
            notes.append(difference(one, other))
        if found in (wanted.flipped, wanted.flipped.dual) and found.is_dual != wanted.is_dual:
            notes.append("`flip[a; b]` reverses a leg's arrow")
        verb = "joins different spaces" if self.label.spans else "is given two different spaces"
        return SpaceMismatch(f"{title} {verb}", *notes).at(*spans)


def same_arrows(title: str, side: str, first: str, second: str, bend: str) -> Error:
    """A wire between two outputs, or two inputs, whose spaces are equal and should be dual."""
    return SpaceMismatch(
        f"{title} joins two {side}s of the same space",
        bend,
        f"both are {first}" if first == second else f"they are {first} and {second}",
        "was an adjoint forgotten? It exchanges outputs and inputs: `t[a b; c]` has the adjoint `t'[c; a b]`",
    )


def name_of(space: Space, names: Mapping[str, Any]) -> str | None:
    """What the user calls a space."""
    for candidate, prime in ((space, ""), (space.dual, "'")):
        for name, value in names.items():
            if isinstance(value, Space) and value == candidate:
                return name + prime
    return None


def describe(space: Space, names: Mapping[str, Any]) -> str:
    name = name_of(space, names)
    return f"{name} = {space}" if name else str(space)


def difference(first: Space, second: Space) -> str:
    """The first charge whose degeneracies differ, or else the arrow."""
    if first.symmetry != second.symmetry:
        return f"the symmetries differ: {first.symmetry} and {second.symmetry}"
    for charge in (*first._written, *second._written):
        here, there = first._written.get(charge, 0), second._written.get(charge, 0)
        if here != there:
            spelled = first.symmetry.format(charge)
            return f"charge {spelled} has degeneracy {here} in the first and {there} in the second"
    return "the arrows differ"
