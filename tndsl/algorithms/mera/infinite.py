"""The infinite chain: the last layer repeats for ever.

With A its ascending map per site and D the dual of A, the density matrix is the ρ with Dρ = ρ. A change of
the layer acts at every scale, so it sees the sum of A^k h, which converges once h has no expectation value.
Both come from linear systems that start at the answer for the circuit before.
"""

from collections.abc import Callable, Sequence

import numpy as np

from tndsl.algorithms.mera.layer import Circuit, Layer, Spaces, Tensors
from tndsl.algorithms.mera.problem import Closure, Problem
from tndsl.algorithms.mera.ranking import Ranking, rank_charges
from tndsl.operators.arguments import require_finite
from tndsl.operators.terms import identity
from tndsl.support.errors import Error
from tndsl.tensor.tensor import Tensor

REDUCTION = 0.1  # of the residual that a step of the optimiser leaves
LOOSEST, TIGHTEST = 1e-4, 1e-13  # relative residuals
PRODUCTS = 40


class TermVectors:
    """The terms, or the density matrices, of a repeating layer as one flat vector."""

    def __init__(self, layer: Layer) -> None:
        self._layer, self._scheme = layer, layer.geometry.scheme
        self._one = identity(layer.spaces.fine.symmetry, [layer.spaces.fine] * self._scheme.width)
        self._unit = self._one.to_vector()

    def joined(self, tensors: Tensors) -> np.ndarray:
        return np.concatenate([t.to_vector() for t in tensors])

    def split(self, x: np.ndarray) -> list[Tensor]:
        return [Tensor.from_vector(row, self._one) for row in self._rows(x)]

    def normalised(self, densities: Tensors) -> np.ndarray:
        """Each with the trace 1. Without any, the states of infinite temperature."""
        rows = self._rows(self.joined(densities or [self._one] * self._scheme.period))
        return (rows / (rows @ self._unit)[:, None]).ravel()

    def centred(self, x: np.ndarray, rho: np.ndarray) -> np.ndarray:
        """Each term less its expectation value."""
        rows = self._rows(x)
        return (rows - np.outer(np.vecdot(self._rows(rho), rows).real, self._unit)).ravel()

    def ascend(self, x: np.ndarray) -> np.ndarray:
        return self.joined(self._layer.ascend(self.split(x))) / self._scheme.factor

    def descend(self, x: np.ndarray) -> np.ndarray:
        terms = [self._one] * self._scheme.period
        return self.joined(self._layer.descend(self.split(x), terms)) / self._scheme.factor

    def _rows(self, x: np.ndarray) -> np.ndarray:
        return x.reshape(self._scheme.period, -1)


class InfiniteChain(Problem):
    repeats = True
    depths = range(2, 100)

    def close(self, circuit: Circuit, terms: Tensors, guess: Tensors, precise: bool) -> Closure:
        vectors, factor, period = TermVectors(circuit[-1]), self.scheme.factor, self.scheme.period
        start = vectors.normalised(guess[:period])
        rho, residual = fixed_point(vectors.descend, 0 * start, start, precise)

        def ascend(x: np.ndarray) -> np.ndarray:
            return vectors.centred(vectors.ascend(x), rho)

        h, earlier = vectors.joined(terms), vectors.joined(guess[period:] or terms)
        summed, _ = fixed_point(ascend, vectors.centred(h, rho), vectors.centred(earlier, rho), precise)
        # The second part makes the error of the energy a product of the two residuals.
        energy = np.vdot(rho, h).real + np.vdot(residual, summed).real
        sites = self.block * period * factor ** (len(circuit) - 1)
        return Closure(
            [float(energy) / sites],
            vectors.split((rho + residual) / (sites * factor)),
            vectors.split(summed),
            (*vectors.split(rho + residual), *vectors.split(summed)),
        )

    def check(self, spaces: Sequence[Spaces]) -> None:
        if spaces[-1].fine != spaces[-1].coarse:
            raise Error("the last layer of the MERA cannot repeat, since it changes the bond")

    def fits(self, circuit: Circuit, guess: Tensors) -> bool:
        legs = (circuit[-1].spaces.fine,) * self.scheme.width
        return len(guess) in (0, 2 * self.scheme.period) and all(t.outputs == t.inputs == legs for t in guess)

    def likely_charges(self, level: int) -> Ranking:
        return rank_charges(self.site, self.scheme.factor**level)


def fixed_point(
    apply: Callable[[np.ndarray], np.ndarray], source: np.ndarray, start: np.ndarray, precise: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The x = apply(x) + source by GMRES, and its residual.

    Coefficients are real, which keeps operators Hermitian. No product is spent on checking the answer.
    """
    residual = apply(start) + source - start
    length, scale = float(np.linalg.norm(residual)), float(np.linalg.norm(start))
    require_finite(length, "the fixed point of the scale-invariant layer")
    goal = max(TIGHTEST * scale, 0 if precise else min(REDUCTION * length, LOOSEST * scale))
    x = start
    directions: list[np.ndarray] = []
    images: list[np.ndarray] = []  # of the directions under 1 - apply; they are orthonormal
    for _ in range(PRODUCTS * (3 if precise else 1)):
        if np.linalg.norm(residual) <= goal:
            break
        direction, image = residual, residual - apply(residual)
        for earlier, earlier_image in zip(directions, images, strict=True):
            overlap = np.vdot(earlier_image, image).real
            direction, image = direction - overlap * earlier, image - overlap * earlier_image
        if not (length := float(np.linalg.norm(image))) > 1e-9 * np.linalg.norm(direction):
            break  # the layer has a second fixed point
        directions.append(direction / length)
        images.append(image / length)
        step = np.vdot(images[-1], residual).real
        x, residual = x + step * directions[-1], residual - step * images[-1]
    return x, residual
