from dataclasses import replace

import numpy as np
import pytest

import tndsl as tn
from tests.algorithms.mera.states import GOLDEN, ISING_ENERGY, golden, ising
from tndsl.algorithms.mera.alignment import aligned


def test_alignment_undoes_any_basis_of_the_coarse_sites():
    layer, (rho,), generator = golden()._circuit[-1], golden()._densities()[-1], np.random.default_rng(0)
    (u, w), site = layer.gates, [layer.spaces.coarse]
    turn = tn.Tensor.isometry(site, site, generator)
    pair = tn.kron(turn, turn)
    found = aligned(replace(layer, gates=(u, w @ turn)), [rho], [pair.adjoint() @ rho @ pair], generator)
    # A sign for each charge is all that the state leaves open.
    for block in (w.adjoint() @ found.gates[1]).blocks.values():
        assert abs(np.trace(block)) == pytest.approx(len(block), abs=1e-3)


def test_a_chain_beside_its_critical_point_is_tuned_onto_it():
    settings = {"scheme": "modified_binary", "layers": 2, "initial": ising()}
    beside = tn.scale_invariant_mera(tn.ising(1.02), {0: 2, 1: 2}, 20, **settings)
    tuned = tn.fixed_point_mera(beside, iterations=130)
    before, after = (abs(tn.scaling_dimensions(state, 1, count=1)[0] - 1 / 8) for state in (beside, tuned))
    assert after < before / 3


def test_the_top_grows_above_the_layers_of_a_state_of_the_same_chain(tmp_path):
    (state,) = tn.run(
        "symmetry Z(2)\nparam rough = 0\nprint fixed_point_mera(rough, {0: 3, 1: 3}, 30)", rough=ising()
    ).values()
    assert state.bonds[:-2] == ising().bonds and state.bonds[-1].sectors == {0: 3, 1: 3}
    assert ISING_ENERGY < state.energy < ising().energy and not state.converged
    tn.save(state, tmp_path / "state.npz")
    assert tn.load(tmp_path / "state.npz").expectation(tn.ising()) == pytest.approx(state.energy, abs=1e-11)


def test_the_marginal_coupling_of_the_heisenberg_chain_dies_out_with_a_warning():
    """It splits the singlet and the triplet of dimension 1/2."""
    rough = tn.scale_invariant_mera(
        tn.heisenberg(), {0: 2, 1: 2}, 30, scheme="modified_binary", layers=1, block=2, attempts=1
    )
    with pytest.warns(tn.AccuracyWarning, match="right if a marginal coupling dies out"):
        sharp = tn.fixed_point_mera(rough, iterations=130)
    before, after = (
        tn.scaling_dimensions(state, count=2)[1] - tn.scaling_dimensions(state, 1, count=1)[0]
        for state in (rough, sharp)
    )
    assert abs(after) < before / 2


def test_what_has_no_fixed_point_is_refused():
    gapped = tn.scale_invariant_mera(tn.ising(3), {0: 1, 1: 1}, 10, scheme="tree", layers=2, attempts=1)
    for arguments, words in [
        ((gapped,), "the state is gapped"),
        ((GOLDEN,), "must be a result of scale_invariant_mera"),
        ((ising(), None, 0), "`iterations`"),
        ((ising(), {1: 0.5}), "degeneracy"),
    ]:
        with pytest.raises(tn.Error, match=words):
            tn.fixed_point_mera(*arguments)
