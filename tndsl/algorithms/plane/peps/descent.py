"""Lowering the energy of a PEPS by L-BFGS."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from math import hypot, inf
from typing import Any

import numpy as np

from tndsl.algorithms.plane.environment import Environment
from tndsl.algorithms.plane.iteration import Run
from tndsl.algorithms.plane.peps.chart import Chart
from tndsl.algorithms.plane.peps.energy import BondOperator, double_layers, energy
from tndsl.algorithms.plane.peps.gradient import slope
from tndsl.algorithms.plane.tiling import Tiling
from tndsl.operators.arguments import require_finite
from tndsl.tensor.tensor import Tensor

_RADIUS = 30  # of the sites as L-BFGS sees them, whose first step has length 1
_MEMORY = 50  # of L-BFGS, in steps
_WORTH_A_RESTART = 1e-5  # of L-BFGS, whose search fails where the truncation makes the energy jump
_AUDIT_PERIOD = 6  # in iterations
_SLACK = 1e-5  # by which an energy may rise through the error of its contraction
_STEPS = 100  # of CTMRG for one energy, at most
_CUTOFF = 1e-10  # the gradient divides by the singular values


@dataclass(frozen=True)
class Point:
    """Sites of norm 1. The gradient is infinite where it is not known, or cannot be trusted."""

    sites: list[Tensor]
    gradient: float = inf
    history: tuple[float, ...] = ()  # the energy after each iteration


def contracted(
    tiling: Tiling,
    sites: Sequence[Tensor],
    max_dim: float,
    tolerance: float,
    steps: int,
    start: Environment | None = None,
) -> Run:
    """CTMRG on the double layers."""
    faces = double_layers(sites)
    run = Run(start) if start else Run.start(tiling, faces, max_dim)
    while run.change > tolerance and run.steps < steps:
        run = run.advanced(tiling, faces, max_dim, _CUTOFF)
    return run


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
    _around: Environment | None = None
    _scale: float = 0.1  # of that point's gradient, which sets the accuracy
    _tried: dict[bytes, tuple[Point, Environment, float]] = field(default_factory=dict)  # in this line search

    def run(self, iterations: int, tolerance: float, report: Callable[[Point], None]) -> Point:
        """Go on until the gradient is below the tolerance, or no step lowers the energy."""
        from scipy.optimize import minimize

        def is_done() -> bool:
            return self.is_astray or self.point.gradient <= tolerance or len(self.point.history) >= iterations

        def accept(intermediate_result: Any) -> None:
            if self.point.history and intermediate_result.fun > self.point.history[-1] + _SLACK:
                raise StopIteration  # SciPy hands over the end of a failed search too
            self.point, self._around, self._scale = self._tried[intermediate_result.x.tobytes()]
            self._tried.clear()
            if len(self.point.history) % _AUDIT_PERIOD == 0:
                self._audit()
            report(self.point)
            if is_done():
                raise StopIteration

        options = {"maxcor": _MEMORY, "maxiter": iterations, "maxls": 8, "ftol": 0, "gtol": 0}
        while not is_done():
            before, chart = len(self.point.history), Chart(self.point.sites)
            x = _RADIUS * chart.origin
            minimize(self._evaluate, x, (chart,), "L-BFGS-B", jac=True, callback=accept, options=options)
            energies = self.point.history[before:]
            if not energies:
                self.point = replace(self.point, gradient=self._tried[x.tobytes()][0].gradient)
            if not energies or energies[0] - energies[-1] < _WORTH_A_RESTART:
                break
        return self.point

    def _audit(self) -> None:
        """Measure in a larger environment. If the energy has risen there, go back to the last audit."""
        earlier, bound, start = self._audited or (self.point, inf, None)
        around = contracted(
            self.tiling, self.point.sites, 1.5 * self.max_dim, 1e-6, _STEPS, start
        ).environment
        value = energy(self.tiling, self.terms, self.point.sites, around)
        if value > bound + _SLACK:
            self.point, self.is_astray = earlier, True
        elif value < bound:
            self._audited = self.point, value, around

    def _evaluate(self, x: np.ndarray, chart: Chart) -> tuple[float, np.ndarray]:
        unscaled = chart.sites(x)
        sites = [a / a.norm() for a in unscaled]
        accuracy = float(np.clip(self._scale, 1e-7, 0.1))
        run = contracted(self.tiling, sites, self.max_dim, 1e-4 * accuracy, _STEPS, self._around)
        value, gradient, is_exact = slope(self.tiling, self.terms, sites, run.environment, 1e-2 * accuracy)
        size = hypot(*(g.norm() for g in gradient))
        require_finite(value + size, "the energy or its gradient")
        is_exact &= run.change <= 1e-4 * accuracy
        point = Point(sites, size if is_exact else inf, (*self.point.history, value))
        self._tried[x.tobytes()] = point, run.environment, size
        self._around = self._around or run.environment
        return value, chart.gradient([g / a.norm() for g, a in zip(gradient, unscaled, strict=True)])
