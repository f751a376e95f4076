"""Steps that come before any phase run on real numbers, and give what complex arithmetic gives."""

from unittest.mock import patch

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import tndsl as tn
from tests.catalogue import BY_NAME
from tests.compiler.networks import Grower, close
from tndsl.runtime import executor
from tndsl.runtime.real_steps import PartlyRealRunner


@settings(max_examples=25)
@given(st.sampled_from(["U1", "SU2", "Fibonacci", "Ising"]), st.integers(0, 10**6))
def test_random_networks_give_the_same_with_real_steps(name, seed):
    case = BY_NAME[name]
    compiled, operands = Grower(case.symmetry, case.charges, seed).grow(6).compile()
    (expected,) = compiled.run(operands)
    with patch.multiple(executor, REAL_STEPS_SECONDS=0, MIN_REAL_SAVING=-np.inf):
        (found,) = compiled.run(operands)
    assert found.dtype == expected.dtype
    assert close(found._data, expected._data, 1e-13)


def test_products_before_a_crossing_are_real(monkeypatch):
    v = tn.Space(tn.symmetry("Fibonacci"), {1: 5, "tau": 8})
    a = tn.Tensor.random([v, v], [v, v], 1)
    crossed = tn.module("network f(a)[i j; k l] = over[i j; m n] * (a @ a @ a @ a)[m n; k l]").f
    used, original = [], PartlyRealRunner._run_all
    monkeypatch.setattr(executor, "REAL_STEPS_SECONDS", 0)
    monkeypatch.setattr(
        PartlyRealRunner, "_run_all", lambda *given: used.append(given[0]) or original(*given)
    )
    found = crossed(a)
    assert used[0].seconds_saved > 0.3 * used[0].seconds
    assert (found - crossed((1 + 0j) * a)).norm() < 1e-13 * found.norm()
