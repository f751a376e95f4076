"""Making a graph plane, by a node wherever two wires of a bosonic diagram have to cross."""

import random
from collections import deque

from tndsl.drawing.plane_graph import Glyph, PlaneGraph, Shape, Terminal
from tndsl.support.errors import Error

MAX_CROSSINGS = 60  # unwritten ones, in a term
_SEARCH_STEPS = 100_000  # spent on looking for the drawing with the fewest


def plane_graphs(graph: PlaneGraph) -> list[PlaneGraph]:
    """The graph itself if it is plane. Otherwise the one with the fewest crossings found, and the one with
    the fewest among those that need no bend."""
    wires = graph.wires()
    if len(graph.nodes) - len(wires) + len(graph.faces()) == 2:
        return [graph]
    shuffler = random.Random(0)
    found = []
    for attempt in (_braided, _routed):
        best, most = None, len(graph.nodes) + MAX_CROSSINGS
        for _ in range(max(1, min(100, _SEARCH_STEPS // len(wires) ** 2))):
            if made := attempt(graph, shuffler, most):
                best, most = made, len(made.nodes) - 1
        found += [best] if best else []
    if not found:
        message = f"this diagram has more than {MAX_CROSSINGS} crossings, too many to draw"
        raise Error(message, "draw the networks that it is made of")
    return found


def _braided(original: PlaneGraph, shuffler: random.Random, most: int) -> PlaneGraph | None:
    """Stack the nodes from the bottom up, and permute the wires between them. Fails if a wire must turn."""
    if not original.is_framed or any(a.is_output == b.is_output for a, b in original.partner.items()):
        return None
    graph = PlaneGraph(list(original.nodes))
    bottom, top, *waiting = original.nodes
    loose = {original.partner[port]: port for port in bottom.outputs}  # the wires so far, by their inputs
    row = list(loose)
    while len(graph.nodes) <= most:
        ready = [node for node in waiting or [top] if all(port in loose for port in node.inputs)]
        if not ready:
            return None
        node = shuffler.choice(ready)
        others = [port for port in row if port.node is not node]
        places = [sum(p.node is not node for p in row[: row.index(port)]) for port in node.inputs]
        at = shuffler.choice(places) if places else shuffler.randrange(1, len(row))
        _permute(graph, row, others[:at] + node.inputs + others[at:], loose)
        for port in node.inputs:
            graph.join(loose.pop(port), port)
        if node is top:
            return graph if len(graph.nodes) <= most else None
        waiting.remove(node)
        loose.update((original.partner[port], port) for port in node.outputs)
        row = others[:at] + [original.partner[port] for port in node.outputs] + others[at:]
    return None


def _permute(
    graph: PlaneGraph, row: list[Terminal], wanted: list[Terminal], loose: dict[Terminal, Terminal]
) -> None:
    """A bubble sort, with a crossing for each exchange."""
    position = {port: k for k, port in enumerate(wanted)}
    while row != wanted:
        for k in range(len(row) - 1):
            if position[left := row[k]] > position[right := row[k + 1]]:
                graph.nodes.append(crossing := Glyph(Shape.CROSSING, 2, 2))
                graph.join(loose[left], crossing.inputs[0])
                graph.join(loose[right], crossing.inputs[1])
                loose[right], loose[left] = crossing.outputs
                row[k : k + 2] = right, left


def _routed(original: PlaneGraph, shuffler: random.Random, most: int) -> PlaneGraph | None:
    """The frame and a spanning tree, then the wires that cross nothing, then the rest by shortest routes."""
    graph = PlaneGraph(list(original.nodes))
    tree = {node: {node} for node in graph.nodes}
    chords = []
    for start, end in sorted(original.wires(), key=lambda wire: (not wire[0].is_guide, shuffler.random())):
        if start.is_guide or not graph.partner or tree[start.node] is not tree[end.node]:
            graph.join(start, end)
            merged = tree[start.node] | tree[end.node]
            tree.update(dict.fromkeys(merged, merged))
        else:
            chords.append((start, end))
    for may_cross in (False, True):
        for start, end in chords:
            if start not in graph.partner and (not (route := _route(graph, start, end)) or may_cross):
                _lay(graph, start, route, end)
            if len(graph.nodes) > most:
                return None
    return graph


def _route(graph: PlaneGraph, start: Terminal, end: Terminal) -> list[Terminal]:
    """The fewest wires to cross, each as the port that it leaves with the traveller on its left."""
    faces = [[leaving for _, leaving in face] for face in graph.faces()]
    left_of = {port: number for number, face in enumerate(faces) for port in face}

    def face_of(port: Terminal) -> int:
        ports = port.node.clockwise
        at = ports.index(port)
        return next(left_of[other] for other in ports[at:] + ports[:at] if other in left_of)

    routes: dict[int, list[Terminal]] = {face_of(start): []}
    waiting, goal = deque(routes), face_of(end)
    while goal not in routes:
        here = waiting.popleft()
        for port in faces[here]:
            if not port.is_guide and (beyond := left_of[graph.partner[port]]) not in routes:
                routes[beyond] = [*routes[here], port]
                waiting.append(beyond)
    return routes[goal]


def _lay(graph: PlaneGraph, start: Terminal, route: list[Terminal], end: Terminal) -> None:
    for crossed in route:
        graph.nodes.append(crossing := Glyph(Shape.CROSSING, 2, 2))
        north, east, south, west = crossing.clockwise
        graph.join(north, graph.partner[crossed])
        graph.join(crossed, south)
        graph.join(start, west)
        start = east
    graph.join(start, end)
