import pickle
from functools import cache

import numpy as np
import pytest

import tndsl as tn
from tests.algorithms.mera.states import BOUNDARY_FIXTURE, GOLDEN, golden, ising
from tests.algorithms.mera.test_finite import dense_chain, random_term
from tests.physics.heights import MODELS
from tndsl.algorithms.mera.manifold import TangentSpace
from tndsl.storage import read_value, write_value

pytestmark = pytest.mark.filterwarnings("ignore:the end of this chain is not conformal")


@cache
def free_end(spelling):
    return tn.boundary_mera(ising(spelling), 6, 25)


@pytest.mark.parametrize("spelling", ["Z(2)", "Fermion"])
def test_the_free_end_of_the_ising_chain_has_a_fermion_and_its_descendants(spelling):
    """The levels are 1/2 apart, and the bulk's own are off by up to a tenth."""
    state = free_end(spelling)
    assert state.scaling_dimensions(count=2) == pytest.approx([0, 2], rel=0.15)
    assert state.scaling_dimensions(1, 2) == pytest.approx([1 / 2, 3 / 2], rel=0.15)


def test_the_golden_chain_has_the_ratios_of_its_exact_open_levels():
    sizes, ratios = np.array([10, 12, 14]), []
    for sites in sizes:
        (ground, stress), charged = (MODELS["Fibonacci"].levels(sites, end, False)[:2] for end in (0, 1))
        ratios.append((np.array(charged) - ground) / (stress - ground))
    extrapolated = 2 * np.polyfit(1 / sizes, ratios, 2)[-1]
    state = tn.boundary_mera(golden(), tolerance=1e-9)
    assert state.scaling_dimensions("tau", 2) == pytest.approx(extrapolated, rel=0.05)
    assert state.scaling_dimensions(count=2) == pytest.approx([0, 2], rel=0.05)


@pytest.mark.parametrize("scheme, block", [("modified_binary", 1), ("tree", 2)])
def test_a_gapped_chain_with_a_field_at_its_end_has_the_dense_values_there(scheme, block):
    """Seven sites are many correlation lengths. The field and the measured operator are complex."""
    h, field, o = (
        tn.ising(5, tn.symmetry("Trivial")),
        *(random_term("Trivial", {0: 2}, n, True) for n in (1, 2)),
    )
    bulk = tn.scale_invariant_mera(h, {0: 3}, 8, scheme=scheme, layers=1, block=block, attempts=1)
    state = tn.boundary_mera(bulk, 3, 10, end=field)
    dense = dense_chain(h, 7, False) + np.kron(field.to_dense(), np.eye(2**6))
    psi = np.linalg.eigh(dense)[1][:, 0].reshape(4, -1)
    assert state.expectation(o) == pytest.approx(np.vdot(psi, o.to_dense().reshape(4, 4) @ psi), abs=5e-3)


def test_the_end_of_a_gapped_chain_is_not_called_conformal():
    bulk = tn.scale_invariant_mera(tn.ising(3), {0: 1, 1: 1}, 10, scheme="tree", layers=2, attempts=1)
    with pytest.warns(tn.AccuracyWarning, match="is not conformal"):
        tn.boundary_mera(bulk, 2, 5).scaling_dimensions()


def test_a_tower_with_the_right_steps_is_doubted_if_the_stress_tensor_is_off(monkeypatch):
    towers = {1: [0.53, 1.53], None: [0.0, 2.03]}
    monkeypatch.setattr(tn.BoundaryMERA, "_dimensions", lambda self, charge, count: towers[charge])
    with pytest.warns(tn.AccuracyWarning, match=r"the level at 2\.00 is missed by 0\.03"):
        free_end("Z(2)").scaling_dimensions(1)


def test_the_gradient_is_the_slope_of_the_energy():
    end = random_term("Z(2)", {0: 1, 1: 1}, complex=True)
    state = tn.boundary_mera(ising(), 6, 0, end=end)
    tangents = TangentSpace(state._point)
    step = 1e-5 * np.random.default_rng(0).standard_normal(len(tangents.gradient))
    up, down = (state._chain.evaluate(tangents.moved(sign * step), precise=True).energy for sign in (1, -1))
    assert (up - down) / 2 == pytest.approx(tangents.gradient @ step, rel=1e-5)


def test_a_state_survives_a_file_and_a_pickle(tmp_path):
    state = free_end("Z(2)")
    tn.save(state, tmp_path / "end.npz")
    for copy in tn.load(tmp_path / "end.npz"), pickle.loads(pickle.dumps(state)):
        assert (repr(copy), repr(copy.bulk)) == (repr(state), repr(state.bulk))
        assert copy.expectation(tn.ising()) == pytest.approx(state.expectation(tn.ising()), abs=1e-10)


def test_the_first_version_of_the_format_opens_in_the_language():
    (values,) = tn.run(
        f'symmetry Z(2)\nprint load("{BOUNDARY_FIXTURE.as_posix()}").scaling_dimensions(1, 2)'
    ).values()
    assert values == pytest.approx([1 / 2, 3 / 2], rel=0.15)


@pytest.mark.parametrize(
    "spoil, words",
    [
        (lambda value: value.update(layers=[]), "number of layers"),
        (lambda value: value["layers"].reverse(), "no isometry that fits"),
        (lambda value: value["layers"].append(2 * value["layers"].pop()), "no isometry that fits"),
        (lambda value: value.update(bulk=3), "consists of"),
        (lambda value: value.update(end=GOLDEN), "acts on sites"),
    ],
)
def test_a_file_whose_parts_do_not_fit_is_refused(spoil, words, tmp_path):
    value, version = read_value(BOUNDARY_FIXTURE, "boundary mera", 1)
    spoil(value)
    write_value(tmp_path / "bad.npz", "boundary mera", version, value)
    with pytest.raises(tn.Error, match=words):
        tn.load(tmp_path / "bad.npz")


@pytest.mark.parametrize(
    "arguments, words",
    [
        ({"state": GOLDEN}, "must be a result of scale_invariant_mera"),
        ({"bond": [4, 6]}, "one space or number"),
        ({"layers": 1}, "`layers` must be from 5"),
        ({"end": 1}, "`end` must be a tensor"),
        ({"end": tn.kron(tn.ising(), tn.ising())}, "found with block=2"),
    ],
)
def test_bad_arguments_are_refused(arguments, words):
    with pytest.raises(tn.Error, match=words):
        tn.boundary_mera(**{"state": ising()} | arguments)
