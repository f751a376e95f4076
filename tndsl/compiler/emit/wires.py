"""The wires of a contraction. Legs that are joined have one space between them, so it is read only once."""

from collections.abc import Sequence

from tndsl.compiler.graph import Graph, Port, variables
from tndsl.ir.contraction import Typing
from tndsl.tensor.space import Space


class WireNumbers:
    """Numbers the wires. The space of a wire is the one of its two ends that is not a dual."""

    def __init__(self, graphs: Sequence[Graph], typing: Typing) -> None:
        spaces = variables(typing)
        parent = list(range(len(spaces)))

        def root(variable: int) -> int:
            while parent[variable] != variable:
                parent[variable] = parent[parent[variable]]
                variable = parent[variable]
            return variable

        for graph in graphs:
            for end, other in graph.partner.items():
                parent[root(graph.ports[end].variable)] = root(graph.ports[other].variable)
        self._variables = sorted({root(variable) for variable in range(len(spaces))})  # one on each wire
        number = {variable: wire for wire, variable in enumerate(self._variables)}
        self._wire = [number[root(variable)] for variable in range(len(spaces))]
        self._is_dual = [space.is_dual for space in spaces]

    def of(self, port: Port) -> tuple[int, bool]:
        """The wire of a port, and whether the duals of the wire's charges flow out by it."""
        return self._wire[port.variable], self._is_dual[port.variable] != port.reversed

    def spaces(self, given: Sequence[Space]) -> list[Space]:
        """The space of each wire, from those of all the `variables`."""
        return [given[k].dual if given[k].is_dual else given[k] for k in self._variables]
