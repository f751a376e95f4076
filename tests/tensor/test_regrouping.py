from itertools import product

import numpy as np
import pytest

import tndsl as tn
from tests.catalogue import BY_NAME
from tests.tensor.samples import close, every_symmetry, legs
from tndsl import Error, Space, Tensor


@pytest.mark.parametrize("name", ["A4", "ZAnyon(4,1/2)"])
def test_regrouping_is_a_diagram_of_fuse(name):
    a, b = legs(BY_NAME[name])
    t = Tensor.random([b.dual, b, a, b], [b], seed=1)
    expected = tn.contract("[x l; m] = fuse[x; i j k] * t[i j k l; m]", t=t)
    assert close(t.regroup([tn.fused(b.dual, b, a), b], [b]), expected)
    assert close(expected.regroup(t.outputs, t.inputs), t)


@every_symmetry
def test_vacuum_lines_come_and_go_anywhere_without_a_copy(case):
    (a, b), one = legs(case), tn.fused(symmetry=case.symmetry)
    t = Tensor.random([a, b.dual], [one, b.dual, a], seed=1)
    wider = t.regroup([one, a, one.dual, b.dual, one], [tn.fused(one, b.dual), one, a])
    assert wider._data is t._data
    assert close(wider.regroup(t.outputs, t.inputs), t)
    same_side = wider.regroup(wider.outputs, t.inputs)
    assert all(np.array_equal(same_side.block(charge), block) for charge, block in t.blocks.items())


def test_whatever_is_accepted_keeps_the_dense_array():
    """Without a symmetry, fusing is reshaping. Only some factorings of 12 share a left-nested tree."""
    trivial = tn.symmetry("Trivial")
    shapes = [
        shape for n in (1, 2, 3) for shape in product((1, 2, 3, 4, 6, 12), repeat=n) if np.prod(shape) == 12
    ]
    t, accepted = Tensor.random([Space(trivial, {0: n}) for n in (2, 2, 3)], [], seed=1), set()
    for shape in shapes:
        try:
            regrouped = t.regroup([Space(trivial, {0: n}) for n in shape], [])
        except Error:
            continue
        assert np.array_equal(regrouped.to_dense(), t.to_dense().reshape(shape))
        accepted.add(tuple(n for n in shape if n > 1))
    assert accepted == {(2, 2, 3), (4, 3), (12,)}


def test_legs_that_only_have_the_same_blocks_are_refused():
    a, b = legs(BY_NAME["Fibonacci"])
    t = Tensor.random([a, b, b], [a], seed=1)
    for outputs in [a, tn.fused(b, b)], [a, b, b.dual], [a, b.flipped, b], [a, b]:
        with pytest.raises(Error, match="cannot regroup the outputs"):
            t.regroup(outputs, [a])


def test_a_charged_line_that_leaves_a_leg_unchanged_still_fuses():
    z2 = tn.symmetry("Z(2)")
    odd, v = Space(z2, {1: 1}), Space(z2, {0: 1, 1: 1})
    assert Tensor.random([odd, v], [v]).regroup([v], [v]).outputs == (v,)
    assert Tensor.random([odd, odd], []).regroup([], []).shape == ()
    with pytest.raises(Error, match="cannot regroup"):
        Tensor.random([v, v, odd], [v]).regroup([v, v], [v])
