import logging
import re

import pytest

import tndsl as tn
from tndsl.cli import main
from tndsl.support import progress_log

RING = 'symmetry Z(2)\nprint finite_mera(ising(), 8, 3, iterations=3, scheme="tree", attempts=1).energy\n'


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return (tmp_path / "a.tn").write_text


def test_a_log_has_a_step_for_each_interval_and_the_last(caplog, monkeypatch):
    now = [0.0]
    monkeypatch.setattr(progress_log, "monotonic", lambda: now[0])
    monkeypatch.setattr(progress_log._THREAD, "due", 0.0)
    with caplog.at_level(logging.DEBUG, "tndsl"), tn.progress("100% cool", 5) as advance:
        for step in range(5):
            advance(f"energy {-step}")
            now[0] += 2
    told = [record.getMessage() for record in caplog.records if record.levelno == logging.INFO]
    assert told == [f"100% cool: step {k + 1} of 5, energy {-k}" for k in (0, 3, 4)]
    assert len(caplog.records) == 6


def test_verbose_logs_a_solver_off_a_terminal_and_leaves_the_results_alone(write, capsys):
    write(RING)
    assert main(["run", "a.tn", "--verbose"]) == 0
    verbose = capsys.readouterr()
    assert re.search(r"^\d\d:\d\d:\d\d MERA, .*: step 3 of 3, energy per site -1\.\d+$", verbose.err, re.M)
    assert main(["run", "a.tn"]) == 0
    assert capsys.readouterr() == (verbose.out, "")


def test_a_plot_that_cannot_be_made_is_refused_as_early_as_can_be(write, capsys, tmp_path):
    pytest.importorskip("matplotlib")
    write("print 7")
    with pytest.raises(SystemExit):
        main(["run", "a.tn", "--plot", "a.tn"])
    assert "must end in one of .svg" in capsys.readouterr().err
    assert main(["run", "a.tn", "--plot", "nowhere/a.svg"]) == 1
    assert capsys.readouterr() == (
        "",
        "error: cannot write nowhere/a.svg: the folder nowhere does not exist\n",
    )
    assert main(["run", "a.tn", "--plot", "a.svg"]) == 1
    printed = capsys.readouterr()
    assert printed.out == "7\n" and "printed no conformal data" in printed.err
    assert not (tmp_path / "a.svg").exists()
