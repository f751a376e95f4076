"""The table of a MERA's fields, with errors that are estimated without the exact answer.

Three things would hold in an exact scale-invariant state, and each error is made from how far they fail.
The weights are fitted, and checked on other chains, by benchmarks/mera_errors.py.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import hypot
from statistics import fmean
from typing import NamedTuple

from tndsl.algorithms.conformal import ConformalData, ConformalField
from tndsl.algorithms.mera.layer import Layer
from tndsl.algorithms.mera.scaling import eigenoperators
from tndsl.algorithms.mera.sectors import Sector, sector_name, sector_shells, spin_of
from tndsl.support.errors import Error
from tndsl.tensor.space import Space

WITNESSES = 12  # the lowest fields judge the state, however few are asked for
LEADING = 1.05  # above this dimension the two-site superoperator has eigenvalues that belong to no field
LEAST_CENTRAL_CHARGE = 0.4  # no unitary conformal field theory has 0 < c < 1/2
DIMERISED = 0.05  # the alternation from which a gap may be due to the MERA's own unit cell
POOR = 0.1  # the disagreement from which a bond is too small


class Level(NamedTuple):
    dimension: float
    sector: Sector
    position: int  # within its sector


@dataclass(frozen=True)
class _Defects:
    disagreement: float  # of the leading dimensions between the two superoperators, relative
    ladder: float  # how far the lowest field's two derivatives are from lying 1 above it
    drift: float  # of c from the last transitional layer to the repeating one

    def dimension_error(self, one_site: float, two_site: float) -> float:
        return hypot(one_site - two_site, one_site * hypot(0.7 * self.disagreement, 0.1 * self.ladder))

    def central_charge_error(self, c: float) -> float:
        return hypot(c * hypot(0.3 * self.disagreement, 0.2 * self.ladder), 0.1 * self.drift)


def gapped_data(c: float, drift: float, alternation: float) -> ConformalData:
    """`conformal_data` of a state with too small a c. `alternation` is that of its bonds' energies."""
    if alternation > DIMERISED:
        note = (
            "the bond is too small for this chain, or the chain is dimerised: the state has a gap, but "
            f"neighbouring terms differ in it by {alternation:.0%} of their range. If a larger bond lessens "
            "that, the gap is the MERA's own"
        )
        return ConformalData(c, max(abs(c), drift), (), spins_modulo_one=True, notes=(note,))
    note = (
        f"the state is gapped, and has no fields: its entropy grows as with c = {max(c, 0):.2f}, and a "
        "critical chain has at least 1/2. If the chain is critical, try a larger bond or another seed"
    )
    return ConformalData(c, max(abs(c), 0.1 * drift), (), spins_modulo_one=True, notes=(note,))


def estimated_data(layer: Layer, site: Space, c: float, drift: float, count: int) -> ConformalData:
    """`conformal_data` of a repeating layer, for a chain of these sites."""
    one_site = _spectra(layer, site, max(count, WITNESSES))
    levels = _lowest(one_site, max(count, WITNESSES))
    needed = {level.sector: level.position + 1 for level in levels}
    two_site = {sector: _dimensions(layer, sector, n, sites=2) for sector, n in needed.items()}
    rivals = [_at(two_site[level.sector], level.position) for level in levels]
    defects = _defects(levels[1:WITNESSES], rivals[1:WITNESSES], one_site, drift)
    fields = tuple(
        ConformalField(
            level.dimension,
            spin_of(site.symmetry, level.sector),
            level.sector,
            defects.dimension_error(level.dimension, rival),
            sector_name(site.symmetry, level.sector),
        )
        for level, rival in zip(levels[:count], rivals, strict=False)
    )
    notes = []
    if defects.disagreement > POOR:
        notes.append(
            "the bond is too small for this chain, or the optimiser was trapped: the one-site and two-site "
            f"superoperators differ by {defects.disagreement:.0%} on the leading dimensions"
        )
    if len(fields) < count:
        notes.append(f"the bond holds only {len(fields)} of the {count} fields")
    return ConformalData(
        c, defects.central_charge_error(c), fields, spins_modulo_one=True, notes=tuple(notes)
    )


def lowest_field(layer: Layer, site: Space) -> Level:
    """The one above the identity, of whatever sector, by the one-site superoperator."""
    levels = _lowest(_spectra(layer, site, 2), 2)
    if len(levels) < 2 or not levels[1].dimension:
        raise Error("the state has no field above the identity", "a critical chain at a larger bond would")
    return levels[1]


def _defects(
    levels: Sequence[Level], rivals: Sequence[float], spectra: dict[Sector, list[float]], drift: float
) -> _Defects:
    """From the levels above the identity."""
    pairs = [(level, rival) for level, rival in zip(levels, rivals, strict=True) if level.dimension > 1e-6]
    if not pairs:
        return _Defects(1.0, 1.0, drift)
    leading = [(level, rival) for level, rival in pairs if level.dimension < LEADING] or pairs[:1]
    lowest = pairs[0][0]
    misses = sorted(abs(dimension - lowest.dimension - 1) for dimension in spectra[lowest.sector])
    return _Defects(
        fmean((rival / level.dimension - 1) ** 2 for level, rival in leading) ** 0.5,
        fmean(miss**2 for miss in misses[:2]) ** 0.5,
        drift,
    )


def _spectra(layer: Layer, site: Space, count: int) -> dict[Sector, list[float]]:
    """The one-site dimensions of ever higher charges, until two shells have none among the lowest."""
    spectra: dict[Sector, list[float]] = {}
    idle = 0  # one shell may be empty, as are those of half-integer spins
    for shell in sector_shells(site):
        spectra |= {sector: _dimensions(layer, sector, count, sites=1) for sector in shell}
        idle = 0 if any(level.sector in shell for level in _lowest(spectra, count)) else idle + 1
        if idle == 2:
            break
    return spectra


def _lowest(spectra: dict[Sector, list[float]], count: int) -> list[Level]:
    """Levels that differ only by rounding keep the order of their sectors."""
    levels = [Level(d, sector, k) for sector, found in spectra.items() for k, d in enumerate(found)]
    return sorted(levels, key=lambda level: round(level.dimension, 7))[:count]


def _dimensions(layer: Layer, sector: Sector, count: int, sites: int) -> list[float]:
    return [operator.dimension for operator in eigenoperators(layer, *sector, count, sites)]


def _at(dimensions: list[float], position: int) -> float:
    return dimensions[position] if position < len(dimensions) else 0.0
