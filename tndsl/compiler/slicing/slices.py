"""The cuts of one term, and the operands that a slice has beside the caller's.

A slice takes one part of each cut. Slices whose parts have the same spaces are of one *kind*, and run the
same program. Nothing here lists the slices, of which there may be a billion.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from math import prod

import numpy as np

from tndsl.compiler.order.cost import ENTRY
from tndsl.compiler.slicing.cuts import Cut
from tndsl.tensor.padding import restricted
from tndsl.tensor.signature import Signature, signature
from tndsl.tensor.space import Space

SLICE_SECONDS = 5e-5  # of starting a slice, and again of making each of its own operands
COPY_SECONDS = 2 * ENTRY  # of each entry of those

SliceKind = tuple[Space, ...]  # the space of its part of each cut


@dataclass(frozen=True)
class Inclusion:
    """The map P of the cut with this number."""

    cut: int

    @property
    def cuts(self) -> tuple[int, ...]:
        return (self.cut,)

    def signature(self, cuts: Sequence[Cut], kind: SliceKind) -> Signature:
        return cuts[self.cut].signature(kind[self.cut])

    def data(
        self, cuts: Sequence[Cut], parts: Sequence[int], operands: Sequence[np.ndarray], dtype: np.dtype
    ) -> np.ndarray:
        return cuts[self.cut].inclusion(parts[self.cut], dtype)


@dataclass(frozen=True)
class Restriction:
    """An operand with P or P' applied to some of its legs. That picks entries, and needs no product."""

    operand: int
    whole: Signature
    legs: tuple[int, ...]  # counting the outputs and then the inputs
    cuts: tuple[int, ...]  # the number of the cut on each

    def signature(self, cuts: Sequence[Cut], kind: SliceKind) -> Signature:
        spaces, outputs = [*self.whole.outputs, *self.whole.inputs], len(self.whole.outputs)
        for leg, cut in zip(self.legs, self.cuts, strict=True):
            spaces[leg] = kind[cut] if kind[cut].is_dual == spaces[leg].is_dual else kind[cut].dual
        return signature(self.whole.symmetry, tuple(spaces[:outputs]), tuple(spaces[outputs:]))

    def data(
        self, cuts: Sequence[Cut], parts: Sequence[int], operands: Sequence[np.ndarray], dtype: np.dtype
    ) -> np.ndarray:
        small = self.signature(cuts, kind_of(cuts, parts))
        starts = {leg: cuts[cut].starts(parts[cut]) for leg, cut in zip(self.legs, self.cuts, strict=True)}
        return restricted(self.whole, operands[self.operand], small, starts).astype(dtype, copy=False)


SliceOperand = Inclusion | Restriction


@dataclass(frozen=True)
class Slicing:
    """The `operands` of a slice are numbered on from the caller's."""

    cuts: tuple[Cut, ...] = ()
    operands: tuple[SliceOperand, ...] = ()

    @property
    def slices(self) -> int:
        return prod(len(cut.parts) for cut in self.cuts)

    @property
    def kind_count(self) -> int:
        return prod(len(cut.kinds) for cut in self.cuts)

    @property
    def largest(self) -> SliceKind:
        return tuple(cut.largest for cut in self.cuts)

    def kinds(self) -> Iterator[tuple[SliceKind, int]]:
        """Each kind, and how many slices are of it."""
        for kind in product(*(cut.kinds for cut in self.cuts)):
            yield kind, prod(cut.kinds[part] for cut, part in zip(self.cuts, kind, strict=True))

    def parts(self, number: int) -> list[int]:
        """Which part of each cut a slice has: the digits of its number."""
        digits = []
        for cut in self.cuts:
            number, digit = divmod(number, len(cut.parts))
            digits.append(digit)
        return digits

    def signatures(self, kind: SliceKind) -> tuple[Signature, ...]:
        return tuple(operand.signature(self.cuts, kind) for operand in self.operands)

    def entries(self, kind: SliceKind) -> int:
        """Of all the operands that a slice has of its own."""
        return sum(found.size for found in self.signatures(kind))

    def seconds(self, kind: SliceKind) -> float:
        """The predicted time to prepare one slice."""
        return SLICE_SECONDS * (1 + len(self.operands)) + COPY_SECONDS * self.entries(kind)


def kind_of(cuts: Sequence[Cut], parts: Sequence[int]) -> SliceKind:
    return tuple(cut.parts[part] for cut, part in zip(cuts, parts, strict=True))
