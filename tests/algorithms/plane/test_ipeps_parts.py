"""What the descent of `ipeps` is made of: its directions, its environment, and the sum of its gradient."""

import numpy as np
import pytest

import tndsl as tn
from tndsl.algorithms.plane import channels
from tndsl.algorithms.plane.environment import turns
from tndsl.algorithms.plane.iteration import Run
from tndsl.algorithms.plane.peps import fixed_point
from tndsl.algorithms.plane.peps.chart import Chart
from tndsl.algorithms.plane.peps.energy import double_layers
from tndsl.algorithms.plane.peps.series import summed
from tndsl.algorithms.plane.peps.simple_update import bonds_of, dressed, random_starts, widened
from tndsl.algorithms.plane.peps.vectors import flattened
from tndsl.algorithms.plane.tiling import DOWN, LEFT, RIGHT, UP, Tiling

LIBRARY = tn.module("import ipeps\nimport peps\nimport ctmrg")
V = tn.Space(tn.symmetry("Fibonacci"), {1: 1, "tau": 1})
A, B = (tn.Tensor.random([V] * 3, [V] * 2, seed, complex=True) for seed in range(2))
ONE_SITE = Tiling.of([[0]])


def test_the_local_metric_is_the_overlap_of_two_sites_in_one_environment():
    x = Run.start(ONE_SITE, double_layers([A]), 3).advanced(ONE_SITE, double_layers([A]), 3).environment
    left, top, right, bottom = x.wall(LEFT, 0), x.edges[UP][0], x.wall(RIGHT, 0), x.edges[DOWN][0]
    matrix = LIBRARY.ipeps.to_bonds(A)
    metric = LIBRARY.ipeps.metric(left, top, right, bottom, matrix @ matrix.adjoint())
    overlap = LIBRARY.ctmrg.closed(LIBRARY.ctmrg.across(left, top, LIBRARY.peps.layer(B, A), bottom), right)
    assert B.inner(LIBRARY.ipeps.on_bonds(metric, A)) == pytest.approx(overlap, rel=1e-12)


def test_a_change_of_basis_on_a_bond_is_no_direction_of_descent():
    chart, x = Chart(Tiling.of([[0, 1], [1, 0]]), [A, B]), tn.Tensor.random([V], [V], 2, complex=True)
    a, b = dressed(A, {DOWN: x}), dressed(B, {UP: x})
    assert np.linalg.norm(chart.vector([a + 1j * A, -b])) < 1e-12
    assert np.linalg.norm(chart.vector([a, b])) > 0.1 * np.linalg.norm(flattened([a, b]))


def test_fixed_pairs_get_the_charges_to_resonate_where_the_bond_has_room():
    spin = tn.heisenberg().outputs[0]
    pairs = next(random_starts(Tiling.of([[0, 1], [1, 0]]), spin, np.random.default_rng(0)))
    for bond, dims in (2.5, [1, 1, 1, 3]), (3, [3] * 4):
        for a, before in zip(widened(pairs, bond), pairs, strict=True):
            assert sorted(space.dim for space in bonds_of(a)) == dims
            assert a.norm() == pytest.approx(before.norm())


def test_the_extrapolation_reaches_the_same_fixed_point_in_far_fewer_steps(monkeypatch):
    """The face is that of the Ising model near its critical point, where plain steps are slow."""
    faces = turns([tn.ising_face(0.43) * (1 + 0j)])
    monkeypatch.setattr(fixed_point, "double_layers", lambda sites: faces)
    quick = fixed_point.contracted(ONE_SITE, [], 4, 1e-8, 1000)
    monkeypatch.setattr(fixed_point, "_NEAR", 0)
    plain = fixed_point.contracted(ONE_SITE, [], 4, 1e-8, 1000)
    assert max(quick.change, plain.change) <= 1e-8
    assert quick.steps < plain.steps / 2.5
    a, b = (channels.correlation_length(ONE_SITE, run.environment) for run in (quick, plain))
    assert a == pytest.approx(b, rel=1e-5)


def test_an_environment_can_keep_its_spaces():
    small = fixed_point.contracted(ONE_SITE, [A], 3, 0, 3).environment
    held, free = (fixed_point.contracted(ONE_SITE, [A], 6, 0, 1, small, keeps) for keeps in (True, False))
    assert held.environment.legs() == small.legs() != free.environment.legs()


@pytest.mark.parametrize("slowest", [0.5, 0.999])
def test_a_series_is_summed_within_its_estimate_however_slowly_it_converges(slowest):
    rng = np.random.default_rng(0)
    j, b, start = (
        np.diag(slowest * np.linspace(-1, 1, 60) ** 3),
        rng.normal(size=(3, 60)),
        rng.normal(size=60),
    )
    found = summed(lambda v: (b @ v, j @ v), start, 3, 1e-8)
    assert np.linalg.norm(found.value - b @ np.linalg.solve(np.eye(60) - j, start)) <= found.error <= 1e-8


def test_a_series_without_a_sum_says_so():
    j = np.diag([1.0, 0.5, 0.2, 0.1])
    assert summed(lambda v: (v, j @ v), np.ones(4), 4, 1e-3).error > 1e-3
