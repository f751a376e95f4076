"""A term as a graph in the plane: nodes with ports above and below, and wires that pair the ports."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, auto


class Shape(Enum):
    BOX = auto()  # a tensor
    TWIST = auto()
    FLIP = auto()
    FUSE = auto()
    BEND = auto()  # a cup or a cap
    OVER = auto()  # the left input passes in front
    UNDER = auto()
    SWAP = auto()  # a written crossing without a front
    CROSSING = auto()  # one that a bosonic diagram leaves unwritten, and that may be turned
    EDGE = auto()  # the bottom or the top of the picture, where open legs end


LABELLED = (Shape.BOX, Shape.TWIST, Shape.FLIP)
CROSSINGS = (Shape.OVER, Shape.UNDER, Shape.SWAP, Shape.CROSSING)


class Evidence(Enum):
    """What the direction of an arrow rests on, the weakest first."""

    BUILT_IN = 0  # the usual use of a built-in factor
    TENSOR = 1  # a leg whose space is not known, and so is taken not to be dual
    SPACE = 2


@dataclass(eq=False)
class Terminal:
    node: "Glyph"
    is_output: bool
    is_guide: bool = False  # of a wire that is not drawn, and only holds nodes in their places
    name: str = ""  # of an open leg
    arrows: list[tuple[Evidence, bool]] = field(default_factory=list)  # whether one leaves the node here


class Glyph:
    def __init__(
        self, shape: Shape, outputs: int, inputs: int, label: str = "", adjoint: bool = False
    ) -> None:
        self.shape, self.label, self.adjoint = shape, label, adjoint
        self.outputs = [Terminal(self, True) for _ in range(outputs)]
        self.inputs = [Terminal(self, False) for _ in range(inputs)]

    @property
    def clockwise(self) -> list[Terminal]:
        return self.outputs + self.inputs[::-1]

    @property
    def rows(self) -> tuple[list[Terminal], list[Terminal]]:
        """The outputs and the inputs that are drawn."""
        return [p for p in self.outputs if not p.is_guide], [p for p in self.inputs if not p.is_guide]

    def across(self, port: Terminal) -> Terminal | None:
        """Where a strand that enters by this port leaves, unless it ends here."""
        if self.shape in (Shape.BOX, Shape.FUSE, Shape.EDGE):
            return None
        ports = [p for p in self.clockwise if not p.is_guide]
        return ports[ports.index(port) - len(ports) // 2]


@dataclass
class PlaneGraph:
    """Connected. If it has open legs, its first two nodes are the bottom and the top of its frame."""

    nodes: list[Glyph]
    partner: dict[Terminal, Terminal] = field(default_factory=dict)

    @property
    def is_framed(self) -> bool:
        return self.nodes[0].shape is Shape.EDGE

    def join(self, one: Terminal, other: Terminal) -> None:
        self.partner[one], self.partner[other] = other, one

    def frame(self, inputs: int, outputs: int) -> tuple[list[Terminal], list[Terminal]]:
        """Put a bottom and a top round the graph, with guides for sides. Gives their free ports."""
        bottom, top = Glyph(Shape.EDGE, inputs + 2, 0), Glyph(Shape.EDGE, 0, outputs + 2)
        for side in (0, -1):
            bottom.outputs[side].is_guide = top.inputs[side].is_guide = True
            self.join(bottom.outputs[side], top.inputs[side])
        self.nodes[:0] = bottom, top
        return bottom.outputs[1:-1], top.inputs[1:-1]

    def wires(self) -> list[tuple[Terminal, Terminal]]:
        """Each wire once, in the order in which they were joined, and from an output if it has one."""
        found: dict[Terminal, Terminal] = {}
        for one, other in self.partner.items():
            if other not in found and (one.is_output or not other.is_output):
                found[one] = other
        return list(found.items())

    def faces(self) -> list[list[tuple[Terminal, Terminal]]]:
        """Each face, kept on the left, as its corners: the port of arrival, and the next one clockwise.

        Ports without a wire are passed over.
        """
        following: dict[Terminal, Terminal] = {}
        for node in self.nodes:
            ports = [port for port in node.clockwise if port in self.partner]
            following.update(zip(ports, ports[1:] + ports[:1], strict=True))
        faces = []
        for arrival in list(following):
            face = []
            while arrival in following:
                face.append((arrival, following.pop(arrival)))
                arrival = self.partner[face[-1][1]]
            if face:
                faces.append(face)
        return faces

    def parts(self) -> Iterator["PlaneGraph"]:
        """The connected parts of what is not yet a proper graph."""
        seen: set[Glyph] = set()
        for first in self.nodes:
            if first in seen:
                continue
            reached, waiting = {first}, [first]
            while waiting:
                neighbours = {self.partner[port].node for port in waiting.pop().clockwise} - reached
                reached |= neighbours
                waiting += neighbours
            seen |= reached
            nodes = [node for node in self.nodes if node in reached]
            yield PlaneGraph(
                nodes, {one: other for one, other in self.partner.items() if one.node in reached}
            )


def angle(port: Terminal, following: Terminal) -> int:
    """The half turns from a port to the next one clockwise.

    ╲ 0 ╱      │         │
     ╲ ╱       ● 1       ●
      ●        │         2
    """
    if port.is_output != following.is_output:
        return 1
    return 2 if following is port.node.clockwise[0] else 0
