"""Where a critical chain's low levels lie in momentum, which tells their spins.

Each field has a momentum k₀ of its own, its *valley*, and on L sites the spin s puts it at k₀ - 2π s / L.
The valleys of one sector are evenly spaced. Sizes suit the chain if each of them has all these momenta.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from tndsl.algorithms.exact.criticality import not_critical
from tndsl.support.errors import Error
from tndsl.symmetry.base import Charge


class Point(NamedTuple):
    """A level of the largest torus. Its momentum is in whole turns, counted from the ground state's."""

    dimension: float
    turns: float
    sector: Charge


@dataclass(frozen=True)
class Valleys:
    count: int  # in each sector
    first: dict[Charge, Fraction]  # one valley of each sector, in turns

    def nearest(self, point: Point) -> Fraction:
        first = self.first[point.sector]
        return (first + Fraction(round((point.turns - first) * self.count), self.count)) % 1

    def spin(self, point: Point, sites: int) -> float:
        return round(math.remainder(self.nearest(point) - point.turns, 1) * sites, 9) + 0.0

    def hold(self, point: Point, sites: int) -> bool:
        """Whether a level obeys |s| ≤ Δ, with room for a lattice, which rounds that cone off like a sine."""
        width = sites / self.count / math.pi
        return width * abs(math.sin(self.spin(point, sites) / width)) <= 1.6 * point.dimension + 0.3

    def is_crowded(self, dimension: float, spin: float, sites: int) -> bool:
        """Whether a level of the next valley, with the same momentum by a larger spin, could lie lower."""
        other = sites / self.count - abs(spin)
        return other <= abs(spin) or other < dimension - 0.25


def fewest_valleys(points: Sequence[Point], sites: int, period: int) -> Valleys | None:
    """The fewest at multiples of 2π / period that hold all levels, with room between them for spins of 2."""
    lowest = {point.sector: point for point in sorted(points, key=lambda point: -point.dimension)}
    first = {sector: Fraction(round(point.turns * period), period) for sector, point in lowest.items()}
    candidates = (Valleys(count, first) for count in range(1, (sites + 3) // 4) if period % count == 0)
    return next((found for found in candidates if all(found.hold(x, sites) for x in points)), None)


def unsuitable(spectra: Iterable[tuple[int, Sequence[Point]]], sizes: Sequence[int]) -> Error:
    """Why no valleys were found. Among the sizes of the `spectra` may be one that shows the true period."""
    for sites, points in spectra:
        for period in range(2, sites // 2 + 1):
            if sites % period == 0 and fewest_valleys(points, sites, period):
                if unfit := [str(size) for size in sizes if size % period]:
                    return Error(
                        f"on {sites} sites the low levels lie near multiples of the momentum 2π/{period}, so "
                        f"`sizes` must be multiples of {period}, unlike {', '.join(unfit)}",
                        "any other size holds a defect, which changes its spectrum",
                    )
                break
    return not_critical(f"on {sizes[-1]} sites its low levels do not gather round a few momenta")
