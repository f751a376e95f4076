"""What the compiler is given: sums of products of factors, inlined, checked and free of names."""

from dataclasses import dataclass
from enum import Enum
from functools import cached_property

from tndsl.symmetry.base import Symmetry
from tndsl.tensor.signature import Signature
from tndsl.tensor.space import Space


class Kind(Enum):
    TENSOR = "tensor"
    WIRE = "wire"  # id[a; b], cup[a b;] or cap[; a b]
    OVER = "over"  # also swap
    UNDER = "under"
    TWIST = "twist"
    FUSE = "fuse"  # fuse[x; a b], always of two legs
    FLIP = "flip"


@dataclass(frozen=True)
class Factor:
    """A vertex of a diagram; `outputs` and `inputs` are its wires as drawn, left to right.

    `adjoint` tells x' from x for a TENSOR, a TWIST and a FUSE. The other kinds are closed under adjoints.
    """

    kind: Kind
    outputs: tuple[int, ...]
    inputs: tuple[int, ...]
    operand: int = -1  # which of the operands a TENSOR is
    adjoint: bool = False

    @property
    def ports(self) -> tuple[int, ...]:
        """The wires in clockwise order, from the first output."""
        return self.outputs + self.inputs[::-1]


@dataclass(frozen=True)
class Term:
    """A scalar times a product. Every wire has two ends: two ports, or a port and an open leg."""

    coefficient: complex
    factors: tuple[Factor, ...]
    outputs: tuple[int, ...]
    inputs: tuple[int, ...]


@dataclass(frozen=True)
class Contraction:
    """Several results, each a sum of terms. It holds no spaces, so one serves every size."""

    results: tuple[tuple[Term, ...], ...]

    @cached_property
    def _hash(self) -> int:
        return hash(self.results)

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Contraction, (self.results,)


@dataclass(frozen=True)
class Typing:
    """The spaces of a contraction. Unless the symmetry is bosonic, every term is planar.

    `ports` has an entry for each factor that is not a TENSOR, in order of appearance: the space leaving by
    each of its `Factor.ports`. An output V counts as V and an input V as V', so a wire's ends are dual.
    """

    symmetry: Symmetry
    operands: tuple[Signature, ...]
    is_complex: bool  # whether any operand is
    results: tuple[Signature, ...]
    ports: tuple[tuple[Space, ...], ...]
