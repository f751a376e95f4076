"""From the graphs of all terms to the values that compute them."""

import random
from collections import deque
from functools import reduce

from tndsl.compiler.graph import Graph
from tndsl.compiler.options import Options
from tndsl.compiler.order import search as order
from tndsl.compiler.order.candidates import Sketch, Sketcher
from tndsl.compiler.order.cost import Sizes
from tndsl.compiler.order.intermediates import Product, Summand, Value, Values, ancestry
from tndsl.compiler.order.joining import Joiner
from tndsl.compiler.order.sharing import Precedent

MAX_REORDERED = 200  # terms
MAX_PRECEDENTS = 16
PRECEDENCE = 1.25  # an order that later terms can share may cost this much more than the best for now


def plan(results: list[list[Graph]], sizes: Sizes, options: Options, max_entries: float) -> list[Summand]:
    """Each term is searched knowing what the earlier ones compute, and takes that for free."""
    values = Values(share="sharing" not in options.without)
    summands, precedents = [], deque[Precedent](maxlen=MAX_PRECEDENTS if values.share else 0)
    for result, graphs in enumerate(results):
        for graph in graphs:
            sketcher = Sketcher(Joiner(graph, values, sizes.symmetry), sizes, max_entries)
            value, legs = _contract(sketcher, sketches(sketcher, options, precedents))
            values.commit(value)
            summands.append(Summand(result, graph.coefficient, value, legs))
    return _by_affinity(summands, sizes) if 2 < len(summands) <= MAX_REORDERED else summands


def sketches(
    sketcher: Sketcher, options: Options, precedents: deque[Precedent] | None = None
) -> list[Sketch]:
    """An order for each connected part of a graph."""
    joiner = sketcher.joiner
    parts = _components(sketcher, [sketcher.leaf(joiner.piece(vertex)) for vertex in joiner.graph.vertices])
    if options.optimizer:
        return [order.by_opt_einsum(sketcher, leaves, options.optimizer) for leaves in parts]
    if options.shuffle is not None:
        return [order.shuffled(sketcher, leaves, random.Random(options.shuffle)) for leaves in parts]
    found = [order.search(sketcher, leaves) for leaves in parts]
    if precedents is not None and len(parts) == 1 and joiner.graph.boundary:
        for precedent in precedents:
            followed = precedent.followed(sketcher, parts[0])
            if followed and followed.seconds <= PRECEDENCE * found[0].seconds:
                return [followed]
        precedents.append(Precedent(joiner.graph, parts[0], found[0]))
    return found


def _contract(sketcher: Sketcher, parts: list[Sketch]) -> tuple[Value, tuple[int, ...]]:
    joiner = sketcher.joiner
    pieces = [sketcher.build(sketch) for sketch in parts]
    # Taken round the boundary, each part fits into one gap of those before it.
    pieces.sort(key=lambda piece: min((joiner.position[end] for end in piece.ends), default=-1))
    whole = joiner.solid(reduce(joiner.join, pieces)) if pieces else joiner.unit
    assert isinstance(whole.content, Value)
    return whole.content, tuple(whole.ends.index(end) for end in joiner.graph.boundary)


def _components(sketcher: Sketcher, leaves: list[Sketch]) -> list[list[Sketch]]:
    owner = {end: leaf for leaf in leaves for end in leaf.ends}
    rank = {leaf: i for i, leaf in enumerate(leaves)}
    seen: set[Sketch] = set()
    components = []
    for first in leaves:
        if first not in seen:
            seen.add(first)
            component = [first]
            for leaf in component:
                for end in leaf.ends:
                    if (neighbour := owner.get(sketcher.partner.get(end, -1), leaf)) not in seen:
                        seen.add(neighbour)
                        component.append(neighbour)
            components.append(sorted(component, key=rank.__getitem__))
    return components


def _by_affinity(summands: list[Summand], sizes: Sizes) -> list[Summand]:
    """Run terms that share large intermediates one after another, so that those are freed early."""
    needs = [{v for v in ancestry(s.value, set()) if isinstance(v, Product)} for s in summands]
    entries = {v: sizes.entries(port.space for port in v.ports) for v in set().union(*needs)}
    waiting, done = list(range(len(summands))), set[Product]()
    ordered = []
    while waiting:
        chosen = max(waiting, key=lambda i: sum(entries[value] for value in needs[i] & done))
        waiting.remove(chosen)
        done |= needs[chosen]
        ordered.append(summands[chosen])
    return ordered
