"""How near does `tnr` come on solved lattices, and are the errors that it estimates the true ones?

python -m benchmarks.tnr [MAX_DIM [SCHEME [MODEL …]]]
"""

import math
import sys
import time
import warnings
from collections.abc import Callable
from statistics import median
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import quad

import tndsl as tn


class Model(NamedTuple):
    face: Callable[[], Any]
    log_z: float
    central_charge: float
    dimensions: list[float]  # of all sectors, in ascending order


def heights(symmetry: str, charge: Any, weights: list[float] | None = None) -> tn.Tensor:
    return tn.height_face(charge, weights, symmetry=tn.symmetry(symmetry))


def loop_model(angle: float) -> float:
    """Baxter's ln Z of the face 1 + d P, for d = 2 cos(angle)."""

    def integrand(x: float) -> float:
        return math.tanh(angle * x) * math.sinh((math.pi - angle) * x) / (x * math.sinh(math.pi * x))

    return quad(integrand, 0, 100, epsabs=1e-13, limit=200)[0]


def stretched_ising(across: float) -> Model:
    """The critical Ising model whose horizontal coupling is `across`, with Onsager's ln Z."""
    up = math.asinh(1 / math.sinh(2 * across)) / 2
    h, v = (np.sqrt([math.cosh(k), math.sinh(k)]) * [[1, 1], [1, -1]] for k in (across, up))
    leg = tn.Space(tn.symmetry("Z(2)"), {0: 1, 1: 1})
    face = tn.Tensor.from_dense([leg, leg], [leg, leg], np.einsum("sl,su,sd,sr->ludr", h, v, v, h))

    def integrand(k: float) -> float:
        ratio = math.cosh(2 * across) * math.cosh(2 * up) - math.sinh(2 * across) * math.cos(k)
        return math.acosh(max(ratio / math.sinh(2 * up), 1))

    log_z = math.log(2 * math.sinh(2 * up)) / 2 + quad(integrand, 0, math.pi, epsabs=1e-13)[0] / math.tau
    return Model(lambda: face, log_z, 1 / 2, ISING)


def ice() -> tn.Tensor:
    leg = tn.Space(tn.symmetry("U1"), {1: 1, -1: 1})
    return tn.Tensor.from_blocks([leg, leg], [leg, leg], {0: np.ones((2, 2)), 2: 1, -2: 1})


ISING = [0, 1 / 8, 1 / 8, 1 / 2, 1 / 2, 1, 9 / 8, 9 / 8]
HEXAGONS = -0.123273045011
MODELS = {
    "ising": Model(tn.ising_face, 0.929695398342, 1 / 2, ISING),
    "stretched": stretched_ising(0.7),
    "fibonacci": Model(
        lambda: heights("Fibonacci", "tau"),
        loop_model(math.pi / 5),
        7 / 10,
        [0, 3 / 40, 1 / 5, 19 / 40, 19 / 40, 3 / 5, 3 / 5, 7 / 8],
    ),
    "hexagons": Model(lambda: heights("Fibonacci", "tau", [0, 1]), HEXAGONS, 4 / 5, []),
    "hexagons-3x3": Model(
        lambda: [[heights("Fibonacci", "tau", [0, 1])] * 3] * 3,
        HEXAGONS,
        4 / 5,
        [0, 2 / 15, 2 / 15, 2 / 5, 2 / 5, 11 / 15, 11 / 15, 11 / 15],
    ),
    "potts": Model(
        lambda: heights("TambaraYamagami(3, 1)", "sigma"),
        loop_model(math.pi / 6),
        4 / 5,
        [0, 0, 2 / 15, 2 / 15],
    ),
    "ice": Model(ice, 1.5 * math.log(4 / 3), 1, [0, 1 / 6, 1 / 6, 2 / 3, 2 / 3, 1, 1]),
}


def report(name: str, max_dim: float, scheme: str) -> list[float]:
    """Print one run, and return each true error of its conformal data over the estimate."""
    model, start = MODELS[name], time.process_time()
    state = tn.tnr(model.face(), max_dim, scheme=scheme)
    seconds, off = time.process_time() - start, state.log_z - model.log_z
    print(f"\n{name}: ln Z is off by {off:.1e}, estimated {state.error:.1e}; {seconds:.1f} s", flush=True)
    if not model.dimensions:
        return []
    start = time.process_time()
    data = tn.conformal_data(state, len(model.dimensions)).beside(model.central_charge, model.dimensions)
    off = data.central_charge - model.central_charge
    print(f"{data}\nc is off by {off:.1e}; {time.process_time() - start:.1f} s", flush=True)
    misses = [abs(field.dimension - field.exact) / field.error for field in data.fields if field.exact]
    return [abs(off) / data.central_charge_error, *misses] if misses else []


def main(max_dim: str = "16", scheme: str = "loop", *names: str) -> None:
    warnings.simplefilter("ignore", tn.AccuracyWarning)  # the tables print their notes
    misses = np.array([miss for name in names or MODELS for miss in report(name, float(max_dim), scheme)])
    if misses.size:
        print(
            f"\nof {misses.size} true errors, {(misses <= 1).sum()} lie within the estimate and "
            f"{(misses <= 2).sum()} within twice; the median ratio is {median(misses):.2f}, "
            f"and the largest {misses.max():.1f}"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
