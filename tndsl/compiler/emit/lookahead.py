"""For which charges to make a template, so that it also serves the calls to come.

A sweep meets one diagram with bonds whose charges wander, a site's worth at a time. So a wire that keeps
changing is given the charges that it could reach next, by fusing with the wires that do not. A charge that
never comes costs a program nothing, but the template takes longer to make, so its trees have a budget.

All the diagrams of a sweep meet the same bonds, so what is foreseen for one is offered to the others.
"""

from collections.abc import Callable, Collection, Iterator, Sequence

from tndsl.compiler.emit.drift import Change, recombined, widenings
from tndsl.compiler.emit.outline import Outline
from tndsl.fusion.charges import ChargeSet, charge_set
from tndsl.fusion.closed_form import has_closed_form
from tndsl.fusion.tree_counts import rough_tree_count
from tndsl.support.cache import CACHE
from tndsl.symmetry.base import Symmetry
from tndsl.symmetry.structure import factors_of
from tndsl.tensor.space import Space

MAX_SITE_CHARGES = 8  # of a wire that counts as a site
MIN_BOND_CHARGES = 4  # of a wire that counts as a bond after a single change, where a guess is dear
MAX_BONDS = 16  # a diagram with more wires that keep changing is no step of a sweep
MAX_FORESEEN = 4  # sets of charges that are remembered for one symmetry
CHEAP_TREES = 10_000  # labelled trees of one tensor, which take about as long to tabulate as a few do
SURPLUS = 4  # beyond those, a template may hold this many times the trees that are needed now
CHEAP_MOVED_TREES, MOVED_SURPLUS = 400, 2  # the same for the trees that go through tree moves

WireCharges = Sequence[ChargeSet]  # of each wire


def charges_of(spaces: Sequence[Space]) -> WireCharges:
    return [charge_set(space.symmetry, tuple(space._sectors)) for space in spaces]


def mirrored(known: WireCharges, spaces: Sequence[Space]) -> WireCharges:
    """For a diagram that was met with other arrows: the charges that it had then, or their duals."""
    pairs = zip(known, charges_of(spaces), strict=True)
    return [next(each for each in (theirs, theirs.dual, own) if each.covers(own)) for theirs, own in pairs]


