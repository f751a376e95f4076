"""The memory that one gradient of `ipeps` takes, against the steps of CTMRG before it."""

import tracemalloc

import numpy as np

import tndsl as tn
from benchmarks.measure import figure, no_new_pipelines, table
from tndsl.algorithms.plane.peps.energy import bond_operators
from tndsl.algorithms.plane.peps.fixed_point import contracted
from tndsl.algorithms.plane.peps.gradient import slope
from tndsl.algorithms.plane.peps.problem import Problem

BOND, MAX_DIM = 3, 12


def main() -> None:
    problem = Problem.of(tn.heisenberg(symmetry=tn.symmetry("Trivial")), BOND, MAX_DIM, [[0]])
    bond, terms = tn.Space(problem.site.symmetry, {0: BOND}), bond_operators(problem.terms)
    noise = tn.Tensor.random([bond, bond, problem.site], [bond, bond], seed=1, complex=True)
    sites = [tn.Tensor.from_vector(np.eye(noise.size)[0], noise) + noise / noise.norm()]

    def row(steps: int, accuracy: float) -> list[str]:
        tracemalloc.start()
        run = contracted(problem.tiling, sites, MAX_DIM, -1, steps)
        is_exact = slope(problem.tiling, terms, sites, run.environment, accuracy).is_exact
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return [str(run.steps), f"{accuracy:g}", str(is_exact), figure(peak, 1e-6)]

    with no_new_pipelines():
        row(10, 1e-2)  # compiles
        rows = [row(10, 1e-2), row(100, 1e-2), row(100, 1e-10), row(300, 1e-10)]
    table(["steps", "accuracy of the sum", "reached", "peak, MB"], rows)
