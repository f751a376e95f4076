"""The central charge and the scaling dimensions that two scales in a row imply.

At a critical point, a transfer matrix of the modular parameter τ has ln |λ| = F - 2π Im τ (Δ - c/12), where F
is proportional to its area. Faces need not be isotropic, so τ is measured too. Two steps in a row have four
directions between them, 45° apart, and the ratios of the gaps in those fix the shape of a face.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tndsl.algorithms.plane.tnr.cylinder import Cylinders, Shape
from tndsl.algorithms.plane.tnr.scale import Scale
from tndsl.operators.terms import library
from tndsl.symmetry.base import Charge

WITNESSES = 3  # the lowest fields above the identity measure the shape, and judge each scale
DEGENERATE = 1e-3  # a gap that stands for none
UNRESOLVED = -math.log(1e-11)  # a larger gap leads to an eigenvalue that is rounding

Key = tuple[Charge, int]  # a sector, and the position within it


@dataclass(frozen=True)
class Spectrum:
    """One transfer matrix in each of two perpendicular directions."""

    leading: tuple[float, float]  # ln |λ| of the identity
    gaps: dict[Key, tuple[float, float]]

    @property
    def stretch(self) -> float:
        """The squared circumferences are as 1 + stretch to 1 - stretch. NaN if there is no such shape."""
        lowest = sorted(self.gaps.values(), key=sum)[: WITNESSES + 1]
        if len(lowest) <= WITNESSES or min(map(min, lowest)) < -DEGENERATE or min(lowest[-1]) < DEGENERATE:
            return math.nan
        first, second = map(sum, zip(*lowest, strict=True))
        return (second - first) / (second + first)


@dataclass(frozen=True)
class Estimate:
    """It has no dimensions if the levels cannot be those of a critical lattice."""

    central_charge: float
    dimensions: dict[Key, float]
    asymmetries: dict[Key, float]  # half the difference between the two directions

    @property
    def witnesses(self) -> np.ndarray:
        return np.array([self.central_charge, *sorted(self.dimensions.values())[1 : WITNESSES + 1]])


def spectrum_of(
    scale: Scale, cylinders: Cylinders, shape: Shape, counts: int | Mapping[Charge, int]
) -> Spectrum:
    """`counts` says how many levels to find: in every sector, or in each of some."""
    faces = scale.faces()
    if isinstance(counts, int):
        counts = dict.fromkeys(cylinders.sectors(faces[0]), counts)
    directions = faces, tuple(map(library("tnr").turned, faces))
    levels: dict[Key, tuple[float, float]] = {}
    for sector, count in counts.items():
        both = (cylinders.levels(a, b, shape, sector, count) for a, b in directions)
        levels |= {(sector, k): pair for k, pair in enumerate(zip(*both, strict=False))}
    if (leading := levels.get((cylinders.labels.vacuum, 0))) is None:
        return Spectrum((0.0, 0.0), {})
    gaps = {key: (leading[0] - x, leading[1] - y) for key, (x, y) in levels.items()}
    return Spectrum(leading, {key: pair for key, pair in gaps.items() if max(pair) < UNRESOLVED})


def estimate_from(here: Spectrum, later: Spectrum, log_norm: float) -> Estimate:
    """`later` is of the next step: it has twice the area, and was divided by exp(`log_norm`)."""
    stretches = np.array([here.stretch, later.stretch])
    if not stretches @ stretches < 1:
        return Estimate(math.inf, {}, {})
    area = math.sqrt(1 - stretches @ stretches)
    heights = area / (1 + np.outer(stretches, [1, -1]).ravel())  # Im τ in the four directions
    leading = [*here.leading, *(level + log_norm for level in later.leading)]
    _, c = np.linalg.lstsq(np.column_stack([[1, 1, 2, 2], math.pi / 6 * heights]), leading)[0]
    pairs = {key: np.divide(gaps, math.tau * heights[:2]) for key, gaps in here.gaps.items()}
    return Estimate(
        float(c),
        {key: float(x + y) / 2 for key, (x, y) in pairs.items()},
        {key: abs(float(x - y)) / 2 for key, (x, y) in pairs.items()},
    )
