"""Solvers written outside the package, as functions of the language."""

import sys
import warnings
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest

import tndsl as tn
from tests.language.programs import PRELUDE, close, refusal
from tndsl.cli import main


@dataclass
class Result:
    energy: float
    state: tn.Tensor
    levels: np.ndarray
    module: object = sys

    def overlap(self, other):
        return tn.inner(self.state, other)


def solver(h, total=None, *, symmetry=None, checkpoint=None, optimizer="none"):
    return {"total": total, "symmetry": str(symmetry), "checkpoint": checkpoint, "optimizer": optimizer}


def ground(h):
    return Result(h.trace(), h @ h, np.arange(3.0))


def test_the_attributes_and_methods_of_a_result_are_in_reach():
    source = (
        f"{PRELUDE}let r = ground(c)\nassert r.overlap(a) ~ inner(r.state, a)\nprint r.energy + r.levels[2]"
    )
    assert list(tn.run(source, ground=ground).values()) == [tn.module(PRELUDE).c.trace() + 2]
    assert tn.run("print f(1/2).x", f=lambda x: SimpleNamespace(x=np.exp(x))) == {"f(1/2).x": np.exp(0.5)}


@pytest.mark.parametrize("reach", ["ground(c).module", "ground(c).__class__", "ground.__globals__"])
def test_python_itself_is_out_of_reach(reach):
    assert refusal(f"{PRELUDE}print {reach}", ground=ground).spans[0].text == reach.rpartition(".")[2]


def test_its_arguments_are_read_as_our_solvers_are(tmp_path):
    (tmp_path / "a.tn").write_text(f'{PRELUDE}print f(a, tau, checkpoint="c.npz", optimiser="x")')
    (found,) = tn.run(tmp_path / "a.tn", f=solver).values()
    assert found == {
        "total": "tau",
        "symmetry": "Fibonacci",
        "checkpoint": tmp_path / "c.npz",
        "optimizer": "x",
    }
    assert list(tn.run("print f(0, symmetry=Z(3) * U1).symmetry", f=solver).values()) == ["Z(3) * U1"]


def test_it_is_called_afresh_by_each_call_of_a_network_and_cannot_change_a_list():
    counter, c = iter(range(1, 9)), tn.module(PRELUDE).c
    lib = tn.module(
        "let ks = [1]\nnetwork f(x) = grow(ks) * x", grow=lambda ks: ks.append(0) or next(counter)
    )
    assert [round(lib.f(c).norm() / c.norm()) for _ in range(3)] == [1, 2, 3]
    assert lib.ks == [1]
    assert close(tn.contract("f(x) @ x", f=tn.inv, x=c), tn.Tensor.identity(c.outputs))


def test_its_exception_is_an_error_with_both_places():
    def broken(n):
        raise RuntimeError("no luck")

    error = refusal("let n = 1\nprint 2 * broken(n)", broken=broken)
    assert error.message == "`broken` failed: RuntimeError: no luck"
    assert (error.spans[0].text, type(error.__cause__)) == ("broken(n)", RuntimeError)
    assert __file__ in error.notes[0]


def test_a_function_that_the_source_cannot_use_is_refused():
    assert "did you mean `ground`" in str(refusal("print ground(1)", gruond=ground))
    assert "defines it too" in str(refusal("network ground(x) = x", ground=ground))
    assert "ground=function" in str(refusal("print ground(1)"))


@dataclass
class Terms:
    weight: complex

    def __add__(self, other):
        return Terms(self.weight + other.weight) if isinstance(other, Terms) else NotImplemented

    def __sub__(self, other):
        return self + -other

    def __neg__(self):
        return Terms(-self.weight)

    def __rmul__(self, factor):
        return Terms(factor * self.weight)

    def __truediv__(self, divisor):
        return Terms(self.weight / divisor)

    def __len__(self):
        return 7

    def adjoint(self):
        return Terms(self.weight.conjugate())


def test_a_result_brings_its_own_arithmetic():
    results = tn.run("let t = terms(2i)\nprint (-t + 3 * t' - t / 2).weight, len(t)", terms=Terms)
    assert list(results.values()) == [-9j, 7]
    assert "`+` cannot combine" in str(refusal("print terms(1) + 1", terms=Terms))


def wary(n):
    warnings.warn("the bond is too small", tn.AccuracyWarning, stacklevel=2)
    return n


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """A package that offers functions, and a program's file beside it."""
    (metadata := tmp_path / "lab-1.dist-info").mkdir()
    (metadata / "METADATA").write_text("Name: lab\nVersion: 1")
    offers = f"wary = {__name__}:wary\nnorm = {__name__}:wary\nlost = no_such_module:f"
    (metadata / "entry_points.txt").write_text(f"[tndsl.functions]\n{offers}")
    monkeypatch.syspath_prepend(tmp_path)
    return tmp_path / "a.tn"


def test_an_installed_function_is_checked_and_run_and_its_warnings_are_placed(installed, capsys):
    installed.write_text("print wary(3)\nprint wary(norm(-4))")
    assert main(["check", str(installed)]) == 0
    assert "warning" not in capsys.readouterr().err
    assert main(["run", str(installed)]) == 0
    out, err = capsys.readouterr()
    assert out == "3\n4\n"
    assert err.count("warning: the bond is too small\n") == 2
    assert f"{installed}:1:7" in err
    assert f"{installed}:2:7" in err
    assert ".py" not in err


def test_a_package_that_cannot_be_loaded_spoils_only_its_own_function(installed):
    assert "cannot load the function `lost`" in str(refusal("print lost(1)"))
    assert "did you mean `wary`" in str(refusal("print warry(1)"))
    assert tn.run("network lost(x) = x\nprint lost(1)") == {"lost(1)": 1}
