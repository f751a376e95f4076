"""The two ways to put a cut into a term. An *end* of a wire counts the factors' ports in turn."""

from collections.abc import Sequence
from dataclasses import replace

from tndsl.compiler.slicing.slices import Restriction, SliceOperand
from tndsl.ir.contraction import Factor, Kind, Term
from tndsl.tensor.signature import Signature


def with_projector(term: Term, ends: Sequence[int], operand: int) -> Term:
    """Put P' and P, the given operand, into the wires that leave by `ends`. They become the last factors.

    In the plane the ends must lie side by side, from left to right.
    """
    wires = [wire for factor in term.factors for wire in factor.ports]
    thin = max(wires) + 1
    old, new = tuple(wires[end] for end in ends), tuple(range(thin + 1, thin + 1 + len(ends)))
    for end, wire in zip(ends, new, strict=True):
        wires[end] = wire
    factors, remaining = [], iter(wires)
    for factor in term.factors:
        outputs, inputs = (tuple(next(remaining) for _ in side) for side in (factor.outputs, factor.inputs))
        factors.append(replace(factor, outputs=outputs, inputs=inputs[::-1]))
    factors += [Factor(Kind.TENSOR, (thin,), new, operand, True), Factor(Kind.TENSOR, old, (thin,), operand)]
    return replace(term, factors=tuple(factors))


def with_restriction(
    term: Term, end: int, cut: int, given: Sequence[Signature], own: Sequence[SliceOperand]
) -> tuple[Term, tuple[SliceOperand, ...]]:
    """Let the tensor at `end` have only a part of that leg. Returns the term, and a slice's `own` operands.

    The factor gets an operand to itself, since another factor may want the `given` one whole.
    """
    place, port = [(k, port) for k, factor in enumerate(term.factors) for port in range(len(factor.ports))][
        end
    ]
    factors, operands = list(term.factors), list(own)
    if (source := factors[place].operand) < len(given):
        factors[place] = replace(factors[place], operand=len(given) + len(own))
        operands.append(Restriction(source, given[source], (), ()))
    old = operands[number := factors[place].operand - len(given)]
    assert isinstance(old, Restriction)
    operands[number] = replace(old, legs=(*old.legs, _leg_at(factors[place], port)), cuts=(*old.cuts, cut))
    return replace(term, factors=tuple(factors)), tuple(operands)


def _leg_at(factor: Factor, port: int) -> int:
    """The leg of the operand that a port is. Ports run clockwise, and an adjoint has its inputs on top."""
    top, bottom = len(factor.outputs), len(factor.inputs)
    if port < top:
        return port + bottom if factor.adjoint else port
    from_left = top + bottom - 1 - port
    return from_left if factor.adjoint else top + from_left
