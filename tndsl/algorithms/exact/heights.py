"""The closed chain of heights, and its operators as sparse matrices.

A basis state is a path from a to b over all sites, closed by a vertex that splits b into the flux and a.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tndsl.algorithms.exact.paths import Paths, heights_of
from tndsl.algorithms.sectors import all_heights
from tndsl.operators.legs import line
from tndsl.operators.terms import library, real_if_close
from tndsl.symmetry.base import Charge
from tndsl.tensor.space import Space, fused
from tndsl.tensor.tensor import Tensor

_ROUNDING = 1e-15  # of the largest entry: an F move leaves this where it should leave 0

Entries = tuple[np.ndarray, np.ndarray, np.ndarray]  # rows, columns and values, which broadcast together


class Closure(NamedTuple):
    """The states whose paths run from `start` to `end` and close by one vertex. They begin at `offset`."""

    start: int
    end: int
    vertex: int
    offset: int


class ClosedChain:
    def __init__(self, sites: Sequence[Space], flux: Charge) -> None:
        self.sites, self.flux, self.symmetry = tuple(sites), flux, sites[0].symmetry
        self.heights = heights_of(sites[0])
        self.paths = Paths(self.sites, self.heights)
        self.closures: list[Closure] = []
        self.size = 0
        for (a, b), count in np.ndenumerate(self.paths.counts[-1]):
            for vertex in range(
                self.symmetry.fuse(flux, self.heights[a]).get(self.heights[b], 0) if count else 0
            ):
                self.closures.append(Closure(a, b, vertex, self.size))
                self.size += int(count)

    def operator(self, o: Tensor, first: int) -> Any:
        """The matrix of an operator on the sites from `first` on, which may run on past the last."""
        if first + len(o.outputs) <= len(self.sites):
            return self._matrix(self._entries(o, first))
        shift, moved = self.shift(len(self.sites) - first)
        return shift.conj().T @ moved.operator(o, 0) @ shift

    def shift(self, distance: int) -> tuple[Any, "ClosedChain"]:
        """The unitary that moves every site so far to the right, and the chain that it leads to."""
        matrix, moved = self._one_step
        for _ in range(distance - 1):
            step, moved = moved._one_step
            matrix = step @ matrix
        return matrix, moved

    def tensor(self, vector: np.ndarray) -> Tensor:
        """A state as psi[a SITES; x a], with the same norm."""
        heights, places = all_heights(self.symmetry), self.paths.in_fused_leg()
        blocks = self.empty_blocks(vector.dtype)
        for closure in self.closures:
            rows, end = places[closure.start, closure.end], self.heights[closure.end]
            amplitudes = vector[closure.offset : closure.offset + len(rows)]
            blocks[end][rows, self.column(closure)] = amplitudes / self.symmetry.dim(end) ** 0.5
        inputs = line(self.symmetry, self.flux), heights
        whole = Tensor.from_blocks([fused(heights, *self.sites)], inputs, blocks)
        return whole.regroup([heights, *self.sites], inputs)

    def empty_blocks(self, dtype: np.dtype) -> dict[Charge, np.ndarray]:
        """Those of a tensor psi[a SITES; x a]."""
        rows = dict(zip(self.heights, self.paths.counts[-1].sum(axis=0), strict=True))
        columns = fused(line(self.symmetry, self.flux), all_heights(self.symmetry)).sectors
        return {b: np.zeros((rows[b], count), dtype) for b, count in columns.items()}

    def column(self, closure: Closure) -> int:
        """Which column of such a block holds the closure's states."""
        earlier = (self.symmetry.fuse(self.flux, a) for a in self.heights[: closure.start])
        return sum(outcomes.get(self.heights[closure.end], 0) for outcomes in earlier) + closure.vertex

    def _entries(self, o: Tensor, first: int) -> Iterator[Entries]:
        """A path is cut into the parts before the operator, under it, and after it."""
        faces, last = _faces(o, self.heights), first + len(o.outputs)
        head = Paths(self.sites[:last], self.heights)
        for start, end, _, offset in self.closures:
            for right, after in self.paths.cut(last, start, end):
                for left, under in head.cut(first, start, right):
                    rows, columns, values = faces[left, right]
                    idle = (offset + after[:, None] + np.arange(head.counts[first][start, left])).ravel()
                    yield under[rows, None] + idle, under[columns, None] + idle, values[:, None]

    @cached_property
    def _one_step(self) -> tuple[Any, "ClosedChain"]:
        sites = self.sites[-1:] + self.sites[:-1]
        moved = self if sites == self.sites else ClosedChain(sites, self.flux)
        return self._matrix(self._step_entries(moved)), moved

    def _step_entries(self, moved: "ClosedChain") -> Iterator[Entries]:
        """The last step of a path passes the flux, and becomes the first. The inner part stays as it is."""
        arrivals: dict[tuple[int, int], list[tuple[Closure, np.ndarray]]] = {}
        for new in moved.closures:
            for second, offsets in moved.paths.cut(1, new.start, new.end):
                arrivals.setdefault((second, new.end), []).append((new, new.offset + offsets))
        for old in self.closures:
            for last_but_one, offsets in self.paths.cut(len(self.sites) - 1, old.start, old.end):
                for new, places in arrivals.get((old.start, last_but_one), ()):
                    rows, columns, values = _nonzero(self._passage(old, new), 1.0)
                    inner = old.offset + np.arange(len(places))
                    yield rows[:, None] + places, offsets[columns, None] + inner, values[:, None]

    def _passage(self, old: Closure, new: Closure) -> np.ndarray:
        """The F move of a site past the flux, from its steps at the end to its steps at the start."""
        from scipy.linalg import block_diag

        a, b, earlier, later = (self.heights[i] for i in (old.start, old.end, new.start, new.end))
        symmetry, dim = self.symmetry, self.symmetry.dim
        blocks = [
            np.kron(
                symmetry.f_array(self.flux, earlier, s, b, later, a)[new.vertex, :, :, old.vertex].T,
                np.eye(n),
            )
            for s, n in self.sites[-1].sectors.items()
        ]
        return block_diag(*blocks) * (dim(earlier) * dim(b) / (dim(later) * dim(a))) ** 0.5

    def _matrix(self, entries: Iterator[Entries]) -> Any:
        from scipy import sparse

        index = np.int32 if self.size < 2**31 else np.int64
        parts = [
            (
                rows.astype(index).ravel(),
                columns.astype(index).ravel(),
                np.broadcast_to(values, rows.shape).ravel(),
            )
            for rows, columns, values in entries
        ]
        rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
        return sparse.coo_array((values, (rows, columns)), (self.size, self.size))


def _faces(o: Tensor, heights: list[Charge]) -> dict[tuple[int, int], Entries]:
    """The operator on the paths under it, for each two heights at their ends."""
    idle = all_heights(o.symmetry)
    leg = [fused(idle, *o.outputs)]
    blocks = real_if_close(library("terms").beside(Tensor.identity([idle]), o).regroup(leg, leg)).blocks
    largest = max(abs(block).max() for block in blocks.values())
    return {
        (left, right): _nonzero(blocks[heights[right]][np.ix_(places, places)], largest)
        for (left, right), places in Paths(o.outputs, heights).in_fused_leg().items()
    }


def _nonzero(matrix: np.ndarray, largest: float) -> Entries:
    rows, columns = np.nonzero(abs(matrix) > _ROUNDING * largest)
    return rows, columns, matrix[rows, columns]
