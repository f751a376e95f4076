"""Several ways to slice one term within some bounds, of which any may turn out the quickest."""

from dataclasses import replace
from functools import cached_property
from math import exp, prod

from tndsl.compiler.options import Options
from tndsl.compiler.slicing.cuts import Cut
from tndsl.compiler.slicing.seams import seam
from tndsl.compiler.slicing.sliced_term import Bundle, SlicedTerm
from tndsl.compiler.slicing.thinning import Bounds, thinned

SMALL_OVERHEAD = 1.2  # up to which no other way is looked for
FAR = 2  # cuts that are so many times slower than a seam are not worth more searches
MAX_SEARCHES = 2  # of the orders that suit a slice, for one term
SEAM_PARTS, MAX_SEAM_DIM = 64, 1e9


class Proposer:
    """It remembers the orders that it has searched for, since tighter bounds only cut them further."""

    def __init__(self, whole: SlicedTerm, options: Options) -> None:
        self.whole, self.options = whole, options
        self._orders: list[tuple[Bounds, list[SlicedTerm]]] = []
        self._seams: dict[bool, SlicedTerm] = {}  # cut by charge or not

    def within(self, bounds: Bounds) -> list[SlicedTerm]:
        """Cuts on the order of the whole. If they cost much, also cuts on orders that suit a slice better."""
        found = [first := thinned(self.whole, bounds)]
        is_good = not bounds.excesses(first) and first.seconds <= SMALL_OVERHEAD * self.whole.seconds
        if (bounds.by_charge or not is_good) and self.options.optimizer is None:
            found += [thinned(term, bounds) for term in self._along_a_seam(bounds)]
            is_rival = first.slicing.cuts and bounds.seconds(first) <= FAR * bounds.seconds(found[-1])
            if is_rival and len(self._orders) < MAX_SEARCHES:
                self._orders.append((bounds, [first.searched_again(self.options), self._in_stages(bounds)]))
            for then, terms in self._orders:
                found += [thinned(term, bounds) for term in terms if then.by_charge == bounds.by_charge]
        least = min(bounds.excesses(term)[:1] for term in found)
        found = [term for term in found if bounds.excesses(term)[:1] == least]
        strict = replace(bounds, of_operands=True)
        with_large_operands = [term for term in found if strict.excesses(term) != bounds.excesses(term)]
        return found + [thinned(term, strict) for term in with_large_operands]

    def _in_stages(self, bounds: Bounds) -> SlicedTerm:
        """Cut a third of the way and search again, three times over."""
        term = self.whole
        for share in (2 / 3, 1 / 3, 0):
            slack = exp(share * max(bounds.excesses(self.whole), default=0))
            thinner = thinned(term, Bounds(slack * bounds.entries, slack * bounds.trees))
            if thinner is not term:
                term = min(thinner, thinner.searched_again(self.options), key=lambda each: each.seconds)
        return term

    def _along_a_seam(self, bounds: Bounds) -> list[SlicedTerm]:
        """The term cut along its seam, if it has one whose map P is within the bounds."""
        legs = tuple(self.whole.graph.ports[end].space for end in self._seam)
        if len(legs) < 2 or prod(leg.dim for leg in legs) > min(SEAM_PARTS * bounds.entries, MAX_SEAM_DIM):
            return []
        if (width := Cut(legs, 1).width) < 2:
            return []
        if bounds.by_charge not in self._seams:
            cut = Cut(legs, min(width, SEAM_PARTS), bounds.by_charge)
            self._seams[bounds.by_charge] = self.whole.with_cut(self._seam, cut, self.options)
        return [self._seams[bounds.by_charge]]

    @cached_property
    def _seam(self) -> Bundle:
        widest = max(self.whole.intermediates, key=lambda node: node.entries, default=None)
        if not (self.whole.is_planar and widest and widest.ends):
            return ()
        return seam(self.whole.graph, widest.ends[0])
