"""Diagrams that are not yet evaluated: sums of products, which remember how they were written."""

import cmath
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from tndsl.ir.contraction import Kind
from tndsl.support import limits
from tndsl.support.errors import Error, Span, counted

if TYPE_CHECKING:
    from tndsl.ir.planarity import Tangle


class Rank(NamedTuple):
    outputs: int
    inputs: int

    def __str__(self) -> str:
        return f"{counted(self.outputs, 'output')} and {counted(self.inputs, 'input')}"

    def leg(self, position: int) -> str:
        """A leg in words; positions run through the outputs, then the inputs."""
        return f"output {position + 1}" if position < self.outputs else f"input {position - self.outputs + 1}"


CLOSED = Rank(0, 0)


@dataclass(frozen=True, slots=True, eq=False)
class Recipe:
    """How to find a space once the operands are known.

    `base` is an operand, of which `position` picks a leg; or a space; or a pair of recipes, to be fused.
    """

    base: Any
    position: int = -1
    dual: bool = False
    flipped: bool = False

    def turned(self, dual: bool = True, flipped: bool = False) -> "Recipe":
        return Recipe(self.base, self.position, self.dual ^ dual, self.flipped ^ flipped)


@dataclass(frozen=True, slots=True)
class Pin:
    """A space that something other than a tensor asks of a leg, as `a:V` does in `over[a:V b; c d]`."""

    position: int
    recipe: Recipe  # as the leg's own type would show it: V for an output V and for an input V
    who: str
    span: Span
    weak: bool = False  # used only where nothing else fixes the space


@dataclass(frozen=True, slots=True)
class Label:
    """A wire as the user knows it."""

    title: str
    spans: tuple[Span, ...]


class Variable:
    """What `env` puts in place of a name, to find it again in the finished diagram."""

    def __init__(self, name: str, span: Span, value: "Diagram | Variable | None", is_hole: bool) -> None:
        self.name = name
        self.span = span
        self.value = value
        self.is_hole = is_hole  # then its legs are inferred, and `value` is only a fallback
        self.rank: Rank | None = None if is_hole or value is None else value.rank


@dataclass(frozen=True, slots=True)
class Vertex:
    kind: Kind
    outputs: tuple[int, ...]
    inputs: tuple[int, ...]
    operand: Any  # of a TENSOR: a Variable, or anything with a `_signature`
    adjoint: bool
    name: str
    span: Span
    pins: tuple[Pin, ...] = ()

    @property
    def wires(self) -> tuple[int, ...]:
        return self.outputs + self.inputs

    @property
    def rank(self) -> Rank:
        return Rank(len(self.outputs), len(self.inputs))

    def rewired(self, wires: Sequence[int]) -> "Vertex":
        outputs, inputs = tuple([wires[w] for w in self.outputs]), tuple([wires[w] for w in self.inputs])
        return Vertex(self.kind, outputs, inputs, self.operand, self.adjoint, self.name, self.span, self.pins)


@dataclass(frozen=True, slots=True)
class DiagramTerm:
    """The first wires are the open legs, outputs then inputs; `labels` name the others, in order."""

    coefficient: complex
    vertices: tuple[Vertex, ...]
    labels: tuple[Label, ...]


