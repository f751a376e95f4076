"""For which charges to make a template, so that it also serves the calls to come.

A sweep meets one diagram with bonds whose charges wander, a site's worth at a time. So a wire that keeps
changing is given the charges that it could reach next, by fusing with the wires that do not. A charge that
never comes costs a program nothing, but the template takes longer to make, so its trees have a budget.
"""

from collections.abc import Iterator, Sequence
from functools import reduce
from math import prod

from tndsl.compiler.emit.outline import Outline
from tndsl.fusion.channels import channel_table
from tndsl.fusion.charges import ChargeSet, charge_set, sorted_set, vacuum_set
from tndsl.fusion.tree_counts import count_trees
from tndsl.tensor.space import Space

MAX_SITE_CHARGES = 8  # of a wire that counts as a site
CHEAP_CHARGES = 48  # of one wire, which it may be given in any case
DOUBLINGS = 4  # of the distance by which it looks ahead
CHEAP_TREES = 1200  # labelled trees of one tensor, which take about as long to tabulate as a few do
SURPLUS = 4  # beyond those, a template may hold this many times the trees that are needed now

WireCharges = Sequence[ChargeSet]  # of each wire


def charges_of(spaces: Sequence[Space]) -> WireCharges:
    return [charge_set(space.symmetry, tuple(space._sectors)) for space in spaces]


def with_spare_charges(outline: Outline, needs: Sequence[WireCharges], last: WireCharges) -> WireCharges:
    """The charges for a new template.

    `needs` are the charges of the calls that each needed a template, the present one first. `last` are the
    charges that the last template was given.
    """
    needed = needs[0]
    legs = _largest_tensor(outline, needed)

    def trees(charges: WireCharges) -> float:
        return count_trees(outline.symmetry, [charges[w].dual if dual else charges[w] for w, dual in legs])

    budget = max(CHEAP_TREES, SURPLUS * trees(needed))
    chosen = needed
    for offer in _ever_wider(needs):
        if trees(offer) > budget:
            break
        chosen = offer
    united = list(map(ChargeSet.union, last, chosen))
    return united if trees(united) <= budget else chosen


def _largest_tensor(outline: Outline, charges: WireCharges) -> list[tuple[int, bool]]:
    """The legs of the tensor with the most charges that a Γ map moves, each as `WireNumbers.of` gives it."""
    tensors = [list(map(outline.wires.of, step.ports.values())) for step in outline.transforms.values()]
    return max(tensors, key=lambda legs: prod(len(charges[wire]) + 1 for wire, _ in legs), default=[])


def _ever_wider(needs: Sequence[WireCharges]) -> Iterator[WireCharges]:
    """The charges of the last two calls, then those a site further on, then those ever further away."""
    needed = needs[0]
    reached = list(map(ChargeSet.union, needed, needs[1]))
    yield reached
    # A wire at the end of a chain, or one that alternates with the sites, takes only two values.
    wandering = [wire for wire in range(len(needed)) if len({need[wire].charges for need in needs}) > 2]
    sites = [c for wire, c in enumerate(needed) if wire not in wandering and len(c) <= MAX_SITE_CHARGES]
    if not wandering or not sites:
        return
    steps = reduce(ChargeSet.union, [*sites, *(site.dual for site in sites)], vacuum_set(sites[0].symmetry))
    for doubling in range(DOUBLINGS + 1):
        wider = list(reached)
        for wire in wandering:
            wider[wire] = channel_table(reached[wire], steps).totals
        if wider == reached or any(
            len(wider[w]) > CHEAP_CHARGES + SURPLUS * len(needed[w]) for w in wandering
        ):
            return
        reached = wider
        yield reached
        steps = channel_table(steps, steps).totals
        if doubling == 0:
            steps = _along_drift(steps, [(needs[-1][wire], needed[wire]) for wire in wandering])


def _along_drift(steps: ChargeSet, changes: Sequence[tuple[ChargeSet, ChargeSet]]) -> ChargeSet:
    """The steps that change only those factors of a product that drift, if some do.

    A factor drifts if a wire has both lost and gained charges of it, as the number of particles does along
    a chain. The spin only spreads out, and that soon stops.
    """
    settled = []
    for slot in range(len(steps.factors)):
        parts = [(then.factors[slot][0], now.factors[slot][0]) for then, now in changes]
        if all(then.covers(now) or now.covers(then) for then, now in parts):
            settled.append(slot)
    if len(settled) in (0, len(steps.factors)):
        return steps
    vacuum = steps.symmetry.vacuum
    return sorted_set(steps.symmetry, [c for c in steps.charges if all(c[k] == vacuum[k] for k in settled)])
