"""Find a seam: a line across a planar diagram, from one face to another, along which to cut every wire.

A slice then starts from P on one side of the seam, and sweeps round to P' on the other. Its front runs from
the seam's first face to its last, so it is only about half of a closed curve. For the closure of a braid
the seam joins the centre to the outside, and the slices are the terms of the braid's trace.
"""

from itertools import pairwise
from math import log

import numpy as np

from tndsl.compiler.graph import Graph
from tndsl.compiler.slicing.sliced_term import Bundle

MAX_FACES = 128  # those with the most sides are tried as the ends of a seam
TIE = 1e-3  # what a wire weighs at the least, and how much the seam's own length counts


def seam(graph: Graph, start: int) -> Bundle:
    """The seam whose widest front is narrowest, in the part of the graph that has the end `start`.

    A front crosses wires, and the product of their dimensions is its width.
    """
    from scipy.sparse import csgraph, dok_array

    left, right = _faces(graph)
    weights = {end: TIE + log(max(graph.ports[end].space.dim, 1)) for end in graph.partner}
    lightest_last = sorted(weights, key=weights.__getitem__, reverse=True)
    crossing = {(left[end], right[end]): end for end in lightest_last if left[end] != right[end]}
    dual = dok_array((max(left.values()) + 1,) * 2)
    for faces, end in crossing.items():
        dual[faces] = weights[end]
    reached = csgraph.breadth_first_order(dual, left[start], return_predecessors=False)
    sides = np.bincount(list(left.values()))
    poles = reached[np.argsort(-sides[reached], kind="stable")[:MAX_FACES]]
    distances, previous = csgraph.dijkstra(dual, indices=poles, return_predecessors=True)
    # A front must pass through every face at some time, and is shortest if it goes there and on directly.
    to_faces = distances[:, reached]
    widest = np.array([(row + to_faces).max(axis=1) for row in to_faces])
    first, last = np.unravel_index(np.argmin(widest + TIE * distances[:, poles]), widest.shape)
    path = [poles[last]]
    while path[-1] != poles[first]:
        path.append(previous[first, path[-1]])
    return tuple(crossing[faces] for faces in pairwise(path))


def _faces(graph: Graph) -> tuple[dict[int, int], dict[int, int]]:
    """For each end, the number of the face on its left and of that on its right, looking out along it."""
    following = {end: after for v in graph.vertices for end, after in pairwise(v.ends + v.ends[:1])}
    outside = dict(pairwise(graph.boundary[::-1] + graph.boundary[-1:]))  # the open leg to the left of each
    left: dict[int, int] = {}
    for face, end in enumerate(following):
        while end not in left:
            left[end] = face
            end = following[graph.partner[end] if end in graph.partner else outside[end]]
    return left, {end: left[after] for end, after in following.items()}
