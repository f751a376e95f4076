"""The fixed point of coarse-graining has the fields of the conformal field theory, each in its sector."""

import numpy as np
import pytest

import tndsl as tn
from tndsl.algorithms.plane.tnr.cylinder import Cylinders


def assert_fields(data, central_charge, fields, within):
    """`fields` holds the exact dimension and spin of the first few in each sector."""
    assert abs(data.central_charge - central_charge) < data.central_charge_error < 5 * within
    for sector, exact in fields.items():
        found = [field for field in data.fields if field.sector == sector]
        for field, (dimension, spin) in zip(found, exact, strict=True):
            assert abs(field.dimension - dimension) <= min(field.error, within)
            assert field.spin == pytest.approx(spin)


def test_the_fibonacci_height_model_is_the_tricritical_ising_model():
    state = tn.tnr(tn.height_face("tau", symmetry=tn.symmetry("Fibonacci")), 8, 10, sweeps=1)
    assert state.log_z == pytest.approx(0.750488294619, abs=1e-4)
    fields = {
        (1, 1): [(0, 0)],
        ("tau", "tau"): [(3 / 40, 0), (1 / 5, 0)],
        ("tau", 1): [(19 / 40, 2 / 5)],
        (1, "tau"): [(19 / 40, -2 / 5)],
    }
    assert_fields(tn.conformal_data(state, 5), 7 / 10, fields, within=0.01)


def test_the_shape_of_an_anisotropic_face_is_measured():
    state = tn.tnr([[tn.ising_face()] * 2], 8, 10, scheme="weighted")
    fields = {1: [(0, 0)], 2: [(1 / 8, 0)], 3: [(1 / 8, 0)], 4: [(1 / 2, 1 / 2)] * 2}
    assert_fields(tn.conformal_data(state, 5), 1 / 2, fields, within=0.01)


def test_a_category_without_braiding_has_the_levels_of_the_potts_model():
    """On two legs a face 1 + d P has the values 1 + d and 1. Either sublattice may hold the spins."""
    face = tn.height_face("sigma", symmetry=tn.symmetry("TambaraYamagami(3, 1)"))
    cylinders = Cylinders(face.symmetry)
    levels = [x for z in cylinders.sectors(face) for x in cylinders.levels(face, face, "diagonal", z, 3)]
    d = 3**0.5
    assert sorted(levels)[-4:] == pytest.approx(np.log([1 + d, 1 + d, (1 + d) ** 2, (1 + d) ** 2]))


def test_a_symmetry_without_a_centre_has_the_dense_levels_by_its_own_charges():
    leg = tn.Space(tn.symmetry("U1"), {0: 1, 1: 2})
    a, b = (tn.Tensor.random([leg, leg], [leg, leg], seed=seed) for seed in (1, 2))
    dense = np.einsum("luem,mvfl,kxun,nyvk->xyef", *map(np.asarray, (a, b, b, a))).reshape(9, 9)
    cylinders = Cylinders(leg.symmetry)
    levels = [x for z in cylinders.sectors(a) for x in cylinders.levels(a, b, "rows", z, 9)]
    assert sorted(levels) == pytest.approx(np.sort(np.log(abs(np.linalg.eigvals(dense)))))


def test_an_ordered_lattice_has_no_fields():
    with pytest.warns(tn.AccuracyWarning, match="off its critical point"):
        assert tn.conformal_data(tn.tnr(tn.ising_face(0.6), 4, 10, sweeps=1)).fields == ()


def test_too_few_steps_are_refused():
    with pytest.raises(tn.Error, match="at least 6 steps"):
        tn.conformal_data(tn.tnr(tn.ising_face(), 4, 2))
