import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import tndsl as tn
from tests.catalogue import BY_NAME
from tndsl.algorithms.plane.peps.descent import Descent
from tndsl.algorithms.plane.peps.energy import BondOperator, bond_operators, energy
from tndsl.algorithms.plane.peps.fixed_point import contracted
from tndsl.algorithms.plane.peps.gradient import slope
from tndsl.algorithms.plane.tiling import DOWN, RIGHT, Tiling
from tndsl.storage import write_value

FIXTURES = Path(__file__).parents[1] / "fixtures"
PEPS = tn.module("import peps").peps
HEISENBERG = tn.heisenberg(symmetry=tn.symmetry("Trivial"))
MODE = tn.fermion(symmetry=tn.symmetry("Fermion"))
needs_jax = pytest.mark.skipif(not find_spec("jax"), reason="JAX is not installed")


def small_space(name):
    case = BY_NAME[name]
    return tn.Space(case.symmetry, dict.fromkeys(case.charges[:2], 1))


def p_wave(potential):
    """The terms of a p + ip superconductor, and its exact energy."""
    plain = -MODE.hopping - potential / 4 * (
        tn.kron(MODE.number, MODE.identity) + tn.kron(MODE.identity, MODE.number)
    )
    terms = [plain + pair + pair.adjoint() for pair in (MODE.pair, 1j * MODE.pair)]
    p, q = np.meshgrid(*[np.linspace(0, 2 * np.pi, 60, endpoint=False)] * 2)
    band = -2 * np.cos(p) - 2 * np.cos(q) - potential
    return terms, (band - np.sqrt(band**2 + 4 * np.sin(p) ** 2 + 4 * np.sin(q) ** 2)).mean() / 2


@pytest.fixture(scope="module")
def neel():
    return tn.ipeps(HEISENBERG, 1, 1, iterations=0)


@pytest.mark.parametrize("name", ["Fermion", "Fibonacci"])
@pytest.mark.parametrize(
    ("direction", "join"), [(RIGHT, PEPS.row), (DOWN, PEPS.column)], ids=["row", "column"]
)
def test_the_halves_of_an_operator_act_as_it_does_on_two_joined_sites(name, direction, join):
    v = small_space(name)
    a, b = (tn.Tensor.random([v] * 3, [v] * 2, seed) for seed in (1, 2))
    o = tn.Tensor.random([v, v], [v, v], 3, complex=True)
    halves, expected = BondOperator.of(o, direction), PEPS.act(PEPS.pair(o), join(a, b))
    assert (join(halves.on_first(a), halves.on_second(b)) - expected).norm() < 1e-12 * expected.norm()


@needs_jax
def test_the_gradient_through_the_fixed_point_equals_finite_differences():
    """On a checkerboard of anyons. With so small an environment, the projectors' own change matters."""
    v, tiling = small_space("Fibonacci"), Tiling.of([[0, 1], [1, 0]])
    h = tn.Tensor.random([v, v], [v, v], 1, complex=True)
    terms = bond_operators({RIGHT: h + h.adjoint(), DOWN: h @ h.adjoint()})
    *noises, da, db = (tn.Tensor.random([v] * 3, [v] * 2, seed, complex=True) for seed in range(4))
    a, b = (tn.Tensor.from_vector(np.eye(t.size)[0], t) + 0.1 * t for t in noises)
    around = contracted(tiling, [a, b], 3, 1e-12, 100).environment

    def moved(step):
        sites = [a + step * da, b + step * db]
        return energy(tiling, terms, sites, contracted(tiling, sites, 3, 1e-12, 100, around).environment)

    _, (ga, gb), is_exact = slope(tiling, terms, [a, b], around, 1e-9)
    assert is_exact
    assert (ga.inner(da) + gb.inner(db)).real == pytest.approx((moved(1e-6) - moved(-1e-6)) / 2e-6, rel=1e-6)


@needs_jax
def test_paired_fermions_descend_to_the_exact_energy_and_resume(tmp_path):
    terms, exact = p_wave(-8)
    arguments = {"h": terms, "bond": 2, "max_dim": 4, "cell": [[0]], "checkpoint": tmp_path / "run.npz"}
    first = tn.ipeps(**arguments, iterations=1)
    state = tn.ipeps(**arguments, tolerance=5e-3)
    assert (first.converged, state.converged, state.history[:1]) == (False, True, first.history)
    assert exact < state.energy < 0.99 * exact
    measured = state.expectation(terms[0]) + state.expectation(terms[1], direction="down")
    assert measured == pytest.approx(state.energy)
    density = (p_wave(-8.001)[1] - p_wave(-7.999)[1]) / 0.002
    assert state.expectation(MODE.number) == pytest.approx(density, rel=0.05)


