import shutil
from dataclasses import replace
from itertools import count

import numpy as np
import pytest

import tndsl as tn
from tests.algorithms.mera.states import BOUNDARY_FIXTURE, GOLDEN, ISING_ENERGY, golden, ising
from tndsl.algorithms.mera import fixed_point, settling
from tndsl.algorithms.mera.alignment import aligned
from tndsl.algorithms.mera.problem import Problem
from tndsl.storage import read_value


@pytest.fixture(autouse=True)
def quick_joining(monkeypatch):
    monkeypatch.setattr(fixed_point, "JOINING", 4)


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


@pytest.mark.filterwarnings("ignore:on the way to the fixed point")
def test_a_run_that_is_interrupted_while_it_grows_and_while_it_settles_goes_on(tmp_path, monkeypatch):
    """So do the files that the first version left at those points."""
    calls, evaluate, path = count(1), Problem.evaluate, tmp_path / "run.npz"

    def interrupting(self, *arguments, **keywords):
        if next(calls) in (4, 14):
            raise KeyboardInterrupt
        return evaluate(self, *arguments, **keywords)

    def grown(checkpoint=None, bond=3):
        return tn.fixed_point_mera(ising(), {0: bond, 1: bond}, 4, checkpoint=checkpoint)

    monkeypatch.setattr(settling, "ROUND", 2)
    whole = grown()
    monkeypatch.setattr(Problem, "evaluate", interrupting)
    for rounds in None, 1:
        with pytest.raises(KeyboardInterrupt):
            grown(path)
        assert read_value(path, "checkpoint", 1)[0]["state"].get("rounds") == rounds
    kept = [shutil.copy(file, tmp_path) for file in BOUNDARY_FIXTURE.parent.glob("fixed_point_*_v1.npz")]
    resumed = [grown(file) for file in (path, *kept)]
    assert [state.iterations for state in resumed] == [whole.iterations] * 3
    assert [state.energy for state in resumed] == pytest.approx([whole.energy] * 3, abs=1e-6)
    with pytest.raises(tn.Error, match="`bond` differs"):
        grown(path, bond=4)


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
