"""The conformal field theory of a critical chain, from how its levels on tori scale with their size.

    E = e L + (2π v / L) (Δ - c / 12),        k = k₀ - 2π s / L

A field of dimension Δ is followed from size to size by its sector, its valley k₀ and its spin s, and by its
rank among the levels that share these.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from tndsl.algorithms.conformal import ConformalData, ConformalField
from tndsl.algorithms.exact import criticality
from tndsl.algorithms.exact.criticality import Gauge
from tndsl.algorithms.exact.extrapolation import Estimate, extrapolated
from tndsl.algorithms.exact.levels import Level
from tndsl.algorithms.exact.torus import Torus
from tndsl.algorithms.exact.torus_problem import TorusProblem
from tndsl.algorithms.exact.valleys import Point, Valleys, fewest_valleys, unsuitable
from tndsl.algorithms.sectors import TorusSectors
from tndsl.operators.arguments import site_count, whole_number
from tndsl.operators.terms import site_of
from tndsl.support.errors import Error
from tndsl.support.progress import progress
from tndsl.support.threads import serial_blas
from tndsl.symmetry.base import Charge
from tndsl.tensor.tensor import Tensor

LEAST_SIZES = 3
_USELESS = 0.5  # an error that leaves open which descendant a field is
_SLIGHTLY_GAPPED = "the lowest dimensions move ever faster with the size, so the chain may be slightly gapped"
_TOO_HIGH = f"fields with errors above {_USELESS} need larger sizes, and are not extrapolated"


class _Track(NamedTuple):
    """How a field is recognised on a torus of any size."""

    sector: Charge
    valley: Fraction
    spin: float
    rank: int
    dimension: float  # on the largest torus


def conformal_spectrum(h: Tensor, sizes: Sequence[int], count: int = 10, flux: Any = None) -> ConformalData:
    """Find the conformal field theory of a critical chain, by extrapolating its levels on tori.

    Parameters
    ----------
    h : Tensor
        The term on every run of neighbouring sites. Its symmetry must have finitely many charges.
    sizes : list of int
        At least three lengths, and better five or more. All are multiples of the chain's period, which is 2
        for the golden chain.
    count : int
        How many fields to find, descendants included.
    flux : charge, optional
        With a flux through the tori, the fields are those on which that line ends.

    Returns
    -------
    ConformalData
        The `central_charge`, the `velocity` and the `fields`, with estimates of their errors. It prints as a
        table, and has a `plot`.

    Examples
    --------
    >>> golden = tn.anyon_chain("tau", symmetry=tn.symmetry("Fibonacci"))
    >>> theory = tn.conformal_spectrum(golden, [8, 10, 12, 14, 16], count=2)
    >>> round(theory.central_charge, 2), round(theory.fields[1].dimension, 3), theory.fields[1].sector
    (0.7, 0.075, ('tau', 'tau'))
    """
    symmetry, sizes, count = site_of(h).symmetry, _checked(sizes), whole_number(count, "count")
    wanted = count + count // 2 + 12  # the order of the levels is not yet that of the dimensions
    fluxes = dict.fromkeys([symmetry.vacuum, symmetry.vacuum if flux is None else symmetry.charge(flux)])
    problems = [[TorusProblem.of(h, size, x) for size in sizes] for x in fluxes]
    for problem in (problem for row in problems for problem in reversed(row)):
        problem.require_room(wanted)
    with serial_blas, progress("tori", 2 * len(sizes)) as advance:
        sectors, tori, gauges = TorusSectors(symmetry, symmetry.vacuum), [], []
        for problem in problems[0]:
            tori.append(Torus(problem, sectors))
            gauges.append(_gauge(tori[-1], len(problem.sites), sectors.center.vacuum))
            advance(f"ground state of {len(problem.sites)} sites")
        criticality.require_closing_gap(gauges)
        points = neutral = _points(tori[-1], gauges[-1], wanted)
        if not (valleys := fewest_valleys(points, sizes[-1], math.gcd(*sizes))):
            largest = zip(tori[:-4:-1], gauges[:-4:-1], strict=True)
            raise unsuitable(((g.sites, _points(torus, g, wanted)) for torus, g in largest), sizes)
        criticality.require_closing_gap(gauges, in_every_step=True)
        criticality.require_casimir_energy(gauges)
        if len(fluxes) > 1:
            sectors = TorusSectors(symmetry, problems[1][0].flux)
            tori = [Torus(problem, sectors) for problem in problems[1]]
            points = _points(tori[-1], gauges[-1], wanted)
            if not (valleys := fewest_valleys([*neutral, *points], sizes[-1], math.gcd(*sizes))):
                raise unsuitable([(sizes[-1], [*neutral, *points])], sizes)
        gaps: dict[_Track, dict[int, float]] = {track: {} for track in _tracks(points, valleys, sizes[-1])}
        for gauge in reversed(gauges):
            _follow(gaps, tori.pop(), gauge, valleys)
            advance(f"fields on {gauge.sites} sites")
    return _theory(gauges, valleys, gaps, count, sectors)


def _checked(sizes: Any) -> list[int]:
    sizes = sizes.tolist() if isinstance(sizes, np.ndarray) else sizes
    if not isinstance(sizes, list | tuple | range):
        raise Error(f"`sizes` must be a list of lengths, such as [12, 14, 16, 18, 20], not {sizes!r:.40}")
    lengths = sorted({site_count(size, 4, "sizes") for size in sizes})
    if len(lengths) < LEAST_SIZES:
        raise Error(f"an extrapolation needs at least {LEAST_SIZES} different `sizes`, not {len(lengths)}")
    return lengths


def _momentum(level: Level) -> float:
    return level.momentum or 0.0


def _gauge(torus: Torus, sites: int, vacuum: Charge) -> Gauge:
    """No state of spin ±2 lies below the stress tensor, and it is in the ground state's sector and valley."""

    def lowest(momentum: float | None) -> Level:
        for level in torus.levels(momentum):
            if level.sector == vacuum:
                return level
        raise Error(
            f"a torus of {sites} sites lacks the states of the identity or the stress tensor",
            "take larger sizes, which are all multiples of the chain's period",
        )

    ground = lowest(None)
    left, right = (lowest(_momentum(ground) - math.tau * spin / sites).energy for spin in (2, -2))
    gaps = ((energy - ground.energy) * sites / math.tau for energy in (left, right))
    return Gauge(sites, ground.energy, _momentum(ground), *gaps)