def test_the_best_product_state_is_neels_and_grows_from_there(neel):
    assert neel.energy == pytest.approx(-0.5, abs=1e-4)
    z = tn.spin(symmetry=HEISENBERG.symmetry).z
    assert neel.expectation(z, (0, 0)) == pytest.approx(-neel.expectation(z, (0, 1)), abs=1e-2)
    assert (neel.correlation_length, neel.converged) == (0, False)
    larger = tn.ipeps(HEISENBERG, 2, 4, iterations=0, initial=neel)
    assert larger.bond.dim == 2
    assert larger.energy < -0.52


def test_an_environment_that_is_too_small_is_reported():
    with pytest.warns(tn.AccuracyWarning, match="too small"):
        assert tn.ipeps(HEISENBERG, 2, 1, iterations=0).error > 1e-3


@needs_jax
def test_a_descent_goes_back_when_a_larger_environment_sees_the_energy_rise(monkeypatch, neel):
    audits = iter([-1.0, -0.9])
    monkeypatch.setattr("tndsl.algorithms.plane.peps.descent._AUDIT_PERIOD", 1)
    monkeypatch.setattr(Descent, "_in_larger_environment", lambda *_: (next(audits), None))
    with pytest.warns(tn.AccuracyWarning, match="went back to iteration 1"):
        state = tn.ipeps(HEISENBERG, 1, 1, tolerance=0, initial=neel)
    assert (len(state.history), state.converged) == (1, False)


def test_without_jax_only_the_gradient_is_refused(monkeypatch, neel):
    monkeypatch.setitem(sys.modules, "jax", None)
    assert tn.ipeps(HEISENBERG, 1, 1, iterations=0, initial=neel).energy == pytest.approx(neel.energy)
    with pytest.raises(tn.Error, match=r"tndsl\[jax\]"):
        tn.ipeps(HEISENBERG, 1, 1)


def test_the_first_versions_of_the_formats_open(tmp_path, neel):
    tn.save(tn.load(FIXTURES / "infinite_peps_v1.npz"), tmp_path / "again.npz")
    assert tn.load(tmp_path / "again.npz").expectation(HEISENBERG) == pytest.approx(-0.25, abs=1e-4)
    (tmp_path / "run.npz").write_bytes((FIXTURES / "ipeps_checkpoint_v1.npz").read_bytes())
    resumed = tn.ipeps(HEISENBERG, 1, 1, iterations=0, checkpoint=tmp_path / "run.npz")
    assert resumed.history[-1] == pytest.approx(resumed.energy)


@pytest.mark.parametrize("part", ["cell", "sites", "corners", "edges", "history"])
def test_a_stored_state_whose_parts_do_not_fit_is_refused(tmp_path, neel, part):
    write_value(tmp_path / "bad.npz", "infinite peps", 1, neel._to_stored() | {part: [HEISENBERG] * 2})
    with pytest.raises(tn.Error):
        tn.load(tmp_path / "bad.npz")


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"h": MODE.hop}, "not Hermitian"),
        ({"h": MODE.number}, "not on 1 site"),
        ({"h": [HEISENBERG] * 3}, "not 3 terms"),
        ({"h": [HEISENBERG, MODE.hopping]}, "different sites"),
        ({"h": tn.hard_core_bosons()}, "no net charge"),
        ({"h": tn.anyon_chain("sigma", symmetry=tn.symmetry("TambaraYamagami(3, 1)"))}, "no braiding"),
        ({"h": tn.heisenberg(), "bond": tn.Space(tn.symmetry("SU2"), {0: 2})}, "cannot carry away"),
        ({"bond": MODE.space}, "`bond` has the symmetry"),
        ({"cell": [[0, 0, 1]]}, "different neighbours"),
        ({"cell": [[1, 2]]}, "from 0"),
        ({"cell": (2, 2)}, "list of rows"),
        ({"initial": HEISENBERG}, "a result of ipeps"),
    ],
)
def test_bad_arguments_are_explained(changed, message):
    with pytest.raises(tn.Error, match=message):
        tn.ipeps(**{"h": HEISENBERG, "bond": 2, "max_dim": 4, "iterations": 0} | changed)
