"""Critical chains with their exact conformal data, sector by sector."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import product
from math import acos, pi
from typing import Any

import tndsl as tn

LEVELS = 6  # of a tower
PARTITIONS = [1, 1, 2, 3, 5, 7]

Weights = list[float]  # of the states of one chirality, each as often as it occurs


@dataclass(frozen=True)
class Chain:
    h: tn.Tensor
    central_charge: float
    dimensions: Callable[[Any, Any], list[float]]  # of the sector (front, back), ascending


def _oscillators(weight: float) -> Weights:
    return [weight + level for level in range(LEVELS) for _ in range(PARTITIONS[level])]


def _kac(m: int, r: int, *columns: int) -> Weights:
    """The towers (r, s) of the minimal model with c = 1 - 6 / m(m + 1), less their null states."""
    found = []
    for s in columns:
        lowest = (((m + 1) * r - m * s) ** 2 - 1) / (4 * m * (m + 1))
        nulls = {0: 1, r * s: -1}
        nulls[(m - r) * (m + 1 - s)] = nulls.get((m - r) * (m + 1 - s), 0) - 1
        for level in range(LEVELS - 1):  # null states of null states begin above these
            states = sum(sign * PARTITIONS[level - k] for k, sign in nulls.items() if k <= level)
            found += [lowest + level] * states
    return found


def _paired(towers: Iterable[tuple[Weights, Weights]]) -> list[float]:
    return sorted(h + h_bar for left, right in towers for h, h_bar in product(left, right))


def _anyons(spelling: str, charge: Any, level: int, columns: dict[Any, int]) -> Chain:
    """The antiferromagnetic chain of SU(2) at this level. A line picks a column of the Kac table."""
    symmetry, m = tn.symmetry(spelling), level + 1
    column = {symmetry.charge(a): s for a, s in columns.items()}

    def dimensions(front: Any, back: Any) -> list[float]:
        return _paired((_kac(m, r, column[front]), _kac(m, r, column[back])) for r in range(1, m))

    return Chain(tn.anyon_chain(charge, symmetry=symmetry), 1 - 6 / (m * (m + 1)), dimensions)


def _su2_anyons(level: int) -> Chain:
    return _anyons(f"SU2k({level})", 1 / 2, level, {k / 2: k + 1 for k in range(level + 1)})


def _ising(spelling: str) -> Chain:
    one, psi, sigma = _kac(3, 1, 1), _kac(3, 2, 1), _kac(3, 1, 2)
    odd = [(one, psi), (psi, one)] if spelling == "Fermion" else [(sigma, sigma)]
    even = [(one, one), (psi, psi)]
    return Chain(tn.ising(1, tn.symmetry(spelling)), 1 / 2, lambda front, _: _paired(odd if front else even))


# The towers of the Potts model's larger algebra: h = 0 and 2/5 are neutral, 2/3 and 1/15 charged.
_NEUTRAL, _CHARGED = (_kac(5, 1, 1, 5), _kac(5, 2, 1, 5)), (_kac(5, 1, 3), _kac(5, 2, 3))


def _potts() -> Chain:
    return Chain(
        tn.potts(), 4 / 5, lambda front, _: _paired((t, t) for t in (_CHARGED if front else _NEUTRAL))
    )


def _golden_ferromagnet() -> Chain:
    symmetry = tn.symmetry("Fibonacci")

    def dimensions(front: Any, back: Any) -> list[float]:
        left, right = (int(line != symmetry.vacuum) for line in (front, back))
        return _paired((towers[left], towers[right]) for towers in (_NEUTRAL, _CHARGED, _CHARGED))

    return Chain(tn.anyon_chain("tau", "tau", symmetry=symmetry), 4 / 5, dimensions)


def _xxz(anisotropy: float) -> Chain:
    eta = 1 - acos(anisotropy) / pi

    def dimensions(front: Any, back: Any) -> list[float]:
        feet = [float(front) ** 2 * eta / 2 + winding**2 / (2 * eta) for winding in range(-3, 4)]
        return _paired((_oscillators(foot), _oscillators(0)) for foot in feet)

    return Chain(tn.xxz(anisotropy), 1, dimensions)


def _wess_zumino_witten(h: tn.Tensor, central_charge: float, *spins: list[float]) -> Chain:
    """The lowest dimensions of each total spin. Higher ones are left out."""
    return Chain(h, central_charge, lambda front, _: spins[int(front)] if front < len(spins) else [])


def spin_one(biquadratic: float) -> tn.Tensor:
    exchange = tn.heisenberg(spin=1)
    return exchange + biquadratic * exchange @ exchange


CHAINS: dict[str, Callable[[], Chain]] = {
    "Ising": lambda: _ising("Z(2)"),
    "Majorana": lambda: _ising("Fermion"),
    "Potts": _potts,
    "golden": lambda: _anyons("Fibonacci", "tau", 3, {1: 1, "tau": 3}),
    "golden, tau channel": _golden_ferromagnet,
    "XX": lambda: _xxz(0),
    "XXZ 0.5": lambda: _xxz(0.5),
    "XXZ -0.5": lambda: _xxz(-0.5),
    "SU2k(4)": lambda: _su2_anyons(4),
    "SU2k(5)": lambda: _su2_anyons(5),
    "Heisenberg": lambda: _wess_zumino_witten(
        tn.heisenberg(), 1, [0, 0.5, 1.5, 1.5, 2, 2, 2], [0.5, 1, 1, 1.5, 1.5, 1.5, 1.5], [2, 2.5, 2.5]
    ),
    "Takhtajan-Babujian": lambda: _wess_zumino_witten(
        spin_one(-1),
        3 / 2,
        [0, 3 / 8, 1, 11 / 8, 11 / 8],
        [3 / 8, 1, 1, 1, *[11 / 8] * 4],
        [1, 11 / 8, 11 / 8],
    ),
}