def _points(torus: Torus, gauge: Gauge, count: int) -> list[Point]:
    return [
        Point(
            gauge.scaled_gap(x.energy, 0) / gauge.velocity,
            (_momentum(x) - gauge.momentum) / math.tau,
            x.sector,
        )
        for x in islice(torus.levels(), count)
    ]


def _tracks(points: Sequence[Point], valleys: Valleys, sites: int) -> Iterator[_Track]:
    seen: Counter[tuple[Charge, Fraction, float]] = Counter()
    for point in points:
        valley, spin = valleys.nearest(point), valleys.spin(point, sites)
        kind = point.sector, valley, round(spin, 4)
        yield _Track(point.sector, valley, spin, seen[kind], point.dimension)
        seen[kind] += 1


def _follow(gaps: dict[_Track, dict[int, float]], torus: Torus, gauge: Gauge, valleys: Valleys) -> None:
    """Add each field's v Δ on the next smaller torus."""
    for track, found in gaps.items():
        if len(found) < LEAST_SIZES or not valleys.is_crowded(track.dimension, track.spin, gauge.sites):
            levels = torus.levels(gauge.momentum + math.tau * (track.valley - track.spin / gauge.sites))
            for level in islice((x for x in levels if x.sector == track.sector), track.rank, track.rank + 1):
                found[gauge.sites] = gauge.scaled_gap(level.energy, track.spin)


def _theory(
    gauges: Sequence[Gauge],
    valleys: Valleys,
    gaps: dict[_Track, dict[int, float]],
    count: int,
    sectors: TorusSectors,
) -> ConformalData:
    clear = [g for g in gauges if not valleys.is_crowded(2, 2, g.sites) or g in gauges[-LEAST_SIZES:]]
    velocity = extrapolated([g.sites for g in clear], np.array([g.velocity for g in clear]))

    def over_velocity(x: Estimate) -> Estimate:
        ratio = x.value / velocity.value
        return Estimate(ratio, math.hypot(x.error, ratio * velocity.error) / velocity.value)

    casimir = -6 / math.pi * np.array([g.sites * g.energy for g in gauges])
    charge = over_velocity(extrapolated([g.sites for g in gauges], casimir, bulk=True))
    fields, notes = [], []
    for number, (track, found) in enumerate(gaps.items()):
        sizes, values = list(found)[::-1], np.array(list(found.values())[::-1])
        largest = max(float(values[-1] / velocity.value), abs(track.spin))
        dimension, error = largest, math.inf
        if len(sizes) >= LEAST_SIZES:
            dimension, error = over_velocity(extrapolated(sizes, values))
            if number < 4 and criticality.runs_away(sizes, values / velocity.value):
                notes = [_SLIGHTLY_GAPPED]
        if error > _USELESS:  # a wild guess must not take the place of a low field
            dimension, error = largest, error + abs(dimension - largest)
        name = sectors.center.format(track.sector)
        fields.append(ConformalField(dimension, track.spin, track.sector, error, name))
    fields.sort(key=lambda field: (round(field.dimension, 7), field.spin, sectors.center.order(field.sector)))
    if any(field.error > _USELESS for field in fields[:count]):
        notes.append(_TOO_HIGH)
    return ConformalData(*charge, tuple(fields[:count]), *velocity, notes=tuple(notes))
