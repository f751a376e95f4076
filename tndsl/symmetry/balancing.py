"""The change of the vertices' bases that brings F closest to unitary.

If the vertices of each channel c → a ⊗ b become U times themselves, an F matrix becomes (U ⊗ U) F (U ⊗ U)⁻¹.
The sum of (log σ)² over all its singular values σ is convex along U = exp(t X) for Hermitian X, so it has no
false minimum, and its minimum is zero exactly if a unitary gauge exists. Gauss-Newton steps find it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tndsl.symmetry.equations import Move

MAX_STEPS = 200
MAX_HALVINGS = 12  # of one step
_STALLED = 1e-5  # the least relative gain of a step
_EXACT = 1e-30  # the mean of (log σ)² that rounding leaves


class Channels:
    """A matrix for each channel, as one flat array. Its last entry is a zero that stands between channels.

    `vertices` has a row (a, b, c) for each vertex, with the vacuum as 0, and those of a channel in a run.
    """

    def __init__(self, vertices: np.ndarray) -> None:
        self.vertices = vertices
        starts = np.flatnonzero(np.diff(vertices, axis=0, prepend=-1).any(axis=1))
        sizes = np.diff(starts, append=len(vertices))
        offsets = np.cumsum(sizes**2) - sizes**2
        self._starts, self._sizes, self._offsets = (np.repeat(x, sizes) for x in (starts, sizes, offsets))
        self._stacks = [offsets[sizes == n, None, None] + np.arange(n * n).reshape(n, n) for n in set(sizes)]
        self.within = np.arange(len(vertices)) - self._starts
        self.identity = np.zeros((sizes**2).sum() + 1)
        self.identity[self.places(*[np.arange(len(vertices))] * 2)] = 1
        self.is_free = np.append(np.repeat(vertices[starts, :2].all(axis=1), sizes**2), False)

    def places(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Where the entries between these vertices are."""
        inside = self._offsets[rows] + self.within[rows] * self._sizes[rows] + self.within[columns]
        return np.where(self._starts[rows] == self._starts[columns], inside, len(self.identity) - 1)

    def map(self, function: Callable[..., np.ndarray], *flats: np.ndarray) -> np.ndarray:
        """Apply a function of stacks of matrices."""
        result = np.zeros(len(self.identity), np.result_type(*flats))
        for stack in self._stacks:
            result[stack] = function(*(flat[stack] for flat in flats))
        return result


class _Stack(NamedTuple):
    """The matrices of one size. For each vertex of a tree, where its U between two trees is."""

    entries: np.ndarray  # of the move
    old: list[np.ndarray]
    new: list[np.ndarray]


