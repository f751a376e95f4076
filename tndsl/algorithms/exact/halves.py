"""A state of heights as a tensor psi[a w; x a] whose leg w holds all the sites, and back.

That takes an F move for every site, and their product is a dense matrix. So it is formed for the two halves
of the chain, where it is no larger than a state, and one more F move joins the halves.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from tndsl.algorithms.exact.heights import ClosedChain
from tndsl.algorithms.exact.paths import Paths
from tndsl.algorithms.sectors import all_heights
from tndsl.operators.legs import line
from tndsl.operators.terms import identity, library, real_if_close
from tndsl.symmetry.base import Charge
from tndsl.tensor.space import Space, fused
from tndsl.tensor.tensor import Tensor


class _Slab(NamedTuple):
    """The states of one closure and one height in the middle, as a matrix [second half, first half]."""

    places: np.ndarray  # in the vector
    first: np.ndarray  # the F moves of each half
    second: np.ndarray
    charge: Charge  # the block of the tensor, and the places in it
    rows: np.ndarray
    column: int


class Halves:
    def __init__(self, chain: ClosedChain) -> None:
        self._chain, self._middle = chain, len(chain.sites) // 2
        vacuum, heights = line(chain.symmetry), all_heights(chain.symmetry)
        self._runs = [
            fused(vacuum, *run) for run in (chain.sites[: self._middle], chain.sites[self._middle :])
        ]
        self._outputs, self._inputs = [heights, *self._runs], [line(chain.symmetry, chain.flux), heights]
        self._slabs = list(self._cut())
        self._dtype = np.result_type(*{m.dtype for slab in self._slabs for m in (slab.first, slab.second)})

    def tensor(self, vector: np.ndarray) -> Tensor:
        """It has the norm of the vector."""
        symmetry, blocks = self._chain.symmetry, self._chain.empty_blocks(np.result_type(vector, self._dtype))
        for places, first, second, charge, rows, column in self._slabs:
            moved = _times(second, _times(first, vector[places.T]).T)
            blocks[charge][rows, column] = moved / symmetry.dim(charge) ** 0.5
        whole = Tensor.from_blocks([fused(*self._outputs)], self._inputs, blocks)
        return library("torus").joined(whole.regroup(self._outputs, self._inputs))

    def vector(self, psi: Tensor) -> np.ndarray:
        """The inverse of `tensor`."""
        blocks = (
            library("torus").parted(psi, *self._runs).regroup([fused(*self._outputs)], self._inputs).blocks
        )
        vector = np.empty(self._chain.size, np.result_type(psi.dtype, self._dtype, *blocks.values()))
        for places, first, second, charge, rows, column in self._slabs:
            moved = _times(second.conj().T, _times(first.conj().T, blocks[charge][rows.T, column]).T)
            vector[places] = moved * psi.symmetry.dim(charge) ** 0.5
        return vector

    def _cut(self) -> Iterator[_Slab]:
        chain, moves = self._chain, cache(_f_moves)
        firsts, seconds = (
            moves(chain.sites[: self._middle], *chain.heights),
            moves(chain.sites[self._middle :], *chain.heights),
        )
        counts = chain.paths.counts[self._middle]
        for closure in chain.closures:
            a, b = closure.start, closure.end
            for m, offsets in chain.paths.cut(self._middle, a, b):
                # Rows sort by m, by the charge and vertex of the second run, by the first, and by degeneracy.
                before = sum(counts[:, k].sum() * len(seconds.get((k, b), ())) for k in range(m))
                sizes = self._degeneracies(m, b)
                starts, widths = np.repeat(np.cumsum(sizes) - sizes, sizes), np.repeat(sizes, sizes)
                rows = before + starts * counts[:, m].sum() + np.arange(len(starts)) - starts
                first_half = np.arange(counts[a, m])
                yield _Slab(
                    closure.offset + offsets[:, None] + first_half,
                    firsts[a, m],
                    seconds[m, b],
                    chain.heights[b],
                    rows[:, None] + widths[:, None] * (counts[:a, m].sum() + first_half),
                    chain.column(closure),
                )

    def _degeneracies(self, m: int, b: int) -> np.ndarray:
        """Of the second run, once for each of its vertices between these heights."""
        heights, fuse, sectors = self._chain.heights, self._chain.symmetry.fuse, self._runs[1].sectors
        return np.repeat(list(sectors.values()), [fuse(heights[m], c).get(heights[b], 0) for c in sectors])


def _f_moves(sites: Sequence[Space], *heights: Charge) -> dict[tuple[int, int], np.ndarray]:
    """For each start and end, the unitary from the paths to the trees in which the sites fuse first."""
    symmetry, paths = sites[0].symmetry, Paths(sites, list(heights))
    moves = identity(symmetry, [all_heights(symmetry), line(symmetry)], [all_heights(symmetry)])
    for site in sites:
        moves = library("torus").lengthen(moves, site)
    blocks, ends = real_if_close(moves).blocks, np.cumsum(paths.counts[-1], axis=0)
    return {
        (a, b): blocks[heights[b]][ends[a, b] - len(columns) : ends[a, b], columns]
        for (a, b), columns in paths.in_fused_leg().items()
    }


def _times(matrix: np.ndarray, x: np.ndarray) -> np.ndarray:
    """A real matrix takes the real and imaginary parts together, at half the cost of a complex product."""
    if matrix.dtype.kind == "c" or x.dtype.kind != "c":
        return matrix @ x
    return (matrix @ np.ascontiguousarray(x).view(float)).view(complex)