@dataclass(frozen=True, eq=False)
class Diagram:
    """`scale` times a sum of products. It is kept apart so that `t / norm(t)` needs no plan of its own."""

    rank: Rank
    products: tuple[DiagramTerm, ...]
    scale: complex = 1
    tangle: "Tangle | None" = None  # the first product, as written, that was not planar
    is_sum: bool = False  # made by `add`, so its terms have yet to be told each other's spaces

    @cached_property
    def size(self) -> int:
        return sum(len(product.vertices) or 1 for product in self.products)

    @cached_property
    def variables(self) -> list[Variable]:
        operands = (vertex.operand for product in self.products for vertex in product.vertices)
        return list(dict.fromkeys(operand for operand in operands if isinstance(operand, Variable)))

    @property
    def is_finite(self) -> bool:
        return all(cmath.isfinite(self.scale * product.coefficient) for product in self.products)

    def scaled(self, factor: complex) -> "Diagram":
        return replace(self, scale=self.scale * factor)

    def unscaled(self) -> "Diagram":
        """The same diagram, with its scale moved into the products."""
        if self.scale == 1:
            return self
        products = tuple(replace(p, coefficient=p.coefficient * self.scale) for p in self.products)
        return replace(self, products=products, scale=1)

    def pinned(self, pins: Sequence[Pin]) -> "Diagram":
        """With spaces asked of some open legs."""
        if not pins:
            return self
        return replace(self, products=tuple(pin_legs(product, self.rank, pins) for product in self.products))

    def adjoint(self) -> "Diagram":
        """The picture reflected top to bottom."""
        outputs, inputs = self.rank
        products = []
        for product in self.products:
            count = outputs + inputs
            wires = [*range(inputs, count), *range(inputs), *range(count, count + len(product.labels))]
            vertices = tuple(_reflected(vertex.rewired(wires)) for vertex in product.vertices)
            products.append(DiagramTerm(product.coefficient.conjugate(), vertices, product.labels))
        return Diagram(
            Rank(inputs, outputs), tuple(products), self.scale.conjugate(), self.tangle, self.is_sum
        )


def single(kind: Kind, rank: Rank, name: str, span: Span, operand: Any = None) -> Diagram:
    """One vertex, with all its legs open."""
    outputs, inputs = tuple(range(rank.outputs)), tuple(range(rank.outputs, sum(rank)))
    return Diagram(rank, (DiagramTerm(1, (Vertex(kind, outputs, inputs, operand, False, name, span),), ()),))


def constant(value: complex) -> Diagram:
    return Diagram(CLOSED, (DiagramTerm(1, (), ()),), value)


def add(diagrams: Sequence[Diagram]) -> Diagram:
    """The sum of diagrams of one rank."""
    if len(diagrams) == 1:
        return diagrams[0]
    require_size(sum(diagram.size for diagram in diagrams))
    products = tuple(product for diagram in diagrams for product in diagram.unscaled().products)
    tangle = next((diagram.tangle for diagram in diagrams if diagram.tangle), None)
    return Diagram(diagrams[0].rank, products, 1, tangle, is_sum=True)


def require_size(factors: int) -> None:
    if factors > limits.MAX_DIAGRAM_FACTORS:
        raise Error(
            f"this diagram has more than {limits.MAX_DIAGRAM_FACTORS:,} factors once it is multiplied out",
            "evaluate a part of it first, with `let`",
        )


def pin_legs(product: DiagramTerm, rank: Rank, pins: Sequence[Pin]) -> DiagramTerm:
    """Hand pins on open legs to the vertices that those legs leave."""
    by_leg = {pin.position: pin for pin in pins}
    vertices = []
    for vertex in product.vertices:
        added = []
        for position, wire in enumerate(vertex.wires):
            if pin := by_leg.get(wire):
                bent = (wire < rank.outputs) != (position < len(vertex.outputs))
                added.append(Pin(position, pin.recipe.turned(bent), pin.who, pin.span, pin.weak))
        vertices.append(replace(vertex, pins=(*vertex.pins, *added)) if added else vertex)
    return replace(product, vertices=tuple(vertices))


_MIRRORED = {Kind.OVER: Kind.UNDER, Kind.UNDER: Kind.OVER}


def _reflected(vertex: Vertex) -> Vertex:
    kind, count = vertex.kind, sum(vertex.rank)
    adjoint = not vertex.adjoint and kind in (Kind.TENSOR, Kind.TWIST, Kind.FUSE)
    name = vertex.name[:-1] if vertex.name.endswith("'") else vertex.name + "'"
    pins = tuple(replace(pin, position=(pin.position + len(vertex.inputs)) % count) for pin in vertex.pins)
    mirrored = _MIRRORED.get(kind, kind)
    return Vertex(mirrored, vertex.inputs, vertex.outputs, vertex.operand, adjoint, name, vertex.span, pins)