class Forecast:
    """What the wires of a contraction will do next.

    `calls` has the spaces of the last few calls that each needed a template, the present one first. `last`
    are the charges that the last template was given.
    """

    def __init__(self, calls: Sequence[Sequence[Space]], last: WireCharges) -> None:
        self._needs, self._last = [charges_of(spaces) for spaces in calls], last
        self._recent = _united(self._needs[0], self._needs[1])
        values = [len({each.charges for each in sets}) for sets in zip(*self._needs, strict=True)]
        self.bonds = self._find_bonds(values)
        # Other wires may turn out to be bonds: those whose sizes have changed, or at least their charges.
        resized = (wire for wire, spaces in enumerate(zip(*calls, strict=True)) if len(set(spaces)) > 1)
        changed = (wire for wire, count in enumerate(values) if count > 1)
        self._guesses = {*self.bonds, *resized}, {*self.bonds, *changed}

    def _find_bonds(self, values: Sequence[int]) -> list[int]:
        """The wires that are expected to go on changing, from how many sets of charges each has had.

        A site, or a wire at the end of a chain, has few charges and takes at most two sets of them. The
        widest wire needs to change only once, unless it had very few charges and they need tree moves.
        """
        bonds, widest = [], max(map(len, self._needs[0]), default=0)
        for wire, (count, now, last) in enumerate(zip(values, self._needs[0], self._last, strict=True)):
            is_wide = len(now) == widest and (len(last) >= MIN_BOND_CHARGES or not _tabulated(now.symmetry))
            if count > 2 or (count == 2 and is_wide) or len(last) > MAX_SITE_CHARGES:
                bonds.append(wire)
        return bonds if len(bonds) <= MAX_BONDS else []

    def charges_for(self, outline: Outline) -> WireCharges:
        """The charges for a new template."""
        needed, key = self._needs[0], (Forecast, outline.symmetry)
        foreseen: tuple[ChargeSet, ...] = CACHE.get(key) or ()
        tensors = {
            tuple(outline.wires.of(port)[0] for port in step.ports.values())
            for step in outline.transforms.values()
        }
        # A tensor of a sweep has two bonds. A guess that gives it more has taken in the channel of an MPO.
        guesses = [wires for wires in self._guesses if all(sum(w in wires for w in t) <= 2 for t in tensors)]
        offers = self._offers(foreseen, [*guesses, self.bonds])
        offer = next(filter(_budget(outline.symmetry, tensors, needed), offers), needed)
        widest = max((offer[wire] for wire in self.bonds), key=len, default=None)
        if (
            widest
            and len(widest) > max(map(len, needed))
            and not any(each.covers(widest) for each in foreseen)
        ):
            CACHE.put(key, (widest, *foreseen)[:MAX_FORESEEN])
        return offer

    def _offers(
        self, foreseen: Sequence[ChargeSet], guesses: Sequence[Collection[int]]
    ) -> Iterator[WireCharges]:
        """Charges that cover the present need: those that are `foreseen`, then the most generous first."""
        so_far = _united(self._last, self._recent)
        lacking = {wire for wire, now in enumerate(self._needs[0]) if not self._last[wire].covers(now)}
        for known in foreseen:
            if all(known.covers(so_far[wire]) for wire in lacking.union(self.bonds)):
                yield from _given(known, guesses, so_far)
        levels = self._levels()
        everything = _united(self._last, levels[-1])
        if self.bonds:
            shared = _shared(everything, self.bonds, self._needs[0])
            yield from _given(max((shared[wire] for wire in self.bonds), key=len), guesses, shared)
        yield everything
        yield from reversed(levels)

    def _levels(self) -> list[WireCharges]:
        """The recent charges, and then with those that the bonds reach within ever more sites."""
        recent, (now, *_, earlier) = self._recent, self._needs
        sites = [charges for wire, charges in enumerate(recent) if wire not in self.bonds]
        reaches = {
            wire: widenings(recent[wire], sites, Change(earlier[wire], now[wire], self._last[wire]))
            for wire in self.bonds
        }
        levels = [recent]
        for level in range(1, max(map(len, reaches.values()), default=1)):
            wider = list(levels[-1])
            for wire, reach in reaches.items():
                if level < len(reach):
                    wider[wire] = reach[level]
            levels.append(wider)
        return levels


def _given(
    wide: ChargeSet, guesses: Sequence[Collection[int]], charges: WireCharges
) -> Iterator[WireCharges]:
    """With a wide set on the wires of each guess in turn."""
    for wires in filter(None, guesses):
        yield [wide if wire in wires and wide.covers(own) else own for wire, own in enumerate(charges)]


def _budget(
    symmetry: Symmetry, tensors: Collection[Sequence[int]], needed: WireCharges
) -> Callable[[WireCharges], bool]:
    """The test of whether a template is affordable. `tensors` has the wires of those that Γ maps move."""

    def trees(charges: WireCharges) -> float:
        """Of the largest tensor."""
        return max((rough_tree_count([charges[wire] for wire in wires]) for wires in tensors), default=0)

    def moved_trees(charges: WireCharges) -> float:
        """Those of the factors that need tree moves, each of which costs far more."""
        return sum(trees([wire.factors[slot][0] for wire in charges]) for slot in tabulated)

    tabulated = _tabulated(symmetry)
    most = max(CHEAP_TREES, SURPLUS * trees(needed))
    most_moved = max(CHEAP_MOVED_TREES, MOVED_SURPLUS * moved_trees(needed))
    return lambda offer: trees(offer) <= most and moved_trees(offer) <= most_moved


def _tabulated(symmetry: Symmetry) -> list[int]:
    """Which factors need tree moves."""
    return [slot for slot, part in enumerate(factors_of(symmetry)) if not has_closed_form(part)]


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
