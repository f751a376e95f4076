"""The lines and outlines of a layout. A point is a complex number, and a curve a cubic's four points."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TypeAlias

from tndsl.drawing.layout import OVERHANG, Placement, text_width
from tndsl.drawing.plane_graph import LABELLED, Evidence, Glyph, PlaneGraph, Shape, Terminal

Curve: TypeAlias = tuple[complex, complex, complex, complex]
Strand: TypeAlias = list[tuple[Terminal, Terminal]]  # its wires in order, each from the port that it leaves

_GAP = 6.5  # on either side of the strand in front
_LARGEST_RADIUS = 64
_QUARTER = 0.5523  # where the handles of a cubic lie that is nearly a quarter of a circle
_SLANT = 12  # of the sides of a box that narrows
_LIP = 6  # the least that such a box reaches beyond a wire


@dataclass
class Figure:
    """What is drawn for one connected graph."""

    strokes: list[list[Curve]] = field(default_factory=list)
    arrows: list[tuple[complex, complex]] = field(default_factory=list)  # a point, and a direction
    boxes: list[tuple[Glyph, list[complex]]] = field(default_factory=list)  # with their corners
    dots: list[complex] = field(default_factory=list)
    legs: list[tuple[Terminal, complex]] = field(default_factory=list)


def figure(layout: Placement) -> Figure:
    made = Figure()
    radii = _radii(layout)
    for strand in _strands(layout.graph):
        _trace(made, layout, radii, strand)
    for node in layout.graph.nodes:
        outputs, inputs = node.rows
        if node.shape in LABELLED:
            made.boxes.append((node, _outline(layout, node)))
        elif node.shape is Shape.EDGE:
            made.legs += [(port, layout.point(port)) for port in outputs + inputs]
        elif node.shape is Shape.FUSE:
            (stem,), branches = sorted((outputs, inputs), key=len)
            made.dots.append(fork := layout.point(stem))
            for end in map(layout.point, branches):
                corner = complex(end.real, fork.imag)
                made.strokes.append([_quarter(end, corner, fork)])
    return made


def _strands(graph: PlaneGraph) -> Iterator[Strand]:
    """Those with ends, then the closed ones."""
    seen: set[Terminal] = set()
    ports = [port for node in graph.nodes for row in node.rows for port in row]
    for first in sorted(ports, key=lambda port: port.node.across(port) is not None):
        strand = []
        port: Terminal | None = first
        while port is not None and port not in seen:
            strand.append(wire := (port, graph.partner[port]))
            seen.update(wire)
            port = wire[1].node.across(wire[1])
        if strand:
            yield strand


def _direction(strand: Strand) -> int:
    """1 if the arrow on the first wire runs with the strand, -1 against it, 0 if its ends disagree."""
    votes, sign = [], 1
    for start, end in strand:
        votes += [(evidence.value, sign if leaves else -sign) for evidence, leaves in start.arrows]
        votes += [(evidence.value, -sign if leaves else sign) for evidence, leaves in end.arrows]
        sign = -sign if end.node.shape is Shape.FLIP else sign
    best = max(strength for strength, _ in votes)
    directions = [direction for strength, direction in votes if strength == best]
    return directions[0] if best == Evidence.BUILT_IN.value or len(set(directions)) == 1 else 0


def _trace(made: Figure, layout: Placement, radii: dict[Glyph, float], strand: Strand) -> None:
    """Add a strand, with an arrow on its longest straight between any two boxes."""
    direction = _direction(strand)
    curves: list[Curve] = []
    straights = []
    for start, end in strand:
        straights.append((_tangent(layout, radii, start), _tangent(layout, radii, end), start.is_output))
        curves.append(line(*straights[-1][:2]))
        node, onward = end.node, end.node.across(end)
        if onward and node.shape is Shape.BEND:
            curves += _bend(layout, radii, end, onward)
        elif onward and node.shape not in LABELLED:
            curves += _crossing(layout, end, onward)
        if node.shape in LABELLED or end is strand[-1][1]:
            here, there, rises = max(straights, key=lambda straight: abs(straight[1] - straight[0]))
            if direction:
                made.arrows.append(((here + there) / 2, direction * (1j if rises else -1j)))
            direction, straights = -direction if node.shape is Shape.FLIP else direction, []
    made.strokes.append([curve for curve in curves if abs(curve[3] - curve[0]) > 0.05])


def line(start: complex, end: complex) -> Curve:
    return start, start, end, end


def _quarter(start: complex, corner: complex, end: complex) -> Curve:
    return start, start + _QUARTER * (corner - start), end + _QUARTER * (corner - end), end


def _tangent(layout: Placement, radii: dict[Glyph, float], port: Terminal) -> complex:
    """Where a wire stops being straight."""
    if port.node not in radii:
        return layout.point(port)
    place, radius = layout.places[port.node], radii[port.node]
    return complex(layout.x[port], place.bottom + radius if port.is_output else place.top - radius)


def _bend(layout: Placement, radii: dict[Glyph, float], entry: Terminal, leaving: Terminal) -> list[Curve]:
    start, end, radius = _tangent(layout, radii, entry), _tangent(layout, radii, leaving), radii[entry.node]
    out, along = radius * (-1j if entry.is_output else 1j), radius if end.real > start.real else -radius
    return [
        _quarter(start, start + out, start + out + along),
        line(start + out + along, end + out - along),
        _quarter(end + out - along, end + out, end),
    ]


def _radii(layout: Placement) -> dict[Glyph, float]:
    """Each bend as round as its legs and whatever it encloses allow, so that nested ones run parallel."""
    places = layout.places
    radii: dict[Glyph, float] = {}
    bends = [node for node in layout.graph.nodes if node.shape is Shape.BEND]
    for bend in sorted(bends, key=lambda node: places[node].right - places[node].left):
        place, (left, right) = places[bend], bend.rows[0] or bend.rows[1]
        limits = [_LARGEST_RADIUS, (layout.x[right] - layout.x[left]) / 2]
        for port in (left, right):
            other = layout.graph.partner[port]
            free = abs(layout.point(other) - layout.point(port))
            limits.append(place.top - place.bottom + (free / 2 if other.node.shape is Shape.BEND else free))
        for node, inner in places.items():
            depth = inner.bottom - place.bottom if left.is_output else place.top - inner.top
            inset = min(inner.left - layout.x[left], layout.x[right] - inner.right)
            if depth > 0 and inset > 0:
                inset -= OVERHANG * (node.shape in LABELLED)
                is_nested = node in radii and bool(node.rows[0]) == left.is_output
                limits.append(max(depth, inset, min(depth, inset) + (radii[node] if is_nested else 0)))
        radii[bend] = max(min(limits), place.top - place.bottom)
    return radii


def _crossing(layout: Placement, entry: Terminal, leaving: Terminal) -> list[Curve]:
    """One strand of a crossing; the one behind is in two pieces."""
    node, start, end = entry.node, layout.point(entry), layout.point(leaving)
    handle = 0.5j * (end - start).imag
    curve = start, start + handle, end - handle, end
    outputs, inputs = node.rows
    behind = {Shape.OVER: inputs[1], Shape.UNDER: inputs[0]}.get(node.shape)
    if behind not in (entry, leaving):
        return [curve]
    near, far = (layout.point(p) for row in (outputs, inputs) for p in row if p not in (entry, leaving))
    near, far = (near, far) if entry.is_output else (far, near)
    times = [k / 200 for k in range(201)]
    front = [_split((near, near + handle, far - handle, far), time)[1][0] for time in times[::4]]
    hidden = [t for t in times if _distance(_split(curve, t)[1][0], front) < _GAP]
    return [_split(curve, hidden[0])[0], _split(curve, hidden[-1])[1]]


def _distance(point: complex, polyline: list[complex]) -> float:
    return min(
        abs(point - a - (b - a) * min(1, max(0, ((point - a) / (b - a)).real))) for a, b in pairwise(polyline)
    )


def _split(curve: Curve, time: float) -> tuple[Curve, Curve]:
    """De Casteljau's construction."""
    a, b, c = (p + time * (q - p) for p, q in pairwise(curve))
    d, e = a + time * (b - a), b + time * (c - b)
    middle = d + time * (e - d)
    return (curve[0], a, d, middle), (middle, e, c, curve[3])


def _outline(layout: Placement, node: Glyph) -> list[complex]:
    """A box, which narrows towards the side with fewer legs, as an isometry is drawn."""
    place, (outputs, inputs) = layout.places[node], node.rows
    left, right = place.left - OVERHANG, place.right + OVERHANG
    room = [_SLANT, (right - left - text_width(node.label) - 5 * node.adjoint - 8) / 2]
    for port in min(outputs, inputs, key=len):
        room += layout.x[port] - left - _LIP, right - layout.x[port] - _LIP
    slant = max(0, min(room))
    above, below = slant * (len(outputs) < len(inputs)), slant * (len(inputs) < len(outputs))
    return [
        complex(left + above, place.top),
        complex(right - above, place.top),
        complex(right - below, place.bottom),
        complex(left + below, place.bottom),
    ]
