"""Contract all the environments of one closed diagram by the same tree, each rooted at its own hole.

An environment is the diagram with one tensor taken out, which leaves a hole. If all of them follow one tree,
each edge of that tree is computed once in either direction, and together they cost at most three
contractions. To recognise two terms as environments of one diagram, each is closed by a vertex in its hole,
and the closed graphs are compared.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from tndsl.compiler.graph import Graph
from tndsl.compiler.order.candidates import Candidate, CandidateBuilder

HOLE = -1  # the number of the vertex that closes a term
END_OF_VERTEX = (-1, -1)


@dataclass(frozen=True)
class Traversal:
    """A closed graph, walked breadth first from one vertex. Graphs of one shape have the same `wiring`."""

    vertices: list[int]  # in the order in which they are met
    wiring: list[
        tuple[int, int]
    ]  # for each of their ports: the place of the vertex it leads to, and the port


def _traversals(graph: Graph, starts: list[int]) -> Iterator[Traversal]:
    """Walk the closed graph from each of these vertices. The hole meets the open end e by its end -1 - e."""
    hole = tuple(-1 - end for end in reversed(graph.boundary))
    ends = {HOLE: hole, **{number: vertex.ends for number, vertex in enumerate(graph.vertices)}}
    place = {end: (number, port) for number, own in ends.items() for port, end in enumerate(own)}
    for start in starts:
        traversal, met = Traversal([start], []), {start: 0}
        for number in traversal.vertices:  # which grows meanwhile
            for end in ends[number]:
                neighbour, port = place[graph.partner.get(end, -1 - end)]
                if neighbour not in met:
                    met[neighbour] = len(met)
                    traversal.vertices.append(neighbour)
                traversal.wiring.append((met[neighbour], port))
            traversal.wiring.append(END_OF_VERTEX)
        yield traversal


class SharedContractionTree:
    """The order that was found for a connected term, kept for other environments of the same diagram."""

    def __init__(self, graph: Graph, leaves: list[Candidate], whole: Candidate) -> None:
        self.graph = graph
        self.leaves = leaves
        self.whole = whole
        (self.traversal,) = _traversals(graph, [HOLE])

    def applied_to(self, builder: CandidateBuilder, leaves: list[Candidate]) -> Candidate | None:
        """The same tree for another term, if that is this one with the hole filled and another opened."""
        graph = builder.joiner.graph
        if len(graph.vertices) != len(self.graph.vertices):
            return None
        legs = len(self.graph.boundary)
        fitting_our_hole = [k for k, vertex in enumerate(graph.vertices) if len(vertex.ends) == legs]
        for traversal in _traversals(graph, fitting_our_hole):
            if traversal.wiring == self.traversal.wiring and HOLE in traversal.vertices:
                images = dict(zip(self.traversal.vertices, traversal.vertices, strict=True))
                if self._has_same_tensors(graph, images):
                    return self._rerooted(builder, images, leaves)
        return None

    def _has_same_tensors(self, graph: Graph, images: dict[int, int]) -> bool:
        """`images` gives, for each of our vertices, the one in its place in the other graph."""
        pairs = [(self.graph.vertices[a], graph.vertices[b]) for a, b in images.items() if HOLE not in (a, b)]
        return all((a.operand, a.adjoint) == (b.operand, b.adjoint) for a, b in pairs)

    def _rerooted(
        self, builder: CandidateBuilder, images: dict[int, int], leaves: list[Candidate]
    ) -> Candidate | None:
        """Turn the tree round, so that its root is at the new hole.

        The branches that do not hold the new hole stay as they are. The tensor that fills the old hole
        absorbs them one by one, along the path from the old root to the new hole.
        """
        rebuilt = {leaf: leaves[images[k]] for k, leaf in enumerate(self.leaves) if images[k] != HOLE}
        beside_path = []
        for node in reversed(self.whole.nodes()):
            branches = [rebuilt[part] for part in node.parts or () if part in rebuilt]
            if len(branches) == 2:
                rebuilt[node] = builder.join(*branches)
            else:
                beside_path += branches
        grown = leaves[images[HOLE]]
        for branch in reversed(beside_path):
            if not any(builder.partner.get(end) in grown.ends for end in branch.ends):
                return None
            grown = builder.join(grown, branch)
        return grown
