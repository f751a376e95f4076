"""Whether the levels of some tori are those of a conformal field theory."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tndsl.support.errors import Error

_LEAST_CHARGE = 0.25  # no unitary theory has a central charge between 0 and 1/2
_DRIFT = 0.5  # in the logarithmic derivative of what should be constant


class Gauge(NamedTuple):
    """What a torus is measured by: its ground state, and the two states of the stress tensor, of Δ = 2."""

    sites: int
    energy: float
    momentum: float
    left: float  # the gaps to those two, times L / 2π
    right: float

    @property
    def velocity(self) -> float:
        return (self.left + self.right) / 4

    def scaled_gap(self, energy: float, spin: float) -> float:
        """v Δ of a level. Without parity the two chiralities may move at two speeds, which this undoes."""
        return (energy - self.energy) * self.sites / math.tau - spin * (self.left - self.right) / 4


def require_closing_gap(gauges: Sequence[Gauge], in_every_step: bool = False) -> None:
    """The stress tensor's gap goes as 1/L. Sizes that do not suit the chain can upset single steps."""
    if min(gauge.velocity / gauge.sites for gauge in gauges) <= 0:
        raise not_critical("its ground state is degenerate with states of other momenta")
    powers = [
        math.log(b.velocity / a.velocity) / math.log(b.sites / a.sites) - 1 for a, b in pairwise(gauges[-3:])
    ]
    if (
        min(powers) > _DRIFT - 1
        or max(powers) < -1 - _DRIFT
        or (in_every_step and abs(powers[-1] + 1) > _DRIFT)
    ):
        before, last = gauges[-2:]
        raise not_critical(
            f"from {before.sites} to {last.sites} sites a gap goes as L^{powers[-1]:.2f}, and not as 1/L"
        )


def require_casimir_energy(gauges: Sequence[Gauge]) -> None:
    """The central charge from each two neighbouring sizes, by E/L = e - π c v / 6L². A gap takes it to 0."""
    charges = [
        6
        / math.pi
        * (b.energy / b.sites - a.energy / a.sites)
        / (a.sites**-2 - b.sites**-2)
        / gauges[-1].velocity
        for a, b in pairwise(gauges)
    ]
    lengths = [(a.sites * b.sites) ** 0.5 for a, b in pairwise(gauges)]
    (before, last), stretch = charges[-2:], lengths[-1] / lengths[-2]
    if last < _LEAST_CHARGE or not stretch**-_DRIFT < before / last < stretch**_DRIFT:
        before, last = (round(charge, 2) + 0.0 for charge in (before, last))
        raise not_critical(f"its central charge would be {before:.2f}, and on the largest tori {last:.2f}")


def runs_away(sizes: Sequence[int], dimensions: np.ndarray) -> bool:
    """Whether a dimension moves ever faster with ln L, as it does under a relevant perturbation."""
    before, last = np.diff(dimensions[-3:]) / np.diff(np.log(sizes[-3:]))
    return bool(before * last > 0 and abs(last) > max(abs(before), 0.03 * dimensions[-1], 1e-3))


def not_critical(reason: str) -> Error:
    return Error(
        f"this chain looks gapped, or else not conformal, at these sizes: {reason}",
        "a critical chain needs sizes that are several times its period, and all multiples of it",
        "torus_levels gives the levels themselves",
    )
