"""A large graph, reduced to what a fast search needs: which tensor has which wire, and how thick it is.

Charges are forgotten, and a tensor is taken to hold the product of the dimensions of its wires. For groups
and anyons alike that is how its entries grow, up to a factor that changes slowly. The orders that a search
proposes are then judged by their real blocks.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from math import log2
from operator import xor

from tndsl.compiler.order.candidates import Candidate, CandidateBuilder

# An order, as the two parts of each join. The tensors count from 0, and each join takes the next number.
Joins = tuple[tuple[int, int], ...]

WEIGHT_OF_TWO = 16  # a wire weighs this many times log₂ of its dimension, rounded to a whole number


@dataclass(frozen=True)
class Skeleton:
    """The `wires` of each tensor, clockwise, and the dimension of each wire. An open one is listed once."""

    wires: tuple[tuple[int, ...], ...]
    dimensions: tuple[float, ...]
    planar: bool

    @classmethod
    def of(cls, builder: CandidateBuilder, leaves: Sequence[Candidate]) -> "Skeleton":
        ports, partner = builder.joiner.graph.ports, builder.partner
        first_ends = [[min(end, partner.get(end, end)) for end in leaf.ends] for leaf in leaves]
        numbers: dict[int, int] = {}
        wires = tuple(tuple(numbers.setdefault(end, len(numbers)) for end in ends) for ends in first_ends)
        return cls(wires, tuple(max(ports[end].space.dim, 1.0) for end in numbers), builder.joiner.planar)

    @cached_property
    def ends(self) -> list[list[tuple[int, int]]]:
        """Of each wire, as (tensor, leg)."""
        ends: list[list[tuple[int, int]]] = [[] for _ in self.dimensions]
        for tensor, wires in enumerate(self.wires):
            for leg, wire in enumerate(wires):
                ends[wire].append((tensor, leg))
        return ends

    @cached_property
    def weights(self) -> list[int]:
        """Of each wire. None is 0, so that a set of wires weighs nothing only if it is empty."""
        return [max(round(WEIGHT_OF_TWO * log2(dimension)), 1) for dimension in self.dimensions]

    @cached_property
    def rims(self) -> list[int]:
        """The wires that leave each tensor, as a set with one bit a wire. The rim of a join is their xor."""
        return [reduce(xor, (1 << wire for wire in wires), 0) for wires in self.wires]

    def weight(self, wires: int) -> int:
        """Of a set of wires."""
        weights, total = self.weights, 0
        while wires:
            last = wires.bit_length() - 1
            total += weights[last]
            wires ^= 1 << last
        return total


def joins_of(whole: Candidate, leaves: Sequence[Candidate]) -> Joins:
    """The order in which a candidate joins these leaves."""
    numbers = {leaf: number for number, leaf in enumerate(leaves)}
    joins = []
    for node in reversed(whole.nodes(down_to=numbers)):
        if node not in numbers:
            assert node.parts is not None
            joins.append((numbers[node.parts[0]], numbers[node.parts[1]]))
            numbers[node] = len(numbers)
    return tuple(joins)


def candidate_of(builder: CandidateBuilder, leaves: Sequence[Candidate], joins: Joins) -> Candidate:
    """The leaves, joined in this order."""
    parts = list(leaves)
    for a, b in joins:
        parts.append(builder.join(parts[a], parts[b]))
    return parts[-1]


def joins_of_tree(branches: Sequence[tuple[int, int]], root: int) -> Joins:
    """The order of a tree over n tensors whose node n + k has the two `branches[k]`, wherever they stand."""
    count = len(branches) + 1
    parents_first = [root]
    for node in parents_first:  # which grows meanwhile
        parents_first += [branch for branch in branches[node - count] if branch >= count]
    numbers = {node: count + k for k, node in enumerate(reversed(parents_first))}
    pairs = (branches[node - count] for node in numbers)
    return tuple((numbers.get(a, a), numbers.get(b, b)) for a, b in pairs)
