"""A contracted part of a planar graph is a disc, with its open ends round the rim. This is their geometry."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from tndsl.compiler.graph import GraphVertex
from tndsl.compiler.order.intermediates import Intermediate


@dataclass(frozen=True)
class Piece:
    """A contracted part of a graph, or one vertex without data. Its leg i is the graph's end `ends[i]`."""

    ends: tuple[int, ...]
    content: Intermediate | GraphVertex


def shared_arc(a: Sequence[int], b: Sequence[int], partner: Mapping[int, int]) -> tuple[int, int, int]:
    """Find a run of neighbouring wires between two discs, and extend it as far as it goes.

        ╭───╮──────╭───╮
        │ a │──────│ b │     it runs clockwise round both, so a's first wire is b's last
        ╰───╯──────╰───╯

    Returns its start in `a`, its start in `b`, and its length.
    """
    place = {end: j for j, end in enumerate(b)}
    i, j = next((i, place[partner[end]]) for i, end in enumerate(a) if partner.get(end) in place)
    length, most = 1, min(len(a), len(b))
    while length < most and partner.get(a[(i - 1) % len(a)]) == b[(j + length) % len(b)]:
        i, length = i - 1, length + 1
    while length < most and partner.get(a[(i + length) % len(a)]) == b[(j - 1) % len(b)]:
        j, length = j - 1, length + 1
    return i % len(a), j % len(b), length


def clockwise_from(start: int, count: int) -> tuple[int, ...]:
    """The places round a disc of `count` ends, clockwise from `start`."""
    return (*range(start, count), *range(start))


def empty_loop(ends: Sequence[int], partner: Mapping[int, int], planar: bool) -> tuple[int, int] | None:
    """Find a wire from a disc to itself that can be traced out now, and return the places of its ends.

    In the plane its ends must be neighbours, so that it encloses nothing. For bosons any such wire will do.
    """
    if planar:
        for i, end in enumerate(ends):
            following = (i + 1) % len(ends)
            if partner.get(end) == ends[following]:
                return i, following
        return None
    place = {end: j for j, end in enumerate(ends)}
    return next(((i, place[partner[end]]) for i, end in enumerate(ends) if partner.get(end) in place), None)
