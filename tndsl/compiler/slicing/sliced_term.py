"""One term with some of its wires cut, and an order in which to contract a slice of it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from math import prod

from tndsl.compiler.graph import GraphVertex, graphs
from tndsl.compiler.options import Options
from tndsl.compiler.order.candidates import Candidate, CandidateBuilder
from tndsl.compiler.order.cost import CostModel
from tndsl.compiler.order.intermediates import IntermediatePool
from tndsl.compiler.order.joining import Joiner
from tndsl.compiler.order.planning import best_orders
from tndsl.compiler.slicing.cuts import Cut
from tndsl.compiler.slicing.rewriting import with_projector, with_restriction
from tndsl.compiler.slicing.slices import Inclusion, SliceOperand, Slicing
from tndsl.ir.contraction import Contraction, Term, Typing
from tndsl.tensor.space import Space

Bundle = tuple[int, ...]  # the ends by which some wires leave, from left to right
UNSLICED = Slicing()


class SlicedTerm:
    """A term whose wires are cut as `slicing` says, at the size of its largest slice.

    `typing` is that of the whole term. The order is the one that `options` give or find. For each cut,
    `thin_ends` has an end of the wire that carries its parts.
    """

    def __init__(
        self,
        term: Term,
        typing: Typing,
        costs: CostModel,
        options: Options,
        slicing: Slicing = UNSLICED,
        thin_ends: tuple[int, ...] = (),
    ) -> None:
        self.term, self.typing, self.costs = term, typing, costs
        self.slicing, self.thin_ends = slicing, thin_ends
        self.slice_typing = replace(typing, operands=typing.operands + slicing.signatures(slicing.largest))
        ((self.graph,),) = graphs(Contraction(((term,),)), self.slice_typing)
        joiner = Joiner(self.graph, IntermediatePool(share=False), costs.symmetry)
        self.is_planar = joiner.planar
        self._roots = best_orders(CandidateBuilder(joiner, costs), options)
        self.nodes = [node for root in self._roots for node in root.nodes()][::-1]  # each after its parts
        self.intermediates = [node for node in self.nodes if node.parts]
        self.operands = [node for node in self.nodes if node.ends and not (node.parts or node.has_no_data)]
        self.own_operands = [
            node for node in self.operands if self._own_operand(self._vertex_at(node.ends[0]))
        ]

    @cached_property
    def seconds(self) -> float:
        """The predicted time of all the slices. Most of a slice's time shrinks with its parts."""
        slicing = self.slicing
        largest_slices = prod(cut.whole.dim / cut.largest.dim for cut in slicing.cuts)
        preparing = slicing.slices * slicing.seconds(slicing.largest)
        return largest_slices * sum(root.seconds for root in self._roots) + preparing

    @cached_property
    def thin(self) -> dict[int, int]:
        """For both ends of each wire that carries a part, the number of its cut."""
        return {end: k for k, one in enumerate(self.thin_ends) for end in (one, self.graph.partner[one])}

    @property
    def touched(self) -> list[list[int]]:
        """For each cut, those of the caller's operands at which its wires end."""
        ends: list[list[int]] = [[] for _ in self.thin_ends]
        for end, cut in self.thin.items():
            vertex = self._vertex_at(end)
            is_map = isinstance(self._own_operand(vertex), Inclusion)
            ends[cut] += [self.graph.partner.get(own, own) for own in vertex.ends] if is_map else [end]
        sources = [[self._source(self._vertex_at(end)) for end in each] for each in ends]
        return [[source for source in each if source >= 0] for each in sources]

    def trees(self, node: Candidate) -> float:
        """The labelled trees of an intermediate: the entries that it would have without degeneracies."""
        return self.costs.entries(self._bare_spaces[end] for end in node.ends)

    def holders(self, bundle: Bundle) -> tuple[list[Candidate], list[Candidate]]:
        """The parts that have these wires as legs side by side, from one end and from the other."""
        partner = self.graph.partner
        is_inner = all(end in partner for end in bundle)
        facing = tuple(partner[end] for end in reversed(bundle)) if is_inner else ()
        return self._holding(bundle), self._holding(facing)

    def joins_operands(self, bundle: Bundle) -> bool:
        """Whether it is one wire between two of the caller's tensors, which a slice then takes parts of."""
        if len(bundle) > 1 or bundle[0] not in self.graph.partner:
            return False
        ends = bundle[0], self.graph.partner[bundle[0]]
        return all(self._source(self._vertex_at(end)) >= 0 for end in ends)

    def with_cut(self, bundle: Bundle, cut: Cut, search: Options | None = None) -> "SlicedTerm":
        """Cut more wires. Without a new `search` the order stays, and P' and P join it as soon as they can.

        If the wires never come together at their far ends, P is put back on the last part that has them.
        """
        cuts = (*self.slicing.cuts, cut)
        if self.joins_operands(bundle):
            term, operands = self.term, self.slicing.operands
            for end in (bundle[0], self.graph.partner[bundle[0]]):
                term, operands = with_restriction(
                    term, end, len(self.thin_ends), self.typing.operands, operands
                )
            slicing, thin_ends = Slicing(cuts, operands), (*self.thin_ends, bundle[0])
            return SlicedTerm(term, self.typing, self.costs, search or self.order, slicing, thin_ends)
        if search is None:
            near, far = self.holders(bundle)
            added = defaultdict(list)
            added[near[0]].append(len(self.graph.vertices))
            added[far[0] if far else near[-1]].append(len(self.graph.vertices) + 1)
            search = self._order_with(added)
        term = with_projector(self.term, bundle, len(self.slice_typing.operands))
        slicing = Slicing(cuts, (*self.slicing.operands, Inclusion(len(self.thin_ends))))
        thin_ends = (*self.thin_ends, len(self.graph.ports))
        return SlicedTerm(term, self.typing, self.costs, search, slicing, thin_ends)

    def recut(self, number: int, cut: Cut) -> "SlicedTerm":
        """Cut the wires of an earlier cut into other parts."""
        cuts = (*self.slicing.cuts[:number], cut, *self.slicing.cuts[number + 1 :])
        slicing = replace(self.slicing, cuts=cuts)
        return SlicedTerm(self.term, self.typing, self.costs, self.order, slicing, self.thin_ends)

    def searched_again(self, options: Options) -> "SlicedTerm":
        """The same cuts, in the best order for a slice. That need not be the best for the whole."""
        return SlicedTerm(self.term, self.typing, self.costs, options, self.slicing, self.thin_ends)

    def _vertex_at(self, end: int) -> GraphVertex:
        return self.graph.vertices[self._vertex_numbers[end]]

    @cached_property
    def _vertex_numbers(self) -> dict[int, int]:
        return {end: k for k, vertex in enumerate(self.graph.vertices) for end in vertex.ends}

    def _own_operand(self, vertex: GraphVertex) -> SliceOperand | None:
        place = vertex.operand - len(self.typing.operands)
        return self.slicing.operands[place] if place >= 0 else None

    def _source(self, vertex: GraphVertex) -> int:
        """Which of the caller's operands a vertex is, or is a part of; otherwise -1."""
        own = self._own_operand(vertex)
        if isinstance(own, Inclusion):
            return -1
        return own.operand if own else vertex.operand

    @cached_property
    def order(self) -> Options:
        """The options that ask for this very order."""
        return self._order_with({})

    def _order_with(self, added: Mapping[Candidate, Sequence[int]]) -> Options:
        """This order, with new vertices joined to some of its parts."""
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
                numbers[node] = self._vertex_numbers[node.ends[0]]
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
