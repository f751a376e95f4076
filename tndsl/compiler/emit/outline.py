"""All of a program that charges do not decide: the order, the layouts, and what each Γ map is to do."""

from collections.abc import Sequence
from functools import cached_property
from math import inf

from tndsl.compiler.emit.atoms import reduced_to_atoms
from tndsl.compiler.emit.wires import WireNumbers
from tndsl.compiler.graph import graphs, variables
from tndsl.compiler.layout.scheduling import schedule
from tndsl.compiler.layout.steps import Buffer, Conjugate, Multiply, Stored, Transform
from tndsl.compiler.options import Options
from tndsl.compiler.order import cost
from tndsl.compiler.order.planning import plan
from tndsl.ir.contraction import Contraction, Typing
from tndsl.tensor.space import Space

_PARTS_OF_STEPS = Transform, Multiply, Conjugate, Stored, Buffer


class Outline:
    """Planned for one set of spaces, and right for all with the same arrows and the same closed loops.

    The order keeps its intermediates below `max_entries` if it can.
    """

    def __init__(
        self, contraction: Contraction, typing: Typing, options: Options, max_entries: float = inf
    ) -> None:
        results = graphs(contraction, typing)
        terms = [graph for result in results for graph in result]
        model = cost.CostModel(typing.symmetry)
        self.symmetry = typing.symmetry
        self.is_complex = typing.is_complex
        self.results = len(results)
        self.wires = WireNumbers(results, typing)
        self.steps = schedule(plan(results, model, options, max_entries), typing, model, options).steps
        self.transforms = {
            number: reduced_to_atoms(step, fusing="fusing" not in options.without)
            for number, step in enumerate(self.steps)
            if isinstance(step, Transform)
        }
        spaces = self.wires.spaces(variables(typing))
        loops = [port for graph in terms for port in graph.loops]
        loops += [port for transform in self.transforms.values() for port in transform.loop_ports]
        self.loop_spaces = {wire: spaces[wire] for wire, _ in map(self.wires.of, loops)}

    @property
    def nbytes(self) -> int:
        return 2500 * len(self.steps) + 2000

    def is_valid_for(self, spaces: Sequence[Space]) -> bool:
        """The dimension of a closed loop is part of the coefficients, so its space must not change."""
        return not self.loop_spaces or all(spaces[wire] == space for wire, space in self.loop_spaces.items())

    def is_same(self, other: "Outline") -> bool:
        """Whether another outline of the same contraction takes the same steps."""
        is_alike = len(self.steps) == len(other.steps) and self.loop_spaces == other.loop_spaces
        return is_alike and self._description == other._description

    @cached_property
    def _description(self) -> list[object]:
        """The steps, without the sizes for which they were planned."""
        return [_without_sizes(step) for step in self.steps]


def _without_sizes(value: object) -> object:
    if isinstance(value, _PARTS_OF_STEPS):
        return [type(value), *map(_without_sizes, vars(value).values())]
    if isinstance(value, dict):  # of ports
        return {leg: (port.variable, port.reversed, port.space.is_dual) for leg, port in value.items()}
    return value
