"""Join two parts of a graph: by a product, or, where one holds no data, by moves on the other's legs."""

from tndsl.compiler.graph import Graph, GraphVertex
from tndsl.compiler.order.absorbing import LegEditor
from tndsl.compiler.order.discs import Piece, clockwise_from, shared_arc
from tndsl.compiler.order.intermediates import (
    Contracted,
    Intermediate,
    IntermediatePool,
    Operand,
    ProductSide,
    Unit,
)
from tndsl.ir.contraction import Kind
from tndsl.symmetry.base import Braiding, Symmetry


class Joiner:
    """Joins the pieces of one graph, and records each join as an intermediate of the pool."""

    def __init__(self, graph: Graph, pool: IntermediatePool, symmetry: Symmetry) -> None:
        self.graph = graph
        self.pool = pool
        self.planar = symmetry.braiding is not Braiding.BOSONIC  # only bosons' wires may cross for free
        self.unit = Piece((), pool.make(Unit, ()))
        self.position = {end: place for place, end in enumerate(graph.boundary)}

    def piece(self, vertex: GraphVertex) -> Piece:
        """One vertex as a piece, with the wires from it to itself traced out where that is possible."""
        if vertex.kind is Kind.TENSOR:
            ports = tuple(self.graph.ports[end] for end in vertex.ends)
            operand = self.pool.make(Operand, ports, vertex.operand, vertex.adjoint)
            return self._edit(Piece(vertex.ends, operand)).close_loops()
        alone = Piece(vertex.ends, vertex)
        has_loop = any(self.graph.partner.get(end) in vertex.ends for end in vertex.ends)
        return self.as_tensor(alone) if has_loop else alone

    def as_tensor(self, piece: Piece) -> Piece:
        """The piece as an intermediate. A vertex without data is written out, by moves on the number 1."""
        if isinstance(piece.content, Intermediate):
            return piece
        return self._edit(self.unit).absorb(piece.content, 0)

    def join(self, a: Piece, b: Piece) -> Piece:
        """Contract two pieces: over one arc of wires in the plane, and over all their wires for bosons."""
        if isinstance(a.content, GraphVertex):
            a, b = b, a
        a, partner = self.as_tensor(a), self.graph.partner
        shared = [i for i, end in enumerate(a.ends) if partner.get(end) in b.ends]
        if not shared:
            return self._side_by_side(a, b)
        if isinstance(b.content, GraphVertex):
            start = shared_arc(a.ends, b.ends, partner)[0] if self.planar else shared[0]
            return self._edit(a).absorb(b.content, b.ends.index(partner[a.ends[start]]))
        assert isinstance(a.content, Intermediate)
        if b.content.serial < a.content.serial:  # one order for the two, so that the pool finds it again
            return self.join(b, a)
        if self.planar:
            i, j, count = shared_arc(a.ends, b.ends, partner)
            first, second = clockwise_from(i, len(a.ends)), clockwise_from(j, len(b.ends))
        else:
            count, facing = len(shared), [b.ends.index(partner[a.ends[i]]) for i in reversed(shared)]
            first = (*shared, *(i for i in range(len(a.ends)) if i not in shared))
            second = (*facing, *(j for j in range(len(b.ends)) if j not in facing))
        return self._product(a, first, b, second, count)

    def _edit(self, piece: Piece) -> LegEditor:
        return LegEditor(self.graph, self.pool, self.planar, piece)

    def _side_by_side(self, a: Piece, b: Piece) -> Piece:
        """Join pieces that share no wire. In the plane all their legs are open, and b fits a gap in a's."""
        if isinstance(b.content, GraphVertex) and b.content.kind is Kind.FUSE:
            b = self.as_tensor(b)  # which may number its legs from another one, so it comes first
        start = gap = 0
        if self.planar and a.ends and b.ends:
            start, gap = self._first_after(a.ends[0], b), self._first_after(b.ends[0], a)
        if isinstance(b.content, GraphVertex):
            return self._edit(a).absorb(b.content, start - 1, gap - 1)
        return self._product(a, clockwise_from(gap, len(a.ends)), b, clockwise_from(start, len(b.ends)), 0)

    def _first_after(self, end: int, piece: Piece) -> int:
        """Which leg of the piece comes first, going clockwise round the diagram's boundary from `end`."""
        distances = [(self.position[own] - self.position[end]) % len(self.position) for own in piece.ends]
        return distances.index(min(distances))

    def _product(
        self, a: Piece, a_legs: tuple[int, ...], b: Piece, b_legs: tuple[int, ...], count: int
    ) -> Piece:
        """Multiply two pieces, summing over the first `count` legs of each list."""
        assert isinstance(a.content, Intermediate) and isinstance(b.content, Intermediate)
        left = ProductSide(a.content, free=a_legs[count:], summed=a_legs[:count])
        right = ProductSide(b.content, free=b_legs[count:], summed=b_legs[:count])
        ports = tuple(side.value.ports[leg] for side in (left, right) for leg in side.free)
        ends = (*(a.ends[leg] for leg in left.free), *(b.ends[leg] for leg in right.free))
        return self._edit(Piece(ends, self.pool.make(Contracted, ports, left, right))).close_loops()
