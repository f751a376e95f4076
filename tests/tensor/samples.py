"""Small legs of every symmetry, and labelled trees listed the slow and obvious way."""

from itertools import product

import pytest

from tests.catalogue import CASES, every_case
from tndsl.tensor.space import Space

every_symmetry = every_case
every_group = pytest.mark.parametrize("case", [case for case in CASES if case.symmetry.has_dense], ids=str)


def legs(case):
    """Two different legs; the first is written against the symmetry's order."""
    first = {a: 1 + position % 2 for position, a in enumerate(reversed(case.charges))}
    second = {a: 2 - position for position, a in enumerate(case.charges[-2:])}
    return Space(case.symmetry, first), Space(case.symmetry, second)


def close(a, b, tolerance=1e-12):
    return (a - b).norm() <= tolerance * max(1, b.norm())


def nested_states(symmetry, spaces, tree):
    """Each state as (total, leaves, inner charges, vertices, degeneracy indices), in the order of storage."""
    if isinstance(tree, int):
        return [(a, (a,), (), (), (i,)) for a, n in spaces[tree].sectors.items() for i in range(n)]
    left, right = (nested_states(symmetry, spaces, branch) for branch in tree)
    order, keyed = symmetry.order, []
    for (i, x), (j, y) in product(enumerate(left), enumerate(right)):
        for c, count in symmetry.fuse(x[0], y[0]).items():
            for vertex in range(count):
                state = c, x[1] + y[1], (*x[2], *y[2], c), (*x[3], *y[3], vertex), x[4] + y[4]
                keyed.append(((order(c), order(x[0]), order(y[0]), vertex, i, j), state))
    return [state for _, state in sorted(keyed, key=lambda pair: pair[0])]


def users_states(symmetry, spaces, tree, total):
    def key(state):
        return [*map(symmetry.order, state[1])], [*map(symmetry.order, state[2])], state[3], state[4]

    return sorted((state for state in nested_states(symmetry, spaces, tree) if state[0] == total), key=key)
