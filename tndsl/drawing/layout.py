"""Places for the nodes of a graph whose wires all rise. Every wire is vertical, and a node spans its wires.

Guides first tie each node without inputs, or without outputs, to the rim of the face that it points into.
Then a line that sweeps upwards always meets a node's inputs side by side, and so lists what lies left of
what. Any places that keep that order are free of overlaps; linear programmes choose the most compact.
"""

import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from tndsl.drawing.linear import Linear, Programme
from tndsl.drawing.plane_graph import CROSSINGS, LABELLED, Glyph, PlaneGraph, Shape, Terminal, angle

PITCH = 34  # between neighbouring wires
OVERHANG = 13  # of a box, beyond its outermost wires
FONT = 16
_STEEPNESS = 0.6  # the height of a wide crossing, by its width

# Per shape, its height, and the free length of wire above it and below.
_SIZES = dict.fromkeys(LABELLED, (26, 11)) | dict.fromkeys(CROSSINGS, (46, 0))
_SIZES |= {Shape.BEND: (PITCH // 2, 1), Shape.FUSE: (PITCH // 2, 9), Shape.EDGE: (0, 14)}


@dataclass(frozen=True)
class Place:
    """`left` and `right` reach at least the outermost wires; y grows upwards."""

    left: float
    right: float
    bottom: float
    top: float


@dataclass(frozen=True)
class Placement:
    graph: PlaneGraph
    places: dict[Glyph, Place]
    x: dict[Terminal, float]

    def point(self, port: Terminal) -> complex:
        place = self.places[port.node]
        return complex(self.x[port], place.top if port.is_output else place.bottom)


def lay_out(graph: PlaneGraph) -> Placement:
    _tie_ends(graph, rough := _bottoms(graph, {}))
    if not graph.is_framed:
        lowest = min((node for node in graph.nodes if not node.inputs), key=lambda node: rough[node])
        (anchor,), _ = graph.frame(1, 0)
        anchor.is_guide = True
        graph.join(anchor, _guide(lowest, False, None))
        _tie_ends(graph, _bottoms(graph, {}))
    layout = _placed(graph, {})
    taller = {
        node: round(height)
        for node, place in layout.places.items()
        if node.shape in CROSSINGS and (height := _STEEPNESS * (place.right - place.left)) > _height(node, {})
    }
    return _placed(graph, taller) if taller else layout


def text_width(text: str, size: float = FONT) -> float:
    """An estimate that errs on the wide side, since the reader's fonts are not known."""
    wide = sum(unicodedata.east_asian_width(c) in "WF" or c in "mwMW…" or c.isupper() for c in text)
    return size * (0.52 * len(text) + 0.4 * wide)


def _height(node: Glyph, taller: dict[Glyph, int]) -> int:
    return taller.get(node, _SIZES[node.shape][0])


def _margin(node: Glyph) -> int:
    return _SIZES[node.shape][1]


def _bottoms(graph: PlaneGraph, taller: dict[Glyph, int]) -> dict[Glyph, float]:
    """The bottom of each node, for the shortest wires."""
    programme = Programme()
    bottoms = {node: programme.unknown() for node in graph.nodes}
    for start, end in graph.wires():
        length = bottoms[end.node] - bottoms[start.node]
        programme.at_least(length, _height(start.node, taller) + _margin(start.node) + _margin(end.node))
        programme.cost(length, 0.01 if start.is_guide else 1)
    programme.solve()
    return {node: programme.value(bottom) for node, bottom in bottoms.items()}


def _tie_ends(graph: PlaneGraph, heights: dict[Glyph, float]) -> None:
    """Along a face, a tip that is followed by two notches can be tied to the second.

    │    ╭──╮    notch
    ╰──╯ │  │    tip
      ┊     │
    ╰───────╯    notch
    """

    def room(tie: tuple[Terminal, Terminal]) -> float:
        tip, notch = tie
        return (heights[tip.node] - heights[notch.node]) * (1 if tip.is_output else -1)

    while ties := [max(found, key=room) for face in graph.faces() if (found := list(_ties(face)))]:
        for tip, notch in ties:
            graph.join(_guide(tip.node, not tip.is_output, None), _guide(notch.node, notch.is_output, notch))


def _ties(face: list[tuple[Terminal, Terminal]]) -> Iterator[tuple[Terminal, Terminal]]:
    turning = [(corner[1], size) for corner in face if (size := angle(*corner)) != 1]
    for corners in (turning, turning[::-1]):
        for k in range(len(corners) if len(corners) > 2 else 0):
            if corners[k][1] and not corners[k - 1][1] and not corners[k - 2][1]:
                yield corners[k][0], corners[k - 2][0]


def _guide(node: Glyph, is_output: bool, following: Terminal | None) -> Terminal:
    """A new port, which `following` comes after, clockwise."""
    row = node.outputs if is_output else node.inputs
    row.insert(
        row.index(following) + (not is_output) if following else 0, port := Terminal(node, is_output, True)
    )
    return port


def _neighbours(
    graph: PlaneGraph, extents: dict[Glyph, tuple[float, float]]
) -> Iterator[tuple[Glyph | Terminal, Glyph | Terminal]]:
    """The nodes and wires that are side by side at some height. A wire is the output that it leaves."""
    events = []
    for node in graph.nodes[2:]:
        bottom, top = extents[node]
        events += [(bottom - _margin(node), True, node), (top + _margin(node), False, node)]
    row: list[Glyph | Terminal] = [*graph.nodes[0].outputs]
    for _, begins, node in sorted(events, key=lambda event: (round(event[0], 2), event[1])):
        at = row.index(graph.partner[node.inputs[0]] if begins else node)
        row[at : at + (len(node.inputs) if begins else 1)] = [node] if begins else node.outputs
        yield from pairwise(item for item in row if isinstance(item, Glyph) or not item.is_guide)


def _placed(graph: PlaneGraph, taller: dict[Glyph, int]) -> Placement:
    extents = {node: (y, y + _height(node, taller)) for node, y in _bottoms(graph, taller).items()}
    programme = Programme()
    x: dict[Terminal, Linear] = {}
    for start, end in graph.wires():
        if not start.is_guide:
            x[start] = x[end] = programme.unknown()
    width = programme.unknown()
    programme.cost(width, 0.1)
    spans = {node: (programme.unknown(), programme.unknown()) for node in graph.nodes[2:]}
    spans |= dict.fromkeys(graph.nodes[:2], (Linear(), width))
    for node, (left, right) in spans.items():
        _shape(programme, node, left, right, x)
        programme.at_least(width - right, 0)
    for one, other in dict.fromkeys(_neighbours(graph, extents)):
        before = spans[one][1] if isinstance(one, Glyph) else x[one]
        after = spans[other][0] if isinstance(other, Glyph) else x[other]
        programme.at_least(after - before, PITCH)
    programme.solve()
    value = programme.value
    places = {node: Place(value(left), value(right), *extents[node]) for node, (left, right) in spans.items()}
    return Placement(graph, places, {port: value(form) for port, form in x.items()})


def _shape(programme: Programme, node: Glyph, left: Linear, right: Linear, x: dict[Terminal, Linear]) -> None:
    """A node holds its label and its wires. It is narrow, with each row centred and even, where it can be."""
    weight = 0.05 if node.shape in (Shape.EDGE, Shape.BEND) else 1
    needed = text_width(node.label) + 5 * node.adjoint + 8 - 2 * OVERHANG
    programme.at_least(right - left, max(0, needed))
    programme.cost(right - left, weight)
    for row in filter(None, node.rows):
        programme.at_least(x[row[0]] - left, 0)
        programme.at_least(right - x[row[-1]], 0)
        programme.cost_size(x[row[0]] + x[row[-1]] - left - right, (0.4 if row[1:] else 0.55) * weight)
        for one, other in pairwise(row):
            programme.at_least(x[other] - x[one], max(PITCH, 6 + text_width(one.name + other.name) / 2))
        for gap, next_gap in pairwise(x[b] - x[a] for a, b in pairwise(row)):
            programme.cost_size(gap - next_gap, 0.02 * weight)
    if node.shape is Shape.FUSE:
        (stem,), (first, second) = sorted(node.rows, key=len)
        programme.at_least(x[stem] - x[first], PITCH / 2)
        programme.at_least(x[second] - x[stem], PITCH / 2)
    if node.shape in CROSSINGS:
        for above, below in zip(*node.rows, strict=True):
            programme.cost_size(x[above] - x[below], 2)
