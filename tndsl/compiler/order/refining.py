"""The search in a graph that is too large to search exhaustively, and how long it may take.

A trial anneals some order, and the best by the real cost model wins. The first trials start from the greedy
orders. Later ones start from planar separators for fermions and anyons, and from cotengra for bosons.
Effort is counted in the seconds that each step is known to take, and never read from a clock, so the same
network always gets the same plan.
"""

from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

from tndsl.compiler.order import bosonic
from tndsl.compiler.order.annealing import annealed
from tndsl.compiler.order.candidates import Candidate, CandidateBuilder
from tndsl.compiler.order.separators import dissected
from tndsl.compiler.order.skeleton import Joins, Skeleton, candidate_of, joins_of
from tndsl.fusion.tree_counts import COUNTLESS
from tndsl.support.cache import cached

# A search may take about as long as the rest of compiling does. In a chain or a tree, where no intermediate
# is larger than an operand, there is less to gain.
SECONDS_PER_VERTEX, MAX_FREE_SECONDS, MAX_FREE_SECONDS_OF_CHAIN = 1.5e-3, 0.3, 0.04
# Beyond that it is paid for by the runs of the best order so far.
EXPECTED_CALLS, MAX_SECONDS = 10, 2.0
# It ends sooner after this many trials that gain next to nothing, once it has had this share of one run.
PATIENCE, GAIN, SHARE = 8, 0.98, 0.1

MOVE_SECONDS, START_SECONDS = 0.8e-6, 2e-4  # for each vertex: one sweep of annealing, and a new start
IMPORT_SECONDS = 0.1  # of cotengra
MAX_WITHOUT_COTENGRA = 24  # vertices; so few are annealed well from any start
SWEEPS_PER_VERTEX, MIN_SWEEPS = 3, 30  # in one trial

# The multiplications that an entry counts for in annealing. The cost model's own 20 finds no quicker orders,
# and up to twice the flops. While the best order passes a memory limit, entries are all that counts.
ENTRY_COST, SPARING_ENTRY_COST = 4, 10**6


def refined(builder: CandidateBuilder, leaves: list[Candidate], greedy: Sequence[Candidate]) -> Candidate:
    """The best order that can be found in a time worth spending, given some `greedy` ones."""
    greedy = sorted(greedy, key=lambda order: order.seconds)
    search = _Search(builder, leaves, greedy[0])
    propose = dissected if builder.joiner.planar else None
    for trial in count():
        sweeps = search.next_sweeps()
        if sweeps < MIN_SWEEPS:
            break
        if trial >= len(greedy) and propose is None and search.pays_for_cotengra():
            propose = bosonic.proposed
        is_cut_short = sweeps < SWEEPS_PER_VERTEX * len(leaves) / 2
        if trial >= len(greedy) and (trial % 3 == 2 or is_cut_short):
            start = search.joins
        elif trial >= len(greedy) and propose:
            start = search.run(START_SECONDS, propose, trial)
        else:
            start = joins_of(greedy[trial % len(greedy)], leaves)
        search.offer(search.run(MOVE_SECONDS * sweeps, annealed, start, sweeps, search.entry_cost(), trial))
    if propose is bosonic.proposed:
        search.offer(search.run(0.0, bosonic.reconfigured, search.joins, search.entry_cost()))
    return search.best


class _Search:
    """The best order so far, and the account of the effort."""

    def __init__(self, builder: CandidateBuilder, leaves: list[Candidate], first: Candidate) -> None:
        self.builder = builder
        self.leaves = leaves
        self.skeleton = Skeleton.of(builder, leaves)
        self.best, self.joins = first, joins_of(first, leaves)
        self.spent = 0.0
        self.idle_trials = 0
        grows = self._largest() > max(leaf.entries for leaf in leaves)
        most = MAX_FREE_SECONDS if grows else MAX_FREE_SECONDS_OF_CHAIN
        self.free_seconds = min(SECONDS_PER_VERTEX * len(leaves), most)

    def next_sweeps(self) -> int:
        """How long the next trial may be."""
        # The seconds of an order that passes the memory limit are a penalty, and earn no share.
        if self.idle_trials >= PATIENCE and (self.spent > SHARE * self.best.seconds or self._is_oversize()):
            return 0
        left = min(self.free_seconds + EXPECTED_CALLS * self.best.seconds, MAX_SECONDS) - self.spent
        return min(SWEEPS_PER_VERTEX * len(self.leaves), int(left / (MOVE_SECONDS * len(self.leaves))))

    def pays_for_cotengra(self) -> bool:
        """Whether the graph and its runs are worth the import, and its sizes are finite numbers."""
        is_worth = EXPECTED_CALLS * self.best.seconds > IMPORT_SECONDS + self.spent
        return is_worth and len(self.leaves) > MAX_WITHOUT_COTENGRA and self._largest() < COUNTLESS

    def entry_cost(self) -> int:
        return SPARING_ENTRY_COST if self._is_oversize() else ENTRY_COST

    def run(self, seconds_per_vertex: float, method: Callable[..., Joins], *arguments: Any) -> Joins:
        """Apply a method to the skeleton, and count its time."""
        self.spent += seconds_per_vertex * len(self.leaves)
        return _remembered(method, self.skeleton, *arguments)

    def offer(self, joins: Joins) -> None:
        """Keep this order if it is the best by its real blocks."""
        before = self.builder.seconds_spent
        order = candidate_of(self.builder, self.leaves, joins)
        self.spent += self.builder.seconds_spent - before
        self.idle_trials = 0 if order.seconds < GAIN * self.best.seconds else self.idle_trials + 1
        if order.seconds < self.best.seconds:
            self.best, self.joins = order, joins

    def _is_oversize(self) -> bool:
        return self._largest() > self.builder.max_entries

    def _largest(self) -> float:
        return max(node.entries for node in self.best.nodes() if node.parts)


@cached(lambda joins: 300 * len(joins))
def _remembered(method: Callable[..., Joins], *arguments: Any) -> Joins:
    """The terms of a sum often have one shape, and then one search serves them all."""
    return method(*arguments)
