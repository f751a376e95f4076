"""Inlining: diagrams joined by wires become one diagram. Composition, kron and trace are such joins."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from tndsl.ir.contraction import Kind
from tndsl.ir.diagram import CLOSED, Diagram, DiagramTerm, Label, Rank, Vertex, require_size, single
from tndsl.ir.inference import Inference
from tndsl.ir.planarity import Tangle
from tndsl.support import limits
from tndsl.support.errors import Error, Span, counted

# Evaluates a sum to a single tensor where that is possible, and otherwise returns it as it is.
Settle: TypeAlias = Callable[[Diagram], Diagram]

_SHORT_PRODUCT = 8  # factors

_BUILT_IN = {
    "id": (Kind.WIRE, Rank(1, 1)),
    "cup": (Kind.WIRE, Rank(2, 0)),
    "cap": (Kind.WIRE, Rank(0, 2)),
    "over": (Kind.OVER, Rank(2, 2)),
    "under": (Kind.UNDER, Rank(2, 2)),
    "swap": (Kind.OVER, Rank(2, 2)),
    "twist": (Kind.TWIST, Rank(1, 1)),
    "fuse": (Kind.FUSE, Rank(1, 2)),
    "flip": (Kind.FLIP, Rank(1, 1)),
}
BUILT_IN_FACTORS = tuple(_BUILT_IN)


@dataclass(frozen=True)
class Written:
    """A diagram and the text that gave it."""

    diagram: Diagram
    span: Span


def built_in(name: str, span: Span) -> Diagram:
    return single(*_BUILT_IN[name], name, span)


def fusion(legs: int, span: Span) -> Diagram:
    """`fuse[x; a b c …]`: two legs at a time, from the left."""
    require_size(legs)
    stems = [1, *range(legs + 1, 2 * legs - 1), 0]
    vertices = tuple(
        Vertex(Kind.FUSE, (stems[k + 1],), (stems[k], k + 2), None, False, "fuse", span)
        for k in range(legs - 1)
    )
    return Diagram(Rank(1, legs), (DiagramTerm(1, vertices, (Label("`fuse`", (span,)),) * (legs - 2)),))


def join(
    parts: Sequence[Diagram],
    wires: Sequence[Sequence[int]],
    rank: Rank,
    labels: Sequence[Label],
    settle: Settle,
    tangle: Tangle | None = None,
) -> Diagram:
    """Multiply out the parts, whose open legs are attached to `wires`.

    The first wires are the open legs of the result, and `labels` name the rest.
    """
    parts = _settled(list(parts), settle)
    count = math.prod(len(part.products) for part in parts)
    require_size(count)
    require_size(sum(count // len(part.products) * part.size for part in parts))
    require_size(sum(rank))
    # Multiplied out, the terms of a sum no longer meet at its open legs: `trace(t - id)`.
    parts = [part.pinned(Inference([part]).pins()) if part.is_sum else part for part in parts]
    products = []
    for choice in itertools.product(*(part.products for part in parts)):
        vertices: list[Vertex] = []
        named = list(labels)
        for product, attached in zip(choice, wires, strict=True):
            first = sum(rank) + len(named)
            renumbered = [*attached, *range(first, first + len(product.labels))]
            vertices += [vertex.rewired(renumbered) for vertex in product.vertices]
            named += product.labels
        products.append(DiagramTerm(math.prod(p.coefficient for p in choice), tuple(vertices), tuple(named)))
    tangle = next((part.tangle for part in parts if part.tangle), tangle)
    return Diagram(rank, tuple(products), math.prod(part.scale for part in parts), tangle)


def _settled(parts: list[Diagram], settle: Settle) -> list[Diagram]:
    """If multiplying out would give too many terms, evaluate sums, the longest first, until few are left.

    Every term is planned on its own, so the longer the product is, the fewer terms it may keep.
    """
    count = math.prod(len(part.products) for part in parts)
    if count <= limits.MAX_INLINED_TERMS:
        return parts
    most = limits.MAX_INLINED_TERMS * min(1, _SHORT_PRODUCT / len(parts)) ** 2
    for position in sorted(range(len(parts)), key=lambda k: -len(parts[k].products)):
        before = len(parts[position].products)
        if count <= most or before == 1:
            break
        if before < count:
            parts[position] = settle(parts[position])
            count = count // before * len(parts[position].products)
    return parts


def compose(chain: Sequence[Written], settle: Settle) -> Diagram:
    """`a @ b @ …`: each map's inputs are the next one's outputs."""
    rank = Rank(chain[0].diagram.rank.outputs, chain[-1].diagram.rank.inputs)
    rows = [range(rank.outputs)]
    labels: list[Label] = []
    for upper, lower in itertools.pairwise(chain):
        inputs, outputs = upper.diagram.rank.inputs, lower.diagram.rank.outputs
        if inputs != outputs:
            raise Error(
                f"`{upper.span.brief}` has {counted(inputs, 'input')}, "
                f"but `{lower.span.brief}` has {counted(outputs, 'output')}",
                "`a @ b` joins each input of `a` to an output of `b`",
            ).at(upper.span, lower.span)
        first = sum(rank) + len(labels)
        rows.append(range(first, first + inputs))
        labels += [Label(f"wire {k + 1} of `@`", (upper.span, lower.span)) for k in range(inputs)]
    rows.append(range(rank.outputs, sum(rank)))
    wires = [[*above, *below] for above, below in itertools.pairwise(rows)]
    return join([link.diagram for link in chain], wires, rank, labels, settle)


def kron(parts: Sequence[Diagram], settle: Settle) -> Diagram:
    """The parts side by side."""
    rank = Rank(sum(part.rank.outputs for part in parts), sum(part.rank.inputs for part in parts))
    require_size(sum(rank))
    outputs, inputs = itertools.count(), itertools.count(rank.outputs)
    wires = [
        [*itertools.islice(outputs, part.rank.outputs), *itertools.islice(inputs, part.rank.inputs)]
        for part in parts
    ]
    return join(parts, wires, rank, (), settle)


def trace(written: Written, settle: Settle) -> Diagram:
    """Each output joined to the input beneath it."""
    rank = written.diagram.rank
    if rank.outputs != rank.inputs:
        message = f"`{written.span.brief}` has {rank}, so it has no trace"
        raise Error(message, "a trace joins each output to the input beneath it").at(written.span)
    labels = [Label(f"wire {k + 1} of the trace", (written.span,)) for k in range(rank.outputs)]
    return join([written.diagram], [2 * list(range(rank.outputs))], CLOSED, labels, settle)
