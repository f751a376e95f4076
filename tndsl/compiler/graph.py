"""A term as a graph: vertices with their ends in clockwise order, and which end meets which.

An *end* is a number for one leg of one vertex, so a wire is a pair of ends. Every leg is taken to leave its
vertex: an output V as V, and an input V as V'.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import NamedTuple

from tndsl.ir.contraction import Contraction, Kind, Term, Typing
from tndsl.symmetry.base import Braiding
from tndsl.tensor.space import Space


class Port(NamedTuple):
    """The space that leaves by a leg, and where its degeneracies come from when the sizes change.

    They are those of `variables(typing)[variable]`, with the charges conjugated if `reversed`.
    """

    space: Space
    variable: int
    reversed: bool = False

    @property
    def width(self) -> int:
        """The sum of the degeneracies."""
        return sum(self.space._sectors.values())

    @property
    def dual(self) -> "Port":
        return Port(self.space.dual, self.variable, not self.reversed)


def variables(typing: Typing) -> list[Space]:
    """The spaces that may change between calls: the legs of the operands, then of the other factors."""
    found: list[Space] = []
    for operand in typing.operands:
        found += operand.outputs + operand.inputs
    for ports in typing.ports:
        found += ports
    return found


@dataclass(frozen=True)
class GraphVertex:
    """A tensor, or a factor without data such as a crossing. Its `ends` run clockwise."""

    kind: Kind
    ends: tuple[int, ...]
    operand: int = -1
    adjoint: bool = False


@dataclass
class Graph:
    """One term. `boundary` lists, clockwise from the first output, the ends that are open legs."""

    coefficient: complex
    vertices: list[GraphVertex] = field(default_factory=list)
    ports: list[Port] = field(default_factory=list)  # of each end
    partner: dict[int, int] = field(default_factory=dict)  # of each end that is not open
    boundary: list[int] = field(default_factory=list)
    loops: list[Port] = field(default_factory=list)  # bare loops, already counted in the coefficient

    def add(self, kind: Kind, ports: list[Port], operand: int = -1, adjoint: bool = False) -> tuple[int, ...]:
        """Add a vertex with these legs, and return its ends."""
        ends = tuple(range(len(self.ports), len(self.ports) + len(ports)))
        self.ports += ports
        self.vertices.append(GraphVertex(kind, ends, operand, adjoint))
        return ends

    def connect(self, first: int, second: int) -> None:
        self.partner[first], self.partner[second] = second, first


def graphs(contraction: Contraction, typing: Typing) -> list[list[Graph]]:
    """The terms of each result, without the factors that are mere wire."""
    ports = (Port(space, variable) for variable, space in enumerate(variables(typing)))
    operands = [
        ([next(ports) for _ in operand.outputs], [next(ports) for _ in operand.inputs])
        for operand in typing.operands
    ]
    found = [[_graph(term, operands, ports) for term in terms] for terms in contraction.results]
    for graph in chain.from_iterable(found):
        if typing.symmetry.braiding is Braiding.BOSONIC:
            graph.vertices = [strand for vertex in graph.vertices for strand in _strands(vertex)]
        graph.vertices = [vertex for vertex in graph.vertices if not _splice_out(graph, vertex)]
    return found


def _graph(term: Term, operands: list[tuple[list[Port], list[Port]]], others: Iterator[Port]) -> Graph:
    """`operands` has the outputs and inputs of each; `others` yields the ports of the other factors."""
    graph = Graph(term.coefficient)
    loose: dict[int, int] = {}  # for each wire of which only one end has been met, that end
    for factor in term.factors:
        if factor.kind is Kind.TENSOR:
            outputs, inputs = operands[factor.operand]
            if factor.adjoint:
                outputs, inputs = inputs, outputs
            ports = outputs + [port.dual for port in reversed(inputs)]
        else:
            ports = [next(others) for _ in factor.ports]
        ends = graph.add(factor.kind, ports, factor.operand, factor.adjoint)
        for wire, end in zip(factor.ports, ends, strict=True):
            if wire in loose:
                graph.connect(loose.pop(wire), end)
            else:
                loose[wire] = end
    graph.boundary = [loose[wire] for wire in term.outputs + term.inputs[::-1]]
    return graph


def _strands(vertex: GraphVertex) -> list[GraphVertex]:
    """Among bosons a crossing is two wires, and a twist is one."""
    if vertex.kind in (Kind.OVER, Kind.UNDER):
        return [GraphVertex(Kind.WIRE, vertex.ends[first::2]) for first in (0, 1)]
    return [replace(vertex, kind=Kind.WIRE) if vertex.kind is Kind.TWIST else vertex]


def _splice_out(graph: Graph, vertex: GraphVertex) -> bool:
    """Take a bare wire out of the graph, unless both its ends are open. Say whether the vertex has gone."""
    if vertex.kind is not Kind.WIRE or not any(end in graph.partner for end in vertex.ends):
        return False
    first, second = vertex.ends
    if first not in graph.partner:
        first, second = second, first
    neighbour = graph.partner.pop(first)
    if neighbour == second:  # a closed loop, which is a number
        del graph.partner[second]
        graph.coefficient *= graph.ports[first].space.dim
        graph.loops.append(graph.ports[first])
    elif second in graph.partner:
        graph.connect(neighbour, graph.partner.pop(second))
    else:  # the neighbour becomes an open leg
        del graph.partner[neighbour]
        graph.boundary[graph.boundary.index(second)] = neighbour
    return True
