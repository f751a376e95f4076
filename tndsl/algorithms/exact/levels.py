"""A level with its quantum numbers: a row of the table that the exact solvers return."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from tndsl.algorithms.exact.ladders import TIE
from tndsl.algorithms.tables import Table, text_table


@dataclass(frozen=True, eq=False, repr=False)
class Level:
    """One level from `exact_levels` or `torus_levels`. Their tuple of levels prints as a table.

    Attributes
    ----------
    energy : float
    momentum : float or None
        k in [0, 2π). Moving every site one unit cell to the right multiplies the state by e^(-ik). The cell
        is the fewest sites after which the Hamiltonian repeats; if it never does, there is no momentum.
    sector : charge or None
        On a torus, the topological sector: a charge of the centre.
    sector_name : str or None
        The sector as it is printed.
    """

    energy: float
    momentum: float | None
    _make_state: Callable[[], Any]
    sector: Any = None
    sector_name: str | None = None

    @cached_property
    def state(self) -> Any:
        """The eigenstate, made on first use: an `MPS` from `exact_levels`, or a `TorusState`."""
        return self._make_state()

    def _cells(self) -> dict[str, str]:
        is_plain = not self.energy or 1e-3 <= abs(self.energy) < 1e6
        cells = {"energy": f"{self.energy + 0.0:{'.10f' if is_plain else '.10e'}}"}
        if self.momentum is not None:
            cells["momentum"] = f"{self.momentum:.6f}"
        if self.sector_name is not None:
            cells["sector"] = self.sector_name
        return cells

    def __json__(self) -> dict[str, Any]:
        row = {"energy": self.energy, "momentum": self.momentum}
        return row if self.sector_name is None else {**row, "sector": self.sector_name}

    def __repr__(self) -> str:
        return text_table([self._cells()])


def in_order(
    levels: Iterable[Level], scale: float, sectors: Callable[[Any], Any] = lambda sector: 0
) -> Table[Level]:
    """By energy. Levels that differ by rounding alone go by momentum, and then by the key `sectors`."""
    keys, floor = {}, -math.inf
    for level in sorted(levels, key=lambda level: level.energy):
        if level.energy - floor > TIE * scale:
            floor = level.energy
        keys[level] = floor, round(level.momentum or 0, 6), sectors(level.sector)
    return Table(sorted(keys, key=keys.__getitem__))
