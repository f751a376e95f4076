"""Linear forms, and the linear programmes that every choice in a picture is put as."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tndsl.support.errors import Error

_MOST_BRANCHES = 200  # past these the best whole solution so far will do


@dataclass(frozen=True)
class Linear:
    """A constant plus multiples of numbered unknowns."""

    constant: Any = 0
    terms: dict[int, Any] = field(default_factory=dict)

    def __add__(self, other: "Linear | float") -> "Linear":
        if not isinstance(other, Linear):
            return Linear(self.constant + other, self.terms)
        terms = dict(self.terms)
        for unknown, factor in other.terms.items():
            terms[unknown] = terms.get(unknown, 0) + factor
        return Linear(self.constant + other.constant, {k: factor for k, factor in terms.items() if factor})

    def __mul__(self, factor: Any) -> "Linear":
        return Linear(self.constant * factor, {k: own * factor for k, own in self.terms.items() if factor})

    def __sub__(self, other: "Linear | float") -> "Linear":
        return self + other * -1


class Programme:
    """Minimises a sum of costs under linear constraints."""

    def __init__(self) -> None:
        self._unknowns: list[tuple[float, float, bool]] = []
        self._rows: list[tuple[Linear, float]] = []  # 0 <= form <= bound
        self._costs: list[Linear] = []
        self._solution = np.empty(0)

    def unknown(self, low: float = 0, high: float = np.inf, whole: bool = False) -> Linear:
        self._unknowns.append((low, high, whole))
        return Linear(0, {len(self._unknowns) - 1: 1})

    def at_least(self, form: Linear, bound: float) -> None:
        self._rows.append((form - bound, np.inf))

    def equal(self, form: Linear, value: float) -> None:
        self._rows.append((form - value, 0))

    def cost(self, form: Linear, weight: float) -> None:
        self._costs.append(form * weight)

    def cost_size(self, form: Linear, weight: float, least: float = 0) -> None:
        """Pay for max(|form|, least)."""
        size = self.unknown(least)
        self.at_least(size - form, 0)
        self.at_least(size + form, 0)
        self.cost(size, weight)

    def solve(self) -> None:
        from scipy.optimize import milp
        from scipy.sparse import csc_array

        low, high, whole = np.array(self._unknowns, float).T
        costs = np.zeros(len(low))
        for form in self._costs:
            costs[list(form.terms)] += list(form.terms.values())
        entries = [(row, *term) for row, (form, _) in enumerate(self._rows) for term in form.terms.items()]
        rows, columns, factors = np.array(entries, float).T
        matrix = csc_array((factors, (rows.astype("i4"), columns.astype("i4"))), (len(self._rows), len(low)))
        constants, bounds = np.array([(form.constant, bound) for form, bound in self._rows], float).T
        result = milp(
            costs,
            integrality=whole,
            bounds=(low, high),
            constraints=(matrix, -constants, bounds - constants),
            options={"node_limit": _MOST_BRANCHES},
        )
        if result.x is None:
            raise Error("this diagram is too tangled to draw", "draw the networks that it is made of")
        self._solution = result.x

    def value(self, form: Linear) -> float:
        """Rounded, so that what the solver makes equal compares equal."""
        total = form.constant + sum(factor * self._solution[k] for k, factor in form.terms.items())
        return round(float(total), 4)
