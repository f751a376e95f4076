"""A candidate order, costed without building its values."""

from dataclasses import dataclass
from math import inf

from tndsl.compiler.order.cost import ENTRY, Sizes
from tndsl.compiler.order.intermediates import Value
from tndsl.compiler.order.joining import Joiner, Piece, arc, closable

JOIN_SECONDS, LEG_SECONDS = 1.5e-5, 1e-6  # what sketching a join takes
OVERSIZE = 1e3  # seconds charged for each entry beyond a memory limit: nothing outweighs it


@dataclass(slots=True, eq=False)
class Sketch:
    """A part of a graph: its legs, its entries, and the seconds of all the joins that made it."""

    ends: tuple[int, ...]
    entries: float
    seconds: float = 0.0
    parts: "tuple[Sketch, Sketch] | None" = None
    piece: Piece | None = None  # if it is a vertex of the graph, or another term computes it anyway

    @property
    def is_bare(self) -> bool:
        """Whether it is a single vertex without data."""
        return self.piece is not None and not isinstance(self.piece.content, Value)


class Sketcher:
    def __init__(self, joiner: Joiner, sizes: Sizes, max_entries: float = inf) -> None:
        self.joiner = joiner
        self.sizes = sizes
        self.max_entries = max_entries
        self.seconds_spent = 0.0  # counted rather than timed, so that a plan is the same on every machine
        self.partner = joiner.graph.partner
        self.numbers = [sizes.number(port.space) for port in joiner.graph.ports]

    def leaf(self, piece: Piece) -> Sketch:
        ports = self.joiner.graph.ports
        return Sketch(piece.ends, self.sizes.entries(ports[end].space for end in piece.ends), piece=piece)

    def join(self, a: Sketch, b: Sketch) -> Sketch:
        partner, numbers = self.partner, self.numbers
        self.seconds_spent += JOIN_SECONDS + LEG_SECONDS * (len(a.ends) + len(b.ends))
        summed = [end for end in b.ends if partner.get(end) in a.ends]
        if self.joiner.planar and summed:
            i, j, count = arc(a.ends, b.ends, partner)
            left, right = (a.ends[i:] + a.ends[:i])[count:], b.ends[j:] + b.ends[:j]
            summed, right = list(right[:count]), right[count:]
        else:
            left = tuple(end for end in a.ends if partner.get(end) not in b.ends)
            right = tuple(end for end in b.ends if end not in summed)
        seconds, entries = self.sizes.product(*([numbers[end] for end in x] for x in (left, summed, right)))
        if a.is_bare or b.is_bare:
            seconds = ENTRY * entries
        if entries > self.max_entries:
            seconds += OVERSIZE * entries
        if shared := self._computed(a, b):
            return Sketch(shared.ends, entries, 0.0, (a, b), shared)
        ends = left + right
        # Neither part had a loop to close, so one can only have appeared at a seam.
        seams = (0, len(left) % len(ends)) if ends and self.joiner.planar else ()
        looped = any(partner.get(ends[seam - 1]) == ends[seam] for seam in seams)
        while looped and (places := closable(ends, partner, planar=True)):
            ends = tuple(end for place, end in enumerate(ends) if place not in places)
        return Sketch(ends, entries, a.seconds + b.seconds + seconds, (a, b))

    def _computed(self, a: Sketch, b: Sketch) -> Piece | None:
        computed = self.joiner.values.computed
        if (
            a.piece is None
            or b.piece is None
            or not (a.piece.content in computed or b.piece.content in computed)
        ):
            return None
        piece = self.joiner.join(a.piece, b.piece)
        return piece if piece.content in computed else None

    def build(self, sketch: Sketch) -> Piece:
        built: dict[Sketch, Piece] = {}
        pending = [sketch]
        for current in pending:
            pending += () if current.piece else current.parts or ()
        for current in reversed(pending):
            if current.parts and not current.piece:
                built[current] = self.joiner.join(*(built.pop(part) for part in current.parts))
            else:
                assert current.piece is not None
                built[current] = current.piece
        return built[sketch]
