"""Large closed networks, each as the wires of every tensor. In a planar one they are listed clockwise."""

import random
from math import atan2, isqrt

import numpy as np
from scipy.spatial import Delaunay

import tndsl as tn

Wiring = list[list[int]]


def square_grid(count: int, seed: int = 0) -> Wiring:
    """Of about `count` tensors. Each further seed makes it one row narrower, and longer."""
    width = isqrt(count) - seed
    points = [(k % width, k // width) for k in range(count - count % width)]
    edges = [(k, k + 1) for k in range(len(points)) if (k + 1) % width]
    return _drawn(points, edges + [(k, k + width) for k in range(len(points) - width)])


def planar(count: int, seed: int = 0) -> Wiring:
    """Random points, triangulated and then thinned to four wires a tensor on average and at least three."""
    points = np.random.default_rng(seed).random((count, 2))
    triangles = Delaunay(points).simplices.tolist()
    edges = sorted({(min(t[k], t[k - 1]), max(t[k], t[k - 1])) for t in triangles for k in range(3)})
    degrees = np.bincount(np.ravel(edges))
    for edge in random.Random(seed).sample(edges, len(edges)):
        if len(edges) > 2 * count and degrees[list(edge)].min() > 3:
            edges.remove(edge)
            degrees[list(edge)] -= 1
    return _drawn(points.tolist(), edges)


def three_regular(count: int, seed: int = 0) -> Wiring:
    """Three wires a tensor, paired at random, with no loop and no double wire. It is not planar."""
    rng = random.Random(seed)
    while True:
        ends = rng.sample(list(range(count)) * 3, 3 * count)
        edges = list(zip(ends[::2], ends[1::2], strict=True))
        if len({frozenset(edge) for edge in edges if edge[0] != edge[1]}) == len(edges):
            return [[wire for wire, edge in enumerate(edges) if k in edge] for k in range(count)]


def _drawn(points: list, edges: list[tuple[int, int]]) -> Wiring:
    """The wires round each point, when they are drawn straight."""
    around: list[list[tuple[float, int]]] = [[] for _ in points]
    for wire, edge in enumerate(edges):
        for here, there in (edge, edge[::-1]):
            (x, y), (u, v) = points[here], points[there]
            around[here].append((-atan2(v - y, u - x), wire))
    return [[wire for _, wire in sorted(wires)] for wires in around]


def closed_network(wiring: Wiring, space: tn.Space) -> tuple[str, dict[str, tn.Tensor]]:
    """The diagram as text, and random tensors for it whose legs are all outputs."""
    factors, tensors, met = [], {}, set()
    for k, wires in enumerate(wiring):
        factors.append(f"t{k}[{' '.join(f'w{wire}' for wire in wires)};]")
        tensors[f"t{k}"] = tn.Tensor.random([space.dual if wire in met else space for wire in wires], [], k)
        met.update(wires)
    return " * ".join(factors), tensors
