"""From a product of factors to graphs, with what its spaces say about the arrows."""

from collections.abc import Mapping, Sequence

from tndsl.drawing.plane_graph import Evidence, Glyph, PlaneGraph, Shape, Terminal
from tndsl.drawing.sketch import Generic
from tndsl.ir.contraction import Kind
from tndsl.ir.diagram import DiagramTerm, Rank, Recipe, Vertex
from tndsl.tensor.space import Space

_SHAPES = {
    Kind.TENSOR: Shape.BOX,
    Kind.WIRE: Shape.BEND,
    Kind.OVER: Shape.OVER,
    Kind.UNDER: Shape.UNDER,
    Kind.TWIST: Shape.TWIST,
    Kind.FUSE: Shape.FUSE,
    Kind.FLIP: Shape.FLIP,
}


def graphs(
    product: DiagramTerm, rank: Rank, legs: Sequence[str], names: Mapping[int, str]
) -> list[PlaneGraph]:
    """The part with the open legs, then each closed part. Factors without legs are left out.

    `legs` name the open legs, outputs first, and `names` the operands, by their ids.
    """
    graph = PlaneGraph([])
    ends: list[list[Terminal]] = [[] for _ in range(sum(rank) + len(product.labels))]
    if sum(rank):
        below, above = graph.frame(rank.inputs, rank.outputs)
        for wire, port in enumerate(above + below):
            port.name = legs[wire] if legs else ""
            ends[wire].append(port)
    for vertex in product.vertices:
        if vertex.wires:
            graph.nodes.append(node := _node(vertex, names))
            for wire, port in zip(vertex.wires, node.outputs + node.inputs, strict=True):
                ends[wire].append(port)
    for one, other in ends:
        graph.join(one, other)
    for node in list(graph.nodes):
        if node.shape is Shape.BEND and node.outputs and node.inputs:
            _dissolve(graph, node)
    return list(graph.parts())


def label(vertex: Vertex, names: Mapping[int, str]) -> str:
    if vertex.kind is Kind.TENSOR:
        written = vertex.name.removesuffix("'") if vertex.adjoint else vertex.name
        return names.get(id(vertex.operand)) or written
    return {Kind.TWIST: "θ", Kind.FLIP: "flip"}.get(vertex.kind, "")


def _node(vertex: Vertex, names: Mapping[int, str]) -> Glyph:
    is_swap = vertex.kind in (Kind.OVER, Kind.UNDER) and vertex.name.rstrip("'") == "swap"
    shape = Shape.SWAP if is_swap else _SHAPES[vertex.kind]
    node = Glyph(shape, *vertex.rank, label(vertex, names), vertex.adjoint)
    ports = node.outputs + node.inputs
    recipes = [(pin.position, pin.recipe) for pin in vertex.pins]
    if vertex.kind is Kind.TENSOR:
        shift = len(vertex.inputs) if vertex.adjoint else 0
        recipes += [(k, Recipe(vertex.operand, (k + shift) % len(ports))) for k in range(len(ports))]
    elif vertex.kind is Kind.FUSE:
        recipes.append((2 if vertex.adjoint else 0, Recipe(())))
    for position, recipe in recipes:
        if (is_dual := _is_dual(recipe)) is not None:
            ports[position].arrows.append((Evidence.SPACE, ports[position].is_output != is_dual))
    evidence = Evidence.TENSOR if shape is Shape.BOX else Evidence.BUILT_IN
    for port in node.inputs + node.outputs:
        port.arrows.append((evidence, port.is_output))
    return node


def _is_dual(recipe: Recipe) -> bool | None:
    base = recipe.base
    if isinstance(base, Generic):
        return None
    if not isinstance(base, tuple | Space):
        base = (base._signature.outputs + base._signature.inputs)[recipe.position]
    return (isinstance(base, Space) and base.is_dual) ^ recipe.dual ^ recipe.flipped


def _dissolve(graph: PlaneGraph, bare: Glyph) -> None:
    """`id` is part of a wire. One that closes on itself is a circle: a cup and a cap."""
    (top,), (bottom,) = bare.outputs, bare.inputs
    above, below = graph.partner.pop(top), graph.partner.pop(bottom)
    graph.nodes.remove(bare)
    if above is bottom:
        cup, cap = Glyph(Shape.BEND, 2, 0), Glyph(Shape.BEND, 0, 2)
        graph.nodes += cup, cap
        graph.join(cup.outputs[1], cap.inputs[1])
        below, above = cup.outputs[0], cap.inputs[0]
    below.arrows += top.arrows
    above.arrows += bottom.arrows
    graph.join(below, above)
