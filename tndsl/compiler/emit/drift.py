"""Guess the charges that a bond of a chain will have next, from how they have changed so far.

In each factor of the symmetry they either *drift*, as the number of particles does along a chain, or only
*spread*, as the spin does when a bond grows. A wrong guess costs time, and never changes a result.
"""

from collections.abc import Collection, Iterable, Sequence
from functools import reduce
from itertools import compress
from typing import NamedTuple

import numpy as np

from tndsl.fusion.channels import channel_table
from tndsl.fusion.charges import ChargeSet, charge_set, joined, vacuum_set
from tndsl.fusion.closed_form import has_closed_form
from tndsl.fusion.columns import distinct, row_keys
from tndsl.fusion.rules import fusions
from tndsl.support.cache import cached
from tndsl.symmetry.base import Charge

DOUBLINGS = 3  # of the distance by which a drift is followed
FEW_CHARGES = 6  # of a factor that needs F symbols
SMALL_BOND = 40  # charges, up to which a template costs little more than its fixed time
CHEAP_CHARGES = 150  # which a bond may be given in any case
GROWTH = 4  # beyond those, it may be given this many times its own
# The symbols of a large irrep are dear. A guess may have this dimension, or this multiple of the bond's.
CHEAP_DIMENSION, DIMENSION_SURPLUS = 32, 1.25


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
    steps = _steps(charges, sites)
    drifting = [slot for slot in range(len(steps.factors)) if _drifts(change, steps, slot)]
    settled = [slot for slot in range(len(steps.factors)) if slot not in drifting]

    def fused(left: ChargeSet, right: ChargeSet) -> ChargeSet:
        return _no_larger(channel_table(left, right).totals, charges)

    def widen(stride: ChargeSet) -> bool:
        wider = fused(found[-1], stride)
        is_useful = len(found[-1]) < len(wider) <= CHEAP_CHARGES + GROWTH * len(charges)
        if is_useful:
            found.append(wider)
        return is_useful

    # A factor that needs F symbols makes a template costly, so it is given its first few charges at once, and
    # then two more whenever it needs one.
    costly = [slot for slot in settled if not has_closed_form(steps.factors[slot][0].symmetry)]
    for slot in costly:
        now, foreseen = change.now.factors[slot][0], change.foreseen.factors[slot][0]
        enough = FEW_CHARGES if foreseen.covers(now) else max(FEW_CHARGES, len(now.union(foreseen)) + 2)
        while len(found[-1].factors[slot][0]) < enough and widen(steps):
            pass
    # Spreading soon stops, so it is followed for one site, and further only while the bond is small.
    cheap_steps = _with_vacuum_in(steps, costly)
    while widen(cheap_steps) and not drifting and len(found[-1]) < SMALL_BOND:
        pass
    if drifting:
        stride = _onwards(_with_vacuum_in(fused(steps, steps), settled), change, drifting)
        for _ in range(DOUBLINGS):
            if widen(stride):
                stride = fused(stride, stride)
    return found


def _steps(bond: ChargeSet, sites: Sequence[ChargeSet]) -> ChargeSet:
    """The vacuum, and the charges of the sites and their duals.

    Not every small wire is a site: one may hold the total charge. So a step must lead from one of the bond's
    charges to another, at once or when it is taken twice.
    """
    steps = reduce(ChargeSet.union, [*sites, *(site.dual for site in sites)], vacuum_set(bond.symmetry))
    fuse, known = fusions(bond.symmetry), bond.position.keys()

    def connects(step: Charge) -> bool:
        once = (c for a in bond.charges for c in fuse[a, step])
        return any(c in known or not known.isdisjoint(fuse[c, step]) for c in once)

    return _subset(steps, (step == bond.symmetry.vacuum or connects(step) for step in steps.charges))


def _drifts(change: Change, steps: ChargeSet, slot: int) -> bool:
    """Whether the bond has lost charges of this factor, and gained some that were not foreseen."""
    earlier, now, foreseen = (charges.factors[slot][0] for charges in change)
    nearby = now
    if not has_closed_form(now.symmetry):  # whole and half spins that merely alternate are one step apart
        nearby = channel_table(now, steps.factors[slot][0]).totals
    return not nearby.covers(earlier) and not foreseen.covers(now)


def _onwards(steps: ChargeSet, change: Change, slots: Collection[int]) -> ChargeSet:
    """Leave out each step whose opposite takes more of the earlier charges to the present ones."""
    kept = np.ones(len(steps), bool)
    for slot in slots:
        (part, positions), earlier = steps.factors[slot], change.earlier.factors[slot][0]
        fuse, now = fusions(part.symmetry), change.now.factors[slot][0].position.keys()
        arrivals = np.array(
            [sum(not now.isdisjoint(fuse[a, step]) for a in earlier.charges) for step in part.charges]
        )
        opposite = part.dual.positions_in(part)[part.duals[1]]
        kept &= ((opposite < 0) | (arrivals >= arrivals[opposite]))[positions]
    return _subset(steps, kept)


def _no_larger(guesses: ChargeSet, bond: ChargeSet) -> ChargeSet:
    """Those whose dimension in each factor is cheap, or little larger than one that the bond has."""
    kept = np.ones(len(guesses), bool)
    for (part, positions), (own, _) in zip(guesses.factors, bond.factors, strict=True):
        if not has_closed_form(part.symmetry):
            dim = part.symmetry.dim
            largest = max([CHEAP_DIMENSION, *(DIMENSION_SURPLUS * dim(a) for a in own.charges)])
            kept &= np.array([dim(a) <= largest for a in part.charges], bool)[positions]
    return guesses if kept.all() else _subset(guesses, kept)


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
