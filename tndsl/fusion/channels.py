"""The ways in which two legs fuse, in the order in which the fused leg stores them."""

from typing import NamedTuple

from tndsl.cache import cached
from tndsl.errors import Error
from tndsl.limits import MAX_CHANNELS
from tndsl.symmetry.base import Charge, Symmetry


class Channel(NamedTuple):
    left: Charge
    right: Charge
    vertex: int
    total: Charge


@cached(lambda found: 120 * len(found))
def channels(symmetry: Symmetry, left: tuple[Charge, ...], right: tuple[Charge, ...]) -> tuple[Channel, ...]:
    """Every channel of two sorted sets of charges, by total charge.

    The degeneracy index of a total charge runs through its channels in the order (left, right, vertex),
    and within a channel through the left leg's index, then, fastest, the right leg's.
    """
    by_total: dict[Charge, list[Channel]] = {}
    count = len(left) * len(right)  # each pair has one channel at least
    for a in left:
        for b in right:
            outcomes = symmetry.fuse(a, b)
            count += sum(outcomes.values()) - 1
            if count > MAX_CHANNELS:
                raise Error(
                    f"legs of {len(left):,} and {len(right):,} charges fuse in more ways than the limit of "
                    f"{MAX_CHANNELS:,}"
                )
            for total, multiplicity in outcomes.items():
                for vertex in range(multiplicity):
                    by_total.setdefault(total, []).append(Channel(a, b, vertex, total))
    return tuple(channel for total in sorted(by_total, key=symmetry.order) for channel in by_total[total])
