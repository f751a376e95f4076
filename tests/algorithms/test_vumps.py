from pathlib import Path

import numpy as np
import pytest

import tndsl as tn
from tests.algorithms.chains import GOLDEN
from tndsl.storage import write_value

FIXTURES = Path(__file__).parent / "fixtures"
MODE = tn.fermion()
ANGLES = np.linspace(0, 2 * np.pi, 400, endpoint=False)


def ising_band(k, field=3):
    return 2 * np.sqrt(1 + field**2 - 2 * field * np.cos(k))


@pytest.fixture(scope="module")
def paramagnet():
    return tn.vumps(tn.ising(3), 6)


def test_the_ising_chain_has_its_energy_and_its_band(paramagnet):
    assert paramagnet.converged
    assert paramagnet.energy == pytest.approx(-ising_band(ANGLES).mean() / 2, abs=1e-10)
    assert paramagnet.expectation(tn.ising(3)) == pytest.approx(paramagnet.energy)
    assert paramagnet.dispersion([0, 1], charge=1) == pytest.approx(ising_band(np.array([0, 1])), abs=1e-7)
    assert 2 * ising_band(0) < paramagnet.dispersion(0) < 2.2 * ising_band(0)  # within the continuum of two
    assert 0.8 < paramagnet.correlation_lengths[1] * np.log(3) < 1


def test_a_cell_with_a_fermion_and_a_long_term_has_the_bands_of_one_particle():
    half = tn.sum_over(MODE.hop, [(0, 1), (1, 2), (0, 2)], [-1, -0.2, 0.1j])
    state = tn.vumps(half + half.adjoint(), 10, total=(1, 1), tolerance=1e-6)

    def bloch(angle):
        upper = np.array([[0.1j * np.exp(1j * angle), -1], [-0.2 * np.exp(1j * angle), 0]])
        return np.linalg.eigh(upper + upper.conj().T)

    levels, orbitals = (np.array(part) for part in zip(*map(bloch, ANGLES), strict=True))
    assert state.energy == pytest.approx(levels[:, 0].mean() / 2, abs=1e-5)
    assert state.expectation(half + half.adjoint()) == pytest.approx(2 * state.energy, abs=1e-6)
    filled = orbitals[:, :, 0]
    green = [
        (filled[:, 0].conj() * filled[:, j % 2] * np.exp(1j * ANGLES * (j // 2))).mean() for j in (1, 2, 3)
    ]
    assert state.correlator(MODE.hop, reach=3) == pytest.approx(green, abs=2e-4)
    assert state.expectation(MODE.hop, [0, 3]) == pytest.approx(green[2], abs=2e-4)
    assert state.dispersion(0.6, (1, 1)) == pytest.approx(bloch(1.2)[0][1], abs=2e-4)


def test_the_aklt_chain_finds_its_half_integer_bond():
    ss = tn.heisenberg(1)
    state = tn.vumps(ss + ss @ ss / 3, 16)
    assert state.converged and state.energy == pytest.approx(-2 / 3, abs=1e-12)
    assert state.schmidt_values == [{0.5: [pytest.approx(0.5**0.5)]}]
    assert (state.entropy, state.correlation_length) == pytest.approx((np.log(2), 1 / np.log(3)))
    assert state.dispersion(np.pi, 1) == pytest.approx(20 / 27)  # its single-mode bound


def test_the_golden_chain_grows_from_a_smaller_state():
    small = tn.vumps(GOLDEN, 5, tolerance=1e-4)
    large = tn.vumps(GOLDEN, 12, tolerance=1e-4, initial=small)
    errors = [state.energy - (5**0.5 - 3) for state in (small, large)]
    assert 0 < errors[1] < min(errors[0] / 5, 1e-4) and large.bonds[0].dim <= 12


def test_a_run_that_is_cut_short_says_so_and_resumes(tmp_path, paramagnet):
    short = tn.vumps(tn.ising(3), 6, iterations=2, checkpoint=tmp_path / "run.npz")
    assert not short.converged and "not converged" in repr(short)
    resumed = tn.vumps(tn.ising(3), 6, checkpoint=tmp_path / "run.npz")
    assert resumed.history[:2] == short.history and resumed.energy == pytest.approx(
        paramagnet.energy, abs=1e-12
    )


def test_the_first_versions_of_the_formats_open(tmp_path, paramagnet):
    state = tn.load(FIXTURES / "infinite_mps_v1.npz")
    assert state.dispersion(0, 1) == pytest.approx(4, abs=1e-7)
    (tmp_path / "run.npz").write_bytes((FIXTURES / "vumps_checkpoint_v1.npz").read_bytes())
    resumed = tn.vumps(tn.ising(3), 6, checkpoint=tmp_path / "run.npz")
    assert resumed.energy == pytest.approx(paramagnet.energy, abs=1e-12)


@pytest.mark.parametrize("part", ["left", "bonds", "right", "sites", "hamiltonian", "background"])
def test_a_stored_state_whose_parts_do_not_fit_is_refused(tmp_path, paramagnet, part):
    write_value(tmp_path / "bad.npz", "infinite mps", 1, paramagnet._to_stored() | {part: (GOLDEN,)})
    with pytest.raises(tn.Error):
        tn.load(tmp_path / "bad.npz")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((tn.heisenberg(), 8), "cannot repeat(.|\n)*take cell=2"),
        ((MODE.hopping, 8, 2, (1, 3)), "cannot repeat(.|\n)*change `total`"),
        ((tn.heisenberg(), 8, 1, 0.5), "not Abelian"),
        (([GOLDEN] * 2, 8, 3), "a multiple of 2"),
        ((tn.sum_over(GOLDEN, [(1, 2)]), 8, 1), "begins outside the cell"),
        ((tn.sum_over(MODE.hop, [(0, 1)]), 8), "not Hermitian"),
        ((GOLDEN, 0), "`max_dim`"),
    ],
)
def test_a_bad_problem_is_refused(arguments, message):
    with pytest.raises(tn.Error, match=message):
        tn.vumps(*arguments)
