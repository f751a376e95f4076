"""Coarse-graining gives the partition function, and its runs can be stored and resumed."""

from functools import reduce
from pathlib import Path

import numpy as np
import pytest

import tndsl as tn
from tndsl.storage.saving import write_value

FIXTURES = Path(__file__).parent / "fixtures"
SCHEMES = ["loop", "weighted"]
TRIVIAL = tn.symmetry("Trivial")
ONSAGER = 0.929695398342


def dense_face(weights):
    h, v = (tn.Space(TRIVIAL, {TRIVIAL.vacuum: n}) for n in weights.shape[:2])
    return tn.Tensor.from_dense([h, v], [v, h], weights)


def log_z_of_rows(cell, width):
    """For each face, from the dense transfer matrices of two cylinders that differ by one cell."""

    def beside(a, b):
        return np.einsum("ludm,mver->luvder", a, b).reshape(len(a), a.shape[1] * b.shape[1], -1, b.shape[3])

    def level(cells):
        rows = [np.einsum("ludl->ud", reduce(beside, row * cells)) for row in cell]
        return np.log(abs(np.linalg.eigvals(reduce(np.matmul, rows))).max())

    return (level(width) - level(width - 1)) / (len(cell) * len(cell[0]))


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_critical_ising_model_has_onsagers_free_energy(scheme):
    state = tn.tnr(tn.ising_face(), 6, 14, scheme=scheme, sweeps=1)
    assert abs(state.log_z - ONSAGER) < state.error < 2e-4


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_complex_unit_cell_without_any_symmetry_agrees_with_dense_transfer_matrices(scheme):
    noise = np.random.default_rng(0).uniform(-1, 1, (2, 2, 3, 2, 2, 3))
    cell = [list(row) for row in 1 + 0.2 * noise + 0.1j * noise[::-1, ::-1]]
    state = tn.tnr([list(map(dense_face, row)) for row in cell], 4, 5, scheme=scheme, sweeps=1)
    assert state.log_z == pytest.approx(log_z_of_rows(cell, 3), abs=1e-7)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_closed_loops_keep_their_weight(scheme):
    """Each plaquette holds a loop of its own. Loop-TNR removes them, and is left with a bond of 1."""
    corner = np.diag([1, 0.3])
    weights = np.einsum("ab,cd,ef,gh->habcgfde", *[corner] * 4).transpose(1, 0, 2, 3, 4, 5, 6, 7)
    state = tn.tnr(dense_face(weights.reshape(4, 4, 4, 4)), 4, 3, scheme=scheme)
    assert state.log_z == pytest.approx(np.log(1 + 0.3**4), abs=1e-10)
    assert state.faces()[0][0].shape == (1 if scheme == "loop" else 4,) * 4


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_phase_is_not_dropped_in_silence_and_equal_values_respect_the_bond(scheme):
    """Crossing lines have the larger norm and a flat spectrum, but the empty lattice weighs more."""
    weights = np.zeros((4, 4, 4, 4))
    weights[0, 0, 0, 0] = 1
    weights[1:, 1:, 1:, 1:] = 0.9 * np.einsum("lr,ud->ludr", np.eye(3), np.eye(3))
    assert tn.tnr(dense_face(weights), 10, 1, scheme=scheme).faces()[0][0].shape == (10,) * 4
    with pytest.warns(tn.AccuracyWarning):
        assert max(tn.tnr(dense_face(weights), 4, 2, scheme=scheme, sweeps=1).faces()[0][0].shape) <= 4


def test_the_basis_of_the_legs_does_not_matter():
    t = tn.ising_face(symmetry=TRIVIAL)
    h, v = (tn.Tensor.from_dense(t.outputs[:1], t.outputs[:1], [[1, x], [0, 2]]) for x in (3, 5j))
    skewed = tn.kron(h, v) @ t @ tn.inv(tn.kron(v, h))
    plain, other = (tn.tnr(face, 4, 8, scheme="weighted").log_z for face in (t, skewed))
    assert other == pytest.approx(plain, abs=1e-8)


def test_the_size_of_the_weights_only_shifts_log_z():
    small, large = (tn.tnr(size * tn.ising_face(), 4, 3, scheme="weighted") for size in (1e-200, 1e200))
    assert large.log_z - small.log_z == pytest.approx(400 * np.log(10))


@pytest.mark.parametrize("scheme", SCHEMES)
def test_weights_that_cancel_are_reported(scheme):
    nilpotent = np.einsum("lr,ud->ludr", [[1, 1], [-1, -1]], np.eye(2))
    with pytest.raises(tn.Error, match="cancel"):
        tn.tnr(dense_face(nilpotent), 4, scheme=scheme)
    with pytest.warns(tn.AccuracyWarning, match="ln Z is unreliable"):
        tn.tnr(dense_face(np.random.default_rng(0).normal(size=(2, 2, 2, 2))), 2, 4, scheme=scheme)


def test_bad_arguments_are_refused():
    t = tn.ising_face()
    for call, message in [
        (lambda: tn.tnr(tn.Tensor.random(t.outputs, [leg.dual for leg in t.inputs]), 4), "do not tile"),
        (lambda: tn.tnr(t, 0), "`max_dim`"),
        (lambda: tn.tnr(t, 4, 0), "`steps`"),
        (lambda: tn.tnr(t, 4, 10**6), "limit"),
        (lambda: tn.tnr(t, 4, scheme="trg"), '"loop" or "weighted"'),
        (lambda: tn.tnr(t, 4, 1).faces(2), "through 1 step"),
    ]:
        with pytest.raises(tn.Error, match=message):
            call()


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_checkpoint_of_version_1_goes_on_as_if_it_had_not_stopped(scheme, tmp_path):
    path = tmp_path / "run.npz"
    path.write_bytes((FIXTURES / f"tnr_{scheme}_checkpoint_v1.npz").read_bytes())  # after 3 steps
    for steps in 4, 2:
        resumed, fresh = (
            tn.tnr(tn.ising_face(), 4, steps, scheme=scheme, checkpoint=p) for p in (path, None)
        )
        assert (resumed.steps, resumed.log_z) == (steps, pytest.approx(fresh.log_z, abs=1e-6))
    with pytest.raises(tn.Error, match="max_dim"):
        tn.tnr(tn.ising_face(), 6, scheme=scheme, checkpoint=path)


def test_a_state_of_version_1_opens_and_a_damaged_one_is_refused(tmp_path):
    state = tn.load(FIXTURES / "coarse_graining_v1.npz")
    assert (state.steps, state.log_z) == (12, pytest.approx(ONSAGER, abs=1e-3))
    tn.save(state, tmp_path / "again.npz")
    assert repr(tn.load(tmp_path / "again.npz")) == repr(state)
    stored = state._to_stored()
    for scales in [], [3], [stored["scales"][0] | {"triangles": [tn.ising_face()] * 4}]:
        write_value(tmp_path / "bad.npz", "coarse graining", 1, stored | {"scales": scales})
        with pytest.raises(tn.Error, match=r"scale|missing"):
            tn.load(tmp_path / "bad.npz")
