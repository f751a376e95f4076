import os
import pickle
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import tndsl as tn
from tndsl.algorithms.mera.problem import Problem
from tndsl.algorithms.mera.schedule import SCOUTING
from tndsl.storage import read_value, write_value

FIXTURES = Path(__file__).parent / "fixtures"
BOND = {0: 2, 1: 2}


def infinite(iterations=30, field=1.0, **more):
    settings = {"scheme": "modified_binary", "layers": 2, "attempts": 1} | more
    return tn.scale_invariant_mera(tn.ising(field), BOND, iterations, **settings)


def ring(iterations=30, field=1.0, **more):
    settings = {"scheme": "modified_binary", "attempts": 1} | more
    return tn.finite_mera(tn.ising(field), 8, BOND, count=2, iterations=iterations, **settings)


@pytest.mark.parametrize("solve", [infinite, ring])
def test_a_state_survives_a_file_and_a_pickle(solve, tmp_path):
    state = solve(4)
    tn.save(state, tmp_path / "state.npz")
    for copy in tn.load(tmp_path / "state.npz"), pickle.loads(pickle.dumps(state)):
        assert repr(copy) == repr(state)
        assert copy.expectation(tn.ising(2)) == pytest.approx(state.expectation(tn.ising(2)), abs=1e-10)


@pytest.mark.parametrize("name, sites", [("scale_invariant_mera_v1.npz", 1), ("finite_mera_v1.npz", 8)])
def test_the_first_version_of_each_format_opens(name, sites):
    state = tn.load(FIXTURES / name)
    assert sites * state.expectation(tn.ising()) == pytest.approx(state.energy, abs=1e-10)


def test_the_first_version_of_a_checkpoint_resumes(tmp_path):
    shutil.copy(FIXTURES / "mera_checkpoint_v1.npz", tmp_path / "run.npz")
    before, after = (infinite(n, checkpoint=tmp_path / "run.npz") for n in (0, 12))
    assert (before.iterations, after.iterations) == (8, 12) and after.energy < before.energy


@pytest.mark.parametrize(
    "spoil, words",
    [
        (lambda value: value["layers"].pop(), "number of layers"),
        (lambda value: value["layers"][0].pop(), "do not fit together"),
        (lambda value: value["layers"].reverse(), "do not fit together"),
        (lambda value: value["layers"][0].append(2 * value["layers"][0].pop()), "no isometry"),
        (lambda value: value["energies"].pop(), "does not fit"),
        (lambda value: value.update(top=value["h"]), "no single total charge"),
        (lambda value: value.update(scheme=3), "no scheme"),
        (lambda value: value.pop("sites"), "consists of"),
    ],
)
def test_a_file_whose_parts_do_not_fit_is_refused(spoil, words, tmp_path):
    value, version = read_value(FIXTURES / "finite_mera_v1.npz", "finite mera", 1)
    spoil(value)
    write_value(tmp_path / "bad.npz", "finite mera", version, value)
    with pytest.raises(tn.Error, match=words):
        tn.load(tmp_path / "bad.npz")


@pytest.mark.parametrize("solve, tolerance", [(infinite, 1e-5), (ring, 1e-9)])
def test_an_interrupted_run_goes_on_where_it_stopped(solve, tolerance, tmp_path, monkeypatch):
    whole, calls, evaluate = solve(70), [], Problem.evaluate

    def counted(self, *arguments, **keywords):
        calls.append(None)
        if len(calls) == 60:
            raise KeyboardInterrupt
        return evaluate(self, *arguments, **keywords)

    monkeypatch.setattr(Problem, "evaluate", counted)
    with pytest.raises(KeyboardInterrupt):
        solve(70, checkpoint=tmp_path / "run.npz")
    resumed = solve(70, checkpoint=tmp_path / "run.npz")
    assert resumed.energy == pytest.approx(whole.energy, abs=tolerance)
    assert resumed.iterations == whole.iterations and len(calls) < 90 + SCOUTING * (solve is infinite)


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_killed_run_reaches_the_energy_of_a_whole_one(tmp_path):
    path = tmp_path / "run.npz"
    call = f"ring(10**6, tolerance=0, checkpoint={str(path)!r})"
    script = f"from tests.algorithms.mera.test_files import ring; {call}"
    environment = os.environ | {"TNDSL_CHECKPOINT_SECONDS": "0"}
    with subprocess.Popen([sys.executable, "-c", script], cwd=FIXTURES.parents[3], env=environment) as run:
        while not path.exists() and run.poll() is None:
            time.sleep(0.002)
        run.kill()
    assert run.returncode == -signal.SIGKILL
    assert ring(90, checkpoint=path).energy == pytest.approx(ring(90).energy, abs=1e-7)


@pytest.mark.parametrize(
    "other", [lambda **more: infinite(2, field=1.1, **more), lambda **more: ring(2, **more)]
)
def test_the_checkpoint_of_another_problem_is_left_alone(other, tmp_path):
    path = Path(shutil.copy(FIXTURES / "mera_checkpoint_v1.npz", tmp_path))
    before = path.read_bytes()
    with pytest.raises(tn.Error, match="cannot resume"):
        other(checkpoint=path)
    assert path.read_bytes() == before