class Matrices:
    """A move as stacks of square matrices: one for each choice of the charges that it leaves alone."""

    def __init__(self, channels: Channels, move: Move) -> None:
        self._channels = channels
        self._values = move.values if move.values.imag.any() else move.values.real
        first, last = (channels.vertices[move.sources[:, k]] for k in (0, -1))
        outer = np.ravel_multi_index((*first[:, :2].T, *last[:, 1:].T), (channels.vertices.max() + 1,) * 4)
        order = np.lexsort((*move.targets.T, *move.sources.T, outer))
        counts = np.bincount(outer)[outer[order]]
        self._stacks = []
        for count in np.unique(counts):
            size = round(count**0.5)
            entries = order[counts == count].reshape(-1, size, size)
            old, new = (
                [channels.places(v[:, :, None], v[:, None, :]) for v in np.moveaxis(trees, -1, 0)]
                for trees in (move.sources[entries[:, :, 0]], move.targets[entries[:, 0]])
            )
            self._stacks.append(_Stack(entries, old, new))

    def values(self, gauge: np.ndarray) -> np.ndarray:
        """The move's entries in another gauge."""
        values = np.zeros(len(self._values), complex)
        for stack, matrices in zip(self._stacks, self._changed(gauge), strict=True):
            values[stack.entries] = matrices
        return values

    def balanced(self, start: np.ndarray) -> np.ndarray:
        """The best gauge: `start` on the vertices with a vacuum leaf, and positive on the others.

        A positive one is unique up to numbers g_a g_b / g_c, which change no symbol. So the symbols that
        result do not depend on the way to it.
        """
        channels, gauge = self._channels, start.astype(np.result_type(start, self._values))
        distance = self._distance(gauge)
        for _ in range(MAX_STEPS):
            if not _EXACT < distance < np.inf:
                break
            step = self._step(gauge)
            for halvings in range(MAX_HALVINGS):
                trial = channels.map(lambda x, u: _hermitian(np.exp, x) @ u, step / 2**halvings, gauge)
                if (closer := self._distance(trial)) < distance * (1 - _STALLED):
                    gauge, distance = trial, closer
                    break
            else:
                break
        return np.where(channels.is_free, channels.map(_positive_part, gauge), start)

    def _changed(self, gauge: np.ndarray) -> list[np.ndarray]:
        inverse = self._channels.map(np.linalg.inv, gauge)
        return [
            gauge[np.array(old)].prod(axis=0) @ self._values[entries] @ inverse[np.array(new)].prod(axis=0)
            for entries, old, new in self._stacks
        ]

    def _distance(self, gauge: np.ndarray) -> float:
        singular = [np.linalg.svd(stack, compute_uv=False).ravel() for stack in self._changed(gauge)]
        return float(np.mean(np.log(np.concatenate(singular)) ** 2))

    def _step(self, gauge: np.ndarray) -> np.ndarray:
        """With F = exp(S) W and W unitary, the X that best solves X_old - W X_new W† = -S.

        X_old and X_new are X ⊗ 1 + 1 ⊗ X on the two trees.
        """
        from scipy.sparse.linalg import LinearOperator, lsmr

        one, is_free = self._channels.identity, self._channels.is_free
        polar = [np.linalg.svd(stack) for stack in self._changed(gauge)]
        unitaries = [u @ v for u, _, v in polar]
        logarithms = np.concatenate([((u * np.log(s)[:, None]) @ _dagger(u)).ravel() for u, s, _ in polar])
        ends = np.cumsum([w.size for w in unitaries])[:-1]

        def forward(x: np.ndarray) -> np.ndarray:
            x, parts = x * is_free, []
            for (_, *trees), w in zip(self._stacks, unitaries, strict=True):
                old, new = (x[upper] * one[lower] + one[upper] * x[lower] for upper, lower in trees)
                parts.append((old - w @ new @ _dagger(w)).ravel())
            return np.concatenate(parts)

        def backward(flat: np.ndarray) -> np.ndarray:
            x = np.zeros(len(one), flat.dtype)
            for (_, *trees), w, part in zip(self._stacks, unitaries, np.split(flat, ends), strict=True):
                y = part.reshape(w.shape)
                for (upper, lower), matrix in zip(trees, (y, -_dagger(w) @ y @ w), strict=True):
                    np.add.at(x, upper, matrix * one[lower])
                    np.add.at(x, lower, matrix * one[upper])
            return x * is_free

        operator = LinearOperator((len(logarithms), len(one)), forward, backward, dtype=logarithms.dtype)
        return lsmr(operator, -logarithms, atol=1e-8, btol=1e-8, maxiter=500)[0]


def _dagger(stack: np.ndarray) -> np.ndarray:
    return stack.conj().swapaxes(1, 2)


def _hermitian(function: Callable[[np.ndarray], np.ndarray], stack: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(stack)
    return (vectors * function(values)[:, None]) @ _dagger(vectors)


def _positive_part(stack: np.ndarray) -> np.ndarray:
    """P, where U is a unitary times P."""
    _, values, vectors = np.linalg.svd(stack)
    return (_dagger(vectors) * values[:, None]) @ vectors
