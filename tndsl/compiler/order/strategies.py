"""The search for a contraction order within one connected part of a graph.

Only parts that share a wire are joined. In the plane they meet along one arc, so every intermediate is a
disc; wires that the two share elsewhere stay on it as loops until what they enclose has been absorbed.
"""

import heapq
import random
from collections import Counter
from collections.abc import Callable
from itertools import count

from tndsl.compiler.order.candidates import Candidate, CandidateBuilder
from tndsl.compiler.order.refining import refined

MAX_EXHAUSTIVE = 12  # vertices
MAX_UNSIMPLIFIED = 8  # vertices; in a larger graph, vectors and matrices are absorbed before the search
SHRINKS = 0.75  # provided that they leave at most this part of their neighbour's entries
MAX_OFFERS = 12  # of the neighbours of a large part, those with the most wires to it

Score = Callable[[Candidate, Candidate, Candidate], float]  # of two parts and their join; lower is better
OPEN = -1  # the partner of an open end, which no part owns


def search(builder: CandidateBuilder, leaves: list[Candidate]) -> Candidate:
    """Find a quick order for these connected vertices: the best if they are few, else the best of many."""
    if len(leaves) > MAX_UNSIMPLIFIED:
        leaves = _simplified(builder, leaves)
    merged = merging(builder, leaves)
    if len(leaves) <= MAX_EXHAUSTIVE:
        return exhaustive(builder, leaves, merged) if len(leaves) > 2 else merged
    # What earlier terms compute stays whole, since annealing could not tell that it is free.
    whole = {node for node in merged.nodes(down_to=set(leaves)) if node.piece} | set(leaves)
    if len(parts := [node for node in merged.nodes(down_to=whole) if node in whole]) < len(leaves):
        return search(builder, parts)
    # Growth from a seed suits lattices, as merging suits trees.
    seed = min(leaves, key=lambda leaf: leaf.entries)
    return refined(builder, leaves, [merged, greedy(builder, leaves, lambda a, b, both: both.entries, seed)])


def merging(builder: CandidateBuilder, leaves: list[Candidate]) -> Candidate:
    """The order that always makes the join which frees the most entries."""
    return greedy(builder, leaves, lambda a, b, joined: joined.entries - a.entries - b.entries)


def _simplified(builder: CandidateBuilder, leaves: list[Candidate]) -> list[Candidate]:
    """Absorb each vector or matrix that shrinks a larger neighbour by much: that can hardly be wrong."""
    owner = {end: leaf for leaf in leaves for end in leaf.ends}
    parts = dict.fromkeys(leaves)
    for small in leaves:
        if len(small.ends) > 2 or small.has_no_data:
            continue
        for end in small.ends:
            large = owner.get(builder.partner.get(end, OPEN))
            if large is None or len(large.ends) <= 2:
                continue
            joined = builder.join(large, small)
            if joined.entries < SHRINKS * large.entries:
                del parts[small], parts[large]
                parts[joined] = None
                owner.update(dict.fromkeys(joined.ends, joined))
                break
    return list(parts)


def exhaustive(builder: CandidateBuilder, leaves: list[Candidate], known: Candidate) -> Candidate:
    """Find the best order, by finding the best for each connected subset of the vertices in turn.

    A subset is an integer with one bit for each vertex. One that costs more than a `known` order of the
    whole graph is dropped.
    """
    owner = {end: 1 << i for i, leaf in enumerate(leaves) for end in leaf.ends}
    best = {1 << i: leaf for i, leaf in enumerate(leaves)}
    touching = [0] * (1 << len(leaves))  # for each subset, the vertices that it has a wire to
    for subset in range(1, len(touching)):
        lowest = subset & -subset
        rest = part = subset ^ lowest
        if not rest:
            for end in best[subset].ends:
                touching[subset] |= owner.get(builder.partner.get(end, OPEN), 0)
        touching[subset] |= touching[lowest] | touching[rest]
        cheapest = known.seconds * (1 + 1e-9)
        while part:  # each way of cutting the subset in two, with its lowest vertex in `other`
            if part in best and (other := subset ^ part) in best and touching[part] & other:
                a, b = best[other], best[part]
                if a.seconds + b.seconds < cheapest and (joined := builder.join(a, b)).seconds < cheapest:
                    best[subset], cheapest = joined, joined.seconds
            part = (part - 1) & rest
    return best.get(len(touching) - 1, known)


def greedy(
    builder: CandidateBuilder, leaves: list[Candidate], score: Score, seed: Candidate | None = None
) -> Candidate:
    """Always make the join of lowest score; with a `seed`, only joins that grow it."""
    owner = {end: leaf for leaf in leaves for end in leaf.ends}
    heap: list[tuple[float, int, Candidate, Candidate, Candidate]] = []
    alive, ticket = set(leaves), count()

    def offer(a: Candidate) -> None:
        """Put the joins of `a` with its neighbours on the heap. One that is computed anyway comes first."""
        wires = Counter(owner.get(builder.partner.get(end, OPEN), a) for end in a.ends)
        del wires[a]
        for b, _ in wires.most_common(MAX_OFFERS):
            joined = builder.join(a, b)
            rank = -float("inf") if joined.piece else score(a, b, joined)
            heapq.heappush(heap, (rank, next(ticket), a, b, joined))

    starts = [seed] if seed else leaves
    for leaf in starts:
        offer(leaf)
    while len(alive) > 1:
        *_, a, b, joined = heapq.heappop(heap)
        if a in alive and b in alive:
            alive -= {a, b}
            alive.add(joined)
            owner.update(dict.fromkeys(joined.ends, joined))
            offer(joined)
    return alive.pop()


def shuffled(builder: CandidateBuilder, leaves: list[Candidate], rng: random.Random) -> Candidate:
    """A random order among the valid ones. The tests check that all of them give the same value."""
    return greedy(builder, leaves, lambda a, b, joined: rng.random())
