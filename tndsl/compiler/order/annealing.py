"""Refine an order by simulated annealing, with a move that keeps every part a disc.

        p                 p
       ╱ ╲               ╱ ╲             a ─── b
      x   c      →      x   b            │     │       d is all the rest, the open legs included
     ╱ ╲               ╱ ╲               c ─── d
    a   b             a   c

The move changes one intermediate, x. On the sphere a part is a disc if both it and the rest are connected.
So if a, b, c and d are discs, the new x is one just if a has a wire to c, and b has one to d.
"""

from functools import cache

import numpy as np

from tndsl.compiler.order.skeleton import WEIGHT_OF_TWO, Joins, Skeleton, joins_of_tree

# A move that makes its two joins r times as dear is taken with the probability r^(-1 / temperature).
HOT, COLD = 1.0, 0.07
MAX_EXPONENT = 900  # of 2, so that a hopeless order still has a finite cost


def annealed(skeleton: Skeleton, joins: Joins, sweeps: int, entry_cost: float, seed: int) -> Joins:
    """Offer each intermediate a move `sweeps` times. An entry costs `entry_cost` multiplications."""
    count, weight = len(skeleton.wires), cache(skeleton.weight)
    exponents = np.arange(sum(skeleton.weights) + 1) / WEIGHT_OF_TWO
    dimension = np.exp2(np.minimum(exponents, MAX_EXPONENT)).tolist()  # of wires that have this weight
    # For each node: its wires, their weight, the weight of those between its branches, and its parent.
    rim = list(skeleton.rims)
    for a, b in joins:
        rim.append(rim[a] ^ rim[b])
    size = [weight(wires) for wires in rim]
    inner = [0] * count + [weight(rim[a] & rim[b]) for a, b in joins]
    branches, parent = [(0, 0)] * count + list(joins), [0] * len(rim)
    for node, (a, b) in enumerate(joins, count):
        parent[a] = parent[b] = node

    rng, planar, root = np.random.default_rng(seed), skeleton.planar, len(rim) - 1
    temperatures = np.geomspace(HOT, COLD, sweeps)
    for draws, temperature in ((rng.random((2, count - 2)), each) for each in temperatures):
        coins, tolerances = (draws[0] < 0.5).tolist(), ((1 - draws[1]) ** -temperature).tolist()
        for x, coin, tolerance in zip(range(count, root), coins, tolerances, strict=True):
            p = parent[x]
            c, other = branches[p]
            if c == x:
                c = other
            if coin:
                a, b = branches[x]
            else:
                b, a = branches[x]
            shared = rim[a] & rim[c]
            if not shared:
                continue
            a_to_c = weight(shared)
            b_to_rest = inner[x] + inner[p] - a_to_c  # its wires to a and c
            if planar and size[p] and size[b] == b_to_rest:
                continue
            new = size[a] + size[c] - 2 * a_to_c
            before = dimension[size[x]] * (entry_cost + dimension[inner[x]]) + dimension[size[p] + inner[p]]
            after = dimension[new] * (entry_cost + dimension[a_to_c]) + dimension[size[p] + b_to_rest]
            if after < tolerance * before:
                branches[x], branches[p] = (a, c), (x, b)
                parent[c], parent[b] = x, p
                rim[x], size[x] = rim[a] ^ rim[c], new
                inner[x], inner[p] = a_to_c, b_to_rest
    return joins_of_tree(branches[count:], root)
