"""The two algorithms of docs/algorithms.md, which use only what a user has."""

import ast
import runpy
from pathlib import Path

import numpy as np
import pytest

import tndsl as tn
from tests.algorithms.chains import FIBONACCI, GOLDEN

ROOT = Path(__file__).parents[2]
PHI = (1 + 5**0.5) / 2
TRG, ITEBD = (runpy.run_path(str(ROOT / "examples" / name)) for name in ("trg.py", "itebd.py"))


def onsager(beta):
    """ln Z per spin, as a mean over the Brillouin zone."""
    k = (np.arange(100) + 0.5) * np.pi / 100
    modes = np.cosh(2 * beta) ** 2 - np.sinh(2 * beta) * np.add.outer(np.cos(k), np.cos(k))
    return np.log(2) + np.log(modes).mean() / 2


@pytest.mark.parametrize(
    ("face", "exact", "error"),
    [
        (TRG["ising_face"](np.arcsinh(1) / 2), 0.929695398342, 1e-4),
        (TRG["ising_face"](0.1), onsager(0.1), 1e-8),
        (tn.Tensor.identity(GOLDEN.outputs) - PHI * GOLDEN, 0.750488294619, 3e-4),
        (-tn.anyon_chain("tau", "tau", symmetry=FIBONACCI), -0.123273045011, 3e-4),
    ],
    ids=["critical Ising", "hot Ising", "tricritical Ising", "hard hexagons"],
)
def test_trg_finds_the_free_energies_of_onsager_and_baxter(face, exact, error):
    assert TRG["trg"](face, 8, steps=24) == pytest.approx(exact, abs=error)


@pytest.mark.parametrize(
    ("h", "exact"), [(tn.ising(), -4 / np.pi), (GOLDEN, 5**0.5 - 3)], ids=["Ising", "golden"]
)
def test_itebd_ends_just_above_the_exact_energy(h, exact):
    assert 0 < ITEBD["itebd"](h, 8, time_steps=(0.3, 0.05), repeats=30) - exact < 1e-3


@pytest.mark.parametrize("name", ["trg.py", "itebd.py"])
def test_an_example_is_short_and_public_and_the_manual_shows_it(name):
    text = (ROOT / "examples" / name).read_text(encoding="utf-8")
    assert len(text.splitlines()) <= 40
    nodes = list(ast.walk(ast.parse(text)))
    assert not [node for node in nodes if isinstance(node, ast.ImportFrom)]
    assert not [node for node in nodes if isinstance(node, ast.Attribute) and node.attr.startswith("_")]
    code = text[text.index("import ") : text.index("\n\nif __name__")]
    assert code in (ROOT / "docs" / "algorithms.md").read_text(encoding="utf-8")
