"""The vector arithmetic of a Krylov method, shared among the threads. Importing this loads Numba."""

from collections.abc import Sequence

import numpy as np

from tndsl.runtime.helpers import HELPERS
from tndsl.runtime.kernels.combinations import combination_kernel
from tndsl.support.threads import get_threads

ENTRY_SECONDS = 3e-10  # for each term
LEAST_PART = 10_000  # entries


class Combinations:
    """Vectors of doubles, with an inner product that weighs each stretch of them.

    A complex vector counts as a real one of twice the length, which gives the real part of an inner product.
    """

    def __init__(self, bounds: Sequence[int], weights: Sequence[float]) -> None:
        """The stretches lie between the `bounds`, which run from 0 to the length."""
        self._parts = max(min(get_threads(), bounds[-1] // LEAST_PART), 1)
        self._seconds, self._sums = ENTRY_SECONDS * bounds[-1], np.empty(2 * self._parts)
        self._job = self._parts, len(weights), np.array(bounds), np.array(weights), self._sums
        self._kernel = combination_kernel()

    def __call__(
        self, factors: Sequence[float], sources: Sequence[int], partner: int, target: int = 0
    ) -> tuple[float, float]:
        """⟨partner, x⟩ and ⟨x, x⟩ of x = Σ factor · source, which is kept if there is a target.

        Vectors are given by their addresses, and the caller keeps them alive. The target may be a source.
        """
        terms = len(factors), np.array(factors, float), np.array(sources)
        job = *self._job, *terms, partner, target, np.zeros(self._parts, np.int64)
        HELPERS.run(self._kernel, job, self._parts, self._seconds * len(factors))
        sums = self._sums.tolist()
        return sum(sums[::2]), sum(sums[1::2])
