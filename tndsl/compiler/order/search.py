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

from tndsl.compiler.order.candidates import Sketch, Sketcher
from tndsl.support.errors import Error

MAX_EXHAUSTIVE = 12  # vertices
MAX_UNSIMPLIFIED = 8
SHRINKS = 0.75
MAX_TRIALS = 48
MAX_OFFERS = 12  # of the neighbours of a large part, those with the most wires to it
MIN_SECONDS, MAX_SECONDS = 0.05, 1.0  # of searching
EXPECTED_CALLS = 10  # in between, searching takes as long as this many runs would

Score = Callable[[Sketch, Sketch, Sketch], float]


def search(sketcher: Sketcher, leaves: list[Sketch]) -> Sketch:
    if len(leaves) > MAX_UNSIMPLIFIED:
        leaves = _simplified(sketcher, leaves)
    trials = _trials(sketcher, leaves)
    best = next(trials)
    if len(leaves) <= MAX_EXHAUSTIVE:
        return exhaustive(sketcher, leaves, best) if len(leaves) > 2 else best
    for _ in range(MAX_TRIALS):
        if sketcher.seconds_spent > min(MIN_SECONDS + EXPECTED_CALLS * best.seconds, MAX_SECONDS):
            break
        best = min(best, next(trials), key=lambda sketch: sketch.seconds)
    return best


def _simplified(sketcher: Sketcher, leaves: list[Sketch]) -> list[Sketch]:
    """Absorb each vector or matrix that shrinks a larger neighbour by much: that can hardly be wrong."""
    owner = {end: leaf for leaf in leaves for end in leaf.ends}
    parts = dict.fromkeys(leaves)
    for small in (leaf for leaf in leaves if len(leaf.ends) <= 2 and not leaf.is_bare):
        for end in small.ends if small in parts else ():
            large = owner.get(sketcher.partner.get(end, -1), small)
            if (
                len(large.ends) > 2
                and (joined := sketcher.join(large, small)).entries < SHRINKS * large.entries
            ):
                del parts[small], parts[large]
                parts[joined] = None
                owner.update(dict.fromkeys(joined.ends, joined))
                break
    return list(parts)


def exhaustive(sketcher: Sketcher, leaves: list[Sketch], known: Sketch) -> Sketch:
    """Dynamic programming over the connected subsets that cost no more than a `known` order of the whole."""
    owner = {end: 1 << i for i, leaf in enumerate(leaves) for end in leaf.ends}
    best = {1 << i: leaf for i, leaf in enumerate(leaves)}
    touching = [0] * (1 << len(leaves))
    for subset in range(1, len(touching)):
        lowest = subset & -subset
        rest = part = subset ^ lowest
        if not rest:
            for end in best[subset].ends:
                touching[subset] |= owner.get(sketcher.partner.get(end, -1), 0)
        touching[subset] |= touching[lowest] | touching[rest]
        cheapest = known.seconds * (1 + 1e-9)
        while part:
            if part in best and (other := subset ^ part) in best and touching[part] & other:
                a, b = best[other], best[part]
                if a.seconds + b.seconds < cheapest and (joined := sketcher.join(a, b)).seconds < cheapest:
                    best[subset], cheapest = joined, joined.seconds
            part = (part - 1) & rest
    return best.get(len(touching) - 1, known)


def greedy(sketcher: Sketcher, leaves: list[Sketch], score: Score, seed: Sketch | None = None) -> Sketch:
    """Always make the join of lowest score; with a `seed`, only joins that grow it."""
    owner = {end: leaf for leaf in leaves for end in leaf.ends}
    heap: list[tuple[float, int, Sketch, Sketch, Sketch]] = []
    alive, ticket = set(leaves), count()

    def offer(a: Sketch) -> None:
        wires = Counter(owner.get(sketcher.partner.get(end, -1), a) for end in a.ends)
        del wires[a]
        for b, _ in wires.most_common(MAX_OFFERS):
            joined = sketcher.join(a, b)
            rank = -float("inf") if joined.piece else score(a, b, joined)
            heapq.heappush(heap, (rank, next(ticket), a, b, joined))

    for leaf in [seed] if seed else leaves:
        offer(leaf)
    while len(alive) > 1:
        *_, a, b, joined = heapq.heappop(heap)
        if a in alive and b in alive:
            alive -= {a, b}
            alive.add(joined)
            owner.update(dict.fromkeys(joined.ends, joined))
            offer(joined)
    return alive.pop()


def _trials(sketcher: Sketcher, leaves: list[Sketch]) -> Iterator[Sketch]:
    """Greedy merging, which suits trees, in turn with sweeps from one vertex, which suit lattices."""
    rng = random.Random(0)
    yield greedy(sketcher, leaves, lambda a, b, joined: joined.entries - a.entries - b.entries)
    yield greedy(sketcher, leaves, lambda a, b, joined: joined.entries, min(leaves, key=lambda x: x.entries))
    if not sketcher.joiner.planar:
        yield from (by_opt_einsum(sketcher, leaves, name) for name in ("greedy", "auto"))

    def noisy(a: Sketch, b: Sketch, joined: Sketch) -> float:
        return log(1 + joined.entries) - weight * log(1 + a.entries + b.entries) + rng.gauss(0, noise)

    while True:
        weight, noise = rng.random(), 0.5 * rng.random()
        yield greedy(sketcher, leaves, noisy, rng.choice(leaves))
        yield greedy(sketcher, leaves, noisy)


def shuffled(sketcher: Sketcher, leaves: list[Sketch], rng: random.Random) -> Sketch:
    """Any valid order."""
    return greedy(sketcher, leaves, lambda a, b, joined: rng.random())


def by_opt_einsum(sketcher: Sketcher, leaves: list[Sketch], optimizer: str) -> Sketch:
    """The order that one of opt_einsum's optimisers finds for the dense network."""
    import opt_einsum

    if sketcher.joiner.planar:
        raise Error(f"the optimizer {optimizer!r} may cross wires, so it serves bosonic symmetries only")
    try:
        find = opt_einsum.paths.get_path_fn(optimizer)
    except KeyError:
        raise Error(
            f"opt_einsum has no optimizer {optimizer!r}",
            "try 'greedy', 'dp', 'optimal', 'auto', 'auto-hq' or 'random-greedy'",
        ) from None
    graph, partner = sketcher.joiner.graph, sketcher.partner
    names = {end: opt_einsum.get_symbol(min(end, partner.get(end, end))) for x in leaves for end in x.ends}
    sizes = {name: max(graph.ports[end].width, 1) for end, name in names.items()}
    inputs = [frozenset(names[end] for end in leaf.ends) for leaf in leaves]
    output = frozenset(name for end, name in names.items() if end not in partner)
    remaining = list(leaves)
    for step in find(inputs, output, sizes, None) if len(leaves) > 1 else []:
        remaining.append(reduce(sketcher.join, [remaining.pop(i) for i in sorted(step, reverse=True)]))
    return remaining[0]
