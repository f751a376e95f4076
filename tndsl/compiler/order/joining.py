"""Join two parts of a graph: by a product, or, where one holds no data, by moves on the other's legs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from tndsl.compiler.graph import Graph, Port, Vertex
from tndsl.compiler.order.intermediates import (
    Fused,
    Moved,
    Operand,
    Product,
    Side,
    Split,
    Unit,
    Value,
    Values,
)
from tndsl.fusion.moves import Braid, Cap, Cup, Flip, Move, Twist
from tndsl.ir.contraction import Kind
from tndsl.symmetry.base import Braiding, Symmetry


@dataclass(frozen=True)
class Piece:
    """A contracted part of a graph, with the end that each of its legs is; or one vertex without data."""

    ends: tuple[int, ...]
    content: Value | Vertex


def arc(a: Sequence[int], b: Sequence[int], partner: Mapping[int, int]) -> tuple[int, int, int]:
    """A longest run of neighbouring wires between two discs: its start in `a`, its start in `b`, its length.

    ╭───╮──────╭───╮
    │ a │──────│ b │     it runs clockwise round both, so a's first wire is b's last
    ╰───╯──────╰───╯
    """
    place = {end: j for j, end in enumerate(b)}
    i, j = next((i, place[partner[end]]) for i, end in enumerate(a) if partner.get(end) in place)
    length, most = 1, min(len(a), len(b))
    while length < most and partner.get(a[(i - 1) % len(a)]) == b[(j + length) % len(b)]:
        i, length = i - 1, length + 1
    while length < most and partner.get(a[(i + length) % len(a)]) == b[(j - 1) % len(b)]:
        j, length = j - 1, length + 1
    return i % len(a), j % len(b), length


def from_place(start: int, count: int) -> tuple[int, ...]:
    """The places round a disc, clockwise from `start`."""
    return (*range(start, count), *range(start))


def closable(ends: Sequence[int], partner: Mapping[int, int], planar: bool) -> tuple[int, int] | None:
    """The places of two ends of one wire that enclose nothing, if there are any."""
    if planar:
        pairs = ((i - 1, i) for i in (*range(1, len(ends)), 0)) if ends else ()
        return next(((i % len(ends), j) for i, j in pairs if partner.get(ends[i]) == ends[j]), None)
    place = {end: j for j, end in enumerate(ends)}
    return next(((i, place[partner[end]]) for i, end in enumerate(ends) if partner.get(end) in place), None)


class Joiner:
    def __init__(self, graph: Graph, values: Values, symmetry: Symmetry) -> None:
        self.graph = graph
        self.values = values
        self.planar = symmetry.braiding is not Braiding.BOSONIC
        self.unit = Piece((), values.make(Unit, ()))
        self.position = {end: place for place, end in enumerate(graph.boundary)}

    def piece(self, vertex: Vertex) -> Piece:
        if vertex.kind is Kind.TENSOR:
            ports = tuple(self.graph.ports[end] for end in vertex.ends)
            operand = self.values.make(Operand, ports, vertex.operand, vertex.adjoint)
            return _Edit(self, Piece(vertex.ends, operand)).finish()
        alone = Piece(vertex.ends, vertex)
        return (
            self.solid(alone)
            if any(self.graph.partner.get(end) in vertex.ends for end in vertex.ends)
            else alone
        )

    def solid(self, piece: Piece) -> Piece:
        """The piece as a value."""
        if isinstance(piece.content, Value):
            return piece
        return _Edit(self, self.unit).attach(piece.content, 0)

    def join(self, a: Piece, b: Piece) -> Piece:
        if isinstance(a.content, Vertex):
            a, b = b, a
        a, partner = self.solid(a), self.graph.partner
        shared = [i for i, end in enumerate(a.ends) if partner.get(end) in b.ends]
        if not shared:
            return self._beside(a, b)
        if isinstance(b.content, Vertex):
            start = arc(a.ends, b.ends, partner)[0] if self.planar else shared[0]
            return _Edit(self, a).attach(b.content, b.ends.index(partner[a.ends[start]]))
        assert isinstance(a.content, Value)
        if b.content.serial < a.content.serial:
            return self.join(b, a)
        if self.planar:
            i, j, count = arc(a.ends, b.ends, partner)
            first, second = from_place(i, len(a.ends)), from_place(j, len(b.ends))
        else:
            count, facing = len(shared), [b.ends.index(partner[a.ends[i]]) for i in reversed(shared)]
            first = (*shared, *(i for i in range(len(a.ends)) if i not in shared))
            second = (*facing, *(j for j in range(len(b.ends)) if j not in facing))
        return self._product(a, first, b, second, count)

    def _beside(self, a: Piece, b: Piece) -> Piece:
        """Parts that no wire joins. In the plane both are finished, and b fits a gap in a's open legs."""
        start = gap = 0
        if self.planar and a.ends and b.ends:
            start, gap = self._first_after(a.ends[0], b), self._first_after(b.ends[0], a)
        if isinstance(b.content, Vertex):
            if b.content.kind is not Kind.FUSE:
                return _Edit(self, a).attach(b.content, start - 1, gap - 1)
            return self._beside(a, self.solid(b))
        return self._product(a, from_place(gap, len(a.ends)), b, from_place(start, len(b.ends)), 0)

    def _first_after(self, end: int, piece: Piece) -> int:
        """The piece's first leg, going clockwise round the boundary from another's."""
        turns = [(self.position[own] - self.position[end]) % len(self.position) for own in piece.ends]
        return turns.index(min(turns))

    def _product(
        self, a: Piece, first: tuple[int, ...], b: Piece, second: tuple[int, ...], count: int
    ) -> Piece:
        """Sum over the first `count` of each list of places."""
        assert isinstance(a.content, Value) and isinstance(b.content, Value)
        left, right = (
            Side(a.content, first[count:], first[:count]),
            Side(b.content, second[count:], second[:count]),
        )
        ports = tuple(side.value.ports[leg] for side in (left, right) for leg in side.free)
        ends = (*(a.ends[leg] for leg in left.free), *(b.ends[leg] for leg in right.free))
        return _Edit(self, Piece(ends, self.values.make(Product, ports, left, right))).finish()


