"""Lowering the energy of a PEPS by L-BFGS, in the directions and with the preconditioner of `chart.py`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

import numpy as np

from tndsl.algorithms.lbfgs import Memory, quasi_newton_step
from tndsl.algorithms.plane.environment import Environment
from tndsl.algorithms.plane.iteration import Run
from tndsl.algorithms.plane.peps.chart import Chart
from tndsl.algorithms.plane.peps.energy import BondOperator, energy
from tndsl.algorithms.plane.peps.fixed_point import contracted
from tndsl.algorithms.plane.peps.gradient import slope
from tndsl.algorithms.plane.tiling import Tiling
from tndsl.operators.arguments import require_finite
from tndsl.tensor.tensor import Tensor

_DAMPING, _LEAST_DAMPING = 0.1, 1e-5  # of the local metric; the first as a part of the gradient
_MEMORY = 50  # of L-BFGS, in steps
_FIRST_STEP, _LONGEST = 0.3, 0.3  # as a part of the preconditioned gradient; and for sites of norm 1
_SUFFICIENT = 1e-4  # the part of the predicted fall that a step must achieve
_TRIALS = 6
_OF_ENVIRONMENT, _OF_SUM = 3e-3, 5e-2  # their tolerances, as parts of the last gradient
_FINEST, _ROUGHEST = 1e-7, 0.1  # between which it is taken to lie, and above half the run's tolerance
_SUDDEN = 0.2  # a gradient that is so much smaller than expected is taken again, more accurately
_BEYOND_A_JUMP = 5  # times its height: the fall that leaves it behind
_AUDIT_PERIOD, _LARGER = 6, 1.5  # in iterations; and its environment, as a multiple of max_dim
_SLACK = 1e-5  # by which an energy may rise through the error of its contraction
_STEPS = 200  # of CTMRG for one energy, at most


@dataclass(frozen=True)
class Point:
    """Sites of norm 1. The gradient is infinite where it is not known, or cannot be trusted."""

    sites: list[Tensor]
    gradient: float = inf
    history: tuple[float, ...] = ()  # the energy after each iteration


class _Place(NamedTuple):
    """A point with all that a step from it needs."""

    chart: Chart
    around: Environment
    energy: float
    gradient: np.ndarray
    is_exact: bool  # whether the environment and the gradient's sum have converged

    @property
    def size(self) -> float:
        return float(np.linalg.norm(self.gradient))


@dataclass
class Descent:
    """Each energy starts from the environment of the last accepted point.

    That of a rejected trial may lie near another fixed point of CTMRG, and would lead later ones there.
    """

    tiling: Tiling
    terms: Sequence[BondOperator]
    max_dim: float
    point: Point
    is_astray: bool = False  # whether it stopped because only the error of the environment was falling
    _audited: tuple[Point, float, Environment] | None = None
    _finest: float = _FINEST
    _thaw: float = inf  # the energy below which the spaces of the environment are free again

    def run(self, iterations: int, tolerance: float, report: Callable[[Point], None]) -> Point:
        """Go on until the gradient is below the tolerance, or no step lowers the energy."""
        self._finest = max(tolerance / 2, _FINEST)
        scale = self._scale(self.point.gradient)
        here = self._place(self.point.sites, self._contracted(self.point.sites, scale), scale)
        self.point = replace(self.point, gradient=here.size if here.is_exact else inf)
        memory: Memory = ()
        while not self.is_astray and self.point.gradient > tolerance and len(self.point.history) < iterations:
            preconditioned = here.chart.preconditioner(here.around, max(_DAMPING * here.size, _LEAST_DAMPING))
            step = here.chart.projected(quasi_newton_step(here.gradient, memory, preconditioned, _FIRST_STEP))
            if (found := self._search(here, step)) is None:
                if not memory:
                    break
                memory = ()
                continue
            step, sites, there = found
            if step @ (change := there.gradient - here.gradient) > 0:
                memory = (*memory[1 - _MEMORY :], (step, change))
            here = there
            self.point = Point(sites, here.size if here.is_exact else inf, (*self.point.history, here.energy))
            if len(self.point.history) % _AUDIT_PERIOD == 0:
                self._audit()
            report(self.point)
        return self.point

    def _search(self, here: _Place, step: np.ndarray) -> tuple[np.ndarray, list[Tensor], _Place] | None:
        """Backtrack along a parabola until the energy falls. Only the point that is taken gets a gradient."""
        scale = self._scale(here.size)
        step = first = step * min(1.0, _LONGEST / (float(np.linalg.norm(step)) or 1.0))
        for trial in range(_TRIALS):
            if not (fall := -here.gradient @ step) > 0:
                break
            sites = here.chart.moved(step)
            run = self._contracted(sites, scale, here.around)
            rise = energy(self.tiling, self.terms, sites, run.environment) - here.energy
            if rise <= -_SUFFICIENT * fall:
                return step, sites, self._place(sites, run, scale)
            if trial and rise > 0 and not self._keeps_spaces and run.environment.legs() != here.around.legs():
                self._thaw, step = here.energy - _BEYOND_A_JUMP * rise, first
            else:
                step = step * max(0.1, fall / (2 * (fall + rise)))
        return None

    def _scale(self, gradient: float) -> float:
        """The size of gradient for which the environment and the sum must be accurate enough."""
        return min(max(gradient, self._finest), _ROUGHEST)

    def _contracted(self, sites: list[Tensor], scale: float, start: Environment | None = None) -> Run:
        tolerance, keeps_spaces = _OF_ENVIRONMENT * scale, start is not None and self._keeps_spaces
        return contracted(self.tiling, sites, self.max_dim, tolerance, _STEPS, start, keeps_spaces)

    @property
    def _keeps_spaces(self) -> bool:
        """The energy jumps where a bond of the environment trades a state of one charge for one of another.

        A descent that has run into such a jump holds the spaces, until it has got well below that place.
        """
        return self._thaw < inf and (not self.point.history or self.point.history[-1] > self._thaw)

    def _place(self, sites: list[Tensor], run: Run, scale: float) -> _Place:
        value, by_sites, is_exact = slope(self.tiling, self.terms, sites, run.environment, _OF_SUM * scale)
        require_finite(value + sum(g.norm() for g in by_sites), "the energy or its gradient")
        chart, is_settled = Chart(self.tiling, sites), run.change <= _OF_ENVIRONMENT * scale
        place = _Place(chart, run.environment, value, chart.vector(by_sites), is_exact and is_settled)
        if is_settled and (finer := self._scale(place.size)) < _SUDDEN * scale:
            return self._place(sites, self._contracted(sites, finer, run.environment), finer)
        return place

    def _audit(self) -> None:
        """Measure in a larger environment. If the energy has risen there, go back to the best point there."""
        earlier, bound, start = self._audited or (self.point, inf, None)
        if start and earlier.history[-1] - self.point.history[-1] < _SLACK:
            return
        value, around = self._in_larger_environment(start)
        if value > bound + _SLACK:
            self.point, self.is_astray = earlier, True
        elif value < bound:
            self._audited = self.point, value, around

    def _in_larger_environment(self, start: Environment | None) -> tuple[float, Environment]:
        sites = self.point.sites
        around = contracted(self.tiling, sites, _LARGER * self.max_dim, _SLACK, _STEPS, start).environment
        return energy(self.tiling, self.terms, sites, around), around
