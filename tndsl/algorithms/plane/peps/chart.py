"""The changes of a PEPS's sites, as real vectors: which of them change the state, and by how much.

A change of basis on a bond leaves the state as it is, but not the error of its environment. A descent could
lower that error in place of the energy, so those changes are projected out.

The others count in the state with the environment of their site, whose weights differ by many orders. That
local metric is the preconditioner.
"""

from collections.abc import Callable, Iterator, Sequence
from operator import add

import numpy as np

from tndsl.algorithms.plane.environment import Environment
from tndsl.algorithms.plane.peps.simple_update import bonds_of, dressed
from tndsl.algorithms.plane.peps.vectors import flattened, unflattened
from tndsl.algorithms.plane.tiling import DOWN, LEFT, RIGHT, UP, Tiling
from tndsl.operators.terms import library
from tndsl.tensor.spectral import eigh
from tndsl.tensor.tensor import Tensor

_DEPENDENT = 1e-8  # changes of basis that are this near to others are the same


class Chart:
    """The neighbourhood of complex sites of norm 1."""

    def __init__(self, tiling: Tiling, sites: Sequence[Tensor]) -> None:
        from scipy.linalg import orth

        self._sites = list(sites)
        idle = [flattened(changes).view(complex) for changes in _idle_changes(tiling, sites)]
        self._idle = orth(np.column_stack(idle), _DEPENDENT)

    def vector(self, changes: Sequence[Tensor]) -> np.ndarray:
        """A change of each site, or a gradient, without its part that leaves the state as it is."""
        return self.projected(flattened(changes))

    def projected(self, x: np.ndarray) -> np.ndarray:
        z = x.view(complex)
        return (z - self._idle @ (z.conj() @ self._idle).conj()).view(float)

    def moved(self, step: np.ndarray) -> list[Tensor]:
        sites = list(map(add, self._sites, unflattened(step, self._sites)))
        return [a / a.norm() for a in sites]

    def preconditioner(self, around: Environment, damping: float) -> Callable[[np.ndarray], np.ndarray]:
        """The inverse of the local metric plus `damping`, in which each site has the length 1."""
        networks, inverses = library("ipeps"), []
        for i, a in enumerate(self._sites):
            ring = around.wall(LEFT, i), around.edges[UP][i], around.wall(RIGHT, i), around.edges[DOWN][i]
            density = (matrix := networks.to_bonds(a)) @ matrix.adjoint()
            metric = networks.metric(*ring, density)
            metric = metric / (metric @ density).trace()
            d, v = eigh(metric + metric.adjoint())  # a truncated environment is only nearly positive
            inverse = d.map_blocks(lambda x: np.diag(1 / (np.abs(x.diagonal()) / 2 + damping)))
            inverses.append(v @ inverse @ v.adjoint())

        def preconditioned(x: np.ndarray) -> np.ndarray:
            changes = unflattened(self.projected(x), self._sites)
            return self.vector(list(map(networks.on_bonds, inverses, changes)))

        return preconditioned


def _idle_changes(tiling: Tiling, sites: Sequence[Tensor]) -> Iterator[list[Tensor]]:
    """Those that leave the state as it is: a factor on a site, or x and -x on the two ends of a bond."""
    zeros = [0 * a for a in sites]
    for i, a in enumerate(sites):
        yield [a if k == i else zero for k, zero in enumerate(zeros)]
        for side, back in (RIGHT, LEFT), (DOWN, UP):
            j, like = tiling.next(i, side), Tensor.identity([bonds_of(a)[side]])
            for entries in np.eye(like.size):
                x, changes = Tensor.from_vector(entries, like), list(zeros)
                changes[i] = dressed(a, {side: x})
                changes[j] = changes[j] - dressed(sites[j], {back: x})
                yield changes
