"""Contract all the environments of one closed diagram by the same tree, each rooted at its own hole.

Then each edge of the tree is computed once in either direction, and all the environments together cost at
most three contractions. A term is recognised by closing it with one more vertex on its open legs.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from tndsl.compiler.graph import Graph
from tndsl.compiler.order.candidates import Sketch, Sketcher

HOLE = -1  # the vertex that closes a term


@dataclass(frozen=True)
class Tour:
    """The closed graph as seen from one vertex: all vertices as they are met, and where each port leads."""

    vertices: list[int]
    wiring: list[tuple[int, int]]


def _tours(graph: Graph, starts: list[int]) -> Iterator[Tour]:
    hole = tuple(-1 - end for end in reversed(graph.boundary))
    ends = {HOLE: hole, **{number: vertex.ends for number, vertex in enumerate(graph.vertices)}}
    place = {end: (number, port) for number, own in ends.items() for port, end in enumerate(own)}
    for start in starts:
        tour, met = Tour([start], []), {start: 0}
        for number in tour.vertices:
            for end in ends[number]:
                neighbour, port = place[graph.partner.get(end, -1 - end)]
                if neighbour not in met:
                    met[neighbour] = len(met)
                    tour.vertices.append(neighbour)
                tour.wiring.append((met[neighbour], port))
            tour.wiring.append((-1, -1))
        yield tour


class Precedent:
    """A connected term, and the order that was found for it."""

    def __init__(self, graph: Graph, leaves: list[Sketch], whole: Sketch) -> None:
        self.graph = graph
        self.leaves = leaves
        self.whole = whole
        (self.tour,) = _tours(graph, [HOLE])

    def followed(self, sketcher: Sketcher, leaves: list[Sketch]) -> Sketch | None:
        """The same tree for another term, if that is this one with the hole filled and another opened."""
        graph = sketcher.joiner.graph
        if len(graph.vertices) != len(self.graph.vertices):
            return None
        fillers = [
            k for k, vertex in enumerate(graph.vertices) if len(vertex.ends) == len(self.graph.boundary)
        ]
        for tour in _tours(graph, fillers):
            if tour.wiring == self.tour.wiring and HOLE in tour.vertices:
                images = dict(zip(self.tour.vertices, tour.vertices, strict=True))
                pairs = [
                    (self.graph.vertices[a], graph.vertices[b])
                    for a, b in images.items()
                    if HOLE not in (a, b)
                ]
                if all((a.operand, a.adjoint) == (b.operand, b.adjoint) for a, b in pairs):
                    return self._rerooted(sketcher, images, leaves)
        return None

    def _rerooted(self, sketcher: Sketcher, images: dict[int, int], leaves: list[Sketch]) -> Sketch | None:
        """Rebuild what does not hold the new hole, and absorb it on the way down from the old root."""
        nodes = [self.whole]
        for node in nodes:
            nodes += node.parts or ()
        rebuilt = {leaf: leaves[images[k]] for k, leaf in enumerate(self.leaves) if images[k] != HOLE}
        beside_path = []
        for node in reversed(nodes):
            found = [rebuilt[part] for part in node.parts or () if part in rebuilt]
            if len(found) == 2:
                rebuilt[node] = sketcher.join(*found)
            else:
                beside_path += found
        grown = leaves[images[HOLE]]
        for part in reversed(beside_path):
            if not any(sketcher.partner.get(end) in grown.ends for end in part.ends):
                return None
            grown = sketcher.join(grown, part)
        return grown
