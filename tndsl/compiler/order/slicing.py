"""Shrink intermediates by slicing a wire.

The wire's space is cut into parts, with a map P that includes each part in the whole. Since 1 = Σ P P', a
term becomes a sum of terms in which that wire is thinner, and those are contracted one after another.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from math import ceil

from tndsl.compiler.graph import Graph, graphs
from tndsl.compiler.options import Options
from tndsl.compiler.order.candidates import CandidateBuilder
from tndsl.compiler.order.cost import CostModel
from tndsl.compiler.order.intermediates import IntermediatePool
from tndsl.compiler.order.joining import Joiner
from tndsl.compiler.order.planning import best_orders
from tndsl.ir.contraction import Contraction, Factor, Kind, Term, Typing
from tndsl.tensor.direct_sum import direct_sum
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

MAX_TERMS = 300


@dataclass(frozen=True)
class Sliced:
    """A contraction whose last operands are `inclusions`, the maps P."""

    contraction: Contraction
    typing: Typing
    inclusions: tuple[Tensor, ...] = ()


def sliced(problem: Sliced, max_entries: float) -> Sliced | None:
    """Slice one wire in every term that has an intermediate of more than `max_entries`.

    Returns None if no wire can be sliced, or if there would be too many terms.
    """
    contraction, typing = problem.contraction, problem.typing
    costs, other_ports = CostModel(typing.symmetry), iter(typing.ports)
    added: list[Tensor] = []
    results, ports = [], []
    for terms, found in zip(contraction.results, graphs(contraction, typing), strict=True):
        thinner = []
        for term, graph in zip(terms, found, strict=True):
            own = [next(other_ports) for factor in term.factors if factor.kind is not Kind.TENSOR]
            copies = [term]
            if choice := _wire_to_slice(graph, costs, max_entries):
                end, count = choice
                inclusions = direct_sum(*_parts(graph.ports[end].space, count))[1]
                first = len(typing.operands) + len(added)
                copies = [
                    _with_projector(term, end, operand) for operand in range(first, first + len(inclusions))
                ]
                added += inclusions
            thinner += copies
            for _ in copies:
                ports += own
        results.append(tuple(thinner))
    if not added or sum(map(len, results)) > MAX_TERMS:
        return None
    operands = typing.operands + tuple(inclusion._signature for inclusion in added)
    typing = replace(typing, operands=operands, ports=tuple(ports))
    return Sliced(Contraction(tuple(results)), typing, (*problem.inclusions, *added))


def _wire_to_slice(graph: Graph, costs: CostModel, max_entries: float) -> tuple[int, int] | None:
    """The end of the wire that weighs most in the oversized intermediates, and how many slices it needs."""
    pending = best_orders(
        CandidateBuilder(Joiner(graph, IntermediatePool(share=False), costs.symmetry), costs), Options()
    )
    load: dict[int, float] = {}  # for each wire, the entries of the oversized intermediates that have it
    largest = 0.0
    for candidate in pending:
        pending += candidate.parts or ()
        if candidate.parts and candidate.entries > max_entries:
            largest = max(largest, candidate.entries)
            for end in candidate.ends:
                if end in graph.partner and graph.ports[end].width > 1:
                    wire = min(end, graph.partner[end])
                    load[wire] = load.get(wire, 0.0) + candidate.entries
    if not load:
        return None
    end = max(load, key=lambda end: (load[end], graph.ports[end].width))
    return end, min(ceil(largest / max_entries), graph.ports[end].width)


def _parts(space: Space, count: int) -> Iterator[Space]:
    """Cut a space into `count` equal runs of its states.

    A run holds few charges, which keeps its blocks large and its tables small.
    """
    width = sum(space._written.values())
    ends = list(accumulate(space._written.values()))
    for start, stop in pairwise(width * k // count for k in range(count + 1)):
        runs = zip(space._written, pairwise([0, *ends]), strict=True)
        part = {charge: n for charge, (first, last) in runs if (n := min(last, stop) - max(first, start)) > 0}
        yield Space._of(space.symmetry, part, space.is_dual)


def _with_projector(term: Term, end: int, operand: int) -> Term:
    """Insert P P' into the wire at `end`, with P the given operand. Ends count the factors' ports in turn."""
    wires = [wire for factor in term.factors for wire in factor.ports]
    old, thin, new = wires[end], max(wires) + 1, max(wires) + 2
    wires[end] = new
    factors, remaining = [], iter(wires)
    for factor in term.factors:
        outputs, inputs = (tuple(next(remaining) for _ in side) for side in (factor.outputs, factor.inputs))
        factors.append(replace(factor, outputs=outputs, inputs=inputs[::-1]))
    factors += [
        Factor(Kind.TENSOR, (thin,), (new,), operand, True),
        Factor(Kind.TENSOR, (old,), (thin,), operand),
    ]
    return replace(term, factors=tuple(factors))
