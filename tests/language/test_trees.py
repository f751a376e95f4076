import pickle

import numpy as np
import pytest

import tndsl as tn

PHI = (1 + 5**0.5) / 2
HEAD = "symmetry Fibonacci\nspace T = {tau: 1}\n"


def test_blocks_written_in_another_tree_are_moved_by_f():
    lib = tn.module(
        HEAD + "tensor t : T (T T) <- T T T = {tau: [[1, 0], [0, 1]]}\ntensor s : T T T <- T T T = t"
    )
    assert np.allclose(lib.s.block("tau"), [[1 / PHI, PHI**-0.5], [PHI**-0.5, -1 / PHI]])


def test_a_right_nested_projector_acts_on_the_right_pair():
    results = tn.run(
        HEAD
        + """tensor p : T T <- T T = {1: [[1]]}
tensor q : T (T T) <- T (T T) = {tau: [[1, 0], [0, 0]]}
assert q ~ kron(id, p)
tensor r : T (T T) <- T (T T) = kron(id, p)
assert block(r, tau) ~ [[1, 0], [0, 0]]
assert r.block(tau) ~ [[1, 0], [0, 0]]
print r"""
    )
    assert "tau (tau tau -> 1)" in str(results["r"])
    assert str(pickle.loads(pickle.dumps(results["r"]))) == str(results["r"])


@pytest.mark.parametrize("spelling", ["Fibonacci", "SU2"])
def test_blocks_read_in_a_tree_can_be_written_in_it_again(spelling):
    symmetry = tn.symmetry(spelling)
    leg = tn.Space(symmetry, {1: 1, "tau": 2} if spelling == "Fibonacci" else {0: 2, 0.5: 1})
    t = tn.Tensor.random([leg, leg.dual, leg, leg], [leg.dual], seed=1)
    blocks = tn.parenthesise(t, outputs=((0, 1), (2, 3))).blocks
    literal = ", ".join(f"{symmetry.format(charge)}: {block.tolist()}" for charge, block in blocks.items())
    lib = tn.module(f"symmetry {spelling}\ntensor s : (V V') (V V) <- V' = {{{literal}}}", V=leg)
    assert (lib.s - t).norm() < 1e-12


def test_a_tree_must_hold_every_leg():
    lib = tn.module(HEAD + "tensor t : T T T <- = random()")
    with pytest.raises(tn.Error, match="each of the 3 legs"):
        tn.parenthesise(lib.t, outputs=(0, 2))
