"""The ways in which two legs fuse, in the order in which the fused leg stores them."""

from itertools import accumulate, product
from typing import NamedTuple

from tndsl.support.cache import cached
from tndsl.support.errors import Error
from tndsl.support.limits import MAX_CHANNELS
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
    counts = accumulate(sum(symmetry.fuse(a, b).values()) for a, b in product(left, right))
    if len(left) * len(right) > MAX_CHANNELS or any(count > MAX_CHANNELS for count in counts):
        raise Error(
            f"legs of {len(left):,} and {len(right):,} charges fuse in more ways than the limit of "
            f"{MAX_CHANNELS:,}"
        )
    by_total: dict[Charge, list[Channel]] = {}
    for a, b in product(left, right):
        for total, multiplicity in symmetry.fuse(a, b).items():
            for vertex in range(multiplicity):
                by_total.setdefault(total, []).append(Channel(a, b, vertex, total))
    return tuple(channel for total in sorted(by_total, key=symmetry.order) for channel in by_total[total])
