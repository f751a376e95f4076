"""What a diagram can do to the legs of a tensor without touching another one."""

from dataclasses import dataclass, replace
from typing import TypeAlias


@dataclass(frozen=True)
class Braid:
    """Neighbours change places, the left one passing in front if `over`."""

    left: int
    right: int
    over: bool


@dataclass(frozen=True)
class Cap:
    """Neighbours are joined."""

    left: int
    right: int


@dataclass(frozen=True)
class Cup:
    """Two new legs, joined to each other, appear beside `anchor` (None if there is no leg yet)."""

    left: int
    right: int
    anchor: int | None
    before: bool  # whether they lie to the left of the anchor


@dataclass(frozen=True)
class Twist:
    """A leg turns once about itself, which multiplies each charge by θ or its inverse."""

    leg: int
    inverse: bool


@dataclass(frozen=True)
class Flip:
    """The arrow is reversed; `turned` if the leg meets the flip's output rather than its input."""

    leg: int
    turned: bool


Move: TypeAlias = Braid | Cap | Cup | Twist | Flip

NAMES = {Braid: "braid", Cap: "bend", Cup: "bend", Twist: "twist", Flip: "flip"}  # as a plan counts them


def _leg_fields(move: Move) -> list[str]:
    return [name for name in ("left", "right", "anchor", "leg") if getattr(move, name, None) is not None]


def touched(move: Move) -> list[int]:
    """The legs that a move names."""
    return [getattr(move, name) for name in _leg_fields(move)]


def relabelled(move: Move, names: dict[int, int]) -> Move:
    """The same move, with each leg given its new number."""
    return replace(move, **{name: names[getattr(move, name)] for name in _leg_fields(move)})  # type: ignore[arg-type]
