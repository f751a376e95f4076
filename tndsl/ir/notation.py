"""Index notation: factors whose legs have names, until a list of open legs makes a diagram of them."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from tndsl.ir.diagram import Diagram, Label, Rank, add, require_size
from tndsl.ir.planarity import Tangle, is_planar
from tndsl.ir.wiring import Settle, join
from tndsl.support import limits
from tndsl.support.errors import Error, Span, did_you_mean


class UnlistedLegs(Error):
    """A diagram has open legs, and nothing lists them. How they are listed depends on where it stands."""

    _legs: str | None = None  # until the advice is final

    @classmethod
    def of(cls, message: str, legs: str) -> Self:
        error = cls(message, f"list the open legs before the `=`, as in `let x{legs} = …`")
        error._legs = legs
        return error

    def inside(self, heading: str | None) -> Self:
        """With the advice for a network of this heading, or without one for the text of `tn.contract`."""
        if self._legs and heading:
            self.notes = [f"list the open legs before the `=`, as in `{heading}{self._legs} = …`"]
        elif self._legs:
            self.notes = [f'list the open legs first, as in tn.contract("{self._legs} = …")']
        self._legs = None
        return self


class Index(NamedTuple):
    name: str
    span: Span


@dataclass(frozen=True)
class IndexRows:
    outputs: tuple[Index, ...] = ()
    inputs: tuple[Index, ...] = ()

    @property
    def all(self) -> tuple[Index, ...]:
        return self.outputs + self.inputs

    @property
    def clockwise(self) -> tuple[Index, ...]:
        return self.outputs + self.inputs[::-1]

    @property
    def rank(self) -> Rank:
        return Rank(len(self.outputs), len(self.inputs))


@dataclass(frozen=True)
class Placed:
    """`t[a b; c]`. It is one vertex of the picture, whatever `t` holds."""

    diagram: Diagram
    legs: IndexRows
    span: Span


@dataclass(frozen=True)
class Monomial:
    coefficient: complex
    factors: tuple[Placed, ...]
    span: Span


@dataclass(frozen=True)
class Polynomial:
    monomials: tuple[Monomial, ...]

    @staticmethod
    def of(factor: Placed) -> "Polynomial":
        return Polynomial((Monomial(1, (factor,), factor.span),))

    def scaled(self, factor: complex) -> "Polynomial":
        return Polynomial(tuple(replace(m, coefficient=m.coefficient * factor) for m in self.monomials))


def multiply(polynomials: Sequence[Polynomial], span: Span, settle: Settle) -> Polynomial:
    """Distribute a product over its parenthesised sums."""
    if math.prod(len(polynomial.monomials) for polynomial in polynomials) > limits.MAX_INLINED_TERMS:
        polynomials = [gathered(polynomial, settle) for polynomial in polynomials]
    count = math.prod(len(polynomial.monomials) for polynomial in polynomials)
    require_size(count * sum(max(len(m.factors) for m in polynomial.monomials) for polynomial in polynomials))
    return Polynomial(
        tuple(
            Monomial(
                math.prod(m.coefficient for m in choice), tuple(f for m in choice for f in m.factors), span
            )
            for choice in itertools.product(*(polynomial.monomials for polynomial in polynomials))
        )
    )


def gathered(polynomial: Polynomial, settle: Settle) -> Polynomial:
    """A sum as one factor, with its open legs in the order in which its shortest term has them."""
    if len(polynomial.monomials) == 1:
        return polynomial
    shortest = min(polynomial.monomials, key=lambda monomial: len(monomial.factors))
    uses = _uses([factor.legs for factor in shortest.factors])
    outputs = tuple(i for factor in shortest.factors for i in factor.legs.outputs if len(uses[i.name]) == 1)
    inputs = tuple(i for factor in shortest.factors for i in factor.legs.inputs if len(uses[i.name]) == 1)
    legs = IndexRows(outputs, inputs)
    diagram = bind(polynomial, legs, settle)
    return polynomial if diagram.tangle else Polynomial.of(Placed(diagram, legs, shortest.span))


def bind(polynomial: Polynomial, legs: IndexRows | None, settle: Settle) -> Diagram:
    """The diagram with these open legs; without any it must be closed."""
    terms = [
        ([factor.legs for factor in monomial.factors], monomial.span) for monomial in polynomial.monomials
    ]
    check_indices(terms, legs)
    diagrams, size = [], 0
    for monomial in polynomial.monomials:
        diagrams.append(_bind(monomial, legs or IndexRows(), settle))
        require_size(size := size + diagrams[-1].size)
    return add(diagrams)


def _bind(monomial: Monomial, legs: IndexRows, settle: Settle) -> Diagram:
    factors = monomial.factors
    numbers = {index.name: number for number, index in enumerate(legs.all)}
    labels = []
    for name, spans in _uses([factor.legs for factor in factors]).items():
        if name not in numbers:
            numbers[name] = len(numbers)
            labels.append(Label(f"wire `{name}`", tuple(spans)))
    tangle = find_tangle([(factor.legs, factor.span) for factor in factors], legs)
    wires = [[numbers[index.name] for index in factor.legs.all] for factor in factors]
    diagram = join([factor.diagram for factor in factors], wires, legs.rank, labels, settle, tangle)
    return diagram.scaled(monomial.coefficient)


def find_tangle(factors: Sequence[tuple[IndexRows, Span]], legs: IndexRows) -> Tangle | None:
    """None if the product of these factors, with these open legs, is planar."""
    rotations = [*(own.clockwise for own, _ in factors), legs.clockwise[::-1]]
    names = [[index.name for index in rotation] for rotation in rotations]
    if is_planar(names):
        return None
    places = [[index.span for index in rotation] for rotation in rotations]
    rising = [*(len(own.outputs) for own, _ in factors), len(legs.inputs)]
    return Tangle(names, places, [span.brief for _, span in factors], rising)


def wrong_leg_count(what: Span, rank: Rank, given: Rank) -> Error:
    notes = ["outputs stand before the `;` and inputs after it"] if sum(rank) == sum(given) else []
    return Error(f"`{what.brief}` has {rank}, but is given {given}", *notes)


def misplaced_prime(error: Error) -> Error:
    """The fault of `t[a b; c]'`, whose indices cannot leave it."""
    return Error(error.message, "the prime stands before the indices, as in `t'[c; a b]`").at(*error.spans)


def _uses(factors: Sequence[IndexRows]) -> dict[str, list[Span]]:
    uses: dict[str, list[Span]] = {}
    for legs in factors:
        for name, span in legs.all:
            uses.setdefault(name, []).append(span)
    return uses


def check_indices(terms: Sequence[tuple[Sequence[IndexRows], Span]], legs: IndexRows | None) -> None:
    """In every term, each open leg is used once and every other index twice."""
    declared = _uses([legs] if legs else [])
    for name, spans in declared.items():
        if len(spans) > 1:
            raise Error(f"open leg `{name}` is listed twice", "a bare wire is `id[a; b]`").at(*spans)
    for position, (factors, term) in enumerate(terms):
        uses = _uses(factors)
        for name, spans in uses.items():
            if len(spans) > 2:
                raise Error(f"index `{name}` is used {len(spans)} times", "a wire has two ends").at(
                    *spans[:6]
                )
            if len(spans) == 2 and name in declared:
                raise Error(
                    f"index `{name}` is an open leg, but is used twice",
                    "an index used twice is a wire; an open leg is used once",
                ).at(*spans, *declared[name])
        loose = [name for name, spans in uses.items() if len(spans) == 1 and name not in declared]
        missing = [name for name in declared if name not in uses]
        notes = ["every term of a sum has the same open legs"] if position > 0 else []
        if loose:
            raise _loose(loose, missing, uses, factors, legs is None and not position, notes)
        if missing:
            message = f"open leg `{missing[0]}` is not used"
            if len(terms) > 1:
                message += " in this term"
            raise Error(message, *notes).at(term, *declared[missing[0]])


def _loose(
    loose: list[str],
    missing: list[str],
    uses: dict[str, list[Span]],
    factors: Sequence[IndexRows],
    undeclared: bool,
    notes: list[str],
) -> Error:
    name, places = loose[0], [uses[other][0] for other in loose[:6]]
    message = f"index `{name}` is used once, but is not listed as an open leg"
    if undeclared and len(loose) <= 20:
        outputs = " ".join(index.name for legs in factors for index in legs.outputs if index.name in loose)
        inputs = " ".join(index.name for legs in factors for index in legs.inputs if index.name in loose)
        return UnlistedLegs.of(message, "[" + f"{outputs}; {inputs}".strip() + "]").at(*places)
    if missing:
        notes += did_you_mean(name, missing) or [f"open leg `{missing[0]}` is not used"]
    elif len(loose) > 1:
        notes.append(f"so is `{loose[1]}`; were they meant to be one wire?")
    return Error(message, *notes).at(*places)
