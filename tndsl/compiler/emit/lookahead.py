"""For which charges to make a template, so that it also serves the calls to come.

A sweep meets one diagram with bonds whose charges wander, a site's worth at a time. So a wire that keeps
changing is given the charges that it could reach next, by fusing with the wires that do not. A charge that
never comes costs a program nothing, but the template takes longer to make, so its trees have a budget.

All the diagrams of a sweep meet the same bonds, so what is foreseen for one is offered to the others.
"""

from collections.abc import Iterator, Sequence

from tndsl.compiler.emit.drift import Change, recombined, widenings
from tndsl.compiler.emit.outline import Outline
from tndsl.fusion.charges import ChargeSet, charge_set
from tndsl.fusion.closed_form import has_closed_form
from tndsl.fusion.tree_counts import rough_tree_count
from tndsl.support.cache import CACHE
from tndsl.symmetry.structure import factors_of
from tndsl.tensor.space import Space

MAX_SITE_CHARGES = 8  # of a wire that counts as a site
MIN_BOND_CHARGES = 4  # of a wire that counts as a bond after a single change
MAX_BONDS = 16  # a diagram with more wires that keep changing is no step of a sweep
MAX_FORESEEN = 4  # sets of charges that are remembered for one symmetry
CHEAP_TREES = 10_000  # labelled trees of one tensor, which take about as long to tabulate as a few do
SURPLUS = 4  # beyond those, a template may hold this many times the trees that are needed now
CHEAP_MOVED_TREES, MOVED_SURPLUS = 400, 2  # the same for the trees that go through tree moves

WireCharges = Sequence[ChargeSet]  # of each wire


def charges_of(spaces: Sequence[Space]) -> WireCharges:
    return [charge_set(space.symmetry, tuple(space._sectors)) for space in spaces]


def with_spare_charges(outline: Outline, needs: Sequence[WireCharges], last: WireCharges) -> WireCharges:
    """The charges for a new template.

    `needs` are the charges of the calls that each needed a template, the present one first. `last` are the
    charges that the last template was given.
    """
    needed = needs[0]
    tensors = {
        tuple(outline.wires.of(port)[0] for port in step.ports.values())
        for step in outline.transforms.values()
    }

    def trees(charges: WireCharges) -> float:
        """Of the largest tensor that a Γ map moves."""
        return max((rough_tree_count([charges[wire] for wire in wires]) for wires in tensors), default=0)

    def moved_trees(charges: WireCharges) -> float:
        """Those of the factors that need tree moves, each of which costs far more."""
        return sum(trees([wire.factors[slot][0] for wire in charges]) for slot in tabulated)

    tabulated = [slot for slot, part in enumerate(factors_of(outline.symmetry)) if not has_closed_form(part)]
    budget = max(CHEAP_TREES, SURPLUS * trees(needed))
    moved_budget = max(CHEAP_MOVED_TREES, MOVED_SURPLUS * moved_trees(needed))
    key, bonds = (with_spare_charges, outline.symmetry), bonds_among(needs, last)
    foreseen: tuple[ChargeSet, ...] = CACHE.get(key) or ()
    for offer in _offers(needs, last, bonds, foreseen):
        if trees(offer) <= budget and moved_trees(offer) <= moved_budget:
            widest = max((offer[wire] for wire in bonds), key=len, default=None)
            if widest and not any(known.covers(widest) for known in foreseen):
                CACHE.put(key, (widest, *foreseen)[:MAX_FORESEEN])
            return offer
    return needed


def _offers(
    needs: Sequence[WireCharges], last: WireCharges, bonds: Sequence[int], foreseen: Sequence[ChargeSet]
) -> Iterator[WireCharges]:
    """Charges that cover the present need: those that are `foreseen`, and then the most generous first."""
    recent = _united(needs[0], needs[1])
    wide = {*bonds, *(wire for wire, charges in enumerate(needs[0]) if len(charges) >= MIN_BOND_CHARGES)}
    for known in foreseen if bonds else ():
        if all(known.covers(recent[wire]) and len(known) > len(last[wire]) for wire in bonds):
            offer = _united(last, recent)
            for wires in wide, bonds:
                yield [known if k in wires and known.covers(own) else own for k, own in enumerate(offer)]
    sites = [charges for wire, charges in enumerate(recent) if wire not in bonds]
    # For each bond, its charges and then those within ever more sites.
    reaches = {
        wire: widenings(recent[wire], sites, Change(needs[-1][wire], needs[0][wire], last[wire]))
        for wire in bonds
    }
    levels = [recent]
    for level in range(1, max(map(len, reaches.values()), default=1)):
        wider = list(levels[-1])
        for wire, reach in reaches.items():
            if level < len(reach):
                wider[wire] = reach[level]
        levels.append(wider)
    everything = _united(last, levels[-1])
    yield _shared(everything, bonds, needs[0])
    yield everything
    yield from reversed(levels)


def bonds_among(needs: Sequence[WireCharges], last: WireCharges) -> list[int]:
    """The wires that are expected to go on changing.

    A site, or a wire at the end of a chain, has few charges and takes at most two sets of them. The widest
    wire needs to change only once, unless it had very few charges.
    """
    bonds, widest = [], max(map(len, needs[0]), default=0)
    for wire, foreseen in enumerate(last):
        values = len({need[wire].charges for need in needs})
        is_wide = len(needs[0][wire]) == widest and len(foreseen) >= MIN_BOND_CHARGES
        if values > 2 or (values == 2 and is_wide) or len(foreseen) > MAX_SITE_CHARGES:
            bonds.append(wire)
    return bonds if len(bonds) <= MAX_BONDS else []


def _united(first: WireCharges, second: WireCharges) -> WireCharges:
    return list(map(ChargeSet.union, first, second))


def _shared(charges: WireCharges, bonds: Sequence[int], needed: WireCharges) -> WireCharges:
    """Give like bonds each other's charges: what one bond of a chain has now, the next will soon have."""
    shared = list(charges)
    for wire in bonds:
        for other in bonds:
            fewer, more = sorted((len(needed[wire]), len(needed[other])))
            if more <= 2 * fewer + 2 and not charges[wire].position.keys().isdisjoint(charges[other].charges):
                shared[wire] = shared[wire].union(charges[other])
        shared[wire] = recombined(shared[wire])
    return shared
