"""The rule for a contraction: its whole backward pass is one more contraction, of environments.

Each result y is closed with its gradient g, which gives the number tr(g† y). The gradient of an operand comes
from its environment in that closed diagram. The compiler contracts all the environments of a diagram by one
tree, as it does for `env`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from typing import TYPE_CHECKING, Any, NamedTuple

from tndsl.ir.contraction import Contraction, Factor, Kind, Term, Typing
from tndsl.jax.steps import is_traced, record, value_of
from tndsl.language.engine.compilation import compiled, in_force
from tndsl.language.engine.engines import unwrapped
from tndsl.language.engine.weights import require_finite
from tndsl.support.cache import cached
from tndsl.tensor.signature import Signature
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

if TYPE_CHECKING:
    from tndsl.compiler import Options

Ports = tuple[Space, ...]
TypedFactor = tuple[Factor, Ports]  # a tensor has no ports


class Hole(NamedTuple):
    """What an environment is taken of: an operand, or its adjoint."""

    operand: int
    adjoint: bool
    number: int | None  # a closed result needs no closing: its gradient is a factor, which is applied last


class Environments(NamedTuple):
    """A contraction with a result for each hole. `sources` count through the operands, then the gradients."""

    contraction: Contraction
    typing: Typing
    sources: tuple[int, ...]
    holes: tuple[Hole, ...]


def contracted(
    contraction: Contraction, typing: Typing, operands: Sequence[Tensor], options: "Options | None"
) -> list[Any]:
    """The results of a contraction of tensors, some of which are traced. A closed result is a number."""
    values = [value_of(t) for t in operands]
    wanted = frozenset(k for k, t in enumerate(operands) if is_traced(t))
    results = _run(contraction, typing, values, options)
    for result in results:
        require_finite(result)
    if (chosen := in_force(options)) is not None and isinstance(chosen.optimizer, tuple):
        options = replace(chosen, optimizer=None)  # a path counts the tensors of the forward diagram

    def pullback(*gradients: Any) -> list[Tensor | None]:
        reached = tuple(k for k, g in enumerate(gradients) if g is not None)
        plan = _environments(contraction, typing, wanted, reached)
        totals: list[Tensor | None] = [None] * len(values)
        if not plan.holes:
            return totals
        available = [*values, *gradients]
        found = _run(plan.contraction, plan.typing, [available[k] for k in plan.sources], options)
        for hole, environment in zip(plan.holes, found, strict=True):
            if hole.number is not None:
                environment = environment * gradients[hole.number].conjugate()
            # Re tr(E dx) = Re ⟨E†, dx⟩, and Re tr(E dx†) = Re ⟨E, dx⟩.
            g, total = environment if hole.adjoint else environment.adjoint(), totals[hole.operand]
            totals[hole.operand] = g if total is None else total + g
        return totals

    return record(operands, [unwrapped(result) for result in results], pullback)


def _run(
    contraction: Contraction, typing: Typing, operands: Sequence[Tensor], options: "Options | None"
) -> list[Tensor]:
    is_complex = any(t._data.itemsize == 16 for t in operands)
    if is_complex != typing.is_complex:
        typing = replace(typing, is_complex=is_complex)
    return compiled(contraction, typing, options).run(operands)


@cached(
    lambda plan: 3000 + 500 * sum(len(term.factors) for terms in plan.contraction.results for term in terms)
)
def _environments(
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
    )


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
