"""The search for a contraction order within one connected part of a graph.

Only parts that share a wire are joined. In the plane they meet along one arc, so every intermediate is a
disc; wires that the two share elsewhere stay on it as loops until what they enclose has been absorbed.
"""

import heapq
import random
from collections import Counter
from collections.abc import Callable, Iterator
from functools import reduce
from itertools import count
from math import log

from tndsl.compiler.order.candidates import Candidate, CandidateBuilder
from tndsl.support.errors import Error

MAX_EXHAUSTIVE = 12  # vertices
MAX_UNSIMPLIFIED = 8  # vertices; in a larger graph, vectors and matrices are absorbed before the search
SHRINKS = 0.75  # provided that they leave at most this part of their neighbour's entries
MAX_TRIALS = 48
MAX_OFFERS = 12  # of the neighbours of a large part, those with the most wires to it
MIN_SECONDS, MAX_SECONDS = 0.05, 1.0  # of searching
EXPECTED_CALLS = 10  # in between, searching takes as long as this many runs would

Score = Callable[[Candidate, Candidate, Candidate], float]  # of two parts and their join; lower is better
OPEN = -1  # the partner of an open end, which no part owns


def search(builder: CandidateBuilder, leaves: list[Candidate]) -> Candidate:
    """Find a quick order for these connected vertices: the best if they are few, else the best of many."""
    if len(leaves) > MAX_UNSIMPLIFIED:
        leaves = _simplified(builder, leaves)
    trials = _trials(builder, leaves)
    best = next(trials)
    if len(leaves) <= MAX_EXHAUSTIVE:
        return exhaustive(builder, leaves, best) if len(leaves) > 2 else best
    for _ in range(MAX_TRIALS):
        if builder.seconds_spent > min(MIN_SECONDS + EXPECTED_CALLS * best.seconds, MAX_SECONDS):
            break
        best = min(best, next(trials), key=lambda candidate: candidate.seconds)
    return best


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


def _trials(builder: CandidateBuilder, leaves: list[Candidate]) -> Iterator[Candidate]:
    """Yield orders without end: greedy merging, which suits trees, and growth from a seed, for lattices."""
    rng = random.Random(0)
    yield greedy(builder, leaves, lambda a, b, joined: joined.entries - a.entries - b.entries)
    yield greedy(builder, leaves, lambda a, b, joined: joined.entries, min(leaves, key=lambda x: x.entries))
    if not builder.joiner.planar:
        yield from (by_opt_einsum(builder, leaves, name) for name in ("greedy", "auto"))

    def noisy(a: Candidate, b: Candidate, joined: Candidate) -> float:
        return log(1 + joined.entries) - weight * log(1 + a.entries + b.entries) + rng.gauss(0, noise)

    while True:
        weight, noise = rng.random(), 0.5 * rng.random()
        yield greedy(builder, leaves, noisy, rng.choice(leaves))
        yield greedy(builder, leaves, noisy)


def shuffled(builder: CandidateBuilder, leaves: list[Candidate], rng: random.Random) -> Candidate:
    """A random order among the valid ones. The tests check that all of them give the same value."""
    return greedy(builder, leaves, lambda a, b, joined: rng.random())


def by_opt_einsum(builder: CandidateBuilder, leaves: list[Candidate], optimizer: str) -> Candidate:
    """The order that one of opt_einsum's optimisers finds for the dense network."""
    import opt_einsum

    if builder.joiner.planar:
        raise Error(f"the optimizer {optimizer!r} may cross wires, so it serves bosonic symmetries only")
    try:
        find = opt_einsum.paths.get_path_fn(optimizer)
    except KeyError:
        raise Error(
            f"opt_einsum has no optimizer {optimizer!r}",
            "try 'greedy', 'dp', 'optimal', 'auto', 'auto-hq' or 'random-greedy'",
        ) from None
    graph, partner = builder.joiner.graph, builder.partner
    names = {end: opt_einsum.get_symbol(min(end, partner.get(end, end))) for x in leaves for end in x.ends}
    sizes = {name: max(graph.ports[end].width, 1) for end, name in names.items()}
    inputs = [frozenset(names[end] for end in leaf.ends) for leaf in leaves]
    output = frozenset(name for end, name in names.items() if end not in partner)
    if len(leaves) == 1:
        return leaves[0]
    remaining = list(leaves)
    for step in find(inputs, output, sizes, None):
        remaining.append(reduce(builder.join, [remaining.pop(i) for i in sorted(step, reverse=True)]))
    return remaining[0]
