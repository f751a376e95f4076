"""The gradient of the energy E(a, x) through the fixed point x = f(a, x) of CTMRG.

It is ∂E/∂a + Σ_n ∂E/∂x (∂f/∂x)^n ∂f/∂a, as in Liao, Liu, Wang and Xiang, Phys. Rev. X 9, 031041. JAX records
a single step, and every term of the sum uses that record, so memory does not grow with the number of steps.
"""

import warnings
from collections.abc import Sequence
from operator import truediv
from typing import Any, NamedTuple

import numpy as np

from tndsl.algorithms.plane.environment import Environment
from tndsl.algorithms.plane.peps.energy import BondOperator, double_layers, energy
from tndsl.algorithms.plane.peps.fixed_point import step_within
from tndsl.algorithms.plane.peps.gauge import Gauge
from tndsl.algorithms.plane.peps.series import summed
from tndsl.algorithms.plane.peps.vectors import flattened, unflattened, unflattened_like
from tndsl.algorithms.plane.tiling import Tiling
from tndsl.support.errors import AccuracyWarning, Error
from tndsl.tensor.tensor import Tensor

_FIXED, _ASTRAY = 1e-6, 0.1  # of 1 - cos, for the angle between a tensor of x and of f(x)


class Slope(NamedTuple):
    energy: float
    gradient: list[Tensor]
    is_exact: bool  # whether the environment was a fixed point, and the sum converged


def loaded_jax() -> Any:
    """JAX, taught about tensors."""
    try:
        import jax
    except ImportError:
        raise Error(
            "ipeps takes its gradients with JAX, which is not installed",
            "pip install 'tndsl[jax]'; or take iterations=0, the simple update, which runs without it",
        ) from None
    import tndsl.jax  # noqa: F401

    return jax


def slope(
    tiling: Tiling, terms: Sequence[BondOperator], sites: list[Tensor], around: Environment, accuracy: float
) -> Slope:
    """The energy and its gradient for complex sites. The sum stops once its error is within `accuracy`."""
    jax = loaded_jax()

    def measure(a: list[Tensor], x: Environment) -> Any:
        return energy(tiling, terms, a, x)

    def grow(a: list[Tensor], x: Environment) -> Environment:
        return step_within(tiling, double_layers(a), x)[0]

    with jax.enable_x64(True), warnings.catch_warnings():
        # Away from a fixed point the sum has a part along the gauge. That is reported as `is_exact`.
        warnings.simplefilter("ignore", AccuracyWarning)
        value, (gradient, term) = jax.value_and_grad(measure, (0, 1))(sites, around)
        new, pull_back = jax.vjp(grow, sites, around)
        if new.legs() != around.legs():
            return Slope(float(value), gradient, False)

        # f is the step, followed by the gauge and the factors that bring its result back to x. The energy
        # depends on neither of those, so they count as constants.
        gauge = Gauge.between(tiling, around, new)
        expected = gauge(around)
        factors = new.map(Tensor.inner, expected)
        mismatch = max(1 - abs(z) / t.norm() for z, t in zip(factors.tensors(), new.tensors(), strict=True))
        if mismatch > _ASTRAY:
            return Slope(float(value), gradient, False)

        def images(v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            by_sites, by_environment = pull_back(gauge(unflattened_like(v, around)).map(truediv, factors))
            return flattened(by_sites), flattened(by_environment.tensors())

        direct = flattened(gradient)
        through = summed(images, flattened(term.tensors()), len(direct), accuracy)
    is_exact = through.error <= accuracy and mismatch < _FIXED
    return Slope(float(value), unflattened(direct + through.value, sites), is_exact)
