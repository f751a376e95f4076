"""A Hamiltonian as one matrix product operator.

Each site holds a piece w[v s; s0 u]. As a matrix over its channels v and u it is block triangular:

            START  others  DONE
    START     1      C      D        D acts on this site alone,
    others    0      A      B        C begins a term, A continues one, and B ends one.
    DONE      0      0      1
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from tndsl.operators.automaton import DONE, RESERVED, START, automaton
from tndsl.operators.chain import Chain
from tndsl.operators.components import Components, fingerprint, piece_of
from tndsl.operators.compression import ROUNDING, compressed
from tndsl.operators.hermiticity import require_hermitian
from tndsl.operators.terms import library
from tndsl.support.threads import serial_blas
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
    """What the MPO holds on one site, or its mirror image. Its parts are made when they are first needed."""

    site: Space  # as the chain has it
    components: Components
    is_mirrored: bool = False
    _with_previous: dict[tuple["Column", bool], Tensor] = field(default_factory=dict, init=False)

    @cached_property
    def piece(self) -> Tensor:
        return self._part(_ALL, _ALL)

    @cached_property
    def ending(self) -> Tensor:
        """The part of the piece after which a term is complete."""
        return self._part(_ALL, self._complete)

    @cached_property
    def is_passed(self) -> bool:
        """Whether some term reaches from one side of this site to the other."""
        return any(np.abs(x).max() > ROUNDING for x in self._arrays(_OTHERS, _OTHERS).values())

    def coupling_to(self, previous: "Column") -> Tensor:
        """The operator of the terms that begin on the previous site and end on this one."""
        return self._joined(previous, False)

    def ending_from(self, previous: "Column") -> Tensor:
        """The same, with the terms on this site alone."""
        return self._joined(previous, True)

    def _joined(self, previous: "Column", with_own: bool) -> Tensor:
        if (key := (previous, with_own)) not in self._with_previous:
            legs, parts = [previous._leg, self._leg], []
            if (opening := previous._part(self._idle, _OTHERS)).inputs[1].dim:
                parts.append(library("mpo").join(opening, self._part(_OTHERS, self._complete)))
            if with_own:
                parts.append(
                    library("mpo").join(
                        previous._part(self._idle, self._idle), self._part(self._idle, self._complete)
                    )
                )
            self._with_previous[key] = sum(
                (part.regroup(legs, legs) for part in parts), Tensor.zeros(legs, legs)
            )
        return self._with_previous[key]

    @property
    def _leg(self) -> Space:
        return self.site.dual if self.is_mirrored else self.site

    @property
    def _idle(self) -> slice:
        return _DONE if self.is_mirrored else _START

    @property
    def _complete(self) -> slice:
        return _START if self.is_mirrored else _DONE

    def _arrays(self, rows: slice, columns: slice) -> Components:
        vacuum = self.site.symmetry.vacuum

        def within(charge: Charge, channels: slice) -> slice:
            if charge == vacuum:
                return channels
            return _ALL if channels.stop is None else slice(0)

        parts = {(a, b): x[within(a, rows), :, within(b, columns)] for (a, b), x in self.components.items()}
        return {pair: x for pair, x in parts.items() if x.size}

    def _part(self, before: slice, after: slice) -> Tensor:
        """The piece between some of the channels."""
        rows, columns = (after, before) if self.is_mirrored else (before, after)
        left, right = (Space(self.site.symmetry, self._bond(*side)) for side in enumerate((rows, columns)))
        piece = piece_of(left, self.site, right, self._arrays(rows, columns))
        return library("mpo").reverse(piece) if self.is_mirrored else piece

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
    is_uniform: bool  # whether one term acts alike on all sites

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
        with serial_blas:
            columns = tuple(_shared_columns(chain.sites, compressed(chain.symmetry, exact)))
        return cls(columns, chain.scale, chain.bandwidth, chain.is_uniform)

    @property
    def sites(self) -> list[Space]:
        return [column.site for column in self.columns]

    @property
    def pieces(self) -> Pieces:
        return Pieces(self.unit, tuple(column.piece for column in self.columns))

    @cached_property
    def mirrored(self) -> tuple[Column, ...]:
        """The columns of the mirror image, from the right end."""
        images = {column: replace(column, is_mirrored=True) for column in self.columns}
        return tuple(images[column] for column in reversed(self.columns))


def _shared_columns(sites: Sequence[Space], components: Sequence[Components]) -> Iterator[Column]:
    """The column of each site. Those that are equal, as in the bulk of a uniform chain, are one object."""
    known: dict[Hashable, Column] = {}
    for site, arrays in zip(sites, components, strict=True):
        yield known.setdefault((site, fingerprint(arrays)), Column(site, arrays))


def reserved_channels(symmetry: Symmetry) -> Space:
    """The bond of an MPO beyond the ends of a chain."""
    return Space(symmetry, {symmetry.vacuum: RESERVED})


def boundary(bond: Space, channel: int) -> Tensor:
    """The environment f[l; l0 v] beyond an end of a chain: the identity on a bond, in a reserved channel."""
    chosen = np.eye(RESERVED)[channel]
    blocks = {charge: np.kron(np.eye(count), chosen) for charge, count in bond.sectors.items()}
    return Tensor.from_blocks([bond], [bond, reserved_channels(bond.symmetry)], blocks)
