import numpy as np
import pytest

import tndsl as tn
from tests.algorithms.chains import GOLDEN, annihilators, on_sites, random_state, whole
from tests.algorithms.test_tebd import pairs

SITES = 6
MODE = tn.fermion()


def occupied(numbers):
    lines = [tn.Space(MODE.space.symmetry, {(n, n): 1}) for n in numbers]
    return tn.product_state(
        [tn.Tensor.from_blocks([MODE.space], [q], dict.fromkeys(q.sectors, 1)) for q in lines]
    )


def far_hopping():
    """No term joins neighbours, so a plain two-site step would never leave a product state."""
    places = [(i, j) for i in range(SITES) for j in range(i + 2, SITES)]
    weights, c = [np.exp(0.3j * i) / (j - i) for i, j in places], annihilators(SITES)
    half = tn.sum_over(MODE.hop + MODE.density_density, places, weights)
    dense = sum(
        w * (c[i].T @ c[j] + c[i].T @ c[i] @ c[j].T @ c[j]) for (i, j), w in zip(places, weights, strict=True)
    )
    return half + half.adjoint(), dense + dense.conj().T


def vector(state):
    return state.to_tensor().to_dense().ravel()


@pytest.mark.parametrize("imaginary", [False, True])
def test_long_range_terms_evolve_a_product_state_as_the_exponential_does(imaginary):
    (h, dense), start = far_hopping(), occupied([1, 1, 0, 1, 0, 0])
    levels, vectors = np.linalg.eigh(dense)
    exact = vectors @ (np.exp(-0.4 * levels * (1 if imaginary else 1j)) * (vectors.conj().T @ vector(start)))
    state = tn.tdvp(h, start, 0.4, 4, 8, imaginary=imaginary)
    assert np.linalg.norm(vector(state) - exact / np.linalg.norm(exact)) < 1e-5
    assert state.energy == pytest.approx(np.vdot(vector(state), dense @ vector(state)).real)


def test_anyons_evolve_as_the_exponential_does():
    start = pairs(6)
    exact = tn.exp(-0.6j * whole([GOLDEN] * 5, start.sites)) @ start.to_tensor()
    coarse, fine = ((tn.tdvp(GOLDEN, start, 0.6, steps, 20).to_tensor() - exact).norm() for steps in (3, 6))
    assert fine < coarse / 4 and coarse < 0.2**3 / 10  # only the first step errs, while the bonds grow


def test_a_run_resumes_from_its_checkpoint_within_its_bond(tmp_path):
    tn.tdvp(GOLDEN, pairs(6), 1, 2, 3, checkpoint=tmp_path / "run.npz")
    resumed = tn.tdvp(GOLDEN, pairs(6), 2, 4, 3, checkpoint=tmp_path / "run.npz")
    assert resumed.overlap(tn.tdvp(GOLDEN, pairs(6), 2, 4, 3)) == pytest.approx(1)
    assert max(bond.dim for bond in resumed.bonds) <= 3 and resumed.discarded_weight > 1e-6


@pytest.mark.parametrize(
    ("name", "total", "after"), [("SU2", (0, 4, 0), (1, 5, 0.5)), ("U1", (0, 4, 0), None)]
)
def test_a_greens_function_of_free_electrons_is_that_of_one_particle(name, total, after):
    e = tn.electron(symmetry=tn.symmetry(f"Fermion * U1 * {name}"))
    h, create = (
        -tn.sum_over(e.hopping, tn.chain_lattice(4).bonds()),
        e.create if name == "SU2" else e.create_up,
    )
    ground = tn.dmrg(h, 4, 50, total)
    added = [ground.apply(create, i, total=after) for i in range(4)]
    later = tn.tdvp(h, added[1], 0.7, 2, 50)
    found = [np.exp(0.7j * ground.energy) * a.amplitude * later.amplitude * a.overlap(later) for a in added]
    levels, orbitals = np.linalg.eigh(-np.eye(4, k=1) - np.eye(4, k=-1))
    assert found == pytest.approx(orbitals[:, 2:] @ (np.exp(-0.7j * levels[2:]) * orbitals[1, 2:]), abs=1e-8)


@pytest.mark.parametrize("particles", [2, 3])
def test_charged_operators_in_turn_make_their_product(particles):
    state = tn.product_state(random_state([MODE.space] * 4, (particles % 2, particles)))
    c = annihilators(4)
    for i, j in (0, 2), (3, 1), (2, 2):
        moved = state.apply(MODE.annihilate, j).apply(MODE.create, i)
        assert np.allclose(moved.amplitude * vector(moved), c[i].T @ c[j] @ vector(state))


def test_a_spin_operator_on_a_singlet_gives_its_correlator():
    s, psi = tn.spin(0.5), random_state([tn.spin(0.5).space] * 4)
    state = tn.product_state(psi)
    a, b = state.apply(s.vector, 1), state.apply(s.vector, 2)
    expected = psi.inner(on_sites(s.exchange, 1, psi.outputs) @ psi)
    assert 3 * a.amplitude * b.amplitude * a.overlap(b) == pytest.approx(expected)
    with pytest.raises(tn.Error, match=r"several total charges(.|\n)*may be 0, 1, 2"):
        a.apply(s.vector, 0)


def test_an_operator_that_leaves_nothing_is_refused():
    with pytest.raises(tn.Error, match="annihilates"):
        occupied([1, 0, 0]).apply(MODE.create, 0)


def test_an_imaginary_step_that_would_overflow_is_refused():
    with pytest.raises(tn.Error, match="take more `steps`"):
        tn.tdvp(GOLDEN, pairs(4), 1e5, 1, 8, imaginary=True)
