"""What a diagram can do to the legs of a tensor without touching another one."""

from dataclasses import dataclass, replace
from typing import TypeAlias

from tndsl.symmetry.base import Charge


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
    """Two new legs, joined to each other, appear beside `anchor` (None if there is no leg yet).

    `sectors` and `is_dual` describe the left one. Its degeneracies count only if the wire is later
    closed into a loop.
    """

    left: int
    right: int
    anchor: int | None
    before: bool
    sectors: tuple[tuple[Charge, int], ...] = ()
    is_dual: bool = False


@dataclass(frozen=True)
class Twist:
    leg: int
    inverse: bool


@dataclass(frozen=True)
class Flip:
    """The arrow is reversed; `turned` if the leg meets the flip's output rather than its input."""

    leg: int
    turned: bool


Move: TypeAlias = Braid | Cap | Cup | Twist | Flip


def _fields(move: Move) -> list[str]:
    return [name for name in ("left", "right", "anchor", "leg") if getattr(move, name, None) is not None]


def touched(move: Move) -> list[int]:
    return [getattr(move, name) for name in _fields(move)]


def relabelled(move: Move, names: dict[int, int]) -> Move:
    return replace(move, **{name: names[getattr(move, name)] for name in _fields(move)})  # type: ignore[arg-type]
