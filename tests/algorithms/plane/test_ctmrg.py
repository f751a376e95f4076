from pathlib import Path

import numpy as np
import pytest

import tndsl as tn
from tndsl.storage import write_value

FIXTURES = Path(__file__).parents[1] / "fixtures"
PLAIN, FIBONACCI = tn.symmetry("Trivial"), tn.symmetry("Fibonacci")
ANGLES = np.linspace(0, 2 * np.pi, 200, endpoint=False)


def onsager(across, down):
    """ln Z for each spin, with these couplings."""
    p, q = np.meshgrid(ANGLES, ANGLES)
    hopping = np.sinh(2 * across) * np.cos(p) + np.sinh(2 * down) * np.cos(q)
    return np.log(2) + np.log(np.cosh(2 * across) * np.cosh(2 * down) - hopping).mean() / 2


def dense_face(weights):
    legs = [tn.Space(PLAIN, {0: n}) for n in weights.shape]
    return tn.Tensor.from_dense(legs[:2], legs[2:], weights)


def lopsided(across, down, spin=1):
    """An Ising spin with the whole of its right and lower bonds, so that no reflection keeps the face."""
    right, lower = (np.exp(k * np.array([[1, -1], [-1, 1]])) for k in (across, down))
    return dense_face(np.einsum("l,lu,ld,lr->ludr", [1, spin], np.eye(2), lower, right))


@pytest.fixture(scope="module")
def paramagnet():
    return tn.ctmrg(tn.ising_face(0.3), 8)


def test_the_ordered_ising_model_has_onsagers_magnetisation():
    lattice = tn.ctmrg(tn.ising_face(0.55, symmetry=PLAIN), 12)
    assert lattice.converged
    assert lattice.log_z == pytest.approx(onsager(0.55, 0.55), abs=1e-12)
    spin = tn.ising_face(0.55, spin=True, symmetry=PLAIN)
    assert lattice.expectation(spin) == pytest.approx((1 - np.sinh(1.1) ** -4) ** (1 / 8), abs=1e-9)


def test_the_correlation_length_approaches_the_exact_one_and_leaves_out_order(paramagnet):
    assert 0.85 < paramagnet.correlation_length * -(np.log(np.tanh(0.3)) + 0.6) < 1
    ordered = tn.ctmrg(tn.ising_face(0.6), 12)
    assert ordered.log_z == pytest.approx(onsager(0.6, 0.6), abs=1e-10)
    assert 0.5 < ordered.correlation_length < 2


def test_a_face_without_reflections_has_its_correlations_along_rows_and_columns():
    lattice, spin = tn.ctmrg(lopsided(0.4, 0.2), 12), lopsided(0.4, 0.2, -1)
    assert lattice.log_z == pytest.approx(onsager(0.4, 0.2), abs=1e-10)
    across = (onsager(0.4 + 1e-5, 0.2) - onsager(0.4 - 1e-5, 0.2)) / 2e-5
    down = (onsager(0.4, 0.2 + 1e-5) - onsager(0.4, 0.2 - 1e-5)) / 2e-5
    assert lattice.expectation([[spin, spin]]) == pytest.approx(across, abs=1e-6)
    assert lattice.expectation([[spin], [spin]]) == pytest.approx(down, abs=1e-6)


def test_a_cell_agrees_with_the_one_face_that_it_fuses_into():
    """Its faces are random and complex, and its bonds differ."""
    generator, peps = np.random.default_rng(0), tn.module("import peps").peps
    across, down = [[1, 2, 1], [2, 1, 2]], [[2, 1, 1], [1, 2, 2]]

    def face(y, x):
        shape = across[y][x], down[y][x], down[1 - y][x], across[y][(x + 1) % 3]
        return dense_face(generator.random(shape) + 0.2j * generator.random(shape))

    def whole(cell):
        a, b, c = map(peps.above, *cell)
        return peps.beside(peps.beside(a, b), c)

    cell, other = [[face(y, x) for x in range(3)] for y in range(2)], face(1, 2)
    lattice, fused = tn.ctmrg(cell, 8), tn.ctmrg(whole(cell), 8)
    assert 6 * lattice.log_z == pytest.approx(fused.log_z, abs=1e-9)
    expected = fused.expectation(whole([cell[0], [*cell[1][:2], other]]))
    assert lattice.expectation(other, (1, 2)) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("face", "exact"),
    [
        (tn.height_face("tau", symmetry=FIBONACCI), 0.750488294619),
        (tn.height_face("tau", [0, 1], symmetry=FIBONACCI), -0.123273045011),
        (tn.height_face("1/2", symmetry=tn.symmetry("SU2k(3)")), 0.750488294619),
    ],
    ids=["Fibonacci", "hard hexagons", "two sublattices"],
)
def test_critical_heights_have_baxters_free_energy(face, exact):
    assert tn.ctmrg(face, 8, tolerance=1e-2).log_z == pytest.approx(exact, abs=1e-3)


def test_a_category_without_braiding_is_contracted():
    """The weights of a Temperley-Lieb model depend only on the quantum dimension, which is √3 in both."""
    unbraided = tn.symmetry("TambaraYamagami(3, 1)")
    faces = (
        tn.height_face("sigma", symmetry=unbraided),
        tn.height_face("1/2", symmetry=tn.symmetry("SU2k(4)")),
    )
    ours, braided = (tn.ctmrg(t, 8, tolerance=1e-2).log_z for t in faces)
    assert ours == pytest.approx(braided, abs=1e-3)


