"""Order a planar graph from the top down, by cutting each disc in two along a short curve.

A curve that cuts wires is a path from face to face. As in Lipton and Tarjan's separator theorem, grow the
shortest such paths from the rim of the disc to all its faces. The wires that they do not cross form a tree
that spans the disc. Taking one wire out of that tree leaves two connected halves, and the curve between them
is that wire with the shortest paths from its two sides. So one pass weighs a separator for every wire.
"""

import heapq
import random
from collections import defaultdict

from tndsl.compiler.order.skeleton import Joins, Skeleton, joins_of_tree

NOISE = 0.5  # the length of a wire is its weight, times a random factor of up to 1 + NOISE
BALANCE = 0.1, 0.35  # the range of the power with which a cut is rewarded for its smaller half


def dissected(skeleton: Skeleton, seed: int) -> Joins:
    """An order that joins the two halves of every disc last. Each seed gives another."""
    cutter, count = _Cutter(skeleton, random.Random(seed)), len(skeleton.wires)
    discs = [list(range(count))]  # the one at place k is the node count + k of the tree
    branches = []

    def node(half: list[int]) -> int:
        if len(half) == 1:
            return half[0]
        discs.append(half)
        return count + len(discs) - 1

    for disc in discs:  # which grows meanwhile
        first, second = cutter.halves(disc)
        branches.append((node(first), node(second)))
    return joins_of_tree(branches, count)


class _Cutter:
    """Cuts the discs of one graph."""

    def __init__(self, skeleton: Skeleton, rng: random.Random) -> None:
        self.skeleton = skeleton
        self.rng = rng
        self.lengths = [weight * (1 + NOISE * rng.random()) for weight in skeleton.weights]
        self.balance = rng.uniform(*BALANCE)
        self.sides = self._faces_beside_wires()

    def halves(self, disc: list[int]) -> tuple[list[int], list[int]]:
        """Two connected parts, whose rims are light for their size."""
        parents = self._spanning_tree(disc)
        rims = {tensor: self.skeleton.rims[tensor] for tensor in disc}  # of each branch of the tree
        counts = dict.fromkeys(disc, 1)
        root, *others = parents
        for tensor in reversed(others):
            rims[parents[tensor]] ^= rims[tensor]
            counts[parents[tensor]] += counts[tensor]
        whole, weight = rims[root], self.skeleton.weight

        def badness(tensor: int) -> tuple[bool, float]:
            # A half that misses the rim would be a hole in the other.
            is_hole = bool(whole) and rims[tensor] & whole in (0, whole)
            smaller = min(counts[tensor], len(disc) - counts[tensor])
            wider = max(weight(rims[tensor]), weight(rims[tensor] ^ whole))
            return is_hole, wider / smaller**self.balance

        half = {min(others, key=badness)}
        for tensor in others:
            if parents[tensor] in half:
                half.add(tensor)
        rest = [tensor for tensor in disc if tensor not in half]
        return [tensor for tensor in disc if tensor in half], rest

    def _faces_beside_wires(self) -> list[tuple[int, int]]:
        """A face is known by one of its corners, and the corner (tensor, k) lies just before leg k."""
        wires = self.skeleton.wires
        corners = [(tensor, leg) for tensor, own in enumerate(wires) for leg in range(len(own))]
        following = {}  # going round a face, which ends where it meets an open wire
        for first, second in (ends for ends in self.skeleton.ends if len(ends) == 2):
            for here, (tensor, leg) in ((first, second), (second, first)):
                following[here] = tensor, (leg + 1) % len(wires[tensor])
        followers = set(following.values())
        face: dict[tuple[int, int], int] = {}
        for number, corner in enumerate(sorted(corners, key=followers.__contains__)):
            while corner not in face:
                face[corner] = number
                corner = following.get(corner, corner)
        firsts = (ends[0] for ends in self.skeleton.ends)
        return [(face[tensor, leg], face[tensor, (leg + 1) % len(wires[tensor])]) for tensor, leg in firsts]

    def _spanning_tree(self, disc: list[int]) -> dict[int, int]:
        """The parent of each tensor, with parents first, by wires that no shortest path crosses."""
        wires, inside = self.skeleton.wires, set(disc)
        inner: dict[int, int] = {}  # for each wire the sum of its two tensors, so that either gives the other
        rim: list[int] = []  # the faces beside the wires that leave
        for wire in (wire for tensor in disc for wire in wires[tensor]):
            tensors = [tensor for tensor, _ in self.skeleton.ends[wire] if tensor in inside]
            if len(tensors) == 2:
                inner[wire] = sum(tensors)
            else:
                rim += self.sides[wire]
        for wire in self._crossed(list(inner), rim or [self.sides[self.rng.choice(list(inner))][0]]):
            del inner[wire]
        parents, found = {disc[0]: disc[0]}, [disc[0]]
        for tensor in found:  # which grows meanwhile
            for wire in wires[tensor]:
                if wire in inner and (neighbour := inner[wire] - tensor) not in parents:
                    parents[neighbour] = tensor
                    found.append(neighbour)
        return parents

    def _crossed(self, wires: list[int], sources: list[int]) -> list[int]:
        """Which of these wires the shortest paths from the faces `sources` cross, by Dijkstra's method."""
        exits = defaultdict(list)
        for wire in wires:
            left, right = self.sides[wire]
            exits[left].append((right, wire))
            exits[right].append((left, wire))
        heap = sorted((0.0, face, -1) for face in sources)
        entered: dict[int, int] = {}  # for each face, by which wire
        while heap:
            distance, face, wire = heapq.heappop(heap)
            if face not in entered:
                entered[face] = wire
                for beyond, wire in exits[face]:
                    if beyond not in entered:
                        heapq.heappush(heap, (distance + self.lengths[wire], beyond, wire))
        return [wire for wire in entered.values() if wire >= 0]
