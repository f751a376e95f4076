import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import tndsl as tn
from tests.algorithms.chains import GOLDEN
from tndsl.algorithms.mps import sweeping
from tndsl.storage import read_value, write_value
from tndsl.storage.checkpoint import Checkpoint

FIXTURES = Path(__file__).parent / "fixtures"
PAIR = tn.Tensor.from_blocks(GOLDEN.outputs, [], {1: [[1]]})

# A run that sends itself a signal at the given call of a function.
VICTIM = """
import os, pkgutil, sys
import tndsl as tn

path, number, module, name, call = sys.argv[1:]
owner = pkgutil.resolve_name(module)
original, calls = getattr(owner, name), []

def counted(*arguments, **keywords):
    calls.append(None)
    if len(calls) == int(call):
        os.kill(os.getpid(), int(number))
    return original(*arguments, **keywords)

setattr(owner, name, counted)
tn.dmrg(tn.anyon_chain("tau", symmetry=tn.symmetry("Fibonacci")), 12, 8, checkpoint=path)
"""
IN_A_STEP = "tndsl.algorithms.mps.sweeping", "lanczos", "20"
IN_A_WRITE = "numpy.lib.format", "write_array", "300"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.npz"


@pytest.fixture
def steps(monkeypatch):
    """The steps that DMRG takes."""
    taken, lanczos = [], sweeping.lanczos
    monkeypatch.setattr(
        sweeping, "lanczos", lambda *given, **more: taken.append(1) or lanczos(*given, **more)
    )
    return taken


@pytest.mark.parametrize(
    ("number", "when", "seconds"),
    [
        (signal.SIGKILL, IN_A_STEP, "0"),
        (signal.SIGKILL, IN_A_WRITE, "0"),
        (signal.SIGTERM, IN_A_STEP, "1000"),
    ],
    ids=["killed", "killed in a write", "terminated"],
)
def test_a_stopped_run_resumes_to_the_energy_of_an_uninterrupted_one(path, steps, number, when, seconds):
    command = [sys.executable, "-c", VICTIM, path, str(int(number)), *when]
    assert (
        subprocess.run(command, env=os.environ | {"TNDSL_CHECKPOINT_SECONDS": seconds}).returncode == -number
    )
    assert len(list(path.parent.glob("*.tmp"))) == (when is IN_A_WRITE)
    uninterrupted, all_steps = tn.dmrg(GOLDEN, 12, 8), len(steps)
    steps.clear()
    assert tn.dmrg(GOLDEN, 12, 8, checkpoint=path).history == pytest.approx(uninterrupted.history, abs=1e-12)
    assert all_steps - len(steps) == 19 if when is IN_A_STEP else 0 < len(steps) < all_steps


def test_ctrl_c_saves_the_last_offer_and_restores_the_handlers(path):
    before = signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)
    with pytest.raises(KeyboardInterrupt), Checkpoint(path, "count", {}) as checkpoint:
        for count in range(5):
            checkpoint.offer(count)
        assert Checkpoint(path, "count", {}).restore(int) == 0
        signal.raise_signal(signal.SIGINT)
    assert Checkpoint(path, "count", {}).restore(int) == 4
    assert (signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)) == before


def test_ctrl_c_waits_for_a_write(path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt), Checkpoint(path, "count", {}) as checkpoint:
        checkpoint.offer(7)
    assert Checkpoint(path, "count", {}).restore(int) == 7


def test_a_handler_of_the_users_is_called_and_the_next_offer_saved(path):
    heard = []
    before = signal.signal(signal.SIGTERM, lambda *_: heard.append(None))
    try:
        with Checkpoint(path, "count", {}) as checkpoint:
            checkpoint.offer(1)
            signal.raise_signal(signal.SIGTERM)
            checkpoint.offer(2)
            assert heard and Checkpoint(path, "count", {}).restore(int) == 2
    finally:
        signal.signal(signal.SIGTERM, before)


def test_another_thread_can_checkpoint(path):
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(tn.dmrg, GOLDEN, 6, 8, checkpoint=path).result().converged and path.exists()


def test_a_finished_run_is_not_repeated_but_can_be_extended(path, steps):
    first = tn.dmrg(GOLDEN, 12, 8, sweeps=1, checkpoint=path)
    steps.clear()
    rounded = [GOLDEN * (1 + 2e-16 * k) for k in range(11)]
    assert tn.dmrg(rounded, 12, 8.0, sweeps=1, checkpoint=path).energy == first.energy and not steps
    assert tn.dmrg(GOLDEN, 12, 8, checkpoint=path).history == pytest.approx(tn.dmrg(GOLDEN, 12, 8).history)


