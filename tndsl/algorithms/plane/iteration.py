"""From a first boundary to the fixed point of CTMRG."""

from dataclasses import dataclass, replace
from math import inf
from typing import Self

import numpy as np

from tndsl.algorithms.plane.boundaries import first_boundaries
from tndsl.algorithms.plane.environment import Environment, Grid, step
from tndsl.algorithms.plane.faces import cancelled
from tndsl.algorithms.plane.tiling import Tiling
from tndsl.algorithms.truncation import Truncation
from tndsl.support.errors import Error
from tndsl.tensor.factorizations import SVD, svd
from tndsl.tensor.tensor import Tensor

CUTOFF = 1e-12  # of the singular values, relative to their norm; the projectors divide by their roots
_ROUNDING = 1e-14
_TRIAL_STEPS = 3  # that a first boundary must survive
_PATIENCE = 400  # steps without progress that are always allowed


@dataclass(frozen=True)
class Run:
    """An environment on its way to the fixed point."""

    environment: Environment
    steps: int = 0
    change: float = inf  # of the singular values in the last step
    spectra: tuple[list[np.ndarray], ...] = ()  # of each bond in the last two steps
    least: tuple[float, int] = (inf, 0)  # the smallest change so far, and its step

    @classmethod
    def start(cls, tiling: Tiling, faces: Grid, max_dim: float) -> Self:
        """The simplest boundary inside which the faces have some weight."""
        for boundary in first_boundaries(tiling, faces):
            run = trial = cls(boundary)
            try:
                for _ in range(_TRIAL_STEPS):
                    trial = trial.advanced(tiling, faces, max_dim)
            except Error as error:
                if error.message != cancelled().message:
                    raise
            else:
                return run
        raise cancelled()

    @property
    def is_stuck(self) -> bool:
        """Whether the last three quarters of a long run have brought no progress."""
        return self.steps > _PATIENCE + 4 * self.least[1]

    def advanced(self, tiling: Tiling, faces: Grid, max_dim: float | None, cutoff: float = CUTOFF) -> Self:
        """One step on. Without a `max_dim`, each bond stays within its present space."""

        def cut(a: Tensor, b: Tensor, side: int, site: int) -> SVD:
            t = a @ b
            if not (size := t.norm()) > _ROUNDING * max(a.norm() * b.norm(), _ROUNDING):
                raise cancelled()
            if max_dim is None:
                return svd(t, cutoff=cutoff * size, space=self.environment.renewed(tiling, side, site))
            return Truncation(max_dim, cutoff * size).split(t)

        grown, values = step(tiling, faces, self.environment, cut)
        spectra = [_descending(s) for side in values for s in side]
        # In a state that is ordered on two sublattices, each step may exchange them.
        change = min((max(map(_distance, spectra, earlier)) for earlier in self.spectra), default=inf)
        return replace(
            self,
            environment=grown.normalised(),
            steps=self.steps + 1,
            change=change,
            spectra=(spectra, *self.spectra[:1]),
            least=min(self.least, (change, self.steps + 1)),
        )


def _descending(s: Tensor) -> np.ndarray:
    return np.sort(np.concatenate([block.diagonal() for block in s.blocks.values()]))[::-1]


def _distance(a: np.ndarray, b: np.ndarray) -> float:
    shorter, longer = sorted((a, b), key=len)
    difference = longer.copy()
    difference[: len(shorter)] -= shorter
    return float(np.abs(difference).max() / a[0])
