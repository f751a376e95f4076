"""An irrep of SU(n) in the Gelfand-Tsetlin basis, and the product of two of them.

A state is a triangle of integers. Its top row is the Young diagram, and each further row lies between the
entries of the row above. The *depth* of a state counts how often each simple root was subtracted from the
highest weight, and its *level* is the sum of those counts.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, combinations

import numpy as np

from tndsl.support.cache import cached
from tndsl.support.errors import Error
from tndsl.symmetry.labels import Dynkin

MAX_STATES = 200_000  # of an irrep whose states are listed
LEVEL_SHIFT = 48  # a depth is packed into one integer, with the level in the bits from here up


def diagram(a: Dynkin) -> list[int]:
    """The lengths of the n rows of the Young diagram; the last is 0."""
    return list(accumulate(reversed(a), initial=0))[::-1]


@cached()
def dimension(a: Dynkin) -> int:
    """Weyl's formula."""
    rows = diagram(a)
    pairs = list(combinations(range(len(rows)), 2))
    return math.prod(rows[i] - rows[j] + j - i for i, j in pairs) // math.prod(j - i for i, j in pairs)


def packed(depths: np.ndarray) -> np.ndarray:
    """Depths as integers that add as they do, and sort by level first.

    The level makes the last root's count needless. Each other root has six bits or more, which is room for
    the sum of three irreps of MAX_STATES states.
    """
    roots = depths.shape[-1]
    digits = [
        (1 << LEVEL_SHIFT) + (1 << LEVEL_SHIFT // (roots - 1) * i if i < roots - 1 else 0)
        for i in range(roots)
    ]
    return depths @ np.array(digits)


def depth_in_product(a: Dynkin, b: Dynkin, c: Dynkin, *more: Dynkin) -> int:
    """The packed depth of the highest weight of the last irrep, in the product of those before it."""
    *factors, total = map(diagram, (a, b, c, *more))
    excess = np.sum(factors, axis=0) - total
    return int(packed(np.cumsum(excess - excess.sum() // len(excess))[:-1]))


def _patterns(a: Dynkin) -> list[np.ndarray]:
    """For l = 1 … n, the row with l entries of every state. The highest state is first."""
    if dimension(a) > MAX_STATES:
        raise Error(f"the charge {a} has {dimension(a):,} states, and the limit is {MAX_STATES:,}")
    rows = [np.array([diagram(a)])]
    for length in range(len(a), 0, -1):
        rows.insert(0, np.empty((len(rows[0]), 0), int))
        for k in range(length):
            counts = rows[1][:, k] - rows[1][:, k + 1] + 1
            steps = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
            rows = [np.repeat(row, counts, axis=0) for row in rows]
            rows[0] = np.column_stack([rows[0], rows[1][:, k] - steps])
    return rows


@cached(lambda found: found[0].nbytes + found[1].nbytes)
def _weights(a: Dynkin) -> tuple[np.ndarray, np.ndarray]:
    """Each weight as the number of boxes of each colour, and how many states have it."""
    sums = np.column_stack([row.sum(axis=1) for row in _patterns(a)])
    return np.unique(np.diff(sums, prepend=0), axis=0, return_counts=True)


@cached(lambda outcomes: 200 + 120 * len(outcomes))
def outcomes(a: Dynkin, b: Dynkin) -> dict[Dynkin, int]:
    """The Racah-Speiser rule: add each weight of one to the other, and reflect back with a sign."""
    small, large = sorted((a, b), key=dimension)
    weights, counts = _weights(small)
    shifted = weights + diagram(large) - np.arange(len(a) + 1)
    for i, j in combinations(range(len(a) + 1), 2):
        counts = counts * np.sign(shifted[:, i] - shifted[:, j])
    labels = np.diff(np.sort(shifted))[:, ::-1] - 1
    found: dict[tuple[int, ...], int] = {}
    for label, count in zip(map(tuple, labels.tolist()), counts.tolist(), strict=True):
        found[label] = found.get(label, 0) + count
    return {Dynkin(label): count for label, count in found.items() if count}


@dataclass(frozen=True)
class Irrep:
    """The states are sorted by depth, so those of one level, and those of one weight, are neighbours.

    The sum E of the simple raising operators takes state x to Σ_s amplitudes[x, s] |raised[x, s]⟩.
    """

    rows: list[np.ndarray]  # for l = 1 … n, the row with l entries of every state
    depths: np.ndarray  # packed
    raised: np.ndarray
    amplitudes: np.ndarray

    def __len__(self) -> int:
        return len(self.depths)

    @cached_property
    def within_weight(self) -> np.ndarray:
        """The position of each state among those of its weight."""
        return np.arange(len(self)) - np.searchsorted(self.depths, self.depths)

    @cached_property
    def widest(self) -> int:
        """The largest number of states with one weight."""
        return int(self.within_weight.max()) + 1

    @cached_property
    def levels(self) -> list[slice]:
        ends = np.bincount(self.depths >> LEVEL_SHIFT).cumsum().tolist()
        return list(map(slice, [0, *ends], ends))

    def raising(self, targets: slice, sources: slice) -> np.ndarray:
        """A block of E. The targets must include all that the sources are raised to."""
        block = np.zeros((targets.stop - targets.start, sources.stop - sources.start))
        columns, slots = self.amplitudes[sources].nonzero()
        rows = self.raised[sources][columns, slots] - targets.start
        block[rows, columns] = self.amplitudes[sources][columns, slots]
        return block


@cached(lambda found: 5 * found.raised.nbytes)
def irrep(a: Dynkin) -> Irrep:
    rows = _patterns(a)
    depths = np.column_stack([row[0].sum() - row.sum(axis=1) for row in rows[:-1]])
    order = np.argsort(packed(depths), kind="stable")
    rows = [row[order] for row in rows]
    entries = np.hstack(rows[:-1])
    steps = np.eye(entries.shape[1], dtype=int)
    raised = _find((entries + steps[:, None]).reshape(-1, len(steps)), entries).reshape(len(steps), -1).T
    amplitudes = np.zeros(raised.shape)
    hooks = [np.empty((len(order), 0))] + [row - np.arange(row.shape[1], dtype=float) for row in rows]
    slots = [(length, k) for length in range(1, len(rows)) for k in range(length)]
    for slot, (length, k) in enumerate(slots):
        # Gelfand and Tsetlin's formula for raising entry k of the row with that length.
        allowed = raised[:, slot] >= 0
        below, row, above = (
            hooks[i][allowed] - hooks[length][allowed, k, None] for i in range(length - 1, length + 2)
        )
        others = np.delete(row, k, axis=1)
        square = -above.prod(axis=1) * (below - 1).prod(axis=1) / (others * (others - 1)).prod(axis=1)
        amplitudes[allowed, slot] = np.sqrt(square)
    return Irrep(rows, packed(depths)[order], raised.clip(0), amplitudes)


@cached(lambda states: states.nbytes)
def conjugates(a: Dynkin) -> np.ndarray:
    """For each state, the one of the dual irrep that it pairs with: its triangle mirrored and negated."""
    mirrored = np.hstack([sum(a) - row[:, ::-1] for row in irrep(a).rows[:-1]])
    return _find(mirrored, np.hstack(irrep(Dynkin(a[::-1])).rows[:-1]))


def _find(wanted: np.ndarray, table: np.ndarray) -> np.ndarray:
    """The position of each wanted row in the table, or -1."""
    keys, known = (
        np.ascontiguousarray(x, np.int32).view(f"S{4 * x.shape[1]}")[:, 0] for x in (wanted, table)
    )
    order = np.argsort(known)
    places = order.take(np.searchsorted(known, keys, sorter=order), mode="clip")
    return np.where(known[places] == keys, places, -1)
