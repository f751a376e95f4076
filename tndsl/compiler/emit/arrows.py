"""Turn the arrows that do not matter all one way, so that a diagram and its mirror image share their plans.

A leg V' is stored exactly as the leg that has the other arrow and the conjugate charges. Renaming one as the
other is an isomorphism, which cancels against its inverse along a wire from an output to an input. So the
arrow of such a *straight* wire changes no entry of a result. Between two outputs it brings a
Frobenius-Schur indicator, and is left alone.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count, islice

from tndsl.compiler.graph import variables
from tndsl.ir.contraction import Contraction, Factor, Kind, Typing
from tndsl.support.cache import cached
from tndsl.support.partition import Partition
from tndsl.tensor.signature import signature
from tndsl.tensor.space import Space

_BENT = -1  # no leg; it stands in one part with all the legs whose arrows matter


def aligned_variables(contraction: Contraction, typing: Typing) -> list[Space]:
    """The `variables`, with the first leg of each straight wire no dual."""
    spaces = variables(typing)
    for wire in _straight_wires(contraction, tuple([operand.rank for operand in typing.operands])):
        if spaces[wire[0]].is_dual:
            for variable in wire:
                spaces[variable] = spaces[variable].flipped
    return spaces


def with_variables(typing: Typing, spaces: Sequence[Space]) -> Typing:
    """The typing whose operands and other factors have these legs."""
    rest = iter(spaces)
    sides = [[tuple(islice(rest, legs)) for legs in operand.rank] for operand in typing.operands]
    operands = tuple(signature(typing.symmetry, *each) for each in sides)
    return replace(typing, operands=operands, ports=tuple(tuple(islice(rest, len(p))) for p in typing.ports))


@cached(lambda wires: 100 * sum(map(len, wires)))
def _straight_wires(contraction: Contraction, ranks: Sequence[tuple[int, int]]) -> list[list[int]]:
    """The variables of each. Wires that end on one leg, of an operand or of a result, count as one."""
    numbers, open_legs, parts = count(), count(_BENT - 1, -1), Partition[int]()
    operands = [[list(islice(numbers, legs)) for legs in rank] for rank in ranks]
    for terms in filter(None, contraction.results):
        result = list(islice(open_legs, len(terms[0].outputs + terms[0].inputs)))
        for term in terms:
            # One end of each wire, and whether it is an output. The result's outputs face inwards as inputs.
            wires = term.outputs + term.inputs
            met = {wire: (result[k], k >= len(term.outputs)) for k, wire in enumerate(wires)}
            for factor in term.factors:
                if factor.kind is Kind.TENSOR:
                    outputs, inputs = operands[factor.operand][:: -1 if factor.adjoint else 1]
                    legs = outputs + inputs[::-1]
                else:
                    legs = list(islice(numbers, len(factor.ports)))
                    parts.unite(legs[0] if _is_identity(factor) else _BENT, *legs)
                for place, (wire, leg) in enumerate(zip(factor.ports, legs, strict=True)):
                    is_output = place < len(factor.outputs)
                    if wire in met:
                        other, other_is_output = met[wire]
                        parts.unite(_BENT if is_output == other_is_output else leg, leg, other)
                    met[wire] = leg, is_output
    return [part for part in parts.among(range(next(numbers))) if not parts.are_together(part[0], _BENT)]


def _is_identity(factor: Factor) -> bool:
    return factor.kind is Kind.WIRE and len(factor.outputs) == 1
