"""A Hamiltonian as one matrix product operator.

Each site holds a piece w[v s; s0 u]. As a matrix over its channels v and u it is block triangular:

            START  others  DONE
    START     1      C      D        D acts on this site alone,
    others    0      A      B        C begins a term, A continues one, and B ends one.
    DONE      0      0      1
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from tndsl.operators.automaton import DONE, RESERVED, START, automaton
from tndsl.operators.chain import Chain
from tndsl.operators.components import Components, piece_of
from tndsl.operators.compression import ROUNDING, compressed
from tndsl.operators.hermiticity import require_hermitian
from tndsl.operators.legs import line
from tndsl.operators.terms import library
from tndsl.symmetry.base import Charge, Symmetry
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

# Which channels of a bond to keep: one of the two reserved ones, all the others, or all.
_START, _DONE, _OTHERS, _ALL = (
    slice(START, START + 1),
    slice(DONE, DONE + 1),
    slice(RESERVED, None),
    slice(None),
)


@dataclass(frozen=True, eq=False)
class Column:
    """What the MPO holds on one site. Its parts are made when they are first needed."""

    site: Space
    components: Components

    @cached_property
    def piece(self) -> Tensor:
        return self._part(_ALL, _ALL)

    @cached_property
    def ending(self) -> Tensor:
        """The part that leads to DONE."""
        return self._part(_ALL, _DONE)

    @cached_property
    def reversed_piece(self) -> Tensor:
        """The piece in the mirror image of the chain."""
        return library("mpo").reverse(self.piece)

    @cached_property
    def reversed_ending(self) -> Tensor:
        """The part that comes from START, in the mirror image of the chain."""
        return library("mpo").reverse(self._part(_START, _ALL))

    @cached_property
    def is_passed(self) -> bool:
        """Whether some term reaches from the left of this site to its right."""
        return any(np.abs(x).max() > ROUNDING for x in self._arrays(_OTHERS, _OTHERS).values())

    def coupling(self, after: "Column") -> Tensor:
        """The operator of the terms that begin on this site and end on the next."""
        legs = self.site, after.site
        if not self._arrays(_START, _OTHERS):
            return Tensor.zeros(legs, legs)
        return (
            library("mpo").join(self._part(_START, _OTHERS), after._part(_OTHERS, _DONE)).regroup(legs, legs)
        )

    def _arrays(self, rows: slice, columns: slice) -> Components:
        vacuum = self.site.symmetry.vacuum

        def within(charge: Charge, channels: slice) -> slice:
            if charge == vacuum:
                return channels
            return _ALL if channels.stop is None else slice(0)

        parts = {(a, b): x[within(a, rows), :, within(b, columns)] for (a, b), x in self.components.items()}
        return {pair: x for pair, x in parts.items() if x.size}

    def _part(self, rows: slice, columns: slice) -> Tensor:
        arrays, symmetry = self._arrays(rows, columns), self.site.symmetry
        left, right = self._bond(0, rows), self._bond(1, columns)
        return piece_of(Space(symmetry, left), self.site, Space(symmetry, right), arrays)

    def _bond(self, side: int, channels: slice) -> dict[Charge, int]:
        symmetry = self.site.symmetry
        arrays = self._arrays(channels, _ALL) if side == 0 else self._arrays(_ALL, channels)
        sizes = {pair[side]: x.shape[2 * side] for pair, x in arrays.items()}
        return {charge: sizes[charge] for charge in sorted(sizes, key=symmetry.order)}


class Pieces(NamedTuple):
    """An MPO as the tensors alone."""

    unit: float
    tensors: tuple[Tensor, ...]


@dataclass(frozen=True)
class MPO:
    """The Hamiltonian is `unit` times the product of the columns, from START to DONE."""

    columns: tuple[Column, ...]
    unit: float
    bandwidth: float  # in that unit, a bound on the distance between any two levels

    @classmethod
    def of(cls, chain: Chain) -> Self:
        """The MPO of a finite chain's Hamiltonian, with the smallest bond that holds it to rounding."""
        if chain.is_sum:
            require_hermitian(chain)
        return cls.of_any(chain)

    @classmethod
    def of_any(cls, chain: Chain) -> Self:
        """The same for terms whose sum need not be Hermitian."""
        exact = automaton(chain.sites, chain.terms, chain.scale)
        columns = tuple(map(Column, chain.sites, compressed(chain.symmetry, exact)))
        return cls(columns, chain.scale, chain.bandwidth)

    @property
    def sites(self) -> list[Space]:
        return [column.site for column in self.columns]

    @property
    def pieces(self) -> Pieces:
        return Pieces(self.unit, tuple(column.piece for column in self.columns))

    @cached_property
    def couplings(self) -> list[Tensor | None]:
        """For each two neighbours, the operator between them if it is all that crosses their bond."""
        pairs = zip(self.columns, self.columns[1:], strict=False)
        return [None if a.is_passed or b.is_passed else a.coupling(b) for a, b in pairs]


def reserved_channels(symmetry: Symmetry) -> Space:
    """The bond of an MPO beyond the ends of a chain."""
    return Space(symmetry, {symmetry.vacuum: RESERVED})


def boundary(bond: Space, channel: int) -> Tensor:
    """The environment f[l; l0 v] beyond an end of a chain: the identity on a bond, in a reserved channel."""
    symmetry = bond.symmetry
    channels = reserved_channels(symmetry)
    chosen = Tensor.from_blocks([line(symmetry)], [channels], {symmetry.vacuum: np.eye(RESERVED)[[channel]]})
    return library("terms").beside(Tensor.identity([bond]), chosen).regroup([bond], [bond, channels])
