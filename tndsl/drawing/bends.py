"""The fewest cups and caps with which every factor stands upright.

Count turns in half turns, anticlockwise. A walk round a face turns by 2, or by -2 if the face is the outside.
The nodes fix what the corners add, so the wires must supply the rest: by an even number from an output to an
input, and by an odd one between ports of a kind. Any such numbers can be drawn, and the smallest are a
minimum-cost flow between the faces. This is the quasi-upward drawing of Bertolazzi, Di Battista and Didimo.
"""

from math import inf

import numpy as np

from tndsl.drawing.linear import Linear, Programme
from tndsl.drawing.plane_graph import Glyph, PlaneGraph, Shape, Terminal, angle

# Between drawings with equally many bends, the weights of three wishes: to bend the wires that lead from near
# the open outputs back to near the open inputs; those written first, as a trace's are; and to the right.
_BACKWARDS, _FIRST, _RIGHT = 0.2, 0.01, 0.002


def insert_bends(graph: PlaneGraph) -> None:
    """Afterwards every wire rises from an output to an input."""
    programme = Programme()
    headings, angles = _orientations(graph, programme)
    wires, levels = graph.wires(), _levels(graph)
    turns: dict[Terminal, Linear] = {}
    for number, (start, end) in enumerate(wires):
        parity = headings[start] + headings[end] + 1
        turns[start] = turn = programme.unknown(-inf, whole=True) * 2 + parity
        turns[end] = turn * -1
        least = 0 if parity.terms else parity.constant % 2
        rise = levels[end.node] - levels[start.node]
        programme.cost_size(turn, 1 + _BACKWARDS * rise + _FIRST * number / len(wires), least)
        programme.cost(turn, _RIGHT / len(wires))
        if start.is_guide:
            programme.equal(turn, 0)
    outsides = Linear()
    for face in graph.faces():
        outside = programme.unknown(0, 1, whole=True)
        if graph.is_framed:
            programme.equal(outside, any(port is graph.nodes[0].outputs[-1] for port, _ in face))
        total = sum((turns[leaving] - angles[arrival] + 1 for arrival, leaving in face), outside * 4)
        programme.equal(total, 2)
        outsides += outside
    programme.equal(outsides, 1)
    programme.solve()
    for node in graph.nodes:
        if node.shape is Shape.CROSSING:
            _turn(node, [round(programme.value(headings[port])) % 2 == 0 for port in node.clockwise])
    for start, end in wires:
        _bend(graph, start, end, round(programme.value(turns[start])))


def _levels(graph: PlaneGraph) -> dict[Glyph, float]:
    """The nodes' heights if the wires were springs, between a bottom at 0 and a top at 1."""
    if not graph.is_framed:
        return dict.fromkeys(graph.nodes, 0)
    number = {node: k for k, node in enumerate(graph.nodes)}
    laplacian = np.diag([1.0, 1.0] + [len(node.clockwise) for node in graph.nodes[2:]])
    for port, other in graph.partner.items():
        laplacian[number[port.node], number[other.node]] -= port.node.shape is not Shape.EDGE
    levels = np.linalg.solve(laplacian, np.arange(len(number)) == 1)
    return dict(zip(graph.nodes, levels.round(6).tolist(), strict=True))


def _orientations(
    graph: PlaneGraph, programme: Programme
) -> tuple[dict[Terminal, Linear], dict[Terminal, Linear]]:
    """Per port, its heading (even for up), and the angle to the next. An unwritten crossing's are free."""
    headings: dict[Terminal, Linear] = {}
    angles: dict[Terminal, Linear] = {}
    for node in graph.nodes:
        ports = node.clockwise
        if node.shape is Shape.CROSSING:
            first, gap = programme.unknown(0, 1, whole=True), programme.unknown(0, 1, whole=True)
            headings.update(zip(ports, (first, first + gap, first + 1, first + gap + 1), strict=True))
            angles.update(zip(ports, (gap, Linear(1) - gap) * 2, strict=True))
        else:
            for port, following in zip(ports, ports[1:] + ports[:1], strict=True):
                headings[port], angles[port] = Linear(int(not port.is_output)), Linear(angle(port, following))
    return headings, angles


def _turn(crossing: Glyph, rising: list[bool]) -> None:
    ports = crossing.clockwise
    first = next(k for k in range(4) if rising[k] and not rising[k - 1])
    for port, is_output in zip(ports, rising, strict=True):
        port.is_output = is_output
    ports = ports[first:] + ports[:first]
    crossing.outputs, crossing.inputs = ports[:2], ports[:1:-1]


def _bend(graph: PlaneGraph, start: Terminal, end: Terminal, turns: int) -> None:
    for _ in range(abs(turns)):
        graph.nodes.append(bend := Glyph(Shape.BEND, *((0, 2) if start.is_output else (2, 0))))
        entry, leaving = bend.clockwise if turns > 0 else bend.clockwise[::-1]
        graph.join(start, entry)
        start = leaving
    graph.join(start, end)
