"""Cutting a contraction in two stages: the pieces that hold only fixed operands, and the rest.

Neighbouring fixed factors are merged two at a time, the merger that grows least first. In the plane, two
factors merge only along one arc, so every piece is a disc. Contracting all that is fixed is often wrong: the
environments of a DMRG step would become one huge matrix. So only pieces up to a size are kept, and the caller
chooses among the cuts by their plans.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

from tndsl.ir.contraction import Contraction, Factor, Kind, Term, Typing
from tndsl.symmetry.base import Braiding
from tndsl.tensor.signature import Signature, signature
from tndsl.tensor.space import Space

MAX_FACTORS = 100  # in a term; the search takes the cube of this many steps


@dataclass(frozen=True)
class HoistingStage:
    contraction: Contraction
    typing: Typing
    operands: tuple[int, ...]  # positions among the original operands, followed by the first stage's results


@dataclass(frozen=True)
class _WireEnd:
    """One end of a wire, and the space that leaves its factor there."""

    wire: int
    space: Space
    is_output: bool


@dataclass(frozen=True)
class _FixedPiece:
    members: tuple[int, ...]  # positions among the factors of a term
    ends: tuple[_WireEnd, ...]  # of the wires that leave it, clockwise
    stored: float  # the sizes of the tensors in it, added up
    halves: tuple["_FixedPiece", ...] = ()

    @cached_property
    def size(self) -> float:
        return _size([end.space for end in self.ends])


_Typed = tuple[Factor, tuple[Space, ...]]  # with the spaces that leave its ports


def cuts(
    contraction: Contraction, typing: Typing, is_fixed: Sequence[bool]
) -> list[tuple[HoistingStage, HoistingStage]]:
    """Up to two ways to cut. One keeps only pieces that are no larger than the tensors in them; the other,
    also those no larger than a tensor that every call must read or write anyway."""
    varying = [operand for operand, fixed in zip(typing.operands, is_fixed, strict=True) if not fixed]
    largest = max(_size(tensor.outputs + tensor.inputs) for tensor in (*varying, *typing.results))
    found = []
    for allowance in (0, largest):
        stages = _Cutter(typing, is_fixed, allowance).cut(contraction)
        if stages[0].contraction.results and stages not in found:
            found.append(stages)
    return found


class _Cutter:
    def __init__(self, typing: Typing, is_fixed: Sequence[bool], allowance: float) -> None:
        self._typing = typing
        self._is_fixed = is_fixed
        self._allowance = allowance
        self._ports = iter(typing.ports)
        self._first = _StageBuilder(typing)
        self._types = list(typing.operands)  # and then those of the pieces
        self._numbers: dict[tuple[object, ...], int] = {}  # so that equal pieces are computed once

    def cut(self, contraction: Contraction) -> tuple[HoistingStage, HoistingStage]:
        rest = _StageBuilder(self._typing)
        for terms, result in zip(contraction.results, self._typing.results, strict=True):
            rest.add_result([(term, self._rest_of(term)) for term in terms], result)
        return self._first.stage(self._types), rest.stage(self._types)

    def _rest_of(self, term: Term) -> list[_Typed]:
        """The factors of a term, with one tensor in the place of each piece."""
        typed = [(factor, self._spaces(factor)) for factor in term.factors]
        if len(typed) > MAX_FACTORS:
            return typed
        singles = [
            _single(position, factor, spaces)
            for position, (factor, spaces) in enumerate(typed)
            if factor.kind is not Kind.TENSOR or self._is_fixed[factor.operand]
        ]
        is_planar = self._typing.symmetry.braiding is not Braiding.BOSONIC
        pieces = [piece for whole in _merge_all(singles, is_planar) for piece in self._kept(whole)]
        taken = {member for piece in pieces for member in piece.members}
        others = [factor for position, factor in enumerate(typed) if position not in taken]
        return [self._hoisted(piece, [typed[k] for k in piece.members]) for piece in pieces] + others

    def _spaces(self, factor: Factor) -> tuple[Space, ...]:
        if factor.kind is not Kind.TENSOR:
            return next(self._ports)
        operand = self._typing.operands[factor.operand]
        operand = operand.adjoint if factor.adjoint else operand
        return operand.outputs + tuple(leg.dual for leg in reversed(operand.inputs))

    def _kept(self, piece: _FixedPiece) -> Iterator[_FixedPiece]:
        if piece.halves and piece.size <= 1.000001 * max(piece.stored, self._allowance):  # sizes are rounded
            yield piece
        else:
            for half in piece.halves:
                yield from self._kept(half)

    def _hoisted(self, piece: _FixedPiece, members: list[_Typed]) -> _Typed:
        """The tensor that stands for a piece, which becomes a result of the first stage."""
        above, below = _upright(piece.ends)
        outputs, inputs = tuple(end.wire for end in above), tuple(end.wire for end in below)
        term = _renumbered(Term(1.0, tuple(factor for factor, _ in members), outputs, inputs))
        key = (term, *(spaces for _, spaces in members))
        if key not in self._numbers:
            self._numbers[key] = len(self._types)
            legs = tuple(end.space for end in above), tuple(end.space.dual for end in below)
            self._types.append(signature(self._typing.symmetry, *legs))
            typed = [(factor, spaces) for factor, (_, spaces) in zip(term.factors, members, strict=True)]
            self._first.add_result([(term, typed)], self._types[-1])
        return Factor(Kind.TENSOR, outputs, inputs, self._numbers[key]), ()


class _StageBuilder:
    """Collects the results of a stage, and numbers the operands that they use."""

    def __init__(self, typing: Typing) -> None:
        self._typing = typing
        self._results: list[tuple[Term, ...]] = []
        self._types: list[Signature] = []
        self._ports: list[tuple[Space, ...]] = []
        self._operands: dict[int, int] = {}

    def add_result(self, terms: Sequence[tuple[Term, list[_Typed]]], result: Signature) -> None:
        self._types.append(result)
        self._results.append(
            tuple(_renumbered(replace(term, factors=self._factors(typed))) for term, typed in terms)
        )

    def stage(self, types: Sequence[Signature]) -> HoistingStage:
        operands = tuple(types[position] for position in self._operands)
        typing = replace(
            self._typing, operands=operands, results=tuple(self._types), ports=tuple(self._ports)
        )
        return HoistingStage(Contraction(tuple(self._results)), typing, tuple(self._operands))

    def _factors(self, typed: list[_Typed]) -> tuple[Factor, ...]:
        factors = []
        for factor, spaces in typed:
            if factor.kind is Kind.TENSOR:
                number = self._operands.setdefault(factor.operand, len(self._operands))
                factor = replace(factor, operand=number)
            else:
                self._ports.append(spaces)
            factors.append(factor)
        return tuple(factors)


def _size(legs: Sequence[Space]) -> float:
    """The entries of a dense tensor. Symmetry saves about the same share of each, so this ranks them."""
    return math.prod(float(leg.dim) for leg in legs)


def _single(position: int, factor: Factor, spaces: tuple[Space, ...]) -> _FixedPiece:
    ends = enumerate(zip(factor.ports, spaces, strict=True))
    clockwise = tuple(_WireEnd(wire, space, k < len(factor.outputs)) for k, (wire, space) in ends)
    return _FixedPiece((position,), clockwise, _size(spaces) if factor.kind is Kind.TENSOR else 0)


def _merge_all(pieces: list[_FixedPiece], is_planar: bool) -> list[_FixedPiece]:
    while True:
        pairs = (pair for pair in combinations(pieces, 2) if pair[0].stored or pair[1].stored)
        mergers = [merged for pair in pairs if (merged := _merged(*pair, is_planar))]
        if not mergers:
            return pieces
        best = min(mergers, key=lambda merged: merged.size - merged.stored)
        pieces = [piece for piece in pieces if piece.members[0] not in best.members] + [best]


def _merged(one: _FixedPiece, other: _FixedPiece, is_planar: bool) -> _FixedPiece | None:
    """None if they share no wire, or if in the plane the wires that they share enclose something else."""
    places = {end.wire: k for k, end in enumerate(other.ends)}
    here = next((k for k, end in enumerate(one.ends) if end.wire in places), None)
    if here is None:
        return None
    there = places[one.ends[here].wire]
    ring = [*one.ends[:here], *other.ends[there + 1 :], *other.ends[:there], *one.ends[here + 1 :]]
    uses = Counter(end.wire for end in ring)
    ends = tuple(end for end in ring if uses[end.wire] == 1)
    if is_planar and len(_without_caps(ring)) != len(ends):
        return None
    members = tuple(sorted(one.members + other.members))
    return _FixedPiece(members, ends, one.stored + other.stored, (one, other))


def _without_caps(ring: list[_WireEnd]) -> list[_WireEnd]:
    """A ring of ends, less each wire whose two ends are, or come to be, neighbours."""
    kept: list[_WireEnd] = []
    for end in ring:
        if kept and kept[-1].wire == end.wire:
            kept.pop()
        else:
            kept.append(end)
    while len(kept) > 1 and kept[0].wire == kept[-1].wire:
        kept = kept[1:-1]
    return kept


def _upright(ends: tuple[_WireEnd, ...]) -> tuple[tuple[_WireEnd, ...], tuple[_WireEnd, ...]]:
    """Outputs and inputs, each from left to right. As many legs as can be keep their side, and so no bend."""
    first = next((k for k, end in enumerate(ends) if end.is_output and not ends[k - 1].is_output), 0)
    ends = ends[first:] + ends[:first]
    count = sum(end.is_output for end in ends)
    return ends[:count], ends[count:][::-1]


def _renumbered(term: Term) -> Term:
    """With the open legs as the first wires, and the others in order of appearance."""
    numbers = {wire: k for k, wire in enumerate(term.outputs + term.inputs)}

    def row(wires: tuple[int, ...]) -> tuple[int, ...]:
        return tuple([numbers.setdefault(wire, len(numbers)) for wire in wires])

    factors = tuple(replace(f, outputs=row(f.outputs), inputs=row(f.inputs)) for f in term.factors)
    return Term(term.coefficient, factors, row(term.outputs), row(term.inputs))
