"""A schedule: the Γ maps and matrix products of a contraction, in order. It holds no sizes yet."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from tndsl.compiler.graph import Port
from tndsl.fusion.moves import Move
from tndsl.fusion.trees import Layout


@dataclass(frozen=True, eq=False)
class Buffer:
    """The memory of one tensor."""

    role: str  # "operand", "result", "intermediate", or "unit" for the number 1
    index: int  # among the buffers of that role


@dataclass(frozen=True)
class Stored:
    """A tensor in a buffer. An operand's adjoint is the same buffer, read `transposed` and `conjugated`."""

    buffer: Buffer
    layout: Layout
    ports: Mapping[int, Port]
    transposed: bool = False
    conjugated: bool = False


@dataclass(frozen=True)
class Transform:
    """target (+)= coefficient · Γ(source). `created` are the legs that the moves bring."""

    source: Stored
    moves: tuple[Move, ...]
    created: Mapping[int, Port]
    target: Stored
    coefficient: complex = 1
    add: bool = False


@dataclass(frozen=True)
class Multiply:
    """target (+)= coefficient · left · right. A `swapped` operand is stored with its sides exchanged."""

    left: Stored
    left_swapped: bool
    right: Stored
    right_swapped: bool
    target: Stored
    coefficient: complex = 1
    add: bool = False


@dataclass(frozen=True)
class Conjugate:
    """target = the complex conjugate of source, entry by entry."""

    source: Stored
    target: Stored


Step: TypeAlias = Transform | Multiply | Conjugate


@dataclass
class Schedule:
    """The steps, and how many intermediate buffers they use."""

    steps: list[Step] = field(default_factory=list)
    intermediates: int = 0

    def buffer(self) -> Buffer:
        """A new buffer for an intermediate."""
        self.intermediates += 1
        return Buffer("intermediate", self.intermediates - 1)
