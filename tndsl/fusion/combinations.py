"""Linear combinations of labelled trees, one for each tree of a basis, held as one table."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from tndsl.fusion.basis import expand
from tndsl.fusion.symbols import NEGLIGIBLE, Outcomes


class Alphabet:
    """Small integers that stand for charges and vertex numbers in a table."""

    def __init__(self) -> None:
        self._codes: dict[Any, int] = {0: 0}

    def encode(self, labels: Iterable[Any]) -> np.ndarray:
        codes = self._codes
        return np.array([codes.setdefault(label, len(codes)) for label in labels], dtype=np.int32)

    def decode(self, codes: np.ndarray) -> list[list[Any]]:
        """The labels in each column of `codes`."""
        labels = list(self._codes)
        return [[labels[code] for code in column] for column in codes.T.tolist()]


def keys(columns: np.ndarray, start: np.ndarray | None = None) -> np.ndarray:
    """An integer for each term, equal exactly where all its labels, and `start`, are."""
    key = np.zeros(columns.shape[1], dtype=np.int64) if start is None else start.astype(np.int64)
    if not len(key):
        return key
    bound = int(key.max()) + 1
    for column, largest in zip(columns, columns.max(axis=1).tolist(), strict=True):
        if bound * (largest + 1) >= 1 << 62:
            key, bound = np.unique(key, return_inverse=True)[1], len(key)
        if largest:
            key, bound = key * (largest + 1) + column, bound * (largest + 1)
    return key


def summed(key: np.ndarray, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Add up the terms of equal key: a term that stands for each sum, in order of key, and the sums."""
    if not len(key):
        return key, coefficients
    order = np.argsort(key, kind="stable")
    starts = np.flatnonzero(np.diff(key[order], prepend=-1))
    sums = np.add.reduceat(coefficients[order], starts)
    # Judged against the summands, so that what cancels goes and what is merely small stays.
    kept = np.abs(sums) > 8 * NEGLIGIBLE * np.add.reduceat(np.abs(coefficients)[order], starts)
    return order[starts[kept]], sums[kept]


class Combinations:
    """Term t says: basis tree `origin[t]` has become `coefficient[t]` times the tree `labels[:, t]`."""

    def __init__(self, alphabet: Alphabet, labels: np.ndarray) -> None:
        self.alphabet = alphabet
        self.labels = labels
        self.origin = np.arange(labels.shape[1])
        self.coefficient = np.ones(labels.shape[1], dtype=complex)

    def __len__(self) -> int:
        return len(self.origin)

    def apply(self, reads: Sequence[int], writes: Sequence[int], rule: Callable[..., Outcomes]) -> bool:
        """Rewrite every term, asking `rule` once for each distinct input; say whether any branched."""
        read = self.labels[list(reads)]
        _, first, case = np.unique(keys(read), return_index=True, return_inverse=True)
        outcomes = [rule(*labels) for labels in self.alphabet.decode(read[:, first])]
        counts = np.array([len(found) for found in outcomes], dtype=np.intp)
        flat = [outcome for found in outcomes for outcome in found]
        branched = bool((counts > 1).any())
        if (counts != 1).any():
            rows, copy = expand(counts[case], len(self.labels) + 6)
            case = (np.cumsum(counts) - counts)[case[rows]] + copy
            self._keep(rows, self.coefficient[rows])
        self.coefficient = self.coefficient * np.array([value for _, value in flat], dtype=complex)[case]
        if writes:
            codes = self.alphabet.encode(label for labels, _ in flat for label in labels)
            self.labels[list(writes)] = codes.reshape(-1, len(writes))[case].T
        return branched

    def collect(self, columns: Sequence[int]) -> None:
        """Add up the terms that agree in their origin and in these labels."""
        self._keep(*summed(keys(self.labels[list(columns)], self.origin), self.coefficient))

    def _keep(self, rows: np.ndarray, coefficient: np.ndarray) -> None:
        self.labels, self.origin, self.coefficient = self.labels[:, rows], self.origin[rows], coefficient

    def overlap(
        self, columns: Sequence[int], other: "Combinations", other_columns: Sequence[int]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The sparse matrix ⟨other's origin | this origin⟩: sources, targets and coefficients."""
        key = keys(np.hstack([self.labels[list(columns)], other.labels[list(other_columns)]]))
        mine, theirs = key[: len(self)], key[len(self) :]
        order = np.argsort(theirs)
        start, stop = (np.searchsorted(theirs[order], mine, side) for side in ("left", "right"))  # type: ignore[call-overload]
        rows, copy = expand(stop - start, 6)
        matches = order[start[rows] + copy]
        source, target = self.origin[rows], other.origin[matches]
        products = self.coefficient[rows] * other.coefficient[matches].conj()
        kept, sums = summed(keys(source[None], target), products)
        return source[kept], target[kept], sums
