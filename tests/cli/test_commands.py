import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

from tests.language.programs import PRELUDE
from tndsl.cli import main

COMMAND = [sys.executable, "-m", "tndsl"]
SOURCE = """symmetry U1
param x = 1
space V = {0: 1, 1: 1}
tensor t : V <- V
print "trace", x * trace(t @ t)
save t to "out.npz"
"""


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("t.npy", np.diag([1.0, 2.0]))

    def write(text):
        (tmp_path / "a.tn").write_text(text)
        return "a.tn"

    return write


def test_run_prints_values_or_json(write, capsys):
    assert main(["run", write(SOURCE), "--input", "t=t.npy", "--set", "x=1/2"]) == 0
    assert capsys.readouterr() == ("trace 2.5\n", "")
    assert (
        main(["run", "a.tn", "--input", "t=out.npz", "--set", "x=2i", "--json", "--memory-limit", "1GB"]) == 0
    )
    assert json.loads(capsys.readouterr().out) == {
        '"trace"': "trace",
        "x * trace(t @ t)": {"re": 0, "im": 10},
    }


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["missing.tn"], "there is no file missing.tn"),
        (["a.tn"], "input `t` is not given\n  --> a.tn:4:8"),
        (["a.tn", "--set", "y=1"], "has no param `y`"),
        (["a.tn", "--set", "x=__import__('os')"], "--> <the value of x>:1:12"),
        (["a.tn", "--input", "t=a.tn"], "a.tn"),
    ],
)
def test_a_users_fault_is_status_1_without_colour(write, capsys, arguments, words):
    write(SOURCE)
    assert main(["run", *arguments]) == 1
    out, err = capsys.readouterr()
    assert (out, err[:7]) == ("", "error: ")
    assert words in err


@pytest.mark.parametrize(
    "arguments",
    [
        [],
        ["walk"],
        ["run"],
        ["run", "a.tn", "--set", "x"],
        ["run", "a.tn", "--threads", "0"],
        ["run", "a.tn", "--memory-limit", "x"],
    ],
)
def test_bad_usage_is_status_2(arguments):
    with pytest.raises(SystemExit) as caught:
        main(arguments)
    assert caught.value.code == 2


def test_a_string_param_needs_no_quotes(write, capsys):
    assert main(["run", write('param name = "a"\nprint name'), "--set", "name=out 2.npz"]) == 0
    assert capsys.readouterr().out == "out 2.npz\n"


def test_ctrl_c_does_not_wait_for_compiled_code():
    # Like a kernel, this hash runs without the interpreter lock and looks at no signal; it would take hours.
    script = """import hashlib, signal, threading, os
from tndsl.cli.interrupts import prompt_interrupts
signal.signal(signal.SIGINT, signal.default_int_handler)
with prompt_interrupts():
    threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
    hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1, 6400)"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=300)
    assert (done.returncode, done.stderr) == (130, b"interrupted\n")


def test_the_memory_limit_reaches_inside_solvers(write, capsys):
    write("symmetry SU2\nprint exact_spectrum(heisenberg(), 4, 0)")
    assert main(["run", "a.tn", "--memory-limit", "1"]) == 1
    assert "called from a.tn:2:7" in capsys.readouterr().err
    assert main(["run", "a.tn"]) == 0


def test_version(capsys):
    with pytest.raises(SystemExit) as caught:
        main(["--version"])
    assert (caught.value.code, capsys.readouterr().out[:8]) == (0, "tndsl 0.")


def test_compile_explains_without_running(write, capsys):
    assert main(["compile", write(SOURCE), "--explain"]) == 0
    out = capsys.readouterr().out
    assert out.startswith("a.tn:5:16: x * trace(t @ t)\n")
    assert "flops" in out
    assert not os.path.exists("out.npz")


def test_check_finds_a_crossing_without_loading_the_kernels(write):
    write(PRELUDE + "print exp(a), svd(a @ a)\nprint u[i j; j i]")
    script = "import sys; from tndsl.cli import main; "
    script += "print(main(['check', 'a.tn']), {'numba', 'scipy', 'rich'} & set(sys.modules))"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "1 set()\n"
    assert "a.tn:10:9" in done.stderr


@pytest.mark.parametrize("interrupt", [False, True])
def test_a_closed_pipe_and_ctrl_c_end_a_run_without_a_traceback(write, interrupt):
    write(f'let s = "{"x" * 100_000}"\n' + "print s\n" * 100)
    with subprocess.Popen(
        [*COMMAND, "run", "a.tn"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stdout.read(1)
        if interrupt:
            process.send_signal(signal.SIGINT)
            process.stdout.read()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (
            (b"interrupted\n", 130) if interrupt else (b"", 141)
        )


@pytest.mark.parametrize("flag", ["--optimiser", "--optimizer", "--opt"])
def test_each_spelling_of_the_optimiser_flag_reaches_the_planner(flag, tmp_path, capsys):
    (path := tmp_path / "a.tn").write_text(
        "symmetry U1\ntensor t : {0: 2} <- {0: 2} = identity\nprint t @ t @ t"
    )
    assert main(["run", str(path), f"{flag}=nonesuch"]) == 1
    assert "nonesuch" in capsys.readouterr().err
