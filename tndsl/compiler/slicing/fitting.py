"""Slice each term as thinly as the limits on memory and on labelled trees demand, or a cluster does."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from math import exp, inf, prod

from tndsl.compiler.explain import Plan, in_sequence
from tndsl.compiler.options import Options
from tndsl.compiler.order.cost import CostModel
from tndsl.compiler.slicing import slice_sum
from tndsl.compiler.slicing.cuts import Cut
from tndsl.compiler.slicing.measuring import MeasuredLoop, measured_loop
from tndsl.compiler.slicing.seams import seam
from tndsl.compiler.slicing.slice_sum import CompiledSlices, SliceSum
from tndsl.compiler.slicing.sliced_term import SlicedTerm, single_terms
from tndsl.compiler.slicing.thinning import Bounds, multiplied, thinned
from tndsl.ir.contraction import Contraction, Typing
from tndsl.support.errors import Error, TooManyTrees
from tndsl.support.limits import format_bytes

MAX_ROUNDS, SEARCHING_ROUNDS = 8, 2
SIMULTANEOUS = 2  # large intermediates that are alive at once, at the least: the two sides of a step
FEWER_TREES = 16  # after a refusal, the next round aims at so many times fewer
TREE_SECONDS = 1e-6  # of tabulating one labelled tree of an intermediate
SMALL_OVERHEAD = 1.2  # up to which no other way of slicing is looked for
FAR = 2  # cuts that are so many times slower than a seam are not worth more searches
SEAM_PARTS, MAX_SEAM_DIM = 64, 1e9
MAX_SPREAD = 4096  # slices that are made only for the sake of workers


class OverTheLimit(Error):
    """No slicing was found that fits the memory limit."""

    def __init__(self, limit: float, least: float, results: int) -> None:
        super().__init__(
            f"this contraction does not fit the memory limit of {format_bytes(limit)}",
            f"the leanest plan found needs {format_bytes(least)}, "
            f"{format_bytes(results)} of it for the result",
        )


def in_slices(
    contraction: Contraction, typing: Typing, options: Options, whole_seconds: float | None
) -> CompiledSlices:
    """Compile a contraction as one loop for each term.

    `whole_seconds` is the predicted time without slices, or None if that was refused for its labelled trees.
    """
    costs, terms = CostModel(typing.symmetry), list(single_terms(contraction, typing))
    is_refused = whole_seconds is None and len(terms) == 1
    measured = [
        _Fitter(SlicedTerm(term, own, costs, options), result, options).loop(is_refused)
        for result, term, own in terms
    ]
    slices = SliceSum(tuple(each.loop for each in measured), sum(result.size for result in typing.results))
    explained = partial(_explain, measured, slices.seconds / whole_seconds if whole_seconds else None)
    return CompiledSlices(slices, typing.results, explained, options.scheduler)


def _explain(measured: Sequence[MeasuredLoop], overhead: float | None, names: Sequence[str]) -> Plan:
    return in_sequence([each.explain(names) for each in measured], overhead)


class _Fitter:
    """Sizes are estimates until a loop is compiled. So the quickest proposal is compiled, and if it is too
    large, more are proposed under bounds that are tighter by as much."""

    def __init__(self, whole: SlicedTerm, result: int, options: Options) -> None:
        self.whole, self.result, self.options = whole, result, options
        self.limit = options.memory_limit or inf
        self.results_size = sum(result.size for result in whole.typing.results)
        self._orders: list[SlicedTerm] = []  # that were searched for a slice, and can be cut further
        self._seams: dict[bool, SlicedTerm] = {}  # cut by charge or not

    def loop(self, is_refused: bool) -> MeasuredLoop:
        """If the whole term `is_refused` for its labelled trees, that is not tried again."""
        itemsize = 16 if self.whole.typing.is_complex else 8
        bounds = Bounds(max(self.limit / itemsize - self.results_size, 1) / SIMULTANEOUS)
        if is_refused:
            bounds = _with_fewer_trees(bounds, self.whole)
        proposals: list[SlicedTerm] = []
        tried: set[Hashable] = set()
        least, refusal = inf, None
        for number in range(MAX_ROUNDS):
            proposals += self._proposals(bounds, may_search=number < SEARCHING_ROUNDS)
            proposals = [term for term in proposals if (term.order, term.cuts) not in tried]
            if not proposals:
                break
            term = min(proposals, key=partial(_seconds, bounds))
            tried.add((term.order, term.cuts))
            try:
                measured = measured_loop(self._spread(term), self.result, self.options, self.limit)
            except TooManyTrees as error:
                refusal, bounds = error, _with_fewer_trees(bounds, term)
                proposals, self._orders = [], []
                continue
            if measured.peak_bytes <= self.limit:
                return measured
            itemsize, least = 16 if measured.is_complex else 8, min(least, measured.peak_bytes)
            results = itemsize * self.results_size
            if results >= self.limit or bounds.entries < 1:
                break
            largest = min(bounds.entries, max([1, *(node.entries for node in term.intermediates)]))
            missed = (self.limit - results) / (measured.peak_bytes - results)
            bounds = replace(bounds, entries=largest * min(0.95 * missed, 0.85))
        if refusal and least == inf:
            raise refusal
        raise OverTheLimit(self.limit, least, itemsize * self.results_size)

    def _proposals(self, bounds: Bounds, may_search: bool) -> list[SlicedTerm]:
        """Cuts on the order of the whole. If they cost much, also cuts on orders that suit a slice better."""
        found = [first := thinned(self.whole, bounds)]
        is_good = not bounds.excesses(first) and first.seconds <= SMALL_OVERHEAD * self.whole.seconds
        if (bounds.by_charge or not is_good) and self.options.optimizer is None:
            found += [thinned(term, bounds) for term in self._along_a_seam(bounds)]
            if may_search and first.cuts and _seconds(bounds, first) <= FAR * _seconds(bounds, found[-1]):
                self._orders += [first.searched_again(self.options), self._in_stages(bounds)]
            found += [thinned(term, bounds) for term in self._orders]
        least = min(bounds.excesses(term)[:1] for term in found)
        return [term for term in found if bounds.excesses(term)[:1] == least]

    def _spread(self, term: SlicedTerm) -> SlicedTerm:
        """With enough slices to keep a cluster busy, if there is one."""
        if self.options.scheduler is None:
            return term
        return multiplied(term, min(term.seconds / slice_sum.BATCH_SECONDS, MAX_SPREAD))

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
        """The term cut along a seam, if it has one whose map P is within the bounds."""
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
    def _seam(self) -> tuple[int, ...]:
        widest = max(self.whole.intermediates, key=lambda node: node.entries, default=None)
        return (
            seam(self.whole.graph, widest.ends[0]) if self.whole.is_planar and widest and widest.ends else ()
        )


def _with_fewer_trees(bounds: Bounds, refused: SlicedTerm) -> Bounds:
    most = max([1, *map(refused.trees, refused.intermediates)])
    return replace(bounds, trees=min(bounds.trees, most) / FEWER_TREES)


def _seconds(bounds: Bounds, term: SlicedTerm) -> float:
    """Where trees are many enough to be bounded, the time to tabulate them counts too."""
    return term.seconds + (TREE_SECONDS * sum(map(term.trees, term.intermediates)) if bounds.by_charge else 0)
