import numpy as np
import pytest

from tests.catalogue import BY_NAME
from tests.tensor.samples import every_symmetry, legs, nested_states, users_states
from tndsl.support.errors import Error
from tndsl.symmetry import SU2, Fibonacci
from tndsl.tensor.labellings import bases, leaves
from tndsl.tensor.parentheses import fused_from_blocks, labelled_blocks
from tndsl.tensor.space import Space, fuse_all
from tndsl.tensor.tensor import Tensor

TREES = [(0, 1), ((0, 1), 2), (0, (1, 2)), ((0, 1), (2, 3)), (0, ((1, 2), 3))]
TAU = Space(Fibonacci(), {"tau": 1})


@every_symmetry
def test_the_users_order_is_lexicographic_in_every_tree(case):
    a, b = legs(case)
    for tree in TREES:
        spaces = (b, a.dual, b, b.dual)[: len(list(leaves(tree)))]
        stored = nested_states(case.symmetry, spaces, tree)
        found = bases(case.symmetry, spaces, tree)
        assert list(found) == list(fuse_all(case.symmetry, spaces).sectors)
        for total, basis in found.items():
            states = [state for state in stored if state[0] == total]
            assert [states[k] for k in basis.order] == users_states(case.symmetry, spaces, tree, total)


@pytest.mark.parametrize("name", ["A4", "Fibonacci", "U1"])
def test_no_two_states_share_a_label(name):
    a, b = legs(BY_NAME[name])
    for basis in bases(a.symmetry, (a, b, a), (0, (1, 2))).values():
        assert len({basis.label(k) for k in range(len(basis))}) == len(basis)


def test_labels_show_the_tree_and_the_degeneracy_indices():
    two = Space(Fibonacci(), {"tau": 2})
    assert Tensor.zeros([TAU] * 3, [TAU]).labels("tau") == (
        ["(tau tau -> 1) tau", "(tau tau -> tau) tau"],
        ["tau"],
    )
    basis = bases(Fibonacci(), (two, TAU, two), (0, (1, 2)))[1]
    assert [basis.label(k) for k in range(4)] == [
        f"tau[{i}] (tau tau[{j}] -> tau)" for i in range(2) for j in range(2)
    ]


@every_symmetry
def test_blocks_written_in_a_tree_land_on_its_fused_leg_and_read_back(case):
    a, b = legs(case)
    outputs, inputs, trees = (a, b, b.dual), (a, b.dual, b), ((0, (1, 2)), ((0, 1), 2))
    blocks = Tensor.random(outputs, inputs, seed=1).blocks
    fused = fused_from_blocks(outputs, inputs, blocks, *trees)
    read = labelled_blocks(fused, outputs, inputs, *trees)
    for total, block in blocks.items():
        rows, columns = (
            bases(case.symmetry, side, tree)[total].order
            for side, tree in zip((outputs, inputs), trees, strict=True)
        )
        assert np.array_equal(fused.block(total)[np.ix_(rows, columns)], block)
        assert np.array_equal(read.block(total), block)


def test_a_parenthesised_tensor_prints_its_own_trees():
    fused = fused_from_blocks([TAU] * 3, [], {1: [[7]]}, (0, (1, 2)), ())
    text = str(labelled_blocks(fused, [TAU] * 3, [], (0, (1, 2)), ()))
    assert "{tau: 1} ({tau: 1} {tau: 1}) <-" in text
    assert "tau (tau tau -> tau)   7" in text


def test_a_tree_must_hold_each_leg_once():
    with pytest.raises(Error, match="each of the 3 legs once"):
        bases(Fibonacci(), (TAU,) * 3, (1, (0, 2)))


def test_too_many_labellings_are_refused_before_they_are_listed():
    with pytest.raises(Error, match="more labelled trees than the limit"):
        bases(Fibonacci(), (TAU,) * 60)


def test_singlets_of_spins_are_counted_by_the_catalan_numbers():
    assert len(bases(SU2(), (Space(SU2(), {0.5: 1}),) * 16, None, (0,))[0]) == 1430
