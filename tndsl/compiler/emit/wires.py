"""The wires of a contraction. Legs that are joined have one space between them, so it is read only once."""

from collections.abc import Sequence

from tndsl.compiler.graph import Graph, Port, variables
from tndsl.ir.contraction import Typing
from tndsl.support.partition import Partition
from tndsl.tensor.space import Space


class WireNumbers:
    """Numbers the wires, and counts those as one that end on the same leg of an operand or a result.

    The space of a wire is the one of its two ends that is not a dual.
    """

    def __init__(self, results: Sequence[Sequence[Graph]], typing: Typing) -> None:
        spaces, parts = variables(typing), Partition[int]()
        for terms in results:
            for graph in terms:
                for end, other in graph.partner.items():
                    parts.unite(graph.ports[end].variable, graph.ports[other].variable)
                for end, other in zip(graph.boundary, terms[0].boundary, strict=True):
                    parts.unite(graph.ports[end].variable, terms[0].ports[other].variable)
        wires = parts.among(range(len(spaces)))
        self._variables = [wire[0] for wire in wires]
        self._wire = {variable: number for number, wire in enumerate(wires) for variable in wire}
        self._is_dual = [space.is_dual for space in spaces]

    def of(self, port: Port) -> tuple[int, bool]:
        """The wire of a port, and whether the duals of the wire's charges flow out by it."""
        return self._wire[port.variable], self._is_dual[port.variable] != port.reversed

    def spaces(self, given: Sequence[Space]) -> list[Space]:
        """The space of each wire, from those of all the `variables`."""
        return [given[k].dual if given[k].is_dual else given[k] for k in self._variables]
