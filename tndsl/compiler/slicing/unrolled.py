"""Slice one wire of each large term, and write the slices out as the terms of one program.

Unlike the slices of a loop, these share the intermediates that the cut does not touch. So they are few.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from math import ceil

from tndsl.compiler.graph import Graph, Port, graphs, variables
from tndsl.compiler.options import Options
from tndsl.compiler.order.candidates import CandidateBuilder
from tndsl.compiler.order.cost import CostModel
from tndsl.compiler.order.intermediates import IntermediatePool
from tndsl.compiler.order.joining import Joiner
from tndsl.compiler.order.planning import best_orders
from tndsl.compiler.slicing.rewriting import with_projector
from tndsl.ir.contraction import Contraction, Kind, Typing
from tndsl.symmetry.base import Charge
from tndsl.tensor.direct_sum import direct_sum
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor


@dataclass(frozen=True)
class _WireCut:
    """The wire that leaves by a port, and the parts into which its space is cut."""

    port: Port
    parts: tuple[Space, ...]


@dataclass(frozen=True)
class Sliced:
    """A contraction whose last operands are `inclusions`, the maps P."""

    contraction: Contraction
    typing: Typing
    inclusions: tuple[Tensor, ...] = ()
    # Its cuts, and which entry of the whole contraction's `Typing.ports` each is a copy of.
    cuts: tuple[_WireCut, ...] = ()
    copied_ports: tuple[int, ...] = ()

    @property
    def nbytes(self) -> int:
        factors = sum(len(term.factors) for terms in self.contraction.results for term in terms)
        return 400 * factors + sum(inclusion._data.nbytes + 1000 for inclusion in self.inclusions)


def sliced(problem: Sliced, max_entries: float) -> Sliced | None:
    """Slice one wire in every term that has an intermediate of more than `max_entries`.

    Returns None if no wire can be sliced.
    """
    contraction, typing = problem.contraction, problem.typing
    costs, other_ports = CostModel(typing.symmetry), iter(range(len(typing.ports)))
    cuts: list[_WireCut] = []
    results, copied_ports, operands = [], [], len(typing.operands)
    for terms, found in zip(contraction.results, graphs(contraction, typing), strict=True):
        thinner = []
        for term, graph in zip(terms, found, strict=True):
            own = [next(other_ports) for factor in term.factors if factor.kind is not Kind.TENSOR]
            copies = [term]
            if choice := _wire_to_slice(graph, costs, max_entries):
                end, count = choice
                cuts.append(_WireCut(graph.ports[end], tuple(_parts(graph.ports[end].space, count))))
                copies = [
                    with_projector(term, [end], operand) for operand in range(operands, operands + count)
                ]
                operands += count
            thinner += copies
            for _ in copies:
                copied_ports += own
        results.append(tuple(thinner))
    if not cuts:
        return None
    return _typed(Contraction(tuple(results)), typing, cuts, copied_ports)


def sliced_like(earlier: Sliced, typing: Typing) -> Sliced:
    """Slice a contraction with new spaces as it was sliced, once, with others."""
    given, cuts = variables(typing), []
    for cut in earlier.cuts:
        space = given[cut.port.variable].dual if cut.port.reversed else given[cut.port.variable]
        cuts.append(_WireCut(cut.port, _parts_like(space, cut.parts)))
    return _typed(earlier.contraction, typing, cuts, earlier.copied_ports)


def _typed(
    contraction: Contraction,
    whole: Typing,
    cuts: Sequence[_WireCut],
    copied_ports: Sequence[int],
) -> Sliced:
    """Give a sliced contraction its spaces and its inclusions."""
    of_parts = {parts: direct_sum(*parts)[1] for parts in {cut.parts for cut in cuts}}
    added = [inclusion for cut in cuts for inclusion in of_parts[cut.parts]]
    operands = whole.operands + tuple(inclusion._signature for inclusion in added)
    typing = replace(whole, operands=operands, ports=tuple(whole.ports[k] for k in copied_ports))
    return Sliced(contraction, typing, tuple(added), tuple(cuts), tuple(copied_ports))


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


def _parts_like(space: Space, earlier: Sequence[Space]) -> tuple[Space, ...]:
    """Share out each charge as the earlier parts did, so that they keep their charges and their template.

    A new charge goes to the part that is smallest.
    """
    parts: list[dict[Charge, int]] = [{} for _ in earlier]
    new = {}
    for charge, n in space._written.items():
        ends = list(accumulate(part._written.get(charge, 0) for part in earlier))
        if not ends[-1]:
            new[charge] = n
            continue
        for part, (start, stop) in zip(
            parts, pairwise(n * end // ends[-1] for end in [0, *ends]), strict=True
        ):
            if stop > start:
                part[charge] = stop - start
    for charge, n in new.items():
        min(parts, key=lambda part: sum(part.values()))[charge] = n
    return tuple(Space._of(space.symmetry, part, space.is_dual) for part in parts)
