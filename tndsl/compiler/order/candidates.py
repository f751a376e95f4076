"""Trial orders of contraction, with their predicted times.

A search tries thousands of joins and keeps a few. So a candidate records only legs, size and time, and the
intermediates are built for the winner alone.
"""

from collections.abc import Container
from dataclasses import dataclass
from math import inf

from tndsl.compiler.order.cost import ENTRY, CostModel
from tndsl.compiler.order.discs import Piece, empty_loop, shared_arc
from tndsl.compiler.order.intermediates import Intermediate
from tndsl.compiler.order.joining import Joiner

JOIN_SECONDS, LEG_SECONDS = 1.5e-5, 1e-6  # what trying one join takes, and each of its legs
OVERSIZE = 1e3  # seconds charged for each entry beyond a memory limit: nothing outweighs it


@dataclass(slots=True, eq=False)
class Candidate:
    """One way to contract a part of a graph: a binary tree, whose two branches are `parts`."""

    ends: tuple[int, ...]  # its open legs, clockwise
    entries: float  # of the tensor that it yields
    seconds: float = 0.0  # of all the joins in the tree
    parts: "tuple[Candidate, Candidate] | None" = None
    piece: Piece | None = None  # set if it is a vertex of the graph, or if another term computes it anyway

    @property
    def has_no_data(self) -> bool:
        """Whether it is a single crossing, twist or other vertex that is no tensor."""
        return self.piece is not None and not isinstance(self.piece.content, Intermediate)

    def nodes(self, down_to: "Container[Candidate]" = ()) -> "list[Candidate]":
        """Those of its tree, each before its parts. The parts of those in `down_to` are left out."""
        found = [self]
        for node in found:  # which grows meanwhile
            if node.parts and node not in down_to:
                found += node.parts
        return found


class CandidateBuilder:
    """Makes and joins the candidates of one graph."""

    def __init__(self, joiner: Joiner, costs: CostModel, max_entries: float = inf) -> None:
        self.joiner = joiner
        self.costs = costs
        self.max_entries = max_entries
        self.seconds_spent = 0.0  # counted rather than timed, so that a plan is the same on every machine
        self.partner = joiner.graph.partner
        self._space_numbers = [costs.number(port.space) for port in joiner.graph.ports]

    def leaf(self, piece: Piece) -> Candidate:
        """The candidate that is a single vertex."""
        ports = self.joiner.graph.ports
        return Candidate(piece.ends, self.costs.entries(ports[end].space for end in piece.ends), piece=piece)

    def join(self, a: Candidate, b: Candidate) -> Candidate:
        """The candidate that contracts `a` with `b`."""
        self.seconds_spent += JOIN_SECONDS + LEG_SECONDS * (len(a.ends) + len(b.ends))
        left, summed, right = self._divide_legs(a.ends, b.ends)
        numbers = self._space_numbers
        seconds, entries = self.costs.product(*([numbers[end] for end in x] for x in (left, summed, right)))
        if a.has_no_data or b.has_no_data:  # then there is no product, only a Γ map
            seconds = ENTRY * entries
        if entries > self.max_entries:
            seconds += OVERSIZE * entries
        if shared := self._already_computed(a, b):
            return Candidate(shared.ends, entries, 0.0, (a, b), shared)
        return Candidate(self._open_ends(left, right), entries, a.seconds + b.seconds + seconds, (a, b))

    def build(self, whole: Candidate) -> Piece:
        """Make the intermediates of the candidate that was chosen."""
        parents_first = [whole]
        for candidate in parents_first:
            if candidate.parts and not candidate.piece:
                parents_first += candidate.parts
        built: dict[Candidate, Piece] = {}
        for candidate in reversed(parents_first):
            if candidate.piece:
                built[candidate] = candidate.piece
            else:
                assert candidate.parts is not None
                built[candidate] = self.joiner.join(*(built.pop(part) for part in candidate.parts))
        return built[whole]

    def _divide_legs(self, a: tuple[int, ...], b: tuple[int, ...]) -> tuple[tuple[int, ...], ...]:
        """The ends of `a` that stay, the ends of `b` that are summed over, and the ends of `b` that stay."""
        partner = self.partner
        summed = tuple([end for end in b if partner.get(end) in a])
        if self.joiner.planar and summed:
            i, j, count = shared_arc(a, b, partner)
            a, b = a[i:] + a[:i], b[j:] + b[:j]
            return a[count:], b[:count], b[count:]
        left = tuple([end for end in a if partner.get(end) not in b])
        return left, summed, tuple([end for end in b if end not in summed])

    def _open_ends(self, left: tuple[int, ...], right: tuple[int, ...]) -> tuple[int, ...]:
        """The ends of a product that remain once its loops are closed."""
        ends = left + right
        if not (ends and self.joiner.planar):
            return ends
        # Neither part had a loop to close, so one can only have appeared where the two meet.
        seams = 0, len(left) % len(ends)
        if any(self.partner.get(ends[seam - 1]) == ends[seam] for seam in seams):
            while places := empty_loop(ends, self.partner, planar=True):
                ends = tuple(end for place, end in enumerate(ends) if place not in places)
        return ends

    def _already_computed(self, a: Candidate, b: Candidate) -> Piece | None:
        """The join of the two, if an earlier term computes it."""
        computed = self.joiner.pool.computed
        if a.piece is None or b.piece is None:
            return None
        if a.piece.content not in computed and b.piece.content not in computed:
            return None
        piece = self.joiner.join(a.piece, b.piece)
        return piece if piece.content in computed else None
