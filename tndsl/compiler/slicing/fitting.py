"""Slice each term as thinly as the limits on memory and on labelled trees demand, or a cluster does."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from math import inf

from tndsl.compiler.explain import Plan, in_sequence
from tndsl.compiler.options import Options
from tndsl.compiler.order.cost import CostModel
from tndsl.compiler.slicing.measuring import MeasuredLoop, measured_loop
from tndsl.compiler.slicing.proposals import Proposer
from tndsl.compiler.slicing.slice_sum import CompiledSlices, SliceSum, batch_seconds
from tndsl.compiler.slicing.sliced_term import SlicedTerm
from tndsl.compiler.slicing.thinning import Bounds, multiplied
from tndsl.ir.contraction import Contraction, Kind, Term, Typing
from tndsl.support.errors import Error, TooManyTrees
from tndsl.support.limits import format_bytes

MAX_ROUNDS = 10
FRUGAL_ROUNDS = 5  # after which any slices that fit will do
SIMULTANEOUS = 2  # large intermediates that are alive at once, at the least: the two sides of a step
FEWER_TREES = 16  # after a refusal, the next round aims at so many times fewer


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
    costs, terms = CostModel(typing.symmetry), list(_single_terms(contraction, typing))
    is_refused = whole_seconds is None and len(terms) == 1
    measured = [
        _fitted(SlicedTerm(term, own, costs, options), result, options, is_refused)
        for result, term, own in terms
    ]
    slices = SliceSum(tuple(each.loop for each in measured), sum(result.size for result in typing.results))
    explained = partial(_explain, measured, slices.seconds / whole_seconds if whole_seconds else None)
    return CompiledSlices(slices, typing.results, explained, options.scheduler)


def _explain(measured: Sequence[MeasuredLoop], overhead: float | None, names: Sequence[str]) -> Plan:
    return in_sequence([each.explain(names) for each in measured], overhead)


def _single_terms(contraction: Contraction, typing: Typing) -> Iterator[tuple[int, Term, Typing]]:
    """Each term with the number of its result, and the typing that it has when it stands alone."""
    ports = iter(typing.ports)
    for result, terms in enumerate(contraction.results):
        for term in terms:
            own = tuple(next(ports) for factor in term.factors if factor.kind is not Kind.TENSOR)
            yield result, term, replace(typing, ports=own)


def _fitted(whole: SlicedTerm, result: int, options: Options, is_refused: bool) -> MeasuredLoop:
    """The loop of one term. If it `is_refused` in one piece for its labelled trees, that is not tried again.

    Sizes are estimates until a loop is compiled. So the quickest proposal is compiled, and if it is too
    large, more are proposed under bounds that are tighter by as much.
    """
    limit, results_size = options.memory_limit or inf, sum(each.size for each in whole.typing.results)
    itemsize = 16 if whole.typing.is_complex else 8
    bounds = Bounds(max(limit / itemsize - results_size, 1) / SIMULTANEOUS)
    if is_refused:
        bounds = _with_fewer_trees(bounds, whole)
    proposer, proposals, tried = Proposer(whole, options), list[SlicedTerm](), set[Hashable]()
    least, refusal = inf, None
    for number in range(MAX_ROUNDS):
        if number >= FRUGAL_ROUNDS:
            proposals, bounds = [], replace(bounds, entries=0.7 * bounds.entries, of_operands=True)
        proposals = [t for t in proposals + proposer.within(bounds) if (t.order, t.slicing) not in tried]
        if not proposals:
            continue
        term = min(proposals, key=bounds.seconds)
        tried.add((term.order, term.slicing))
        if options.scheduler is not None:
            term = multiplied(term, term.seconds / batch_seconds(term.seconds, results_size))
        try:
            measured = measured_loop(term, result, options, limit)
        except TooManyTrees as error:
            proposals, refusal, bounds = [], error, _with_fewer_trees(bounds, term)
            continue
        if measured.peak_bytes <= limit:
            return measured
        itemsize, least = 16 if measured.is_complex else 8, min(least, measured.peak_bytes)
        if itemsize * results_size >= limit or bounds.entries < 1:
            break
        largest = min(bounds.entries, max([1, *(node.entries for node in term.intermediates)]))
        share = (limit - itemsize * results_size) / (measured.peak_bytes - itemsize * results_size)
        bounds = replace(bounds, entries=largest * min(0.95 * share, 0.85))
    if refusal and least == inf:
        raise refusal
    raise OverTheLimit(limit, least, itemsize * results_size)


def _with_fewer_trees(bounds: Bounds, refused: SlicedTerm) -> Bounds:
    most = max([1, *map(refused.trees, refused.intermediates)])
    return replace(bounds, trees=min(bounds.trees, most) / FEWER_TREES)
