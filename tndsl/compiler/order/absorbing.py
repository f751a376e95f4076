"""Absorb a vertex without data into a tensor, as moves on that tensor's legs.

A crossing becomes a braid of two legs, a twist or a flip acts on one, and a `fuse` only renames a subtree.
The moves cost no step of their own: the next Γ map makes them along with its change of layout.
"""

from tndsl.compiler.graph import Graph, GraphVertex, Port
from tndsl.compiler.order.discs import Piece, empty_loop
from tndsl.compiler.order.intermediates import Fused, Intermediate, IntermediatePool, Moved, Split
from tndsl.fusion.moves import Braid, Cap, Cup, Flip, Move, Twist
from tndsl.ir.contraction import Kind

NO_END = -1  # stands for the leg of a cup that is about to enter a vertex


class LegEditor:
    """An intermediate while moves are being made on it.

    Its legs keep their numbers, and a cup adds two new ones. `row` lists those that are open, clockwise,
    and `ends` says which end of the graph each of those is.
    """

    def __init__(self, graph: Graph, pool: IntermediatePool, planar: bool, piece: Piece) -> None:
        assert isinstance(piece.content, Intermediate)
        self.graph = graph
        self.pool = pool
        self.planar = planar
        self.ends = list(piece.ends)
        self._start_from(piece.content)

    def close_loops(self) -> Piece:
        """Trace out every wire from the piece to itself that encloses nothing, and return the piece."""
        while places := empty_loop(self.ends, self.graph.partner, self.planar):
            self.moves.append(Cap(self.row[places[0]], self.row[places[1]]))
            for place in sorted(places, reverse=True):
                del self.row[place], self.ends[place]
        self._record_moves()
        return Piece(tuple(self.ends), self.value)

    def absorb(self, vertex: GraphVertex, first: int, gap: int = -1) -> Piece:
        """Lead one or two of our legs into a vertex, and take its other ports as our legs instead.

        One leg enters by the port `first`, and a second by the port before it. A port that no leg of ours
        meets is given one by a cup, which opens after place `gap` if we meet none of the ports.
        """
        entering = 2 if vertex.kind in (Kind.OVER, Kind.UNDER) else 1
        if vertex.kind is Kind.FUSE:
            first, entering = self._way_into_fuse(vertex)
        size = len(vertex.ends)
        entered = [vertex.ends[(first - k) % size] for k in range(entering)]
        produced = [vertex.ends[(first + k) % size] for k in range(1, size - entering + 1)]
        legs = self._legs_into(entered, gap)
        places = [self.row.index(leg) for leg in legs]
        if vertex.kind is Kind.FUSE:
            self._fuse_or_split(places, produced)
            return self.close_loops()
        if entering == 2:
            # Seen from the next port round, an overcrossing is an undercrossing.
            self.moves.append(Braid(legs[0], legs[1], over=(first % 2 == 1) == (vertex.kind is Kind.OVER)))
        elif vertex.kind is Kind.TWIST:
            self.moves.append(Twist(legs[0], inverse=vertex.adjoint))
        elif vertex.kind is Kind.FLIP:
            self.moves.append(Flip(legs[0], turned=first % size == 0))
            port = self.ports[legs[0]]
            self.ports[legs[0]] = port._replace(space=port.space.flipped)
        for place, leg, end in zip(places, reversed(legs), produced, strict=True):
            self.row[place], self.ends[place] = leg, end
        return self.close_loops()

    def _start_from(self, value: Intermediate) -> None:
        self.value = value
        self.moves: list[Move] = []
        self.created: list[Port] = []
        self.ports = list(value.ports)
        self.row = list(range(len(self.ports)))

    def _record_moves(self) -> None:
        """Turn the moves so far into an intermediate, and go on from that."""
        if self.moves:
            ports = tuple(self.ports[leg] for leg in self.row)
            fields = self.value, tuple(self.moves), tuple(self.created), tuple(self.row)
            self._start_from(self.pool.make(Moved, ports, *fields))

    def _way_into_fuse(self, vertex: GraphVertex) -> tuple[int, int]:
        """The first port to enter, and how many legs enter: two to be fused, or one to be split."""
        met = {self.graph.partner.get(end) for end in self.ends}
        fused_port = 2 if vertex.adjoint else 0
        if vertex.ends[fused_port] not in met and not met.isdisjoint(vertex.ends):
            return fused_port - 1, 2
        return fused_port, 1

    def _legs_into(self, entered: list[int], gap: int) -> list[int]:
        """For each of these ends of a vertex, the leg of ours that meets it. Cups supply those missing."""
        facing = {self.graph.partner.get(end): leg for end, leg in zip(self.ends, self.row, strict=True)}
        if self.planar and len(entered) == 2 and facing.keys() >= set(entered):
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
        """Open a cup before or after the leg `anchor`, to bring the port `end` round to our side.

        Returns the leg of the cup that lies next to `anchor`, which now meets that port.
        """
        port = self.graph.ports[end]
        left, right = len(self.ports), len(self.ports) + 1
        if before:
            ports, ends, inner = [port, port.dual], [end, NO_END], right
        else:
            ports, ends, inner = [port.dual, port], [NO_END, end], left
        place = 0
        if anchor is not None:
            place = self.row.index(anchor) if before else self.row.index(anchor) + 1
        self.created += ports
        self.ports += ports
        self.moves.append(Cup(left, right, anchor, before))
        self.row[place:place] = [left, right]
        self.ends[place:place] = ends
        return inner

    def _fuse_or_split(self, places: list[int], produced: list[int]) -> None:
        """Replace the legs at these places by the ends `produced`: one by two, or two by one."""
        self._record_moves()
        ports = list(self.value.ports)
        ports[places[0] : places[0] + 1] = [self.graph.ports[end] for end in produced]
        self.ends[places[0] : places[0] + 1] = produced
        if len(places) == 1:
            self._start_from(self.pool.make(Split, tuple(ports), self.value, places[0]))
        else:
            del ports[places[1]], self.ends[places[1]], self.row[places[1]]
            self._start_from(self.pool.make(Fused, tuple(ports), self.value, tuple(places), tuple(self.row)))
