"""Which leg's space follows from which. This is worked out once per diagram, before any space is known.

Every end of a wire is a node. Its space is the one that leaves the vertex there: V for an output V, and
V' for an input V. Spaces spread from the tensors' legs along the wires and through the built-in factors;
where two meet, they must agree, and that is recorded as an agreement to check.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from tndsl.ir.contraction import Kind
from tndsl.ir.diagram import Diagram, Label, Pin, Recipe, Variable, Vertex
from tndsl.support.errors import Error, Span


class Unfixed(Error):
    """Nothing in a diagram fixes one of its spaces."""


@dataclass(frozen=True, slots=True)
class Claim:
    """Who says what a space is."""

    who: str
    recipe: Recipe  # of the space as they wrote it
    span: Span
    side: str = ""  # "output" or "input", for a tensor's leg


@dataclass(frozen=True, slots=True)
class Agreement:
    first: Recipe
    second: Recipe
    claims: tuple[Claim, Claim]
    label: Label


class _Tie(NamedTuple):
    node: int
    dual: bool
    flipped: bool
    label: Label


# Per kind, the pairs of legs that one strand joins.
_STRANDS = {Kind.WIRE: [(0, 1)], Kind.TWIST: [(0, 1)], Kind.FLIP: [(0, 1)]}
_STRANDS |= dict.fromkeys((Kind.OVER, Kind.UNDER), [(1, 2), (0, 3)])  # noqa: RUF024


class Inference:
    """The spaces of some diagrams, as recipes."""

    def __init__(self, diagrams: Sequence[Diagram]) -> None:
        self.agreements: list[Agreement] = []
        self._ties: list[list[_Tie]] = []
        self._known: dict[int, tuple[Recipe, Claim]] = {}
        self._waiting: deque[int] = deque()
        self._fusions: dict[int, list[tuple[Vertex, int]]] = {}
        self._vertices: list[tuple[Vertex, int]] = []  # each with the node of its first leg
        self._boundaries = [(diagram.rank, self._add(diagram)) for diagram in diagrams]
        for vertex, first in self._vertices:
            if vertex.kind is Kind.TENSOR and not isinstance(vertex.operand, Variable):
                self._seed(vertex, first)
        for weak in (False, True):
            for vertex, first in self._vertices:
                for pin in vertex.pins:
                    node = first + pin.position
                    if pin.weak == weak and not (weak and node in self._known):
                        leaving = pin.recipe.turned(pin.position >= len(vertex.outputs))
                        label = Label(f"{vertex.rank.leg(pin.position)} of `{vertex.name}`", ())
                        self._offer(node, leaving, Claim(pin.who, pin.recipe, pin.span), label)
                        if weak:
                            self._spread()
            self._spread()

    def legs(self) -> list[list[Recipe | None]]:
        """Per diagram, the spaces of its open legs as its type shows them."""
        return [
            [
                self._known[first + k][0].turned(k >= rank.outputs) if first + k in self._known else None
                for k in range(sum(rank))
            ]
            for rank, first in self._boundaries
        ]

    def pins(self) -> list[Pin]:
        """What the terms of the first diagram, taken together, ask of its open legs."""
        rank, first = self._boundaries[0]
        return [
            Pin(k, recipe, f"{rank.leg(k)} of another term of the sum", self._known[first + k][1].span)
            for k, recipe in enumerate(self.legs()[0])
            if recipe is not None
        ]

    def ports(self) -> list[list[Recipe]]:
        """Per built-in factor, the spaces that leave it, clockwise."""
        found = []
        for vertex, first in self._vertices:
            if vertex.kind is not Kind.TENSOR:
                outputs, count = len(vertex.outputs), sum(vertex.rank)
                clockwise = [*range(outputs), *reversed(range(outputs, count))]
                for position in (
                    reversed(range(count)) if vertex.kind is Kind.FUSE and outputs == 1 else clockwise
                ):
                    if first + position not in self._known:
                        raise Unfixed(
                            f"nothing fixes the space of {vertex.rank.leg(position)} of `{vertex.name}`",
                            "annotate an index with its space, as in `over[a:V b:V; c d]`",
                        ).at(vertex.span)
                found.append([self._known[first + position][0] for position in clockwise])
        return found

    def _nodes(self, count: int) -> int:
        self._ties += [[] for _ in range(count)]
        return len(self._ties) - count

    def _tie(self, one: int, other: int, label: Label, dual: bool = True, flipped: bool = False) -> None:
        self._ties[one].append(_Tie(other, dual, flipped, label))
        self._ties[other].append(_Tie(one, dual, flipped, label))

    def _add(self, diagram: Diagram) -> int:
        legs = sum(diagram.rank)
        boundary = self._nodes(legs)
        labels = [Label(f"{diagram.rank.leg(k)} of this sum", ()) for k in range(legs)]
        for product in diagram.products:
            ends: dict[int, int] = {}
            for vertex in product.vertices:
                first = self._nodes(len(vertex.wires))
                self._vertices.append((vertex, first))
                for node, wire in enumerate(vertex.wires, first):
                    if wire < legs:
                        self._tie(boundary + wire, node, labels[wire], dual=False)
                    elif ends.setdefault(wire, node) != node:
                        self._tie(ends[wire], node, product.labels[wire - legs])
                for one, other in _STRANDS.get(vertex.kind, ()):
                    label = Label(f"the strand through `{vertex.name}`", (vertex.span,))
                    self._tie(first + one, first + other, label, flipped=vertex.kind is Kind.FLIP)
                if vertex.kind is Kind.FUSE:
                    for node in (first, first + 1) if vertex.adjoint else (first + 1, first + 2):
                        self._fusions.setdefault(node, []).append((vertex, first))
        return boundary

    def _seed(self, vertex: Vertex, first: int) -> None:
        rank = vertex.rank
        for position in range(sum(rank)):
            recipe = Recipe(
                vertex.operand, (position + rank.inputs) % sum(rank) if vertex.adjoint else position
            )
            is_input = position >= rank.outputs
            who = f"{rank.leg(position)} of `{vertex.name}`"
            claim = Claim(who, recipe, vertex.span, "input" if is_input else "output")
            self._known[first + position] = recipe.turned(is_input), claim
            self._waiting.append(first + position)

    def _offer(self, node: int, recipe: Recipe, claim: Claim, label: Label) -> None:
        if node not in self._known:
            self._known[node] = recipe, claim
            self._waiting.append(node)
            return
        held, holder = self._known[node]
        same = held.base is recipe.base and held.position == recipe.position
        if not (same and held.dual == recipe.dual and held.flipped == recipe.flipped):
            self.agreements.append(Agreement(recipe, held, (claim, holder), label))

    def _spread(self) -> None:
        while self._waiting:
            node = self._waiting.popleft()
            recipe, claim = self._known[node]
            for tie in self._ties[node]:
                self._offer(tie.node, recipe.turned(tie.dual, tie.flipped), claim, tie.label)
            for vertex, first in self._fusions.pop(node, ()):
                self._fuse(vertex, first)

    def _fuse(self, vertex: Vertex, first: int) -> None:
        left, right, fused = (
            (first, first + 1, first + 2) if vertex.adjoint else (first + 1, first + 2, first)
        )
        if left not in self._fusions and right not in self._fusions:
            recipe = Recipe(tuple(self._known[node][0].turned(not vertex.adjoint) for node in (left, right)))
            claim = Claim(f"the fused leg of `{vertex.name}`", recipe, vertex.span)
            self._offer(fused, recipe.turned(vertex.adjoint), claim, Label(claim.who, ()))


def leg_recipes(diagram: Diagram) -> list[Recipe | None]:
    return Inference([diagram]).legs()[0]
