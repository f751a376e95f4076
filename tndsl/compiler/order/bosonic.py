"""Orders for a large network of bosons, from cotengra. It is imported only when one of these is called.

Only its seeded methods in pure Python are used, so that a plan does not depend on what else is installed.
"""

from typing import Any

from tndsl.compiler.order.skeleton import Joins, Skeleton

GREEDY_TRIALS = 2
SUBTREES = 16


def proposed(skeleton: Skeleton, seed: int) -> Joins:
    """An order by cotengra's random greedy search. Each seed gives another."""
    from cotengra import RandomGreedyOptimizer

    optimizer = RandomGreedyOptimizer(GREEDY_TRIALS, seed=seed, simplify=False, accel=False, parallel=False)
    return tuple((a, b) for a, b in optimizer.ssa_path(*_network(skeleton)))


def reconfigured(skeleton: Skeleton, joins: Joins, entry_cost: int) -> Joins:
    """The order with its dearest subtrees, of eight branches each, replaced by the best there are."""
    from cotengra import ContractionTree, OptimalOptimizer

    objective = f"combo-{entry_cost}"
    tree = ContractionTree.from_path(*_network(skeleton), ssa_path=joins)
    optimal = OptimalOptimizer(minimize=objective, accel=False)
    return tree.subtree_reconfigure(maxiter=SUBTREES, minimize=objective, optimize=optimal).get_ssa_path()


def _network(skeleton: Skeleton) -> tuple[Any, ...]:
    """The indices of the operands and of the result, and their sizes. Indices are numbers, since the
    order of a set of strings changes from one process to the next.
    """
    output = tuple(wire for wire, ends in enumerate(skeleton.ends) if len(ends) == 1)
    return skeleton.wires, output, dict(enumerate(map(round, skeleton.dimensions)))
