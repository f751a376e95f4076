"""Guess the charges that a bond of a chain will have next, from how they have changed so far.

In each factor of the symmetry they either *drift*, as the number of particles does along a chain, or only
*spread*, as the spin does when a bond grows. A wrong guess costs time, and never changes a result.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import reduce
from itertools import compress
from typing import NamedTuple

import numpy as np

from tndsl.fusion.abelian import has_closed_form
from tndsl.fusion.channels import channel_table
from tndsl.fusion.charges import ChargeSet, charge_set, joined, vacuum_set
from tndsl.fusion.columns import distinct, row_keys
from tndsl.support.cache import cached
from tndsl.symmetry.base import Charge

DOUBLINGS = 3  # of the distance by which a drift is followed
FEW_CHARGES = 5  # of a factor that needs F symbols
CHEAP_CHARGES = 150  # which a bond may be given in any case
GROWTH = 4  # beyond those, it may be given this many times its own


class Change(NamedTuple):
    """The charges of one bond."""

    earlier: ChargeSet
    now: ChargeSet
    foreseen: ChargeSet  # those that the last template was made for


def widenings(charges: ChargeSet, sites: Sequence[ChargeSet], change: Change) -> list[ChargeSet]:
    """The charges of a bond, then those a site further on, then those ever further along its drift."""
    found = [charges]
    if change.foreseen.covers(change.now):
        return found
    for stride in _strides(_steps(charges, sites), change):
        wider = channel_table(found[-1], stride).totals
        if len(wider) > CHEAP_CHARGES + GROWTH * len(charges):
            break
        if len(wider) > len(found[-1]):
            found.append(wider)
    return found


def _steps(bond: ChargeSet, sites: Sequence[ChargeSet]) -> ChargeSet:
    """The vacuum, and the charges of the sites and their duals.

    Not every small wire is a site: one may hold the total charge. So a step must lead from one of the bond's
    charges to another, at once or when it is taken twice.
    """
    steps = reduce(ChargeSet.union, [*sites, *(site.dual for site in sites)], vacuum_set(bond.symmetry))
    fuse, known = bond.symmetry.fuse, bond.position.keys()

    def connects(step: Charge) -> bool:
        once = (c for a in bond.charges for c in fuse(a, step))
        return any(c in known or not known.isdisjoint(fuse(c, step)) for c in once)

    return _subset(steps, map(connects, steps.charges))


def _strides(steps: ChargeSet, change: Change) -> Iterator[ChargeSet]:
    """The charges of one site, and then of 2, 4, … sites in the factors that drift.

    Spreading soon stops, so it is followed for one site only. Where that would cost F symbols it is followed
    only through the first few charges, whose symbols are few.
    """
    if not steps:
        return
    settled, costly, rounds = set(), set(), 1
    for slot, (step, _) in enumerate(steps.factors):
        earlier, now, foreseen = (charges.factors[slot][0] for charges in change)
        is_cheap = has_closed_form(step.symmetry)
        # Whole and half spins that merely alternate are still within one step of each other.
        nearby = now if is_cheap else channel_table(now, step).totals
        if nearby.covers(earlier) or foreseen.covers(now):
            settled.add(slot)
            if not is_cheap and len(nearby) > FEW_CHARGES:
                costly.add(slot)
            elif not is_cheap:
                rounds = max(rounds, FEW_CHARGES - len(now))
    yield from [_with_vacuum_in(steps, costly)] * rounds
    if len(settled) < len(steps.factors):
        stride = _with_vacuum_in(channel_table(steps, steps).totals, settled)
        for _ in range(DOUBLINGS):
            yield stride
            stride = channel_table(stride, stride).totals


def _with_vacuum_in(charges: ChargeSet, slots: Collection[int]) -> ChargeSet:
    kept = np.ones(len(charges), bool)
    for slot in slots:
        part, positions = charges.factors[slot]
        kept &= positions == part.position[part.symmetry.vacuum]
    return _subset(charges, kept)


def _subset(charges: ChargeSet, kept: Iterable[bool]) -> ChargeSet:
    return charge_set(charges.symmetry, tuple(compress(charges.charges, kept)))


@cached()
def recombined(charges: ChargeSet) -> ChargeSet:
    """Add the charges that the factors of a product allow between them.

    If two particle numbers are seen with one same spin, then each is given all the spins of the other. So a
    spin that is new at one bond is foreseen all along the chain, while odd numbers keep their half spins.
    The "particle number" is the factor with the most values, and the "spin" is all the others.
    """
    if not charges.is_product or not charges:
        return charges
    widest = max(range(len(charges.factors)), key=lambda slot: len(charges.factors[slot][0]))
    numbers, number = charges.factors[widest]
    others = [column for slot, column in enumerate(charges.factors) if slot != widest]
    key = row_keys([positions for _, positions in others], [len(part) for part, _ in others], len(charges))
    samples, spin = distinct(key)
    seen = np.zeros((len(numbers), len(samples)))
    seen[number, spin] = 1
    number, spin = (seen @ (seen.T @ seen)).nonzero()
    columns = [(part, positions[samples[spin]]) for part, positions in others]
    columns.insert(widest, (numbers, number))
    return joined(charges.symmetry, columns)[0]
