"""Choose the wires to cut, one halving at a time, on a fixed order.

A cut thins the intermediates that have its wires as legs. All the others are computed again in every slice,
which is the overhead. Each step takes the cut that does the most good for its overhead.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from math import ceil, exp, inf, log, log2, prod

from tndsl.compiler.order.candidates import Candidate
from tndsl.compiler.order.cost import ENTRY, FLOP
from tndsl.compiler.slicing.cuts import MAX_PARTS, MAX_SLICES, Cut
from tndsl.compiler.slicing.sliced_term import Bundle, SlicedTerm, arc, bare
from tndsl.compiler.slicing.slices import COPY_SECONDS, SLICE_SECONDS

BUNDLE_SIZES = (1, 2, 3, 4, 6, 8)  # a wire of one state cannot be cut alone, but several can once fused
MAX_BUNDLE_WIDTH = 256  # the states of a bundle of several wires
MAX_FOCI, MAX_TRIALS = 8, 3  # the intermediates whose legs one step looks at, and the cuts it tries for each
HALVING_COST = 0.01  # the overhead put on twice the slices as such, so that of two free cuts the better wins
TREE_SECONDS = 1e-6  # of tabulating one labelled tree
# When slices are only wanted for more workers, going from n to 2n may cost this much over n, and a trifle.
SPREAD_OVERHEAD, TRIFLE = 0.3, 0.005


@dataclass(frozen=True)
class Bounds:
    """The most entries, and the most labelled trees, that a tensor should have."""

    entries: float = inf
    trees: float = inf
    of_operands: bool = False  # whether they hold for the caller's tensors too, which a Γ map may copy

    def subjects(self, term: SlicedTerm) -> list[Candidate]:
        return term.intermediates + (term.operands if self.of_operands else term.own_operands)

    @property
    def by_charge(self) -> bool:
        """Only fewer charges make fewer trees."""
        return self.trees < inf

    def excess(self, term: SlicedTerm, node: Candidate, entries: float = 1, trees: float = 1) -> float:
        """The logarithm of how much too large a tensor is, after shrinking by the given factors."""
        of_trees = trees * term.trees(node) / self.trees if self.by_charge else 0
        return log(max(1, entries * node.entries / self.entries, of_trees))

    def seconds(self, term: SlicedTerm) -> float:
        """Where trees are many enough to be bounded, the time to tabulate them counts too."""
        trees = sum(map(term.trees, term.intermediates)) if self.by_charge else 0
        return term.seconds + TREE_SECONDS * trees

    def excesses(self, term: SlicedTerm) -> list[float]:
        """Of the tensors that are too large, the greatest first. So the lesser list is better."""
        found = (round(self.excess(term, node), 6) for node in self.subjects(term))
        return sorted(filter(None, found), reverse=True)


@dataclass(frozen=True)
class _Step:
    """A new cut, or a finer one in place of the cut numbered `coarser`, with an estimate of what it does."""

    bundle: Bundle
    cut: Cut
    coarser: int | None
    thinned: list[Candidate]
    entries: float  # the factor by which theirs shrink
    trees: float
    slices: float  # the factor by which their number grows
    overhead: float  # and the time of them all

    def applied_to(self, term: SlicedTerm) -> SlicedTerm:
        if self.coarser is None:
            return term.with_cut(self.bundle, self.cut)
        return term.recut(self.coarser, self.cut)

    def merit(self, gain: float) -> float:
        return gain / (log(max(self.overhead, 1)) + HALVING_COST * log2(self.slices))


def thinned(term: SlicedTerm, bounds: Bounds) -> SlicedTerm:
    """Cut wires until every tensor is within the bounds, or until no cut helps."""
    while thinner := next(_thinner(term, bounds), None):
        term = thinner
    return term


def _thinner(term: SlicedTerm, bounds: Bounds) -> Iterator[SlicedTerm]:
    """The term with one more step taken, the most promising first."""
    excess = {node: bounds.excess(term, node) for node in bounds.subjects(term)}

    def gain(step: _Step) -> float:
        thinner = filter(excess.get, step.thinned)
        return sum(excess[n] - bounds.excess(term, n, step.entries, step.trees) for n in thinner)

    for focus in sorted(filter(excess.get, excess), key=excess.__getitem__, reverse=True)[:MAX_FOCI]:
        factor = min(2.0, exp(excess[focus]))
        for step in _best(_steps(term, [focus], bounds.by_charge, factor), gain):
            trial = step.applied_to(term)
            if trial.slicing.slices <= MAX_SLICES and bounds.excesses(trial) < bounds.excesses(term):
                yield trial


def multiplied(term: SlicedTerm, slices: float) -> SlicedTerm:
    """Cut wires until there are so many slices, as long as that repeats little work."""
    while term.slicing.slices < min(slices, MAX_PARTS) and term.intermediates:
        costliest = max(term.intermediates, key=_own_seconds)
        steps = _steps(term, costliest.parts or (), by_charge=False, factor=2)
        trials = [step.applied_to(term) for step in _best(steps, lambda step: log(step.slices))]
        if not trials:
            break
        best = min(trials, key=lambda trial: trial.seconds)
        if best.seconds > term.seconds * (1 + SPREAD_OVERHEAD / term.slicing.slices + TRIFLE):
            break
        term = best
    return term


def _best(steps: Iterable[_Step], gain: Callable[[_Step], float]) -> Iterator[_Step]:
    merits = sorted(((step.merit(gain(step)), step) for step in steps), key=lambda pair: -pair[0])
    return islice((step for merit, step in merits if merit > 0), MAX_TRIALS)


def _steps(term: SlicedTerm, foci: Iterable[Candidate], by_charge: bool, factor: float) -> Iterator[_Step]:
    """The ways to thin some legs of the `foci`. A cut that is there already is made finer by `factor`."""
    parent = {part: node for node in term.intermediates for part in node.parts or ()}
    for bundle in dict.fromkeys(bundle for focus in foci for bundle in _bundles(term, focus)):
        coarser = term.thin.get(bundle[0]) if len(bundle) == 1 else None
        if coarser is not None:
            cut = term.slicing.cuts[coarser]
            cut = replace(cut, count=min(ceil(factor * cut.count), cut.width))
        elif term.thin.keys().isdisjoint(bundle):
            cut = Cut(tuple(term.graph.ports[end].space for end in bundle), 2, by_charge)
        else:
            continue
        is_possible = cut.count <= min(cut.width, MAX_PARTS)
        if is_possible and (step := _estimated(term, parent, bundle, cut, coarser)):
            yield step


def _bundles(term: SlicedTerm, node: Candidate) -> Iterator[Bundle]:
    """Each leg, and small groups of them: neighbours in the plane, and otherwise legs that last as long."""
    ends, graph = node.ends, term.graph
    if not term.is_planar:
        ends = tuple(sorted(ends, key=lambda end: (len(term.nodes_with[end]), end)))
    for size in BUNDLE_SIZES:
        for start in range(len(ends) if size <= len(ends) else 0):
            bundle = arc(ends, start, size)
            is_narrow = size == 1 or prod(graph.ports[end].width for end in bundle) <= MAX_BUNDLE_WIDTH
            if is_narrow and not any(graph.partner.get(end) in bundle for end in bundle):
                yield bundle


def _estimated(
    term: SlicedTerm, parent: dict[Candidate, Candidate], bundle: Bundle, cut: Cut, coarser: int | None
) -> _Step | None:
    """Every size is taken to shrink as the dimension of the wires does. None if nothing would."""
    old = None if coarser is None else term.slicing.cuts[coarser]
    before = [old.largest] if old else cut.legs
    entries = cut.largest.dim / prod(space.dim for space in before)
    trees = bare(cut.largest).dim / prod(bare(space).dim for space in before)
    slices = len(cut.parts) / (len(old.parts) if old else 1)
    if slices <= 1:
        return None
    near, far = term.holders(bundle)
    if old:
        thinner, cutting = near + far, 0.0
    elif term.joins_operands(bundle):
        copied = entries * (near[0].entries + far[0].entries)
        thinner, cutting = near + far, 2 * SLICE_SECONDS + COPY_SECONDS * copied
    else:
        projected = near[0], far[0] if far else near[-1]  # these are computed whole, and then meet P' or P
        thinner = [node for node in near[1:] + far[1:] if node is not projected[1]]
        per_entry = ENTRY + 2 * FLOP * max(cut.largest._sectors.values())
        cutting = SLICE_SECONDS + sum(per_entry * node.entries for node in projected)
    cheaper = {parent[node] for node in (near + far if far else near[:-1]) if node in parent}
    one_slice = sum(map(_own_seconds, term.intermediates)) + SLICE_SECONDS
    repeated = one_slice - sum(_own_seconds(node) for node in term.intermediates if node in cheaper)
    overhead = 1 + ((slices - 1) * repeated + slices * cutting) / one_slice
    return _Step(bundle, cut, coarser, thinner, entries, trees, slices, overhead)


def _own_seconds(node: Candidate) -> float:
    """Of its last join alone."""
    return node.seconds - sum(part.seconds for part in node.parts or ())
