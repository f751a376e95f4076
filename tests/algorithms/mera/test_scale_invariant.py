import numpy as np
import pytest

import tndsl as tn
from tests.algorithms.mera.states import FIBONACCI, GOLDEN, GOLDEN_ENERGY, ISING_ENERGY, golden, ising
from tndsl.algorithms.mera.manifold import TangentSpace
from tndsl.algorithms.mera.towers import towers


def test_the_standard_library_offers_the_ternary_names():
    names = {name for name in dir(tn.module("import mera").mera) if not name.startswith("_")}
    assert names == {"left", "center", "right", "ascend", "energy", "descend", "environments", "lift_charged"}


def test_the_layers_give_the_energy_through_the_public_networks():
    mera, h = tn.module("import mera").mera, GOLDEN
    *transitional, (u, w) = golden().layers
    for gates in transitional:
        h = mera.ascend(h, *gates)
    rho = tn.Tensor.identity(h.outputs)
    for _ in range(60):
        rho = mera.descend(rho, u, w)
    assert (rho @ h).trace() / rho.trace() == pytest.approx(golden().energy, abs=1e-12)


def test_the_golden_chain_has_its_energy_and_its_sectors():
    state = golden()
    assert 0 < state.energy - GOLDEN_ENERGY < 1e-4
    assert state.central_charge == pytest.approx(0.7, rel=0.05)
    assert state.expectation(GOLDEN) == pytest.approx(state.energy, abs=1e-12)
    assert tn.scaling_dimensions(state, count=2) == pytest.approx([0, 7 / 8], rel=0.15)
    assert tn.scaling_dimensions(state, "tau", "tau", 2) == pytest.approx([3 / 40, 1 / 5], rel=0.1)
    assert tn.scaling_dimensions(state, "tau", 1, 2) == pytest.approx([19 / 40, 3 / 5], rel=0.1)
    assert tn.scaling_dimensions(state, 1, "tau") == pytest.approx(tn.scaling_dimensions(state, "tau", 1))
    assert tn.scaling_dimensions(state, "tau", 1, 2, sites=2) == pytest.approx([19 / 40, 3 / 5], rel=0.1)


def test_a_scaling_operator_is_an_eigenoperator_of_the_braided_lift():
    lift, w = tn.module("import mera").mera.lift_charged, golden().layers[-1][1]
    for operator in tn.scaling_operators(golden(), "tau", 1, 2):
        assert (lift(operator.tensor, w) - operator.eigenvalue * operator.tensor).norm() < 1e-9


def test_the_identity_is_in_the_product_of_an_anyonic_field_with_itself():
    state = golden()
    (one,), (sigma,) = tn.scaling_operators(state, count=1), tn.scaling_operators(state, "tau", "tau", 1)
    assert tn.ope_coefficient(state, one, sigma, sigma) == pytest.approx(1, abs=0.02)
    assert tn.ope_coefficient(state, sigma, one, sigma) == pytest.approx(1, abs=0.02)


def test_the_ising_chain_has_its_conformal_data():
    state = ising()
    one, epsilon = tn.scaling_operators(state, count=2)
    (sigma,) = tn.scaling_operators(state, front=1, count=1)
    assert 0 < state.energy - ISING_ENERGY < 5e-4
    assert [sigma.dimension, epsilon.dimension, state.central_charge] == pytest.approx(
        [1 / 8, 1, 1 / 2], rel=0.1
    )
    assert tn.ope_coefficient(state, sigma, sigma, epsilon) == pytest.approx(0.5, abs=0.05)
    assert tn.ope_coefficient(state, sigma, one, epsilon) == 0


def test_the_spin_correlator_of_the_ising_chain_is_pfeutys():
    site, line = tn.ising().outputs[0], tn.Space(tn.symmetry("Z(2)"), {1: 1})
    x = tn.Tensor.from_dense([line, site], [site], [[0, 1], [1, 0]])
    for r, value in ising().correlator(x, count=4):
        k = np.arange(1, r)
        assert value == pytest.approx((2 / np.pi) ** r * np.prod((1 - 1 / (4 * k**2)) ** (k - r)), rel=0.03)


@pytest.mark.parametrize("scheme", ["ternary", "binary", "modified_binary", "tree"])
def test_the_gradient_is_the_slope_of_the_energy(scheme):
    site = tn.Space(tn.symmetry("Trivial"), {0: 2})
    t = tn.Tensor.random([site] * 2, [site] * 2, seed=1, complex=True)
    state = tn.scale_invariant_mera(t + t.adjoint(), site, 2, scheme=scheme, layers=1, attempts=1)
    tangents, problem = TangentSpace(state._point), state._problem
    step = 1e-5 * np.random.default_rng(0).standard_normal(len(tangents.gradient))
    up, down = (problem.evaluate(tangents.moved(sign * step), precise=True).energy for sign in (1, -1))
    assert (up - down) / 2 == pytest.approx(tangents.gradient @ step, rel=1e-5)


