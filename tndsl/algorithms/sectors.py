"""The topological sectors of a torus, for any algorithm whose states are tensors psi[a w; x a].

The states of a sector Z are those of the open chain with the total charge Z, wound round the torus by the
half-braiding of Z. That is a Fourier transform on the tube algebra, and it is unitary. `stdlib/torus.tn`
draws it.
"""

from collections import defaultdict
from functools import cached_property

import numpy as np

from tndsl.operators.legs import line
from tndsl.operators.terms import library, real_if_close
from tndsl.symmetry.base import Charge, Symmetry
from tndsl.symmetry.center.drinfeld import Center
from tndsl.tensor.space import Space, fused
from tndsl.tensor.tensor import Tensor


def all_heights(symmetry: Symmetry) -> Space:
    """The leg that holds every charge once."""
    return Space(symmetry, dict.fromkeys(symmetry.charges or (), 1))


class TorusSectors:
    """The `sectors` that occur with one flux. Their states have the norm of the tensor psi."""

    def __init__(self, symmetry: Symmetry, flux: Charge) -> None:
        self.center, self.flux, self.heights = Center(symmetry), flux, all_heights(symmetry)
        self.center.half_braiding(self.center.vacuum, flux)  # a tube algebra that is too large is refused now
        self.sectors = [z for z in self.center.charges or () if flux in self.center.underlying(z)]
        # The leg z holds each sector as often as that holds the flux.
        self._owners: dict[Charge, list[int]] = defaultdict(list)
        for number, z in enumerate(self.sectors):
            components = self.center.underlying(z)
            for y, count in components.items():
                self._owners[y] += [number] * (count * components[flux])
        self._leg = Space(symmetry, {y: len(owners) for y, owners in self._owners.items()})

    def unwound(self, psi: Tensor) -> Tensor:
        """The state phi[w; z] of the open chain."""
        return library("torus").unwind(psi, self._winding)

    def weights(self, phi: Tensor) -> np.ndarray:
        """The squared norm of an unwound state in each sector."""
        weights = np.zeros(len(self.sectors))
        for y, block in phi.blocks.items():
            np.add.at(weights, self._owners[y], phi.symmetry.dim(y) * (abs(block) ** 2).sum(axis=0))
        return weights

    def part(self, phi: Tensor, sector: Charge) -> Tensor:
        """The part of an unwound state that lies in one sector, on the torus again."""
        number = self.sectors.index(sector)
        blocks = {y: np.diag(np.equal(owners, number) * 1.0) for y, owners in self._owners.items()}
        return library("torus").wind(
            phi @ Tensor.from_blocks([self._leg], [self._leg], blocks), self._winding
        )

    @cached_property
    def _winding(self) -> Tensor:
        """winding[a z; x a] is √(d_a d_Z / (D² d_x)) times the half-braiding of Z, from its component x."""
        from scipy.linalg import block_diag

        symmetry, x = self.heights.symmetry, line(self.heights.symmetry, self.flux)
        total = sum(symmetry.dim(a) ** 2 for a in self.heights.sectors) * x.dim
        blocks = defaultdict(list)
        for a in self.heights.sectors:
            crossings = [self.center.half_braiding(z, a) for z in self.sectors]
            for c, rows in fused(line(symmetry, a), self._leg).sectors.items():
                if c in symmetry.fuse(self.flux, a):
                    blocks[c].append(self._block(a, c, crossings) * (symmetry.dim(a) / total) ** 0.5)
                else:
                    blocks[c].append(np.zeros((rows, 0)))
        matrices = {c: block_diag(*blocks[c]) for c in fused(x, self.heights).sectors}
        return real_if_close(Tensor.from_blocks([self.heights, self._leg], [x, self.heights], matrices))

    def _block(self, a: Charge, c: Charge, crossings: list[dict[Charge, np.ndarray]]) -> np.ndarray:
        """The half-braidings with a, as the block c of a tensor [a z; x a]."""
        fuse, parts = self.heights.symmetry.fuse, defaultdict(list)
        width = fuse(self.flux, a)[c]
        for z, crossing in zip(self.sectors, crossings, strict=True):
            components = self.center.underlying(z)
            sizes = [count * fuse(x, a).get(c, 0) for x, count in components.items()]
            columns = np.split(crossing[c], np.cumsum(sizes)[:-1], axis=1)[list(components).index(self.flux)]
            sizes = [count * fuse(a, y).get(c, 0) for y, count in components.items()]
            for (y, count), rows in zip(
                components.items(), np.split(columns, np.cumsum(sizes)[:-1]), strict=True
            ):
                copies = components[self.flux]
                by_copy = rows.reshape(-1, count, width, copies).transpose(0, 3, 1, 2)
                parts[y].append(by_copy.reshape(-1, copies * count, width) * self.center.dim(z) ** 0.5)
        return np.vstack([np.concatenate(parts[y], axis=1).reshape(-1, width) for y in self._leg.sectors])
