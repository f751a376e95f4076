"""Checkpoints as a solver outside the package uses them."""

from fractions import Fraction

import numpy as np
import pytest

import tndsl as tn
from tndsl.storage.checkpoint import Checkpoint

ONE = tn.Tensor.identity([tn.Space(tn.symmetry("Z(2)"), {0: 1, 1: 1})])
ODD = tn.Tensor.identity([tn.Space(tn.symmetry("Fermion"), {0: 1, 1: 1})])


def resumed(path, old, new):
    with Checkpoint(path, "mine", old) as checkpoint:
        checkpoint.offer("state")
    return Checkpoint(path, "mine", new).restore()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (np.array([1.0, 0, np.inf]), np.array([1 + 1e-15, 1e-17, np.inf])),
        (np.arange(3), np.arange(3.0)),
        (Fraction(1, 3), 1 / 3),
        (float("nan"), float("nan")),
        (np.float32(0.1), np.float32(0.1)),
        ([ONE, {"a": 1}], (ONE * (1 + 1e-15), {"a": 1.0})),
    ],
)
def test_a_problem_that_differs_by_rounding_resumes(tmp_path, old, new):
    assert resumed(tmp_path / "run.npz", {"x": old}, {"x": new, "added": None}) == "state"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ({"x": np.ones(3)}, {"x": np.array([1, 1, 1 + 1e-9])}),
        ({"x": np.ones(1)}, {"x": np.ones((1, 1))}),
        ({"x": np.ones(1)}, {"x": 1.0}),
        ({"x": np.array([10**15])}, {"x": np.array([10**15 + 1])}),
        ({"x": 10**15}, {"x": 10**15 + 1}),
        ({"x": 1e300}, {"x": float("inf")}),
        ({"x": 1e-300}, {"x": 0}),
        ({"x": ONE}, {"x": ODD}),
        ({"x": ONE.symmetry}, {"x": ODD.symmetry}),
        ({"x": ONE, "field": 0.5}, {"x": ONE}),
        ({"x": ONE}, {"x": ONE, "field": 0.5}),
    ],
)
def test_any_other_problem_is_refused(tmp_path, old, new):
    with pytest.raises(tn.Error, match="another problem"):
        resumed(tmp_path / "run.npz", old, new)


def test_what_is_saved_is_the_state_as_it_was_offered(tmp_path):
    state, couplings = {"step": 0, "history": [], "sums": np.zeros(1)}, [1.0]
    with (
        pytest.raises(ZeroDivisionError),
        Checkpoint(tmp_path / "run.npz", "mine", {"couplings": couplings}) as checkpoint,
    ):
        for divisor in (2, 1, 0):
            couplings.append(0.5)
            state["history"].append(divisor)
            state["sums"] += 1
            state["step"] += divisor // divisor
            checkpoint.offer(state)
    saved = Checkpoint(tmp_path / "run.npz", "mine", {"couplings": [1.0]}).restore()
    assert (saved["step"], saved["history"], saved["sums"].tolist()) == (2, [2, 1], [2])
