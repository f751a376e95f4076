import numpy as np
import pytest

from tests.tensor.samples import close, every_group, legs, users_states
from tndsl.support.errors import Error
from tndsl.symmetry import SU2, U1, Fibonacci, Z
from tndsl.tensor.labellings import left_nested
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

SPIN = Space(SU2(), {0.5: 1})
PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def leaf(space, charge, index):
    """One irrep inside a leg, as a matrix [dense index, m]."""
    symmetry, start = space.symmetry, 0
    for a, degeneracy in space._written.items():
        d = round(symmetry.dim(a))
        if (symmetry.dual(a) if space.is_dual else a) == charge:
            inclusion = np.eye(round(space.dim))[:, start + index * d :][:, :d]
            if space.is_dual:
                return inclusion @ symmetry.clebsch_gordan(a, charge, symmetry.vacuum)[:, :, 0, 0] * d**0.5
            return inclusion
        start += degeneracy * d


def splitting_trees(symmetry, spaces, total):
    """[state in the users' order, Kronecker index, m]"""
    trees = []
    for _, charges, inner, vertices, indices in users_states(
        symmetry, spaces, left_nested(len(spaces)), total
    ):
        tree, edge = leaf(spaces[0], charges[0], indices[0]), charges[0]
        for space, b, c, vertex, index in zip(
            spaces[1:], charges[1:], inner, vertices, indices[1:], strict=True
        ):
            coefficients = symmetry.clebsch_gordan(edge, b, c)[..., vertex]
            tree = np.einsum("xa,yb,abc->xyc", tree, leaf(space, b, index), coefficients)
            tree, edge = tree.reshape(-1, tree.shape[2]), c
        trees.append(tree)
    return np.array(trees)


@every_group
def test_the_dense_array_is_the_sum_over_explicit_splitting_trees(case):
    a, b = legs(case)
    t = Tensor.random([b.dual, a, b], [b, a.dual], seed=1, complex=True)
    expected = 0
    for total, block in t.blocks.items():
        rows, columns = (splitting_trees(case.symmetry, side, total) for side in (t.outputs, t.inputs))
        expected += np.einsum("ixm,ij,jym->xy", rows, block, columns.conj(), optimize=True)
    dense = t.to_dense()
    assert dense.shape == tuple(leg.dim for leg in t.outputs + t.inputs)
    assert np.allclose(dense.reshape(expected.shape), expected, atol=1e-13)
    assert close(Tensor.from_dense(t.outputs, t.inputs, dense), t)
    assert close(Tensor.from_dense(t.outputs, t.inputs, expected), t)


@every_group
def test_a_bent_wire_is_a_plain_index_sum(case):
    a, _ = legs(case)
    delta = np.eye(round(a.dim))
    for outputs, inputs in ([a, a.dual], []), ([a.dual, a], []), ([], [a, a.dual]), ([a.dual], [a.dual]):
        bend = Tensor.from_dense(outputs, inputs, delta)
        assert bend.norm() ** 2 == pytest.approx(a.dim)
        assert np.allclose(bend.to_dense(), delta)


def test_the_heisenberg_term_is_a_singlet_and_a_triplet():
    h = Tensor.from_dense([SPIN, SPIN], [SPIN, SPIN], sum(np.kron(s, s) for s in PAULI).real / 4)
    assert h.block(0).item() == pytest.approx(-0.75)
    assert h.block(1).item() == pytest.approx(0.25)
    assert h.dtype == h.to_dense().dtype == np.float64


def test_a_dense_tensor_is_invariant_under_rotations():
    mixed = Space(SU2(), {0.5: 2, 0: 1})
    t = Tensor.random([mixed, SPIN.dual], [SPIN, mixed.dual], seed=1).to_dense()
    u = np.cos(0.7) * np.eye(2) + 1j * np.sin(0.7) * np.tensordot([0.6, 0.48, 0.64], PAULI, 1)
    big = np.eye(5, dtype=complex)
    big[:4, :4] = np.kron(np.eye(2), u)
    assert np.allclose(np.einsum("ai,bj,ck,dl,ijkl->abcd", big, u.conj(), u.conj(), big, t), t)


def test_the_basis_follows_the_order_in_which_charges_were_written():
    for written, expected in ({1: 1, -1: 1}, [5, 7]), ({-1: 1, 1: 1}, [7, 5]):
        v = Space(U1(), written)
        assert Tensor.from_blocks([v], [v], {1: 5, -1: 7}).to_dense().diagonal().tolist() == expected


def test_a_broken_symmetry_is_refused_naming_the_largest_offending_entry():
    v = Space(Z(2), {0: 1, 1: 1})
    with pytest.raises(Error, match=r"entry \[1, 0\] is 0.5, where the nearest symmetric array has 0"):
        Tensor.from_dense([v], [v], [[9, 0.1], [0.5, 9]])
    with pytest.raises(Error, match="breaks the symmetry SU2"):
        Tensor.from_dense([SPIN, SPIN], [SPIN, SPIN], 1e-20 * np.kron(PAULI[2], PAULI[2]))


@pytest.mark.parametrize(
    ("array", "message"),
    [(np.eye(3), "must be 2 x 2, not 3 x 3"), ([[1, 0], [0, np.nan]], r"NaN.*\[1, 1\]"), ("ab", "numbers")],
)
def test_an_unfit_array_is_refused(array, message):
    with pytest.raises(Error, match=message):
        Tensor.from_dense([SPIN], [SPIN], array)


def test_anyons_have_no_dense_array():
    v = Space(Fibonacci(), {"tau": 1})
    for attempt in Tensor.identity(v).to_dense, lambda: Tensor.from_dense([v], [v], [[1]]):
        with pytest.raises(Error, match="Fibonacci has no dense array"):
            attempt()


def test_a_long_state_converts_without_forming_its_trees():
    state = Tensor.random([SPIN] * 16, [], seed=1)
    vector = state.to_dense().ravel()
    assert np.linalg.norm(vector) == pytest.approx(state.norm())
    assert close(Tensor.from_dense(state.outputs, [], vector), state)


def test_a_dense_array_too_large_for_memory_is_refused():
    with pytest.raises(Error, match="the dense array needs"):
        Tensor.zeros([Space(U1(), {1: 2})] * 50, []).to_dense()
