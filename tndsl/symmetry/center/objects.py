"""Direct sums of charges, their products, and the maps between them as plain matrices.

Charges and vertices are numbered. An *object* is a tuple of charges, its components, and a map is a matrix
over components that joins only equal charges.
"""

from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np

from tndsl.support.cache import cached
from tndsl.symmetry.base import Charge, Symmetry

Object: TypeAlias = tuple[int, ...]


class Fused(NamedTuple):
    """The components of X ⊗ Y. Each is a component of X, one of Y, and a vertex that joins the two."""

    left: np.ndarray
    right: np.ndarray
    vertex: np.ndarray
    charges: Object


class HalfBraiding(NamedTuple):
    """An object Z, and for each charge b the unitary Z ⊗ b → b ⊗ Z in which Z passes in front."""

    charges: Object
    crossings: tuple[np.ndarray, ...]


class Skeleton:
    """A finite category as arrays.

    Vertex v splits `total[v]` into `first[v]` and `second[v]`. Entry n of F takes the tree with the vertices
    `trees[n, :2]` to the one with `trees[n, 2:]`; of each two, the upper vertex comes first.
    """

    def __init__(self, symmetry: Symmetry, charges: list[Charge]) -> None:
        self.symmetry, self.charges = symmetry, charges
        self.number = {a: i for i, a in enumerate(charges)}
        self.dims = np.array([symmetry.dim(a) for a in charges], float)
        self._vertices: dict[tuple[int, int], dict[int, range]] = {}
        legs: list[tuple[int, int, int]] = []
        for (a, x), (b, y) in product(enumerate(charges), repeat=2):
            outcomes = self._vertices[a, b] = {}
            for c, count in sorted((self.number[z], n) for z, n in symmetry.fuse(x, y).items()):
                outcomes[c] = range(len(legs), len(legs) + count)
                legs += [(a, b, c)] * count
        self.first, self.second, self.total = np.array(legs).T
        self.trees, self.values = self._f_entries()
        self._keys = self._key(*self.trees.T)

    def _f_entries(self) -> tuple[np.ndarray, np.ndarray]:
        trees: list[tuple[int, ...]] = []
        values: list[complex] = []
        vertices, named = self._vertices, self.charges
        for a, b, c in product(range(len(named)), repeat=3):
            for (e, alpha), (f, mu) in product(vertices[a, b].items(), vertices[b, c].items()):
                for d, beta in vertices[e, c].items():
                    if nu := vertices[a, f].get(d):
                        trees += product(alpha, beta, mu, nu)
                        symbol = self.symmetry.f_array(*(named[i] for i in (a, b, c, d, e, f)))
                        values += symbol.ravel().tolist()
        table = np.array(trees)
        order = np.argsort(self._key(*table.T))
        return table[order], np.array(values)[order]

    def _key(self, *vertices: np.ndarray) -> np.ndarray:
        return np.asarray(np.ravel_multi_index(vertices, (len(self.total),) * 4))

    @cached(lambda fused: 400 + 32 * len(fused.charges))
    def fused(self, x: Object, y: Object) -> Fused:
        components = [
            (i, j, vertex)
            for (i, a), (j, b) in product(enumerate(x), enumerate(y))
            for vertices in self._vertices[a, b].values()
            for vertex in vertices
        ]
        left, right, vertex = np.array(components).T
        return Fused(left, right, vertex, tuple(self.total[vertex].tolist()))

    def beside(
        self, f: np.ndarray, g: np.ndarray, target: tuple[Object, Object], source: tuple[Object, Object]
    ) -> np.ndarray:
        """f ⊗ g, from the product of the two objects `source` to that of `target`."""
        rows, columns = self.fused(*target), self.fused(*source)
        same = rows.vertex[:, None] == columns.vertex
        return f[rows.left][:, columns.left] * g[rows.right][:, columns.right] * same

    @cached(lambda matrix: matrix.nbytes)
    def associator(self, x: Object, y: Object, z: Object) -> np.ndarray:
        """The F move from (X ⊗ Y) ⊗ Z to X ⊗ (Y ⊗ Z)."""
        xy, yz = self.fused(x, y), self.fused(y, z)
        old, new = self.fused(xy.charges, z), self.fused(x, yz.charges)
        shape = len(x), len(y), len(z), len(self.charges)
        before = np.ravel_multi_index((xy.left[old.left], xy.right[old.left], old.right, old.charges), shape)
        after = np.ravel_multi_index((new.left, yz.left[new.right], yz.right[new.right], new.charges), shape)
        rows, columns = np.nonzero(np.equal.outer(after, before))
        keys = self._key(
            xy.vertex[old.left[columns]], old.vertex[columns], yz.vertex[new.right[rows]], new.vertex[rows]
        )
        matrix = np.zeros((len(new.charges), len(old.charges)), self.values.dtype)
        matrix[rows, columns] = self.values[np.searchsorted(self._keys, keys)]
        return matrix

    def braided(self, a: Charge, in_front: bool) -> HalfBraiding:
        """A charge of a braided category, which passes in front of the others by R or else by its mirror."""
        from scipy.linalg import block_diag

        r, own = self.symmetry.r_array, self.number[a]
        crossings = []
        for other, b in enumerate(self.charges):
            totals = [self.charges[c] for c in self._vertices[own, other]]
            crossings.append(block_diag(*(r(a, b, c).T if in_front else r(b, a, c).conj() for c in totals)))
        return HalfBraiding((own,), tuple(crossings))

    def together(self, left: HalfBraiding, right: HalfBraiding) -> HalfBraiding:
        """The product of two: a line is passed first by the right one, and then by the left."""
        x, y, crossings = left.charges, right.charges, []
        for other, (of_x, of_y) in enumerate(zip(left.crossings, right.crossings, strict=True)):
            b = (other,)
            bx, xb, by, yb = (self.fused(*pair).charges for pair in ((b, x), (x, b), (b, y), (y, b)))
            matrix = self.beside(np.eye(len(x)), of_y, (x, by), (x, yb)) @ self.associator(x, y, b)
            matrix = self.associator(x, b, y).conj().T @ matrix
            matrix = self.beside(of_x, np.eye(len(y)), (bx, y), (xb, y)) @ matrix
            crossings.append(self.associator(b, x, y) @ matrix)
        return HalfBraiding(self.fused(x, y).charges, tuple(crossings))

    def crossing(self, front: HalfBraiding, y: Object) -> np.ndarray:
        """The map Z ⊗ Y → Y ⊗ Z."""
        old, new = self.fused(front.charges, y), self.fused(y, front.charges)
        matrix = np.zeros((len(new.charges), len(old.charges)), complex)
        for j, b in enumerate(y):
            matrix[np.ix_(new.left == j, old.right == j)] = front.crossings[b]
        return matrix

    def twist(self, z: HalfBraiding) -> complex:
        """The quantum trace of Z passing in front of itself, over its dimension."""
        both = self.fused(z.charges, z.charges)
        loops = self.crossing(z, z.charges).diagonal() @ self.dims[list(both.charges)]
        return complex(loops / self.dim(z.charges))

    def dim(self, x: Object) -> float:
        return float(self.dims[list(x)].sum())
