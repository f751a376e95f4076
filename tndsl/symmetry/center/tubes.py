"""The tube algebra of a finite category. Its irreducible representations are the charges of the centre.

A tube takes a line x to a line y, while a line b goes once round it. It is a vertex μ and a vertex ν:

    b   y
    ╰─ν─╯
      c           A half-braiding gives each tube a matrix ρ, from its components x to its components y:
    ╭─μ─╮         the part of Z ⊗ b → b ⊗ Z that lies between these two vertices.
    x   b

Tubes multiply by stacking, as these matrices do. As functions of the tube, the entries of the irreducible ρ
are orthogonal under the weight d_b d_c / (d_x d_y), and have the squared norm D² / d_Z.

Nothing here is random, and every basis comes from `fixed_basis`, so the gauge is the same on every machine.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tndsl.support.errors import Error
from tndsl.symmetry.center.objects import HalfBraiding, Object, Skeleton
from tndsl.symmetry.equations import join
from tndsl.symmetry.groups.bases import eigenspaces, fixed_basis

_SLACK = 1e-4  # in identities that are exact; the symbols of a file may be off by 1e-6


class _Products(NamedTuple):
    """Tube `upper` on tube `lower` holds `value` times tube `result`. A triple may occur several times."""

    upper: np.ndarray
    lower: np.ndarray
    result: np.ndarray
    value: np.ndarray


class TubeAlgebra:
    """The tubes are numbered by their two vertices, and so in the order of x."""

    def __init__(self, skeleton: Skeleton) -> None:
        self.skeleton = s = skeleton
        by_bottom, by_top = s.second * len(s.dims) + s.total, s.first * len(s.dims) + s.total
        mu, nu = _matches(by_bottom, by_top)
        self._keys = mu * len(s.total) + nu
        self.x, self.y = s.first[mu], s.second[nu]
        self.weights = s.dims[s.second[mu]] * s.dims[s.total[mu]] / (s.dims[self.x] * s.dims[self.y])
        self._starts = np.searchsorted(self.x, np.arange(len(s.dims) + 1))

    @cached_property
    def irreducibles(self) -> list[HalfBraiding]:
        """Every charge of the centre once, by dimension, then by components, then by twist."""
        found = [z for x in range(len(self.skeleton.dims)) for z in self._irreducibles_from(x)]
        squares = sum(self.skeleton.dim(z.charges) ** 2 for z in found) / (self.skeleton.dims**2).sum() ** 2
        unitary = (np.allclose(u @ u.conj().T, np.eye(len(u)), 0, _SLACK) for z in found for u in z.crossings)
        if abs(squares - 1) > _SLACK or not all(unitary):
            raise Error(
                f"the tube algebra of {self.skeleton.symmetry} does not split into its sectors",
                "give the F symbols to more digits",
            )
        return sorted(found, key=self._rank)

    def _rank(self, z: HalfBraiding) -> tuple[int, Object, int]:
        """The offset keeps every exact value away from the point where it would be rounded otherwise."""
        turns = np.angle(self.skeleton.twist(z)) / (2 * math.pi)
        dim, twist = (math.floor(x / _SLACK + 1 / math.pi) for x in (self.skeleton.dim(z.charges), turns))
        return dim, z.charges, twist % round(1 / _SLACK)

    def matrices(self, z: HalfBraiding, x: int) -> np.ndarray:
        """ρ[tube, j, i] of the tubes from x, where i counts the components x and j all components."""
        own = np.flatnonzero(np.equal(z.charges, x))
        found = np.zeros((len(self._weights_from(x)), len(z.charges), len(z.charges)), complex)
        for b, crossing in enumerate(z.crossings):
            rows, columns, tubes, j, i = self._entries(z.charges, b)
            kept = self.x[tubes] == x
            found[tubes[kept] - self._starts[x], j[kept], i[kept]] = crossing[rows[kept], columns[kept]]
        return found[:, :, own]

    def intertwiners(self, whole: HalfBraiding, parts: dict[int, HalfBraiding]) -> dict[int, np.ndarray]:
        """For each irreducible part that occurs, its isometries [μ, component of whole, component of part].

        By the orthogonality of the ρ, a sum over tubes projects on the first component of each copy, and
        takes that to the others.
        """
        found, of_whole = {}, {}
        for name, part in parts.items():
            if (x := part.charges[0]) not in of_whole:
                of_whole[x] = self.matrices(whole, x)
            weights = self._weights_from(x) * self.skeleton.dim(part.charges) / (self.skeleton.dims**2).sum()
            maps = np.tensordot(weights * self.matrices(part, x)[:, :, 0].T.conj(), of_whole[x], 1)
            values, vectors = np.linalg.eigh(maps[0][np.equal(whole.charges, x)])
            if values[-1] > 0.5:
                found[name] = (maps @ fixed_basis(vectors[:, values > 0.5])).T
        return found

    def _weights_from(self, x: int) -> np.ndarray:
        return self.weights[self._starts[x] : self._starts[x + 1]]

    def _tubes(self, mu: np.ndarray, nu: np.ndarray) -> np.ndarray:
        return np.searchsorted(self._keys, mu * len(self.skeleton.total) + nu)

    def _entries(self, z: Object, b: int) -> tuple[np.ndarray, ...]:
        """For each entry of Z ⊗ b → b ⊗ Z: its row and column, its tube, and the components j and i."""
        above, below = self.skeleton.fused((b,), z), self.skeleton.fused(z, (b,))
        rows, columns = np.nonzero(np.equal.outer(above.charges, below.charges))
        tubes = self._tubes(below.vertex[columns], above.vertex[rows])
        return rows, columns, tubes, above.right[rows], below.left[columns]

    def _products(self, x: int) -> _Products:
        """Any tube (y, b', z) on a tube (x, b, y). Three F moves fuse the lines b and b'.

        Each is named after its leaves, and any two of them share one vertex.
        """
        s = self.skeleton
        (v1, v2, v3, v4), d = s.trees.T, s.dims
        xbb = np.flatnonzero(s.first[v1] == x)
        kept, byb = _matches(v2[xbb] * len(d) + s.second[v1[xbb]], v2 * len(d) + s.first[v1])
        xbb = xbb[kept]
        kept, bbz = _matches(v3[xbb] * len(s.total) + v4[byb], v1 * len(s.total) + v4)
        xbb, byb = xbb[kept], byb[kept]
        weight = d[s.second[v1]] * d[s.total[v2]] / (d[s.total[v1]] * d[s.total[v3]])
        return _Products(
            self._tubes(v3[byb], v3[bbz]),
            self._tubes(v1[xbb], v1[byb]) - self._starts[x],
            self._tubes(v4[xbb], v2[bbz]) - self._starts[x],
            s.values[xbb] * (weight * s.values.conj())[byb] * s.values[bbz],
        )

    def _irreducibles_from(self, x: int) -> Iterator[HalfBraiding]:
        """Those whose first component is x."""
        products, roots = self._products(x), np.sqrt(self._weights_from(x))
        targets = self.y[self._starts[x] : self._starts[x + 1]]
        characters: list[np.ndarray] = []
        for space in self._minimal_spaces(products, x):
            basis = fixed_basis(space)
            charges = targets[abs(basis).argmax(axis=0)]
            if charges.min() < x:
                continue
            basis = basis[:, np.argsort(charges, kind="stable")]
            rho = np.zeros((len(self.x), len(charges), len(charges)), complex)
            results = (basis / roots[:, None])[products.result] * products.value[:, None]
            for j, function in enumerate(basis.T.conj() * roots):
                np.add.at(rho[:, :, j], products.upper, results * function[products.lower, None])
            character = np.trace(rho, axis1=1, axis2=2)
            if all(abs(character - other).max() > 10 * _SLACK for other in characters):
                characters.append(character)
                yield self._half_braiding(tuple(sorted(charges.tolist())), rho)

    def _minimal_spaces(self, products: _Products, x: int) -> list[np.ndarray]:
        """Split the functions of the tubes from x into spans of one column of one ρ, in orthonormal bases.

        A tube from x to x that is put underneath mixes only the columns, so its eigenspaces do that.
        """
        roots, start = np.sqrt(self._weights_from(x)), self._starts[x]
        spaces = [np.eye(len(roots), dtype=complex)]
        for tube in np.flatnonzero((self.x == x) & (self.y == x)) - start:
            matrix, own = np.zeros((len(roots), len(roots)), complex), products.lower == tube
            np.add.at(matrix, (products.upper[own] - start, products.result[own]), products.value[own])
            matrix *= np.outer(roots, 1 / roots)
            for part in (matrix + matrix.conj().T) / 2, (matrix - matrix.conj().T) / 2j:
                spaces = [
                    piece
                    for space in spaces
                    for piece in (
                        eigenspaces(space, space.conj().T @ part @ space) if space.shape[1] > 1 else [space]
                    )
                ]
        return spaces

    def _half_braiding(self, z: Object, rho: np.ndarray) -> HalfBraiding:
        crossings = []
        for b in range(len(self.skeleton.dims)):
            rows, columns, tubes, j, i = self._entries(z, b)
            crossings.append(np.zeros((rows.max() + 1, columns.max() + 1), complex))
            crossings[-1][rows, columns] = rho[tubes, j, i]
        return HalfBraiding(z, tuple(crossings))


def _matches(left: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every pair of positions (i, j) with left[i] == right[j], in ascending order."""
    order = np.argsort(right, kind="stable")
    rows, found = join(left, right[order])
    return rows, order[found]
