"""Whether a product can be drawn without crossings, and which wires cross when it cannot.

The order of each factor's legs fixes the picture, so no embedding is searched for. A product is a rotation
system: per vertex, its wires in clockwise order. The open boundary is one more vertex, seen from behind.
"""

import itertools
import random
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from tndsl.support.errors import Error, Span
from tndsl.support.partition import Partition
from tndsl.symmetry.base import Braiding, Symmetry

End: TypeAlias = tuple[int, int]  # a vertex, and a position in its rotation
Rotations: TypeAlias = Sequence[Sequence[str]]

_SEARCH_STEPS = 40_000  # spent on looking for the drawing with the fewest crossings


def is_planar(rotations: Rotations) -> bool:
    """Euler's formula, V - E + F = 2, summed over the connected parts."""
    partner = _partners(rotations)
    faces, unseen = 0, set(partner)
    while unseen:
        faces += 1
        end = unseen.pop()
        while (end := _next(rotations, partner[end])) in unseen:
            unseen.remove(end)
    vertices = sum(1 for rotation in rotations if rotation)
    parts = vertices - len(_spanning_forest(partner, list(partner))) // 2
    return vertices - len(partner) // 2 + faces == 2 * parts


@dataclass(frozen=True)
class Tangle:
    """A product that is not planar. The last vertex is the boundary."""

    rotations: Rotations
    spans: Sequence[Sequence[Span]]  # of each index in `rotations`
    names: Sequence[str]  # of the factors
    rising: Sequence[int]  # how many wires leave each vertex upwards; they come first

    def error(self, symmetry: Symmetry) -> Error:
        partner = _partners(self.rotations)
        shuffler, order = random.Random(0), list(partner)
        drawings = []
        for _ in range(max(1, min(200, _SEARCH_STEPS // len(order)))):
            drawings.append(_crossings(self.rotations, partner, _spanning_forest(partner, order)))
            shuffler.shuffle(order)
        fewest = min(drawings, key=len)
        pairs = [sorted(self._wire(end) for end in crossing[:2]) for crossing in fewest]
        notes = [f"with {symmetry} every crossing must be written, so that no sign or phase is hidden"]
        if symmetry.braiding is Braiding.NONE:
            notes = [f"{symmetry} has no braiding, so only planar diagrams have a value"]
        else:
            notes.append(self._remedy(fewest[0], symmetry))
        if len(pairs) > 1:
            others = ", ".join(f"`{a}` with `{b}`" for a, b in pairs[1:5])
            notes.append(f"other crossings: {others}, …" if len(pairs) > 5 else f"other crossings: {others}")
        notes.append("if no crossing was meant, check the order of each factor's legs")
        spans = [self.spans[vertex][position] for vertex, position in fewest[0]]
        message = f"wires `{pairs[0][0]}` and `{pairs[0][1]}` cross, so this diagram is not planar"
        return Error(message, *notes).at(*sorted(spans, key=lambda span: span.start))

    def _wire(self, end: End) -> str:
        return self.rotations[end[0]][end[1]]

    def _remedy(self, crossing: Sequence[End], symmetry: Symmetry) -> str:
        """Cut both wires and join the four ends, which lie clockwise, by a crossing."""
        turns = [[*crossing[k:], *crossing[:k]] for k in range(4)]
        # Upright, the crossing takes its inputs from outputs and gives its outputs to inputs.
        ends = max(
            turns, key=lambda turn: sum((at < self.rising[v]) == (k < 2) for k, (v, at) in enumerate(turn))
        )
        wires = [self._wire(end) for end in ends]
        taken = {wire for rotation in self.rotations for wire in rotation}
        renamings = []
        for strand in (0, 1):
            k = strand + 2 if ends[strand + 2][0] < len(self.names) else strand
            fresh = next(name for n in itertools.count(2) if (name := f"{wires[k]}{n}") not in taken)
            renamings.append(f"`{wires[k]}` to `{fresh}` in `{self.names[ends[k][0]]}`")
            wires[k] = fresh
            taken.add(fresh)
        legs = f"[{wires[3]} {wires[2]}; {wires[0]} {wires[1]}]"
        factor = f"`over{legs}` (`{self._wire(ends[0])}` in front) or `under{legs}`"
        if symmetry.braiding is Braiding.FERMIONIC:
            factor = f"`swap{legs}`"
        return f"rename {' and '.join(renamings)}, and multiply by {factor}"


def _partners(rotations: Rotations) -> dict[End, End]:
    first: dict[str, End] = {}
    partner: dict[End, End] = {}
    for vertex, rotation in enumerate(rotations):
        for position, wire in enumerate(rotation):
            end = vertex, position
            if (other := first.setdefault(wire, end)) != end:
                partner[end], partner[other] = other, end
    return partner


def _next(rotations: Rotations, end: End) -> End:
    return end[0], (end[1] + 1) % len(rotations[end[0]])


def _spanning_forest(partner: dict[End, End], order: list[End]) -> set[End]:
    """Both ends of each wire of a forest, which takes wires in this order of preference."""
    trees, forest = Partition[int](), set()
    for end in order:
        if not trees.are_together(end[0], partner[end][0]):
            trees.unite(end[0], partner[end][0])
            forest |= {end, partner[end]}
    return forest


def _crossings(rotations: Rotations, partner: dict[End, End], forest: set[End]) -> list[tuple[End, ...]]:
    """Walk around each tree: the other wires are chords, and two cross when their ends alternate."""
    found: list[tuple[End, ...]] = []
    seen: set[End] = set()
    for end in partner:
        waiting: list[End] = []
        while end not in seen and len(found) < 50:
            seen.add(end)
            if end in forest:
                end = partner[end]
            elif partner[end] not in seen:
                waiting.append(end)
            else:
                passed = []
                while (other := waiting.pop()) != partner[end]:
                    passed.append(other)
                found += [(partner[end], other, end, partner[other]) for other in passed]
                waiting += reversed(passed)
            end = _next(rotations, end)
    return found