def test_tebd_goes_on_from_its_last_step(path):
    pairs = tn.product_state(PAIR, 6)
    tn.tebd(GOLDEN, pairs, 0.3, 3, 10, checkpoint=path)
    saved, _ = read_value(path, "checkpoint", 1)
    whole = tn.tebd(GOLDEN, pairs, 0.7, 7, 10)
    assert tn.tebd(GOLDEN, pairs, 0.7, 7, 10, checkpoint=path).overlap(whole) == pytest.approx(1, abs=1e-12)
    with pytest.raises(tn.Error, match="has taken 7 steps"):
        tn.tebd(GOLDEN, pairs, 0.3, 3, 10, checkpoint=path)
    with pytest.raises(tn.Error, match="`state` differs"):
        tn.tebd(GOLDEN, pairs.braid(1), 0.7, 7, 10, checkpoint=path)
    saved["state"]["steps"] = 7  # so a run that resumes takes no step
    write_value(path, "checkpoint", 1, saved)
    resumed = tn.tebd(GOLDEN, pairs, 0.7, 7, 10, checkpoint=path)
    assert resumed.overlap(saved["state"]["state"]) == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda path: tn.dmrg(GOLDEN * (1 + 1e-8), 6, 8, checkpoint=path), "`h` differs"),
        (lambda path: tn.dmrg(tn.heisenberg(), 6, 8, checkpoint=path), "`h` differs"),
        (lambda path: tn.dmrg(GOLDEN, 8, 8, checkpoint=path), "sites was 6, and is now 8"),
        (lambda path: tn.dmrg(GOLDEN, 6, 9, checkpoint=path), "max_dim was 8"),
        (lambda path: tn.dmrg(GOLDEN, 6, 8, "tau", checkpoint=path), "`total` differs"),
        (
            lambda path: tn.tebd(GOLDEN, tn.product_state(PAIR, 6), 1, 1, 8, checkpoint=path),
            "of dmrg, not of tebd",
        ),
    ],
)
def test_a_checkpoint_of_another_problem_is_refused_and_left_untouched(path, other, message):
    tn.dmrg(GOLDEN, 6, 8, checkpoint=path)
    before = path.read_bytes()
    with pytest.raises(tn.Error, match=message):
        other(path)
    assert path.read_bytes() == before


def without_a_tensor(path):
    saved, _ = read_value(path, "checkpoint", 1)
    saved["state"]["left"] = saved["state"]["left"][1:]
    write_value(path, "checkpoint", 1, saved)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda path: path.write_text("notes"),
        lambda path: path.write_bytes(path.read_bytes()[:-100]),
        lambda path: tn.save(GOLDEN, path),
        lambda path: write_value(path, "checkpoint", 1, [1]),
        without_a_tensor,
    ],
)
def test_any_other_file_is_refused_and_left_untouched(path, spoil):
    tn.dmrg(GOLDEN, 6, 8, checkpoint=path)
    spoil(path)
    before = path.read_bytes()
    with pytest.raises(tn.Error, match="left as it is"):
        tn.dmrg(GOLDEN, 6, 8, checkpoint=path)
    assert path.read_bytes() == before


def test_a_path_that_cannot_be_written_stops_the_run_at_once(tmp_path, steps):
    with pytest.raises(tn.Error, match="does not exist"):
        tn.dmrg(GOLDEN, 6, 8, checkpoint=tmp_path / "missing" / "run.npz")
    assert not steps


def test_a_path_is_relative_to_the_program(tmp_path):
    program = tmp_path / "chain.tn"
    program.write_text('symmetry Fibonacci\nprint dmrg(anyon_chain(tau), 6, 8, checkpoint="run.npz").energy')
    tn.run(program)
    assert {path.name for path in tmp_path.iterdir()} == {"chain.tn", "run.npz"}


def test_the_first_version_of_the_format_resumes(path):
    shutil.copy(FIXTURES / "dmrg_checkpoint_v1.npz", path)
    stored = read_value(path, "checkpoint", 1)[0]["state"]["history"]
    state = tn.dmrg(GOLDEN, 6, 8, "tau", checkpoint=path)
    assert stored and state.history[: len(stored)] == stored
    assert state.energy == pytest.approx(tn.exact_spectrum(GOLDEN, 6, "tau")[0], abs=1e-10)

    shutil.copy(FIXTURES / "tebd_checkpoint_v1.npz", path)
    arguments = GOLDEN, tn.product_state(PAIR, 4), 0.4, 4, 8
    assert tn.tebd(*arguments, checkpoint=path).overlap(tn.tebd(*arguments)) == pytest.approx(1)


def test_a_trapped_checkpoint_of_the_first_version_is_not_trusted(path):
    """The release left this run at the energy 0 and called it converged."""
    shutil.copy(FIXTURES / "dmrg_trapped_checkpoint_v1.npz", path)
    site = tn.fermion()
    h = tn.contract(
        "[a b c; d e f] = swap[b c; y x:S] * h[a y; d z] * swap[z x; e f]", h=site.hopping, S=site.space
    )
    state = tn.dmrg(h, 3, 100, (1, 1), checkpoint=path)
    assert state.history[:2] == (0, 0) and state.converged and state.energy == pytest.approx(-1)


@pytest.mark.parametrize("version", [2, 3])
def test_the_later_versions_of_dmrgs_state_resume(path, version):
    shutil.copy(FIXTURES / f"dmrg_checkpoint_v{version}.npz", path)
    found = tn.dmrg(GOLDEN, 6, 8, "tau", count=3, checkpoint=path).energies
    assert found == pytest.approx(tn.exact_spectrum(GOLDEN, 6, "tau", count=3), abs=1e-10)


def test_a_checkpoint_tells_sums_apart(path):
    def run(places, route):
        return tn.dmrg(tn.sum_over(GOLDEN, places, route=route), 4, 8, checkpoint=path)

    run([(0, 2), (1, 3)], "front")
    for other in ([(0, 2), (1, 3)], "back"), ([(0, 2), (0, 3)], "front"):
        with pytest.raises(tn.Error, match="`h` differs"):
            run(*other)
