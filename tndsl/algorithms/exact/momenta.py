"""States of one momentum. The translation T moves every site to the right, and is e^(-ik) on momentum k."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

_CLOSED = 1e-7  # a part of a state that is smaller than this does not count
_SHARE = 0.3  # of the largest weight: any part that has it is safe to normalise


def favoured(weights: Sequence[float] | np.ndarray) -> int:
    """The first of the large weights. The largest would leave a tie to rounding."""
    return int(np.argmax(np.asarray(weights) >= _SHARE * max(weights)))


def tidy_momentum(k: float, cells: int) -> float:
    """In [0, 2π), and exact if it is a multiple of 2π / cells."""
    turns = k * cells / math.tau
    return math.tau * (round(turns) % cells) / cells if abs(turns - round(turns)) < 1e-6 else k % math.tau


def with_one_momentum(
    vector: np.ndarray, translate: Callable[[np.ndarray], np.ndarray], cells: int
) -> tuple[float, np.ndarray]:
    """A momentum that a unit vector holds, and its normalised part that has it.

    The translates of an energy eigenstate span few dimensions, mostly one or two, so T is diagonalised there.
    """
    basis, matrix = [vector], np.zeros((cells + 1, cells), complex)
    for n in range(cells):
        image = translate(basis[n])
        for m, other in [*enumerate(basis)] * 2:  # once more, for what rounding has left
            matrix[m, n] += (overlap := np.vdot(other, image))
            image = image - overlap * other
        matrix[n + 1, n] = length = np.linalg.norm(image)
        if length < _CLOSED:
            break
        basis.append(image / length)
    values, mixing = np.linalg.eig(matrix[: n + 1, : n + 1])
    momenta = [tidy_momentum(-float(np.angle(value)), cells) for value in values]
    if not n:
        return momenta[0], vector
    order = np.argsort(momenta)
    chosen = order[favoured(abs(mixing[0, order]) ** 2)]
    return momenta[chosen], mixing[:, chosen] @ np.array(basis[: n + 1])


class Orbits:
    """The states of each momentum, for a translation that permutes the basis up to phases.

    The orbit of a basis state r, of length n, holds the state Σ_t e^(ikt) T^t r / √n if that closes.
    """

    def __init__(self, translation: Any, cell: Any, cells: int) -> None:
        """The Hamiltonian is the sum of the `cells` translates of the sparse matrix `cell`."""
        from scipy import sparse

        translation = translation.tocsc()
        count, self._orbit = sparse.csgraph.connected_components(abs(translation.T), connection="strong")
        self._lengths = np.bincount(self._orbit)
        self._time = np.empty(len(self._orbit), np.int32)
        self._weight = np.empty(len(self._orbit), translation.dtype)
        self._closing = np.ones(count, translation.dtype)
        members = np.empty(count, int)
        members[self._orbit] = np.arange(len(self._orbit))
        for time in range(longest := self._lengths.max()):
            orbits = np.flatnonzero(self._lengths > time)
            states = members[orbits]
            self._time[states], self._weight[states] = time, self._closing[orbits]
            self._closing[orbits] *= translation.data[states]
            members[orbits] = translation.indices[states]
        self._weight /= np.sqrt(self._lengths)[self._orbit]

        # Every translate gives the same matrix. Its entries depend on k through the delay t' - t alone.
        cell = cell.tocoo()
        delays = self._time[cell.col] - self._time[cell.row] + longest
        values = cells * cell.data * self._weight[cell.row].conj() * self._weight[cell.col]
        columns = self._orbit[cell.col] * np.int64(2 * longest) + delays
        merged = sparse.csr_array(
            (values, (self._orbit[cell.row], columns)), (count, 2 * int(longest) * count)
        )
        index = np.int32 if merged.nnz < 2**31 else np.int64
        self._columns, self._delays = (part.astype(index) for part in np.divmod(merged.indices, 2 * longest))
        self._values, self._rows = merged.data, merged.indptr.astype(index)
        self._times = np.arange(-longest, longest)
        self.is_real = self._values.dtype.kind != "c"

    def size(self, k: float) -> int:
        return int(self._allowed(k).sum())

    def hamiltonian(self, k: float) -> Any:
        from scipy import sparse

        allowed = self._allowed(k)
        values = self._values * _phases(k, self._times)[self._delays]
        matrix = sparse.csr_array((values, self._columns, self._rows), (len(allowed), len(allowed)))
        return matrix if allowed.all() else matrix[allowed][:, allowed]

    def expanded(self, k: float, amplitudes: np.ndarray) -> np.ndarray:
        """A state of momentum k, in the basis of heights."""
        by_orbit = np.zeros(len(self._lengths), amplitudes.dtype)
        by_orbit[self._allowed(k)] = amplitudes
        return by_orbit[self._orbit] * self._waves(k)

    def reduced(self, k: float, vector: np.ndarray) -> np.ndarray:
        """The inverse of `expanded`."""
        terms = vector * self._waves(k).conj()
        sums = np.bincount(self._orbit, terms.real) + 1j * np.bincount(self._orbit, terms.imag)
        return sums[self._allowed(k)]

    def _waves(self, k: float) -> np.ndarray:
        return _phases(k, np.arange(self._lengths.max()))[self._time] * self._weight

    def _allowed(self, k: float) -> np.ndarray:
        return abs(_phases(k, np.arange(self._lengths.max() + 1))[self._lengths] * self._closing - 1) < 1e-4


def _phases(k: float, times: np.ndarray) -> np.ndarray:
    return np.cos(k * times) if abs(math.sin(k)) < 1e-12 else np.exp(1j * k * times)
