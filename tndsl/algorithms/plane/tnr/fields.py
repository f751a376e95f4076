"""The table of a coarse-grained lattice's fields, with errors that are estimated without the exact answer.

Each error is twice the distance to the farthest rival: the same figure at a neighbouring scale, in the other
direction, or on a thinner cylinder. benchmarks/tnr.py sets these estimates beside the true errors.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from tndsl.algorithms.conformal import ConformalData, ConformalField
from tndsl.algorithms.plane.tnr.cylinder import FACES, Cylinders, Shape
from tndsl.algorithms.plane.tnr.scale import Scale
from tndsl.algorithms.plane.tnr.spectra import (
    DEGENERATE,
    WITNESSES,
    Estimate,
    Spectrum,
    estimate_from,
    spectrum_of,
)
from tndsl.support.errors import Error
from tndsl.support.progress import progress

REACH = 2  # a scale is compared with so many before and after it
LEAST_STEPS = 2 * REACH + 2
POOR, HOPELESS = 0.02, 0.1  # relative changes over those scales
GAPPED = 0.1  # a smaller c is none: a unitary conformal field theory has at least 1/2

_NOT_CRITICAL = (
    "no scale looks like its neighbours, so there are no fields. The lattice may be off its critical point, "
    "or need a larger `max_dim` or more `steps`. If its order has a period such as 3, which fits no cylinder "
    "of 2ⁿ faces, give `tnr` a unit cell of that size"
)


def data_of_scales(scales: Sequence[Scale], count: int) -> ConformalData:
    """`conformal_data` at the scale whose neighbours agree best with it."""
    if len(scales) < LEAST_STEPS:
        raise Error(
            f"conformal data need at least {LEAST_STEPS} steps of tnr, and this state has {len(scales)}",
            "about 20 steps give the best figures",
        )
    cylinders = Cylinders(scales[0].triangles[0].symmetry)
    step, change = _steadiest(scales, cylinders)
    found = _rivals(scales, cylinders, step, count) if change < HOPELESS else []
    if not found or not found[REACH].dimensions:
        return ConformalData(0.0, math.inf, (), spins_modulo_one=True, notes=(_NOT_CRITICAL,))
    best, fields = found[REACH], tuple(islice(_fields(found, cylinders), count))
    notes = []
    if change > POOR:
        notes.append(
            f"even at the steadiest scale, c or a leading dimension changes by {change:.0%} within {REACH} "
            "steps: the lattice is not quite critical, or needs a larger `max_dim` or more `steps`"
        )
    if len(fields) < count:
        notes.append(f"the bond holds only {len(fields)} of the {count} fields")
    error = 2 * max(abs(rival.central_charge - best.central_charge) for rival in found)
    return ConformalData(best.central_charge, error, fields, spins_modulo_one=True, notes=tuple(notes))


def _fields(rivals: Sequence[Estimate], cylinders: Cylinders) -> Iterator[ConformalField]:
    """From the lowest up. Rivals may agree by chance, so the relative error is never let fall."""
    best, relative = rivals[REACH], 0.0
    for key, dimension in sorted(best.dimensions.items(), key=lambda item: round(item[1], 6)):
        distances = [abs(rival.dimensions.get(key, math.inf) - dimension) for rival in rivals]
        error, sector = 2 * max(best.asymmetries[key], *distances), key[0]
        if dimension > 10 * DEGENERATE:
            relative = max(relative, error / dimension)
            error = relative * dimension
        yield ConformalField(
            dimension, cylinders.spin(sector), sector, error, cylinders.labels.format(sector)
        )


def _steadiest(scales: Sequence[Scale], cylinders: Cylinders) -> tuple[int, float]:
    """The scale between the lattice's corrections and the truncation's, and how much changes near it."""
    spectra: list[Spectrum] = []
    estimates: list[Estimate] = []
    best = 0, math.inf
    with progress("comparing scales", len(scales)) as advance:
        for n, scale in enumerate(scales):
            spectra.append(spectrum_of(scale, cylinders, "diagonal", WITNESSES + 1))
            advance()
            if n:
                estimates.append(estimate_from(spectra[-2], spectra[-1], FACES["diagonal"] * scale.log_norm))
            if len(estimates) > 2 * REACH:
                if (change := _change(estimates[-2 * REACH - 1 :])) < best[1]:
                    best = len(estimates) - 1 - REACH, change
                elif best[1] < POOR and change > 4 * best[1]:
                    break  # the flow has left the fixed point
    return best


def _change(window: Sequence[Estimate]) -> float:
    if not all(estimate.dimensions and estimate.central_charge > GAPPED for estimate in window):
        return math.inf
    values = np.array([estimate.witnesses for estimate in window])
    return float((abs(values - values[REACH]) / np.maximum(values[REACH], DEGENERATE)).max())


def _rivals(scales: Sequence[Scale], cylinders: Cylinders, step: int, count: int) -> list[Estimate]:
    """The estimates from the rows of each scale around `step`, and last that from its diagonals."""
    wanted = max(count, WITNESSES + 1)
    gaps = spectrum_of(scales[step], cylinders, "rows", wanted).gaps
    lowest = sorted(gaps, key=lambda key: round(sum(gaps[key]), 6))[:wanted]
    counts = {sector: position + 1 for sector, position in lowest}

    def estimates(shape: Shape, run: Sequence[Scale]) -> list[Estimate]:
        spectra = []
        with progress(f"levels on the {shape}", len(run)) as advance:
            for scale in run:
                spectra.append(spectrum_of(scale, cylinders, shape, counts))
                advance()
        norms = [FACES[shape] * scale.log_norm for scale in run[1:]]
        return list(map(estimate_from, spectra, spectra[1:], norms))

    around = scales[step - REACH : step + REACH + 2]
    return estimates("rows", around) + estimates("diagonal", scales[step : step + 2])
