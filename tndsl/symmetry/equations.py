"""Unitarity, the pentagon and the hexagons, each as one identity between sparse matrices.

Every vertex (a, b, c, μ) has a number, and a tree is a row of such numbers. An F move replaces two
vertices of a tree and an R move one, so a sequence of moves is a product of matrices over trees.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from tndsl.symmetry.category import TOLERANCE, FusionCategory
from tndsl.symmetry.labels import Charge

_BITS = 21  # of a vertex's number, so that three fit in an int64
_AS_THEY_ARE = slice(None)


@dataclass(frozen=True)
class Violation:
    leaves: tuple[Charge, ...]
    total: Charge
    size: float


@dataclass(frozen=True)
class Move:
    """The entries of a matrix from tuples of vertices to tuples of vertices, sorted by source."""

    sources: np.ndarray
    targets: np.ndarray
    values: np.ndarray

    @staticmethod
    def of(sources: Any, targets: Any, values: Any) -> "Move":
        order = np.argsort(_keys(np.asarray(sources)), kind="stable")
        return Move(*(np.asarray(column)[order] for column in (sources, targets, values)))

    def adjoint(self) -> "Move":
        return Move.of(self.targets, self.sources, self.values.conj())


_Path = Sequence[tuple[Move, list[int]]]  # moves, each with the columns of the tree that it acts on


class Equations:
    """The equations whose leaves are among `charges`. Each method gives its worst violation, or None."""

    def __init__(self, symmetry: FusionCategory, charges: Sequence[Charge]) -> None:
        self._symmetry = symmetry
        self._charges = charges
        self.vertices: list[tuple[Charge, Charge, Charge]] = []
        self._numbers: dict[tuple[Charge, Charge], dict[Charge, range]] = {}
        self._pairs = list(dict.fromkeys(c for a, b in product(charges, repeat=2) for c in self._fuse(a, b)))
        self.f = self._f_move(
            {
                triple: None
                for x, y, pair in product(charges, charges, self._pairs)
                for triple in ((pair, x, y), (x, pair, y), (x, y, pair))
            }
        )

    def f_unitarity(self) -> Violation | None:
        trees = np.unique(self.f.sources, axis=0)
        return self._compare(trees, [(self.f, [0, 1]), (self.f.adjoint(), [0, 1])], [])

    def pentagon(self) -> Violation | None:
        """From ((a b) c) d to a (b (c d)) in two moves, and in three."""
        f = self.f
        short, long = [(f, [1, 2]), (f, [0, 2])], [(f, [0, 1]), (f, [1, 2]), (f, [0, 1])]
        # The two paths leave the two upper vertices in each other's columns.
        found = (self._compare(self._trees([a], 4), short, long, columns=[1, 0, 2]) for a in self._charges)
        return next(filter(None, found), None)

    def r_unitarity(self) -> Violation | None:
        r = self.r_move()
        return self._compare(self._trees(self._charges, 2), [(r, [0]), (r.adjoint(), [0])], [])

    def hexagon(self, *, behind: bool) -> Violation | None:
        """From (a b) c to b (c a): a passes b and then c, or both at once."""
        f, r = self.f, self.r_move().adjoint() if behind else self.r_move()
        one_by_one, at_once = [(r, [0]), (f, [0, 1]), (r, [0])], [(f, [0, 1]), (r, [1]), (f, [0, 1])]
        return self._compare(self._trees(self._charges, 3), one_by_one, at_once)

    def _fuse(self, a: Charge, b: Charge) -> dict[Charge, range]:
        """The numbers of the vertices of each outcome."""
        if (a, b) not in self._numbers:
            numbers = self._numbers[a, b] = {}
            for c, count in self._symmetry.fuse(a, b).items():
                numbers[c] = range(len(self.vertices), len(self.vertices) + count)
                self.vertices += [(a, b, c)] * count
        return self._numbers[a, b]

    def _f_move(self, triples: Iterable[tuple[Charge, Charge, Charge]]) -> Move:
        rows: list[tuple[int, ...]] = []
        values: list[complex] = []
        for a, b, c in triples:
            for (e, alpha), (f, mu) in product(self._fuse(a, b).items(), self._fuse(b, c).items()):
                for d, beta in self._fuse(e, c).items():
                    if nu := self._fuse(a, f).get(d):
                        rows += product(alpha, beta, mu, nu)
                        values += self._symmetry.f_array(a, b, c, d, e, f).ravel().tolist()
        table = np.array(rows)
        return Move.of(table[:, :2], table[:, 2:], values)

    def r_move(self) -> Move:
        rows: list[tuple[int, int]] = []
        values: list[complex] = []
        for a, b in {pair: None for x, y in product(self._charges, self._pairs) for pair in ((x, y), (y, x))}:
            for c, mu in self._fuse(a, b).items():
                rows += product(mu, self._fuse(b, a)[c])
                values += self._symmetry.r_array(a, b, c).ravel().tolist()
        table = np.array(rows)
        return Move.of(table[:, :1], table[:, 1:], values)

    def _trees(self, firsts: Sequence[Charge], leaves: int) -> np.ndarray:
        """The left-nested trees whose first leaf is among `firsts`."""
        trees = np.array([[v] for a in firsts for v in self._branches(a)])
        for _ in range(leaves - 2):
            totals = {root: self.vertices[root][2] for root in np.unique(trees[:, -1]).tolist()}
            branches = {total: self._branches(total) for total in set(totals.values())}
            steps = np.array([(root, v) for root, total in totals.items() for v in branches[total]])
            rows, matches = join(trees[:, -1], steps[:, 0])
            trees = np.column_stack([trees[rows], steps[matches, 1]])
        return trees

    def _branches(self, a: Charge) -> list[int]:
        return [v for b in self._charges for numbers in self._fuse(a, b).values() for v in numbers]

    def _compare(
        self, trees: np.ndarray, one: _Path, other: _Path, columns: list[int] | slice = _AS_THEY_ARE
    ) -> Violation | None:
        from scipy import sparse

        (left, left_ends), (right, right_ends) = _follow(trees, one), _follow(trees, other)
        _, numbers = np.unique(_keys(np.vstack([left_ends, right_ends[:, columns]])), return_inverse=True)
        merge = sparse.csr_array((np.ones(len(numbers)), (np.arange(len(numbers)), numbers)))
        difference = (sparse.hstack([left, -right], format="csr") @ merge).tocoo()
        sizes = np.nan_to_num(abs(difference.data), nan=np.inf, posinf=np.inf)
        if sizes.max(initial=0) <= TOLERANCE:
            return None
        vertices = [self.vertices[v] for v in trees[difference.row[sizes.argmax()]]]
        return Violation((vertices[0][0], *(b for _, b, _ in vertices)), vertices[-1][2], sizes.max())


def _follow(trees: np.ndarray, path: _Path) -> tuple[Any, np.ndarray]:
    """The matrix of a path, and the trees that its columns stand for."""
    from scipy import sparse

    matrix = sparse.eye_array(len(trees), format="csr")
    for move, columns in path:
        rows, entries = join(_keys(trees[:, columns]), _keys(move.sources))
        moved = trees[rows]
        moved[:, columns] = move.targets[entries]
        _, first, numbers = np.unique(_keys(moved), return_index=True, return_inverse=True)
        matrix = matrix @ sparse.csr_array((move.values[entries], (rows, numbers)), (len(trees), len(first)))
        trees = moved[first]
    return matrix, trees


def _keys(trees: np.ndarray) -> np.ndarray:
    return trees @ (1 << _BITS * np.arange(trees.shape[1], dtype=np.int64))


def join(wanted: np.ndarray, ordered: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every pair of positions (i, j) with wanted[i] == ordered[j]."""
    starts = np.searchsorted(ordered, wanted)
    counts = np.searchsorted(ordered, wanted, side="right") - starts
    rows = np.repeat(np.arange(len(wanted)), counts)
    return rows, np.arange(len(rows)) + (starts - (counts.cumsum() - counts))[rows]
