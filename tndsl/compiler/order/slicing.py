"""Shrink intermediates by slicing a wire.

The wire's space is cut into parts, with a map P that includes each part in the whole. Since 1 = Σ P P', a
term becomes a sum of terms in which that wire is thinner, and those are contracted one after another.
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
from tndsl.ir.contraction import Contraction, Factor, Kind, Term, Typing
from tndsl.symmetry.base import Charge
from tndsl.tensor.direct_sum import direct_sum
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

MAX_TERMS = 300


@dataclass(frozen=True)
class Cut:
    """The wire that leaves by a port, and the parts into which its space is cut."""

    port: Port
    parts: tuple[Space, ...]


@dataclass(frozen=True)
class Sliced:
    """A contraction whose last operands are `inclusions`, the maps P."""

    contraction: Contraction
    typing: Typing
    inclusions: tuple[Tensor, ...] = ()
    # How the last slicing made it: its cuts, and which entry of the earlier `Typing.ports` each is a copy of.
    cuts: tuple[Cut, ...] = ()
    copied_ports: tuple[int, ...] = ()

    @property
    def nbytes(self) -> int:
        factors = sum(len(term.factors) for terms in self.contraction.results for term in terms)
        return 400 * factors + sum(inclusion._data.nbytes + 1000 for inclusion in self.inclusions)


def sliced(problem: Sliced, max_entries: float) -> Sliced | None:
    """Slice one wire in every term that has an intermediate of more than `max_entries`.

    Returns None if no wire can be sliced, or if there would be too many terms.
    """
    contraction, typing = problem.contraction, problem.typing
    costs, other_ports = CostModel(typing.symmetry), iter(range(len(typing.ports)))
    cuts: list[Cut] = []
    results, copied_ports, operands = [], [], len(typing.operands)
    for terms, found in zip(contraction.results, graphs(contraction, typing), strict=True):
        thinner = []
        for term, graph in zip(terms, found, strict=True):
            own = [next(other_ports) for factor in term.factors if factor.kind is not Kind.TENSOR]
            copies = [term]
            if choice := _wire_to_slice(graph, costs, max_entries):
                end, count = choice
                cuts.append(Cut(graph.ports[end], tuple(_parts(graph.ports[end].space, count))))
                copies = [
                    _with_projector(term, end, operand) for operand in range(operands, operands + count)
                ]
                operands += count
            thinner += copies
            for _ in copies:
                copied_ports += own
        results.append(tuple(thinner))
    if not cuts or sum(map(len, results)) > MAX_TERMS:
        return None
    return _typed(Contraction(tuple(results)), typing, problem.inclusions, cuts, copied_ports)


def sliced_like(earlier: Sliced, typing: Typing) -> Sliced:
    """Slice a contraction with new spaces as it was sliced, once, with others."""
    given, cuts = variables(typing), []
    for cut in earlier.cuts:
        space = given[cut.port.variable].dual if cut.port.reversed else given[cut.port.variable]
        cuts.append(Cut(cut.port, _parts_like(space, cut.parts)))
    return _typed(earlier.contraction, typing, (), cuts, earlier.copied_ports)


def _typed(
    contraction: Contraction,
    whole: Typing,
    inclusions: Sequence[Tensor],
    cuts: Sequence[Cut],
    copied_ports: Sequence[int],
) -> Sliced:
    """Give a sliced contraction its spaces and its inclusions. `whole` is the typing before these cuts."""
    of_parts = {parts: direct_sum(*parts)[1] for parts in {cut.parts for cut in cuts}}
    added = [inclusion for cut in cuts for inclusion in of_parts[cut.parts]]
    operands = whole.operands + tuple(inclusion._signature for inclusion in added)
    typing = replace(whole, operands=operands, ports=tuple(whole.ports[k] for k in copied_ports))
    return Sliced(contraction, typing, (*inclusions, *added), tuple(cuts), tuple(copied_ports))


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
