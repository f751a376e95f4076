"""One term with some of its wires cut, and an order in which to contract a slice of it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod

from tndsl.compiler.graph import graphs
from tndsl.compiler.options import Options
from tndsl.compiler.order.candidates import Candidate, CandidateBuilder
from tndsl.compiler.order.cost import CostModel
from tndsl.compiler.order.intermediates import IntermediatePool
from tndsl.compiler.order.joining import Joiner
from tndsl.compiler.order.planning import best_orders
from tndsl.compiler.slicing.cuts import SLICE_SECONDS, Cut, with_projector
from tndsl.ir.contraction import Contraction, Kind, Term, Typing
from tndsl.tensor.space import Space

Bundle = tuple[int, ...]  # the ends by which some wires leave, from left to right


@dataclass(frozen=True)
class PlacedCut:
    """A cut in a term: the end by which the thin wire leaves P', and the operands that its wires touch."""

    cut: Cut
    thin_end: int
    operands: tuple[int, ...]

    def described(self, names: Sequence[str]) -> str:
        wires = "a wire" if len(self.cut.legs) == 1 else f"{len(self.cut.legs)} wires"
        touched = " and ".join(dict.fromkeys(names[k] for k in self.operands))
        place = f" of {touched}" if 0 < len(self.operands) <= 2 else ""
        return f"{wires}{place} into {len(self.cut.parts):,} parts"


class SlicedTerm:
    """A term that has the projectors of its `cuts` in it, at the size of its largest slice.

    `typing` is that of the term without them. The order is the one that `options` give or find.
    """

    def __init__(
        self, term: Term, typing: Typing, costs: CostModel, options: Options, cuts: Sequence[PlacedCut] = ()
    ) -> None:
        self.term, self.typing, self.costs, self.cuts = term, typing, costs, tuple(cuts)
        inclusions = tuple(placed.cut.signature(placed.cut.largest) for placed in cuts)
        self.slice_typing = replace(typing, operands=typing.operands + inclusions)
        ((self.graph,),) = graphs(Contraction(((term,),)), self.slice_typing)
        joiner = Joiner(self.graph, IntermediatePool(share=False), costs.symmetry)
        self.is_planar = joiner.planar
        self._roots = best_orders(CandidateBuilder(joiner, costs), options)
        nodes = list(self._roots)
        for node in nodes:  # which grows meanwhile
            nodes += node.parts or ()
        self.nodes = nodes[::-1]  # each after its parts
        self.intermediates = [node for node in self.nodes if node.parts]

    @property
    def slices(self) -> int:
        return prod(len(placed.cut.parts) for placed in self.cuts)

    @cached_property
    def seconds(self) -> float:
        """The predicted time of all the slices. Most of a slice's time shrinks with its parts."""
        largest_slices = prod(placed.cut.whole.dim / placed.cut.largest.dim for placed in self.cuts)
        return largest_slices * sum(root.seconds for root in self._roots) + self.slices * SLICE_SECONDS

    def trees(self, node: Candidate) -> float:
        """The labelled trees of an intermediate: the entries that it would have without degeneracies."""
        return self.costs.entries(self._bare_spaces[end] for end in node.ends)

    def holders(self, bundle: Bundle) -> tuple[list[Candidate], list[Candidate]]:
        """The parts that have these wires as legs side by side, from one end and from the other."""
        partner = self.graph.partner
        is_inner = all(end in partner for end in bundle)
        facing = tuple(partner[end] for end in reversed(bundle)) if is_inner else ()
        return self._holding(bundle), self._holding(facing)

    def with_cut(self, bundle: Bundle, cut: Cut, search: Options | None = None) -> "SlicedTerm":
        """Cut more wires. Without a new `search` the order stays, and P' and P join it as soon as they can.

        If the wires never come together at their far ends, P is put back on the last part that has them.
        """
        if search is None:
            near, far = self.holders(bundle)
            added = defaultdict(list)
            added[near[0]].append(len(self.graph.vertices))
            added[far[0] if far else near[-1]].append(len(self.graph.vertices) + 1)
            search = self._order_with(added)
        term = with_projector(self.term, bundle, len(self.slice_typing.operands))
        ends = {*bundle, *map(self.graph.partner.get, bundle)}
        touched = [vertex.operand for vertex in self.graph.vertices if not ends.isdisjoint(vertex.ends)]
        operands = tuple(k for k in touched if 0 <= k < len(self.typing.operands))
        cuts = (*self.cuts, PlacedCut(cut, len(self.graph.ports), operands))
        return SlicedTerm(term, self.typing, self.costs, search, cuts)

    def recut(self, placed: PlacedCut, cut: Cut) -> "SlicedTerm":
        """Cut the same wires into other parts."""
        cuts = [replace(placed, cut=cut) if other is placed else other for other in self.cuts]
        return SlicedTerm(self.term, self.typing, self.costs, self.order, cuts)

    def searched_again(self, options: Options) -> "SlicedTerm":
        """The same cuts, in the best order for a slice. That need not be the best for the whole."""
        return SlicedTerm(self.term, self.typing, self.costs, options, self.cuts)

    @cached_property
    def order(self) -> Options:
        """The options that ask for this very order."""
        return self._order_with({})

    def _order_with(self, added: Mapping[Candidate, Sequence[int]]) -> Options:
        """This order, with new vertices joined to some of its parts."""
        vertex_of = {end: k for k, vertex in enumerate(self.graph.vertices) for end in vertex.ends}
        vertices = len(self.graph.vertices) + sum(map(len, added.values()))
        joins: list[tuple[int, int]] = []

        def join(first: int, second: int) -> int:
            joins.append((first, second))
            return vertices + len(joins) - 1

        numbers: dict[Candidate, int] = {}
        for node in self.nodes:
            if node.parts:
                numbers[node] = join(numbers[node.parts[0]], numbers[node.parts[1]])
            elif node.ends:  # a vertex without them joins nothing
                numbers[node] = vertex_of[node.ends[0]]
            for vertex in added.get(node, ()):
                numbers[node] = join(numbers[node], vertex)
        return Options(joins=tuple(joins))

    def _holding(self, bundle: Bundle) -> list[Candidate]:
        nodes = self.nodes_with[bundle[0]] if bundle else []
        if len(bundle) == 1:
            return nodes
        if not self.is_planar:
            return [node for node in nodes if set(bundle).issubset(node.ends)]
        return [node for node in nodes if arc(node.ends, node.ends.index(bundle[0]), len(bundle)) == bundle]

    @cached_property
    def nodes_with(self) -> Mapping[int, list[Candidate]]:
        """For each end, the parts of which it is a leg, from its own vertex upwards."""
        found = defaultdict(list)
        for node in self.nodes:
            for end in node.ends:
                found[end].append(node)
        return found

    @cached_property
    def _bare_spaces(self) -> list[Space]:
        return [bare(port.space) for port in self.graph.ports]


def arc(ends: Bundle, start: int, length: int) -> Bundle:
    """So many neighbouring ends round a disc."""
    return (ends[start:] + ends[:start])[:length]


def bare(space: Space) -> Space:
    """The same charges, once each."""
    return Space._of(space.symmetry, dict.fromkeys(space._sectors, 1))


def single_terms(contraction: Contraction, typing: Typing) -> Iterator[tuple[int, Term, Typing]]:
    """Each term with the number of its result, and the typing that it has when it stands alone."""
    ports = iter(typing.ports)
    for result, terms in enumerate(contraction.results):
        for term in terms:
            own = tuple(next(ports) for factor in term.factors if factor.kind is not Kind.TENSOR)
            yield result, term, replace(typing, ports=own)
