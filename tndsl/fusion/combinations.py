"""Linear combinations of labelled trees, one for each tree of a basis, held as one table."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from tndsl.fusion.columns import MAX_KEY, distinct, expand, row_keys, starts_of, summed
from tndsl.fusion.symbols import Outcomes

FEW_LABELS = 5000  # in a table; up to here the number of NumPy calls matters more than their work


class LabelCodes:
    """Small integers that stand for charges and vertex numbers in a table. Vertex 0 has the code 0."""

    def __init__(self) -> None:
        self._codes: dict[Any, int] = {0: 0}

    def encode(self, labels: Iterable[Any]) -> np.ndarray:
        codes = self._codes
        return np.array([codes.setdefault(label, len(codes)) for label in labels], dtype=np.int32)

    def decode(self, codes: np.ndarray) -> list[Iterator[Any]]:
        """The labels in each row of a table of codes."""
        label = list(self._codes).__getitem__
        return [map(label, row) for row in codes.tolist()]

    def keys(self, columns: np.ndarray) -> np.ndarray:
        """An integer for each term, equal exactly where all its labels are."""
        radix, count = len(self._codes), len(columns)
        if radix**count < MAX_KEY and columns.size < FEW_LABELS:
            return _powers(radix, count) @ columns
        return row_keys(columns, (columns.max(axis=1, initial=0) + 1).tolist(), columns.shape[1])


@lru_cache(maxsize=256)
def _powers(radix: int, count: int) -> np.ndarray:
    return radix ** np.arange(count, dtype=np.int64)


class Combinations:
    """Term t says: basis tree `origin[t]` has become `coefficient[t]` times the tree `labels[:, t]`."""

    def __init__(self, codes: LabelCodes, labels: np.ndarray) -> None:
        self.codes = codes
        self.labels = labels
        self.origin = np.arange(labels.shape[1])
        self.coefficient = np.ones(labels.shape[1], dtype=complex)
        self._origins = labels.shape[1]

    def __len__(self) -> int:
        return len(self.origin)

    def trees(self, columns: Sequence[int]) -> int:
        """How many different trees the terms have reached."""
        return len(distinct(self.codes.keys(self.labels.take(columns, 0)))[0])

    def scale(self, column: int, factor: Callable[[Any], complex]) -> None:
        """Multiply every term by a function of one of its labels."""
        codes = self.labels[column]
        counts = np.bincount(codes)
        (present,) = counts.nonzero()
        factors = np.zeros(len(counts), complex)
        factors[present] = list(map(factor, *self.codes.decode(present[None])))
        self.coefficient = self.coefficient * factors[codes]

    def apply(self, reads: Sequence[int], writes: Sequence[int], rule: Callable[..., Outcomes]) -> bool:
        """Rewrite every term, asking `rule` once for each distinct input. Say whether any term branched."""
        if not len(self):
            return False
        read = self.labels.take(reads, 0)
        samples, case = distinct(self.codes.keys(read))
        outcomes = list(map(rule, *self.codes.decode(read.take(samples, 1)))) if reads else [rule()]
        counts = list(map(len, outcomes))
        flat = [outcome for found in outcomes for outcome in found]
        if set(counts) != {1}:
            lengths = np.array(counts)
            rows, copy = expand(lengths[case], len(self.labels) + 6)
            case = starts_of(lengths)[case[rows]] + copy
            self._keep(rows, self.coefficient[rows])
        self.coefficient = self.coefficient * np.array([value for _, value in flat], dtype=complex)[case]
        if writes:
            codes = self.codes.encode([label for labels, _ in flat for label in labels])
            self.labels[list(writes)] = codes.reshape(-1, len(writes)).take(case, 0).T
        return max(counts) > 1

    def collect(self, columns: Sequence[int]) -> None:
        """Add up the terms that agree in their origin and in these labels."""
        trees = self.codes.keys(self.labels.take(columns, 0))
        key = row_keys([trees, self.origin], [int(trees.max(initial=0)) + 1, self._origins], len(self))
        self._keep(*summed(key, self.coefficient))

    def _keep(self, rows: np.ndarray, coefficient: np.ndarray) -> None:
        self.labels, self.origin, self.coefficient = self.labels.take(rows, 1), self.origin[rows], coefficient

    def overlap(
        self, columns: Sequence[int], other: "Combinations", other_columns: Sequence[int]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The sparse matrix ⟨other's origin | this origin⟩: sources, targets (ascending) and coefficients."""
        key = self.codes.keys(np.hstack([self.labels.take(columns, 0), other.labels.take(other_columns, 0)]))
        mine, theirs = key[: len(self)], key[len(self) :]
        order = theirs.argsort()
        start, stop = theirs[order].searchsorted(mine, "left"), theirs[order].searchsorted(mine, "right")
        rows, copy = expand(stop - start, 6)
        matches = order[start[rows] + copy]
        source, target = self.origin[rows], other.origin[matches]
        products = self.coefficient[rows] * other.coefficient[matches].conj()
        kept, sums = summed(target * self._origins + source, products)
        return source[kept], target[kept], sums