def test_a_charge_passes_between_the_faces_of_a_correlation(paramagnet):
    """With Z(2), two spins are joined by a bond whose parity is reversed."""
    plain = tn.ising_face(0.3, spin=True, symmetry=PLAIN)
    leg = tn.ising_face().outputs[0]
    odd = tn.Space(leg.symmetry, {1: 1, 0: 1})
    first = tn.Tensor.from_dense([leg, leg], [leg, odd], plain.to_dense())
    second = tn.Tensor.from_dense([odd, leg], [leg, leg], plain.to_dense())
    expected = (onsager(0.3 + 1e-5, 0.3) - onsager(0.3 - 1e-5, 0.3)) / 2e-5
    assert paramagnet.expectation([[first, second]]) == pytest.approx(expected, abs=1e-5)


def test_huge_weights_do_not_overflow(paramagnet):
    assert tn.ctmrg(1e300 * tn.ising_face(0.3), 8).log_z == pytest.approx(paramagnet.log_z + np.log(1e300))


def test_a_run_that_is_cut_short_warns_and_can_go_on(tmp_path, paramagnet):
    with pytest.warns(tn.AccuracyWarning, match="not converged: after 3 steps.*`iterations`"):
        short = tn.ctmrg(tn.ising_face(0.3), 8, iterations=3, checkpoint=tmp_path / "run.npz")
    assert not short.converged
    for _ in range(2):
        resumed = tn.ctmrg(tn.ising_face(0.3), 8, checkpoint=tmp_path / "run.npz")
        assert (resumed.steps, resumed.log_z) == (paramagnet.steps, pytest.approx(paramagnet.log_z))
    assert tn.ctmrg(tn.ising_face(0.3), 8, initial=paramagnet).steps == 2
    with pytest.raises(tn.Error, match="cannot resume"):
        tn.ctmrg(tn.ising_face(0.31), 8, checkpoint=tmp_path / "run.npz")


def test_a_lattice_without_a_fixed_point_is_given_up(monkeypatch):
    """Each row is a power of a rotation."""
    monkeypatch.setattr("tndsl.algorithms.plane.iteration._PATIENCE", 10)
    rotation = np.array([[np.cos(1), np.sin(1)], [-np.sin(1), np.cos(1)]])
    with pytest.warns(tn.AccuracyWarning, match="stopped improving"):
        assert not tn.ctmrg(dense_face(rotation.reshape(2, 1, 1, 2)), 1).converged


def test_a_flat_spectrum_does_not_pass_the_bond():
    """Lines that turn a corner at each face cross every cut, and all their states weigh the same."""
    turning = dense_face(np.einsum("lu,dr->ludr", np.eye(2), np.eye(2)))
    lattice = tn.ctmrg([[turning, turning], [turning, turning]], 3)
    assert lattice.bond.dim <= 3


def test_the_first_versions_of_the_formats_open(tmp_path, paramagnet):
    tn.save(tn.load(FIXTURES / "corner_environment_v1.npz"), tmp_path / "again.npz")
    assert tn.load(tmp_path / "again.npz").log_z == pytest.approx(paramagnet.log_z)
    (tmp_path / "run.npz").write_bytes((FIXTURES / "ctmrg_checkpoint_v1.npz").read_bytes())
    assert tn.ctmrg(tn.ising_face(0.3), 8, checkpoint=tmp_path / "run.npz").steps == paramagnet.steps


@pytest.mark.parametrize("part", ["cell", "faces", "corners", "edges", "steps"])
def test_a_stored_environment_whose_parts_do_not_fit_is_refused(tmp_path, paramagnet, part):
    wrong = {part: [[tn.ising_face()]] * 4}
    write_value(tmp_path / "bad.npz", "corner environment", 1, paramagnet._to_stored() | wrong)
    with pytest.raises(tn.Error):
        tn.load(tmp_path / "bad.npz")


UNEVEN = dense_face(np.ones((2, 2, 2, 3)))
# Each face sends a vector to the right that is orthogonal to the one that it takes from the left.
CANCELLING = dense_face(np.einsum("l,u,d,r->ludr", [0.3, 0.7], [1, 2], [1, 2], [0.7, -0.3]))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((UNEVEN, 4), "do not tile: the right leg of `t` is {0: 3}, but its left leg is {0: 2}"),
        (([[lopsided(1, 1), UNEVEN]], 4), "right leg of the face in row 0, column 1"),
        (([[lopsided(1, 1), tn.ising_face()]], 4), "has the symmetry Trivial"),
        (([UNEVEN, UNEVEN], 4), "a list of rows"),
        (([[UNEVEN], [UNEVEN, UNEVEN]], 4), "equally long"),
        ((tn.Tensor.identity(UNEVEN.outputs[:1]), 4), "2 outputs and 2 inputs"),
        ((0 * tn.ising_face(), 4), "are zero"),
        ((CANCELLING, 4), "cancel"),
        ((tn.ising_face(), 0), "`max_dim`"),
    ],
)
def test_bad_faces_are_explained(arguments, message):
    with pytest.raises(tn.Error, match=message):
        tn.ctmrg(*arguments)


def test_bad_measurements_and_starts_are_explained(paramagnet):
    t = tn.ising_face()
    for o, message in ((UNEVEN, "does not fit"), ([[t, t], [t, t]], "one row"), ([[t, 3]], "face 1 of `o`")):
        with pytest.raises(tn.Error, match=message):
            paramagnet.expectation(o)
    with pytest.raises(tn.Error, match="other legs"):
        tn.ctmrg(lopsided(1, 1), 4, initial=paramagnet)
    with pytest.raises(tn.Error, match="needs Trivial"):
        tn.ising_face(spin=True)