def test_svd_sweeps_approach_the_same_energy_more_slowly():
    slow = tn.scale_invariant_mera(GOLDEN, {1: 1, "tau": 2}, 30, layers=2, optimiser="svd", attempts=1)
    quick = tn.scale_invariant_mera(GOLDEN, {1: 1, "tau": 2}, 30, layers=2, attempts=1)
    assert GOLDEN_ENERGY < quick.energy < slow.energy < GOLDEN_ENERGY + 1e-2
    assert not slow.converged


def test_layers_are_added_until_they_gain_nothing():
    def solve(**more):
        return tn.scale_invariant_mera(tn.ising(1.2), {0: 1, 1: 1}, scheme="tree", attempts=1, **more)

    one, enough = solve(layers=1), solve()
    assert enough.converged and 2 < len(enough.layers) < 10
    assert enough.energy < one.energy - 1e-5
    assert solve(layers=10, initial=enough).energy == pytest.approx(enough.energy, abs=1e-5)


def test_growing_the_bond_keeps_the_state():
    larger = {0: 3, 1: 3}
    padded = tn.scale_invariant_mera(
        tn.ising(), larger, 0, scheme="modified_binary", layers=3, initial=ising(), inner_bond={0: 3, 1: 2}
    )
    assert padded.bonds[-1].sectors == larger and padded.layers[-1][0].inputs[0].dim == 5
    assert padded.energy == pytest.approx(ising().energy, abs=1e-9)


def test_a_state_seeds_a_nearby_coupling():
    settings = {"scheme": "modified_binary", "layers": 2}
    state = tn.scale_invariant_mera(tn.ising(1.05), {0: 2, 1: 2}, 15, initial=ising(), **settings)
    k = np.pi * (np.arange(1000) + 0.5) / 1000
    assert 0 < state.energy + np.mean(np.abs(1.05 + np.exp(1j * k))) < 5e-4


def test_a_wide_term_is_blocked_and_its_energy_stays_per_site():
    h = tn.ising(3)
    wide = tn.kron(h, tn.Tensor.identity(h.outputs[:1]))
    by_need, by_choice = (
        tn.scale_invariant_mera(term, {0: 2, 1: 2}, 60, scheme="tree", layers=1, block=block, attempts=1)
        for term, block in ((wide, None), (h, 2))
    )
    k = np.pi * (np.arange(1000) + 0.5) / 1000
    assert by_need.energy == pytest.approx(by_choice.energy, abs=1e-6)
    assert 0 < by_need.energy + np.mean(np.abs(3 + np.exp(1j * k))) < 1e-3


class Unbraided(tn.Symmetry):
    charges = FIBONACCI.charges

    def fuse(self, a, b):
        return FIBONACCI.fuse(a, b)

    def f_symbol(self, *charges):
        return FIBONACCI.f_symbol(*charges)


def test_only_rings_and_charged_operators_need_a_braiding():
    h = tn.anyon_chain("tau", symmetry=Unbraided())
    plain, braided = (
        tn.scale_invariant_mera(term, {1: 1, "tau": 1}, 8, scheme="tree", layers=1, attempts=1)
        for term in (h, GOLDEN)
    )
    assert plain.energy == pytest.approx(braided.energy)
    assert tn.scaling_dimensions(plain, sites=2) == pytest.approx(tn.scaling_dimensions(braided, sites=2))
    with pytest.raises(tn.Error, match="needs a braiding"):
        tn.scaling_dimensions(plain, "tau")
    with pytest.raises(tn.Error, match="periodic=false would work"):
        tn.finite_mera(h, 6, 4)


def test_dimensions_fall_into_towers():
    assert towers([0.075, 0.2, 1.07, 1.09, 1.21]) == [[0.075, 1.07, 1.09], [0.2, 1.21]]


def test_the_plot_shows_every_dimension_of_every_sector():
    pytest.importorskip("matplotlib")
    panels = golden().plot_towers(count=3).axes
    assert [panel.get_title() for panel in panels[::3]] == ["front 1, back 1", "front tau, back tau"]
    drawn = sorted(y for line in panels[3].lines for y in line.get_ydata())
    assert drawn == pytest.approx(tn.scaling_dimensions(golden(), "tau", "tau", 3))