class _Edit:
    """A value with moves being made on it. `row` lists its legs clockwise, and `ends` what they are."""

    def __init__(self, joiner: Joiner, piece: Piece) -> None:
        assert isinstance(piece.content, Value)
        self.joiner = joiner
        self.ends = list(piece.ends)
        self._start(piece.content)

    def _start(self, value: Value) -> None:
        self.value = value
        self.moves: list[Move] = []
        self.created: list[Port] = []
        self.ports = list(value.ports)
        self.row = list(range(len(self.ports)))

    def _settle(self) -> None:
        if self.moves:
            ports = tuple(self.ports[leg] for leg in self.row)
            fields = self.value, tuple(self.moves), tuple(self.created), tuple(self.row)
            self._start(self.joiner.values.make(Moved, ports, *fields))

    def finish(self) -> Piece:
        """Close every loop that can be closed."""
        while places := closable(self.ends, self.joiner.graph.partner, self.joiner.planar):
            self.moves.append(Cap(self.row[places[0]], self.row[places[1]]))
            for place in sorted(places, reverse=True):
                del self.row[place], self.ends[place]
        self._settle()
        return Piece(tuple(self.ends), self.value)

    def attach(self, vertex: Vertex, first: int, gap: int = -1) -> Piece:
        """Absorb a vertex, entering it by its port `first` and, for two legs, by the one before.

        A port that no leg of ours meets is given one by a cup, after place `gap` if none is met at all.
        """
        size, met = len(vertex.ends), set(map(self.joiner.graph.partner.get, self.ends))
        two = vertex.kind in (Kind.OVER, Kind.UNDER)
        if vertex.kind is Kind.FUSE:
            whole = 2 if vertex.adjoint else 0
            two = vertex.ends[whole] not in met and not met.isdisjoint(vertex.ends)
            first = whole - two
        entered = [vertex.ends[(first - k) % size] for k in range(1 + two)]
        produced = [vertex.ends[(first + k) % size] for k in range(1, size - two)]
        legs = self._entering(entered, gap)
        places = [self.row.index(leg) for leg in legs]
        if vertex.kind is Kind.FUSE:
            self._regroup(places, produced)
            return self.finish()
        if two:
            self.moves.append(Braid(legs[0], legs[1], over=(first % 2 == 1) == (vertex.kind is Kind.OVER)))
        elif vertex.kind is Kind.TWIST:
            self.moves.append(Twist(legs[0], inverse=vertex.adjoint))
        elif vertex.kind is Kind.FLIP:
            self.moves.append(Flip(legs[0], turned=first % size == 0))
            port = self.ports[legs[0]]
            self.ports[legs[0]] = port._replace(space=port.space.flipped)
        for place, leg, end in zip(places, reversed(legs), produced, strict=True):
            self.row[place], self.ends[place] = leg, end
        return self.finish()

    def _entering(self, entered: list[int], gap: int) -> list[int]:
        facing = {
            self.joiner.graph.partner.get(end): leg for end, leg in zip(self.ends, self.row, strict=True)
        }
        if self.joiner.planar and len(entered) == 2 and facing.keys() >= set(entered):
            first, second = (self.row.index(facing[end]) for end in entered)
            if second != (first + 1) % len(self.row):  # the two wires enclose something
                del facing[entered[1]]
        if entered[0] not in facing and entered[-1] in facing:
            facing[entered[0]] = self._cup(entered[0], facing[entered[-1]], before=True)
        anchor = self.row[gap] if self.row else None
        for end in entered:
            if end not in facing:
                facing[end] = self._cup(end, anchor, before=False)
            anchor = facing[end]
        return [facing[end] for end in entered]

    def _cup(self, end: int, anchor: int | None, before: bool) -> int:
        """Bring a port round to our side. Returns the leg, next to `anchor`, that now meets it."""
        port: Port = self.joiner.graph.ports[end]
        left, step = len(self.ports), -1 if before else 1
        self.created += [port.dual, port][::step]
        self.ports += self.created[-2:]
        self.moves.append(Cup(left, left + 1, anchor, before))
        place = 0 if anchor is None else self.row.index(anchor) + (not before)
        self.row[place:place] = [left, left + 1]
        self.ends[place:place] = [-1, end][::step]
        return left + before

    def _regroup(self, places: list[int], produced: list[int]) -> None:
        self._settle()
        ports, make = list(self.value.ports), self.joiner.values.make
        ports[places[0] : places[0] + 1] = [self.joiner.graph.ports[end] for end in produced]
        self.ends[places[0] : places[0] + 1] = produced
        if len(places) == 1:
            self._start(make(Split, tuple(ports), self.value, places[0]))
        else:
            del ports[places[1]], self.ends[places[1]], self.row[places[1]]
            self._start(make(Fused, tuple(ports), self.value, tuple(places), tuple(self.row)))
