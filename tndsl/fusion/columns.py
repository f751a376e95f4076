"""Tables of small integers, held as one array for each column: repeating, comparing and adding their rows."""

from collections.abc import Sequence
from itertools import accumulate
from operator import mul

import numpy as np

from tndsl.support.errors import TooManyTrees
from tndsl.support.limits import MAX_LABELS

NEGLIGIBLE = 1e-15  # a coefficient below this is the rounding error of a zero
MAX_KEY = 1 << 62
FEW_LABELS = 30_000  # in a table; up to here the number of NumPy calls matters more than their work
FEW_KEYS = 2000  # possible ones, for which a table of them all beats sorting however few the rows
SPARSEST = 16  # possible keys for each row, up to which a table of them all beats sorting


def require_few_trees(trees: int, edges: int) -> None:
    """Refuse a table of labelled trees that would pass the limit."""
    if trees * edges > MAX_LABELS:
        raise TooManyTrees(
            f"a step of this contraction has more than {MAX_LABELS // edges:,} labelled trees",
            "fuse some legs, or contract the diagram in smaller pieces",
        )


def starts_of(counts: np.ndarray) -> np.ndarray:
    """Where runs of these lengths start when they are laid end to end, and then where the last one ends."""
    starts = np.zeros(len(counts) + 1, np.intp)
    counts.cumsum(out=starts[1:])
    return starts


def runs(firsts: np.ndarray | int, counts: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    """Repeat row i of a table `counts[i]` times, and number its copies from `firsts[i]` on.

    Returns, for each new row, the row that it copies and its number. `width` is the table's, for the limit on
    its size.
    """
    ends = counts.cumsum()
    count = int(ends[-1]) if len(ends) else 0
    require_few_trees(count, width)
    rows = np.arange(len(counts)).repeat(counts)
    return rows, np.arange(count) + (firsts + counts - ends)[rows]


def row_keys(columns: Sequence[np.ndarray] | np.ndarray, bounds: Sequence[int], rows: int) -> np.ndarray:
    """An integer for each row, which sorts as the rows do. Column i holds numbers below `bounds[i]`."""
    key, key_bound = np.zeros(rows, np.int64), 1
    for column, bound in zip(columns, bounds, strict=True):
        if key_bound * bound >= MAX_KEY:
            key, key_bound = distinct(key)[1], rows
        if bound > 1:
            key *= bound
            key += column
            key_bound *= bound
    return key


def table_keys(table: np.ndarray) -> np.ndarray:
    """An integer for each row of a table whose columns are stacked in one array, equal where the rows are."""
    bounds = [highest + 1 for highest in table.max(axis=1, initial=0).tolist()]
    *strides, key_bound = accumulate(bounds, mul, initial=1)
    if key_bound < MAX_KEY and table.size < FEW_LABELS:
        return np.array(strides, np.int64) @ table
    return row_keys(table, bounds, table.shape[1])


def _run_starts(ascending: np.ndarray) -> np.ndarray:
    """Whether each key differs from the one before."""
    is_new = np.empty(len(ascending), bool)
    is_new[:1] = True
    np.not_equal(ascending[1:], ascending[:-1], out=is_new[1:])
    return is_new


def distinct(key: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A row for each distinct key, in ascending order of key, and for each row which of those it equals."""
    if (bound := int(key.max(initial=0)) + 1) <= SPARSEST * len(key) + FEW_KEYS:
        # With a slot for every possible key there is nothing to sort.
        slots = np.full(bound, -1)
        slots[key] = np.arange(len(key))
        (present,) = (slots >= 0).nonzero()
        rows = slots[present]
        slots[present] = np.arange(len(present))
        return rows, slots[key]
    order = key.argsort()
    is_new = _run_starts(key[order])
    which = np.empty(len(key), np.intp)
    which[order] = is_new.cumsum() - 1
    return order[is_new], which


def first_rows(key: np.ndarray) -> np.ndarray:
    """The rows at which each distinct key first appears, in ascending order."""
    order = key.argsort(kind="stable")
    return np.sort(order[_run_starts(key[order])])


def find_rows(
    table: Sequence[np.ndarray], wanted: Sequence[np.ndarray], bounds: Sequence[int], counts: tuple[int, int]
) -> np.ndarray:
    """Where each wanted row stands among a table's distinct rows, or -1. `counts` are the rows of the two."""
    if not counts[0]:
        return np.full(counts[1], -1)
    both = [np.concatenate(pair) for pair in zip(table, wanted, strict=True)]
    key = row_keys(both, bounds, sum(counts))
    known, asked = key[: counts[0]], key[counts[0] :]
    order = known.argsort()
    nearest = order.take(known[order].searchsorted(asked), mode="clip")
    return np.where(known[nearest] == asked, nearest, -1)


def summed(key: np.ndarray, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Add up the terms of equal key. Returns one term of each sum, in order of key, and the sums."""
    if not len(key):
        return key, coefficients
    order = key.argsort(kind="stable")
    (starts,) = _run_starts(key[order]).nonzero()
    terms = coefficients[order]
    sums = np.add.reduceat(terms, starts)
    # Judged against the summands, so that what cancels goes and what is merely small stays.
    kept = np.abs(sums) > 8 * NEGLIGIBLE * np.add.reduceat(np.abs(terms), starts)
    return order[starts[kept]], sums[kept]
