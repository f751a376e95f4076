"""Braid closures against exact values, and diagrams large enough to strain the planner."""

import numpy as np
import pytest

import tndsl as tn
from benchmarks.diagrams import closure, grid, long_braid
from tndsl.compiler import Options

WORDS = {
    "unknot": (1, []),
    "hopf": (2, [("over", 0)] * 2),
    "trefoil": (2, [("over", 0)] * 3),
    "figure eight": (3, [("over", 0), ("under", 1)] * 2),
    "borromean": (3, [("over", 0), ("under", 1)] * 3),
}
EXACT = {
    ("Fibonacci", "tau"): [1.61803398875, -1, 1.61803398875 - 1.90211303259j, -2, -0.7639320225],
    ("Ising", "sigma"): [
        1.414213562373,
        0,
        -0.541196100146 - 1.306562964876j,
        -1.414213562373,
        -2.828427124746,
    ],
    ("SU2k(4)", "1/2"): [
        1.732050807569,
        1.732050807569,
        2.12132034356 + 2.12132034356j,
        -1.732050807569,
        1.732050807569,
    ],
}


@pytest.mark.parametrize(("symmetry", "charge"), EXACT)
def test_braid_closures_have_their_exact_values_and_mirrors_the_conjugates(symmetry, charge):
    for spelling, values in (
        (symmetry, EXACT[symmetry, charge]),
        (f"mirror({symmetry})", np.conj(EXACT[symmetry, charge])),
    ):
        space = tn.Space(tn.symmetry(spelling), {charge: 1})
        found = [tn.contract(closure(*word), V=space) for word in WORDS.values()]
        np.testing.assert_allclose(found, values, rtol=0, atol=1e-10)


def test_crossings_are_folded_into_one_map_and_each_component_counts_its_degeneracy():
    link = tn.module(f"network link(V) = {closure(*WORDS['borromean'])}").link
    space = tn.Space(tn.symmetry("Fibonacci"), {"tau": 2})
    assert link(space) == pytest.approx(8 * (5**0.5 - 3))
    assert not any("GEMM" in step.operation for step in link.plan(space).steps)
    assert link(tn.Space(space.symmetry, {"tau": 3})) == pytest.approx(27 * (5**0.5 - 3))


def test_forty_crossings_on_five_strands_equal_the_product_of_their_matrices():
    space = tn.Space(tn.symmetry("Fibonacci"), {"tau": 1})
    strands, word = long_braid()
    product = tn.Tensor.identity([space] * strands)
    for kind, left in word:
        factors = ["id"] * left + [kind] + ["id"] * (strands - left - 2)
        product = tn.contract(f"kron({', '.join(factors)}) @ t", t=product)
    assert tn.contract(closure(strands, word), V=space) == pytest.approx(product.trace(), abs=1e-10)


def test_a_closed_grid_of_36_anyonic_tensors_has_one_value():
    text, tensors = grid(6, tn.Space(tn.symmetry("Fibonacci"), {1: 1, "tau": 1}))
    value = tn.contract(text, **tensors)
    # Row by row, as a state that grows: another order, and one contraction of two tensors at a time.
    state, open_legs = 1.0, []
    for factor in text.split(" * "):
        name, legs = factor.rstrip("]").split("[")
        outputs, inputs = (side.split() for side in legs.split(";"))
        start = open_legs.index(outputs[0]) if outputs else 0
        after = open_legs[:start] + inputs + open_legs[start + len(outputs) :]
        head, before = (
            f"[; {' '.join(after)}] = " * bool(after),
            f"[; {' '.join(open_legs)}]" * bool(open_legs),
        )
        state, open_legs = tn.contract(f"{head}s{before} * {factor}", s=state, **{name: tensors[name]}), after
    assert abs(value) > 1
    assert value == pytest.approx(state, rel=1e-10)


def test_a_small_grid_has_one_value_in_every_order():
    text, tensors = grid(3, tn.Space(tn.symmetry("Fibonacci"), {1: 1, "tau": 2}))
    network = tn.module(f"network f({', '.join(tensors)}) = {text}").f
    values = [network._with(Options(shuffle=seed))(**tensors) for seed in range(5)]
    assert values == pytest.approx([network(**tensors)] * 5, rel=1e-11)
