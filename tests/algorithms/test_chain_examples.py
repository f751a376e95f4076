from pathlib import Path

import pytest

import tndsl as tn

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize("name", ["golden_dmrg", "fermion_ring", "anyon_quench", "anyon_peps"])
def test_an_example_asserts_its_result(name):
    path = EXAMPLES / f"{name}.tn"
    assert "\nassert " in path.read_text(encoding="utf-8")
    assert tn.run(path)


@pytest.mark.parametrize(
    ("name", "params"), [("hubbard_cylinder", {"length": 2, "bond": 12}), ("fibonacci_ladder", {"length": 2})]
)
def test_a_lattice_example_runs_at_a_small_size(name, params):
    assert len(tn.run(EXAMPLES / f"{name}.tn", **params)) >= 3
