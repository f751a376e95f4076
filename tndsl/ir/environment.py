"""Environments: a closed diagram with one tensor taken out."""

from collections.abc import Sequence
from dataclasses import replace

from tndsl.ir.contraction import Kind
from tndsl.ir.diagram import (
    Diagram,
    DiagramTerm,
    Label,
    Pin,
    Rank,
    Variable,
    Vertex,
    add,
    pin_legs,
    require_size,
    single,
)
from tndsl.ir.inference import leg_recipes
from tndsl.ir.wiring import Settle, join
from tndsl.support.errors import Error


def environment(
    closed: Diagram, variable: Variable, variables: Sequence[Variable], settle: Settle
) -> Diagram:
    """The E for which trace(E @ x) is the diagram, summed over the occurrences of x.

    All other occurrences of the `variables`, and their adjoints, get their values back.
    """
    terms, size = [], 0
    pins = _pins(variable)
    for product in closed.products:
        for position, vertex in enumerate(product.vertices):
            if vertex.operand is variable and not vertex.adjoint:
                rank = Rank(vertex.rank.inputs, vertex.rank.outputs)
                opened = pin_legs(_without(product, position), rank, pins)
                terms.append(_restored(opened, rank, variables, settle))
                require_size(size := size + terms[-1].size)
    if not terms:
        note = "a value made by `let` is already evaluated; `env` needs the diagram, or a network"
        if variable in closed.variables:
            note = f"`{variable.name}'` counts as a separate, fixed tensor"
        raise Error(f"`{variable.name}` does not occur in this diagram", note).at(variable.span)
    total = add(terms).scaled(closed.scale)
    return replace(total, tangle=closed.tangle or total.tangle)


def _pins(variable: Variable) -> list[Pin]:
    """The spaces of the tensor that is taken out, asked of the legs that it leaves open."""
    value, weak = variable.value, variable.is_hole
    while isinstance(value, Variable):
        weak |= value.is_hole
        value = value.value
    if value is None or value.rank != variable.rank:
        return []
    rank = value.rank
    return [
        Pin((k + rank.inputs) % sum(rank), recipe, f"{rank.leg(k)} of `{variable.name}`", variable.span, weak)
        for k, recipe in enumerate(leg_recipes(value))
        if recipe is not None
    ]


def _without(product: DiagramTerm, position: int) -> DiagramTerm:
    """A closed product less one vertex, whose inputs become the outputs and whose outputs the inputs."""
    hole = product.vertices[position]
    legs = hole.inputs + hole.outputs
    numbers: dict[int, int] = {}
    vertices = []
    for leg, wire in enumerate(legs):
        if (first := numbers.setdefault(wire, leg)) != leg:  # a wire from the hole back to the hole
            outputs = tuple(end for end in (first, leg) if end < len(hole.inputs))
            inputs = tuple(end for end in (first, leg) if end >= len(hole.inputs))
            vertices.append(Vertex(Kind.WIRE, outputs, inputs, None, False, hole.name, hole.span))
    inner = [wire for wire in range(len(product.labels)) if wire not in numbers]
    numbers.update((wire, number) for number, wire in enumerate(inner, len(legs)))
    wires = [numbers[wire] for wire in range(len(product.labels))]
    vertices += [vertex.rewired(wires) for k, vertex in enumerate(product.vertices) if k != position]
    opened = DiagramTerm(product.coefficient, tuple(vertices), tuple(product.labels[wire] for wire in inner))
    annotations = [replace(pin, position=(pin.position + len(hole.inputs)) % len(legs)) for pin in hole.pins]
    return pin_legs(opened, Rank(len(hole.inputs), len(hole.outputs)), annotations)


def _restored(product: DiagramTerm, rank: Rank, variables: Sequence[Variable], settle: Settle) -> Diagram:
    parts = []
    for vertex in product.vertices:
        if any(vertex.operand is variable for variable in variables):
            parts.append(_value(vertex).pinned(vertex.pins))
        else:
            outputs, count = len(vertex.outputs), sum(vertex.rank)
            alone = replace(vertex, outputs=tuple(range(outputs)), inputs=tuple(range(outputs, count)))
            parts.append(Diagram(vertex.rank, (DiagramTerm(1, (alone,), ()),)))
    labels: Sequence[Label] = product.labels
    joined = join(parts, [vertex.wires for vertex in product.vertices], rank, labels, settle)
    return joined.scaled(product.coefficient)


def _value(vertex: Vertex) -> Diagram:
    """What stands for a variable where it is not taken out."""
    variable: Variable = vertex.operand
    value, rank = variable.value, variable.rank
    assert rank is not None
    if value is None:
        raise Error(
            f"`{variable.name}` has no value, but this environment needs one",
            "only a name that occurs once, in the environment of that name alone, may be left undefined",
        ).at(vertex.span, variable.span)
    if isinstance(value, Variable):
        value.rank = value.rank or rank
        value = single(Kind.TENSOR, value.rank, variable.name, vertex.span, value)
    if value.rank != rank:
        raise Error(f"`{variable.name}` has {value.rank}, but is used with {rank}").at(vertex.span)
    return value.adjoint() if vertex.adjoint else value
