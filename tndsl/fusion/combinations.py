"""Linear combinations of labelled trees, one for each tree of a basis, held as one table."""

from collections.abc import Sequence

import numpy as np

from tndsl.fusion.columns import distinct, require_few_trees, row_keys, runs, starts_of, summed, table_keys
from tndsl.fusion.rule_tables import RuleTable

FEW_TERMS = 200  # up to here it is quicker to look up every term than to find the distinct ones
MANY_TERMS = 4000  # from here on, adding up equal terms after each move saves more than it costs


class Combinations:
    """Term t says: basis tree `origin[t]` has become `coefficient[t]` times the tree `labels[:, t]`.

    A label is the code of a charge, or the number of a vertex.
    """

    def __init__(self, labels: np.ndarray) -> None:
        self.labels = labels
        self.origin = np.arange(labels.shape[1])
        self.coefficient = np.ones(labels.shape[1], dtype=complex)
        self._origins = labels.shape[1]
        self._has_branched = False
        self._may_repeat = False  # whether two terms may agree in their origin and all their labels

    def __len__(self) -> int:
        return len(self.origin)

    @property
    def is_worth_collecting(self) -> bool:
        """Few terms are left to repeat, since `overlap` adds them up in the end."""
        return self._may_repeat and len(self) > MANY_TERMS

    def trees(self, columns: Sequence[int]) -> int:
        """How many different trees the terms have reached."""
        return len(distinct(table_keys(self.labels.take(columns, 0)))[0])

    def apply(self, rule: RuleTable, reads: Sequence[int], writes: Sequence[int] = ()) -> None:
        """Replace every term by the outcomes of a rule, which reads and writes these labels."""
        read, count = self.labels.take(reads, 0), len(self.origin)
        if count <= FEW_TERMS:
            outcomes, counts = rule.look_up(read)
            if counts is not None:
                require_few_trees(len(outcomes), len(self.labels) + 6)
                self._branch(np.arange(count).repeat(counts))
        else:
            samples, case = distinct(table_keys(read))
            outcomes, counts = rule.look_up(read.take(samples, 1))
            if counts is not None:
                rows, case = runs(starts_of(counts)[case], counts[case], len(self.labels) + 6)
                self._branch(rows)
            outcomes = outcomes.take(case)
        self.coefficient *= outcomes["value"]
        if writes:
            self.labels[writes] = outcomes["labels"].T

    def _branch(self, rows: np.ndarray) -> None:
        self._keep(rows, self.coefficient[rows])
        self._may_repeat, self._has_branched = self._has_branched, True

    def collect(self, columns: Sequence[int]) -> None:
        """Add up the terms that agree in their origin and in these labels."""
        trees = table_keys(self.labels.take(columns, 0))
        key = row_keys([trees, self.origin], [int(trees.max(initial=0)) + 1, self._origins], len(self))
        self._keep(*summed(key, self.coefficient))
        self._may_repeat = False

    def _keep(self, rows: np.ndarray, coefficient: np.ndarray) -> None:
        self.labels, self.origin, self.coefficient = self.labels.take(rows, 1), self.origin[rows], coefficient

    def overlap(
        self, columns: Sequence[int], other: "Combinations", other_columns: Sequence[int]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The sparse matrix ⟨other's origin | this origin⟩: sources, targets (ascending) and coefficients."""
        both = np.concatenate([self.labels.take(columns, 0), other.labels.take(other_columns, 0)], axis=1)
        key = table_keys(both)
        mine, theirs = key[: len(self)], key[len(self) :]
        order = theirs.argsort()
        theirs = theirs[order]
        start = theirs.searchsorted(mine, "left")
        rows, matches = runs(start, theirs.searchsorted(mine, "right") - start, 6)
        matches = order[matches]
        source, target = self.origin[rows], other.origin[matches]
        products = self.coefficient[rows] * other.coefficient[matches].conj()
        pair = target * self._origins + source
        if other._has_branched or self._may_repeat:  # a source can then meet a target more than once
            kept, products = summed(pair, products)
        else:
            kept = pair.argsort()
            products = products[kept]
        return source[kept], target[kept], products
