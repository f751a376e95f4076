"""From the graphs of all terms to the intermediates that compute them."""

import random
from collections import deque
from functools import reduce

from tndsl.compiler.graph import Graph
from tndsl.compiler.options import Options
from tndsl.compiler.order import strategies
from tndsl.compiler.order.candidates import Candidate, CandidateBuilder
from tndsl.compiler.order.cost import CostModel
from tndsl.compiler.order.discs import Piece
from tndsl.compiler.order.intermediates import Contracted, Intermediate, IntermediatePool, Summand, ancestry
from tndsl.compiler.order.joining import Joiner
from tndsl.compiler.order.requested import requested_orders
from tndsl.compiler.order.sharing import SharedContractionTree

MAX_REORDERED = 200  # terms
MAX_SHARED_TREES = 16
MAX_SEARCHED_AGAIN = 20  # vertices
SHARING_BONUS = 1.25  # an order that later terms can share may cost this much more than the best for now


def plan(results: list[list[Graph]], costs: CostModel, options: Options, max_entries: float) -> list[Summand]:
    """Choose an order for each term of each result, and return the terms in the order to compute them.

    Terms are searched one after another, and what an earlier one computes is free for the later ones.
    An intermediate of more than `max_entries` is avoided at any cost in time.
    """
    pool = IntermediatePool(share="sharing" not in options.without)
    shared_trees = deque[SharedContractionTree](maxlen=MAX_SHARED_TREES) if pool.share else None
    summands = []
    for result, graphs in enumerate(results):
        for graph in graphs:
            joiner = Joiner(graph, pool, costs.symmetry)
            if len(graph.vertices) <= 2 and options.optimizer is None:  # there is nothing to choose
                pieces = [joiner.piece(vertex) for vertex in graph.vertices]
            else:
                builder = CandidateBuilder(joiner, costs, max_entries)
                pieces = [builder.build(order) for order in best_orders(builder, options, shared_trees)]
            value, legs = _whole_term(joiner, pieces)
            pool.commit(value)
            summands.append(Summand(result, graph.coefficient, value, legs))
    return _sharers_together(summands, costs) if 2 < len(summands) <= MAX_REORDERED else summands


def best_orders(
    builder: CandidateBuilder, options: Options, shared_trees: deque[SharedContractionTree] | None = None
) -> list[Candidate]:
    """Find an order for each connected part of a graph. It may be one of `shared_trees`, or join them."""
    graph = builder.joiner.graph
    vertices = [builder.leaf(builder.joiner.piece(vertex)) for vertex in graph.vertices]
    if options.joins is not None:
        return _joined(builder, vertices, options.joins)
    parts = _connected_parts(builder, vertices)
    if options.optimizer not in (None, ""):
        return requested_orders(builder, vertices, parts, options.optimizer)
    if options.shuffle is not None:
        return [strategies.shuffled(builder, leaves, random.Random(options.shuffle)) for leaves in parts]
    if shared_trees is None or len(parts) != 1 or not graph.boundary:
        return [strategies.search(builder, leaves) for leaves in parts]
    return [_shared_or_searched(builder, parts[0], shared_trees)]


def _shared_or_searched(
    builder: CandidateBuilder, leaves: list[Candidate], shared_trees: deque[SharedContractionTree]
) -> Candidate:
    """The order of an earlier environment of the same diagram if that is good, and else one of its own."""
    # A shared tree is itself the fruit of a search, which for a large graph is too long to repeat.
    is_large = len(leaves) > MAX_SEARCHED_AGAIN
    rival = None
    for tree in shared_trees:
        if same := tree.applied_to(builder, leaves):
            rival = rival or (strategies.merging if is_large else strategies.search)(builder, leaves)
            if same.seconds <= SHARING_BONUS * rival.seconds:
                return same
    found = rival if rival and not is_large else strategies.search(builder, leaves)
    shared_trees.append(SharedContractionTree(builder.joiner.graph, leaves, found))
    return found


def _joined(
    builder: CandidateBuilder, vertices: list[Candidate], joins: tuple[tuple[int, int], ...]
) -> list[Candidate]:
    """The parts that remain once the given joins are made."""
    parts = dict(enumerate(vertices))
    for number, (first, second) in enumerate(joins, len(vertices)):
        parts[number] = builder.join(parts.pop(first), parts.pop(second))
    return list(parts.values())


def _whole_term(joiner: Joiner, pieces: list[Piece]) -> tuple[Intermediate, tuple[int, ...]]:
    """The intermediate that a whole term is, and its legs in the order of the term's boundary."""
    # Taken round the boundary, each of several separate parts fits into one gap of those before it.
    if not any(end in joiner.graph.partner for piece in pieces for end in piece.ends):
        pieces.sort(key=lambda piece: min((joiner.position[end] for end in piece.ends), default=-1))
    whole = joiner.as_tensor(reduce(joiner.join, pieces)) if pieces else joiner.unit
    assert isinstance(whole.content, Intermediate)
    return whole.content, tuple(whole.ends.index(end) for end in joiner.graph.boundary)


def _connected_parts(builder: CandidateBuilder, leaves: list[Candidate]) -> list[list[Candidate]]:
    owner = {end: leaf for leaf in leaves for end in leaf.ends}
    rank = {leaf: i for i, leaf in enumerate(leaves)}
    seen: set[Candidate] = set()
    parts = []
    for first in leaves:
        if first in seen:
            continue
        seen.add(first)
        part = [first]
        for leaf in part:  # which grows meanwhile
            for end in leaf.ends:
                if end in builder.partner and (neighbour := owner[builder.partner[end]]) not in seen:
                    seen.add(neighbour)
                    part.append(neighbour)
        parts.append(sorted(part, key=rank.__getitem__))
    return parts


def _sharers_together(summands: list[Summand], costs: CostModel) -> list[Summand]:
    """Run terms that share large intermediates one after another, so that those are freed early."""
    needs = [{v for v in ancestry(s.value, set()) if isinstance(v, Contracted)} for s in summands]
    entries = {v: costs.entries(port.space for port in v.ports) for v in set().union(*needs)}
    waiting, done = list(range(len(summands))), set[Contracted]()
    ordered = []
    while waiting:
        chosen = max(waiting, key=lambda i: sum(entries[value] for value in needs[i] & done))
        waiting.remove(chosen)
        done |= needs[chosen]
        ordered.append(summands[chosen])
    return ordered
