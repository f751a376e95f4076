"""All the environments of a contraction, as one more contraction.

An open result y is first closed with its gradient g, which gives the number tr(g† y). Each occurrence of an
operand is then taken out in turn, as `env` does, and the compiler contracts all that is left by one tree.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from tndsl.ir.contraction import Contraction, Factor, Kind, Term, Typing
from tndsl.support.cache import cached
from tndsl.tensor.signature import Signature
from tndsl.tensor.space import Space

Ports = tuple[Space, ...]
TypedFactor = tuple[Factor, Ports]  # a tensor has no ports


class Hole(NamedTuple):
    """What an environment is taken of: an operand, or its adjoint."""

    operand: int
    adjoint: bool
    number: int | None  # a closed result needs no closing: its gradient is a factor, which is applied last


class Environments(NamedTuple):
    """A contraction with a result for each hole. `sources` count through the operands, then the gradients.

    `degrees` tells how often a hole occurs in each term of its closed result, where that is the same in all.
    """

    contraction: Contraction
    typing: Typing
    sources: tuple[int, ...]
    holes: tuple[Hole, ...]
    degrees: dict[Hole, int]


@cached(
    lambda plan: 3000 + 500 * sum(len(term.factors) for terms in plan.contraction.results for term in terms)
)
def environments(
    contraction: Contraction, typing: Typing, wanted: frozenset[int], reached: tuple[int, ...]
) -> Environments:
    """Those of the `wanted` operands, in the results that a gradient has `reached`."""
    opened: dict[Hole, list[tuple[Term, list[Ports]]]] = {}
    for result, coefficient, factors in _closed_terms(contraction, typing):
        number = None if any(typing.results[result].rank) else result
        for position, (factor, _) in enumerate(factors):
            if result in reached and factor.operand in wanted:
                hole = Hole(factor.operand, factor.adjoint, number)
                term = _without(coefficient, factors, position, _type_of(hole, typing))
                opened.setdefault(hole, []).append(term)
    terms = [pair for pairs in opened.values() for pair in pairs]
    used = dict.fromkeys(f.operand for term, _ in terms for f in term.factors if f.kind is Kind.TENSOR)
    numbers = {-1: -1, **{source: k for k, source in enumerate(used)}}

    def renumbered(term: Term) -> Term:
        return replace(term, factors=tuple(replace(f, operand=numbers[f.operand]) for f in term.factors))

    available = typing.operands + typing.results
    return Environments(
        Contraction(tuple(tuple(renumbered(term) for term, _ in pairs) for pairs in opened.values())),
        replace(
            typing,
            operands=tuple(available[source] for source in used),
            results=tuple(_type_of(hole, typing) for hole in opened),
            ports=tuple(spaces for _, ports in terms for spaces in ports if spaces),
        ),
        tuple(used),
        tuple(opened),
        {hole: degree for hole in opened if (degree := _degree(hole, contraction))},
    )


def _degree(hole: Hole, contraction: Contraction) -> int:
    terms = () if hole.number is None else contraction.results[hole.number]
    counts = {sum((f.operand, f.adjoint) == hole[:2] for f in term.factors) for term in terms}
    return counts.pop() if len(counts) == 1 else 0


def _type_of(hole: Hole, typing: Typing) -> Signature:
    """The type of a hole's environment."""
    operand = typing.operands[hole.operand]
    return operand if hole.adjoint else operand.adjoint


def _closed_terms(
    contraction: Contraction, typing: Typing
) -> Iterator[tuple[int, complex, list[TypedFactor]]]:
    """Each term's result, coefficient and factors. The last factor of an open term is the gradient g†."""
    ports = iter(typing.ports)
    for result, terms in enumerate(contraction.results):
        for term in terms:
            factors = [(f, () if f.kind is Kind.TENSOR else next(ports)) for f in term.factors]
            if term.outputs or term.inputs:
                source = len(typing.operands) + result
                factors.append((Factor(Kind.TENSOR, term.inputs, term.outputs, source, adjoint=True), ()))
            yield result, term.coefficient, factors


def _without(
    coefficient: complex, factors: Sequence[TypedFactor], position: int, made: Signature
) -> tuple[Term, list[Ports]]:
    """A closed term less one factor, whose inputs become the outputs, and the ports of what is left."""
    hole, split = factors[position][0], len(made.outputs)
    legs, leaving = hole.inputs + hole.outputs, [*made.outputs, *(leg.dual for leg in made.inputs)]
    numbers: dict[int, int] = {}
    left: list[TypedFactor] = []
    for leg, wire in enumerate(legs):
        if (first := numbers.setdefault(wire, leg)) != leg:  # a wire from the hole back to the hole
            ends = first, leg
            loop = Factor(
                Kind.WIRE, tuple(e for e in ends if e < split), tuple(e for e in ends if e >= split)
            )
            left.append((loop, tuple(leaving[end] for end in loop.ports)))
    inner = count(len(legs))

    def rewired(wires: tuple[int, ...]) -> tuple[int, ...]:
        return tuple([numbers[w] if w in numbers else numbers.setdefault(w, next(inner)) for w in wires])

    for factor, ports in (*factors[:position], *factors[position + 1 :]):
        left.append((replace(factor, outputs=rewired(factor.outputs), inputs=rewired(factor.inputs)), ports))
    outputs, inputs = tuple(range(split)), tuple(range(split, len(legs)))
    return Term(coefficient, tuple(f for f, _ in left), outputs, inputs), [ports for _, ports in left]
