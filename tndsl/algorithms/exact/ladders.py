"""The levels of a sparse Hermitian matrix from the bottom up, one at a time, each as often as it occurs.

Each search starts from a new random vector and avoids the states that were taken before, so no copy of a
degenerate level is missed, and several matrices can be climbed together without a level too many.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from tndsl.support.errors import Error

# In units of the Hamiltonian's largest entry:
DEGENERATE = 1e-9  # rounding may mix the eigenvectors of levels that are closer
TIE = 1e-12  # and it decides the order of these
DENSE_SIZE = 150
_TOLERANCE = 1e-12  # of a residual, relative to the norm of the matrix
_MAX_STEPS, _MAX_RESTARTS = 3000, 4
KEPT_BYTES = 400 << 20  # Lanczos vectors beyond these are computed a second time

Label = TypeVar("Label")


class Rung(NamedTuple, Generic[Label]):
    energy: float
    label: Label
    vector: np.ndarray


class Ladder(Generic[Label]):
    """The levels of `matrix()`, which is made anew for each search to save memory.

    `resolve` takes an eigenvector to a label and to the normalised part of the vector that has this label.
    A `twin` is a ladder of the complex conjugate matrix, whose states spare this one its searches.
    """

    def __init__(
        self, matrix: Callable[[], Any], size: int, resolve: Callable[[np.ndarray], tuple[Label, np.ndarray]]
    ) -> None:
        self._matrix, self.size, self._resolve = matrix, size, resolve
        self.twin: Ladder[Label] | None = None
        self._rungs: list[Rung[Label]] = []
        self._found: list[tuple[float, np.ndarray]] = []  # the rungs, and one more that is not yet resolved
        self._unresolved: np.ndarray | None = None  # the eigenvector of which the last rung is a part
        self._dense: tuple[np.ndarray, np.ndarray] | None = None
        self._generator = np.random.default_rng(size)

    def energy(self, n: int) -> float:
        """That of level n, once the rungs below it have been taken. It is infinite past the last."""
        if n == self.size:
            return math.inf
        if n == len(self._found):
            self._found.append(self._search(n))
        return self._found[n][0]

    def rung(self, n: int) -> Rung[Label]:
        if n == len(self._rungs):
            energy, self._unresolved = self.energy(n), self._found[n][1]
            label, vector = self._resolve(self._unresolved)
            self._rungs.append(Rung(energy, label, vector))
            self._found[n] = energy, vector
        return self._rungs[n]

    def _search(self, n: int) -> tuple[float, np.ndarray]:
        taken = np.array([rung.vector for rung in self._rungs]).reshape(n, self.size)
        # Once many levels are wanted, all of them at once are cheaper.
        if self.size <= DENSE_SIZE * (1 + n / 8) or self._dense:
            values, vectors = self._dense = self._dense or np.linalg.eigh(self._matrix().toarray())
            return float(values[n]), fresh(vectors.T[abs(values - values[n]) <= DEGENERATE], taken)
        # These are eigenvectors of the next level already, if anything is left of them.
        known = [] if self._unresolved is None else [self._unresolved]
        if self.twin and n < len(self.twin._found):
            known.append(self.twin._found[n][1].conj())
        starts = [x for x in known if np.linalg.norm(_outside(taken, x)) > 0.1]
        return _lowest(
            self._matrix(), starts[0] if starts else self._generator.standard_normal(self.size), taken
        )


def ascending(ladders: Sequence[Ladder[Label]]) -> Iterator[Rung[Label]]:
    """The levels of all ladders together. Of equal ones, that of the earlier ladder comes first."""
    places = [0] * len(ladders)
    while True:
        energies = np.array([ladder.energy(n) for ladder, n in zip(ladders, places, strict=True)])
        if np.isinf(energies).all():
            return
        lowest = int(np.argmax(energies <= energies.min() + TIE))
        yield ladders[lowest].rung(places[lowest])
        places[lowest] += 1


def fresh(candidates: Sequence[np.ndarray] | np.ndarray, taken: np.ndarray) -> np.ndarray:
    """A unit vector in the span of the candidates and the orthonormal rows `taken`, orthogonal to those."""
    rests = _outside(taken, np.transpose(candidates))
    lengths = np.linalg.norm(rests, axis=0)
    return rests[:, lengths.argmax()] / lengths.max()


def _outside(taken: np.ndarray, x: np.ndarray) -> np.ndarray:
    return x - taken.T @ (taken @ x.conj()).conj() if len(taken) else x


def _lowest(matrix: Any, start: np.ndarray, taken: np.ndarray) -> tuple[float, np.ndarray]:
    """The lowest eigenpair outside the rows `taken`, with its residual checked.

    One level needs no more than Lanczos's three-term recurrence. `eigs` takes three times as long, to keep
    its vectors orthogonal, and `lanczos`, which is made to stop early, needs over twice the products.
    """
    from scipy.linalg import eigh_tridiagonal, get_blas_funcs

    vector = start.astype(np.result_type(matrix.dtype, start, taken))
    matrix = matrix.astype(vector.dtype, copy=False)  # or SciPy would convert it at every product
    axpy, norm = get_blas_funcs("axpy", [vector]), 1.0
    for _ in range(_MAX_RESTARTS):
        start, kept, diagonal, beside = fresh([vector], taken), [], [], []
        for step, (vector, mean, length) in enumerate(_lanczos(matrix, start, taken)):
            if step * vector.nbytes < KEPT_BYTES:
                kept.append(vector)
            diagonal.append(mean)
            beside.append(length)
            norm = max(norm, abs(mean) + length)
            if step % 5 == 0 or length < 1e-6 * norm:
                weights = eigh_tridiagonal(diagonal, beside[:-1], select="i", select_range=(0, 0))[1][:, 0]
                if length * abs(weights[-1]) <= _TOLERANCE * norm or step >= _MAX_STEPS:
                    break
        again = (vector for vector, _, _ in _lanczos(matrix, start, taken))
        vector = np.zeros_like(start)
        for weight, term in zip(weights, kept if len(kept) == len(weights) else again, strict=False):
            vector = axpy(term, vector, a=weight)
        vector = fresh([vector], taken)
        image = _outside(taken, matrix @ vector)
        energy = float(np.vdot(vector, image).real)
        if np.linalg.norm(image - energy * vector) <= 100 * _TOLERANCE * norm:
            return energy, vector
    raise Error(
        f"a level did not converge in {_MAX_RESTARTS * _MAX_STEPS:,} Lanczos steps",
        "the gaps may be tiny beside the largest terms of `h`",
    )


def _lanczos(matrix: Any, vector: np.ndarray, taken: np.ndarray) -> Iterator[tuple[np.ndarray, float, float]]:
    """Each Lanczos vector, with its entry of the diagonal and the entry beside that."""
    from scipy.linalg import get_blas_funcs

    axpy = get_blas_funcs("axpy", [vector])
    previous, length = vector, 0.0
    while True:
        image = axpy(previous, matrix @ vector, a=-length)
        mean = np.vdot(vector, image).real
        image = _outside(taken, axpy(vector, image, a=-mean))
        length = math.sqrt(np.vdot(image, image).real)
        yield vector, mean, length
        image *= 1 / length
        previous, vector = vector, image
