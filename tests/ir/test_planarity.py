import itertools
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tndsl as tn
from tests.language.programs import PRELUDE, refusal
from tndsl.ir.planarity import Tangle, is_planar


@pytest.mark.parametrize("pairs", [1, 2, 3, 4])
def test_the_planar_pairings_of_one_vertex_are_counted_by_the_catalan_numbers(pairs):
    words = set(itertools.permutations([*"abcd"[:pairs]] * 2))
    in_order = [word for word in words if "".join(dict.fromkeys(word)) == "abcd"[:pairs]]
    assert sum(is_planar([word]) for word in in_order) == [1, 2, 5, 14][pairs - 1]


def test_each_connected_part_must_be_planar():
    assert is_planar(["abc", "cba", "dd", ""])
    assert not is_planar(["abc", "abc", "dd", "ee"])


@settings(max_examples=150)
@given(st.permutations([*"abcde"] * 2), st.lists(st.integers(0, 10), min_size=1, max_size=3))
def test_the_suggested_crossing_mends_a_diagram_that_needs_only_one(ends, cuts):
    rotations = [ends[a:b] for a, b in itertools.pairwise([0, *sorted(cuts), 10])] + [[]]
    if is_planar(rotations) or any(len(set(rotation)) < len(rotation) for rotation in rotations):
        return
    span = refusal("x").spans[0]
    names = [str(k) for k in range(len(rotations) - 1)]
    tangle = Tangle(rotations, [[span] * len(r) for r in rotations], names, [len(r) // 2 for r in rotations])
    text = str(tangle.error(tn.symmetry("Fibonacci")))
    for old, new, vertex in re.findall(r"`(\w+)` to `(\w+)` in `(\d)`", text):
        rotations[int(vertex)] = [new if wire == old else wire for wire in rotations[int(vertex)]]
    a, b, c, d = re.search(r"over\[(\w+) (\w+); (\w+) (\w+)\]", text).groups()
    assert is_planar([*rotations, [a, b, d, c]]) or "other crossings" in text


def test_a_crossed_diagram_names_its_wires_and_an_upright_crossing():
    error = refusal(PRELUDE + "let x[i j; k l] = u[j i; k l]")
    assert error.message.startswith("wires `i` and `j` cross")
    assert "`over[i j; j2 i2]`" in str(error)
    assert tn.run(PRELUDE + "let x[i j; k l] = u[j2 i2; k l] * over[i j; j2 i2]\nassert x ~ over @ u") == {}


def test_fermions_are_told_to_write_swap():
    source = "symmetry Fermion\ntensor t : {1: 1} {1: 1} <- {0: 1} = random()\nlet x[a b; c] = t[b a; c]"
    assert "multiply by `swap[" in str(refusal(source))


def test_a_hidden_crossing_is_refused_even_where_another_cancels_it():
    library = tn.module("network turn(t)[a b; c d] = t[b a; c d]\nnetwork twice(t) = turn(turn(t))")
    for spelling, sectors in (("U1", {0: 1, 1: 1}), ("Fibonacci", {1: 1, "tau": 1})):
        leg = tn.Space(tn.symmetry(spelling), sectors)
        t = tn.Tensor.random([leg, leg], [leg, leg], seed=1)
        if spelling == "U1":
            assert (library.twice(t) - t).norm() < 1e-14
        else:
            with pytest.raises(tn.Error, match="not planar"):
                library.twice(t)


def test_a_category_without_r_symbols_has_planar_diagrams_alone(tmp_path):
    rows = [
        (a, b, c, 1 + (a + b + c - 3) % 2, 1 + (a + b) % 2, 1 + (b + c) % 2)
        for a, b, c in itertools.product((1, 2), repeat=3)
    ]
    (tmp_path / "F.txt").write_text(
        "".join(f"{a} {b} {c} {d} 1 {e} 1 1 {f} 1 1 0\n" for a, b, c, d, e, f in rows)
    )
    head = f'symmetry Category(f="{tmp_path / "F.txt"}")\n'
    head += "space V = {1: 1, 2: 2}\ntensor t : V V <- V V = identity\n"
    assert tn.run(head + "print t[a b; a b]")["t[a b; a b]"] == pytest.approx(9)
    assert "wires `a` and `b` cross" in str(refusal(head + "print t[a b; b a]"))
    assert "needs a braiding" in str(refusal(head + "print trace(t @ over)"))
    assert "needs a braiding" in str(refusal(head + "print twist[a:V; a]"))
