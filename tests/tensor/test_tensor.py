import copy
import pickle
from fractions import Fraction

import numpy as np
import pytest

from tests.tensor.samples import close, every_group, every_symmetry, legs
from tndsl.support.errors import Error
from tndsl.symmetry import U1, Fibonacci, Z
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor, inner

V = Space(Fibonacci(), {1: 1, "tau": 2})
W = Space(Fibonacci(), {1: 1, "tau": 3})
T = Tensor.random([V], [V], seed=1)


@every_group
def test_arithmetic_agrees_with_dense_arrays(case):
    a, b = legs(case)
    x, y = (Tensor.random([a, b.dual], [a], seed=seed, complex=seed == 1) for seed in (1, 2))
    z = Tensor.random([a], [b, b.dual], seed=3)
    dx, dy, dz = x.to_dense(), y.to_dense(), z.to_dense()
    assert np.allclose((2 * x - y / 3j + -x).to_dense(), dx - dy / 3j)
    assert np.allclose((x @ z).to_dense(), np.tensordot(dx, dz, 1))
    assert np.allclose(x.adjoint().to_dense(), dx.conj().transpose(2, 0, 1))
    assert inner(x, y) == pytest.approx(np.vdot(dx, dy))
    assert x.norm() == pytest.approx(np.linalg.norm(dx))
    assert (y @ x.adjoint()).trace() == pytest.approx(np.vdot(dx, dy))


@every_symmetry
def test_the_identity_traces_to_the_dimension_and_an_isometry_is_one(case):
    a, b = legs(case)
    assert Tensor.identity([a, b.dual]).trace() == pytest.approx(a.dim * b.dim)
    w = Tensor.isometry([a, b, b.dual], [a], seed=1, complex=True)
    assert close(w.adjoint() @ w, Tensor.identity(a))
    assert inner(w, w) == pytest.approx(a.dim)


@every_symmetry
def test_blocks_come_back_as_they_were_given(case):
    a, b = legs(case)
    t = Tensor.random([a, b, b.dual], [a, b.dual, b], seed=1)
    again = Tensor.from_blocks(t.outputs, t.inputs, t.blocks)
    assert np.array_equal(again._data, t._data)
    assert sum(block.size for block in t.blocks.values()) == t.size


def test_an_identity_between_different_legs_has_identity_blocks():
    for block in Tensor.identity([V, W, V], [W, V, V]).blocks.values():
        assert np.array_equal(block, np.eye(len(block)))


def test_blocks_left_out_are_zero_and_exact_numbers_are_read():
    t = Tensor.from_blocks([V], [V], {1: Fraction(1, 2)})
    assert t.block(1).tolist() == [[0.5]]
    assert not t.block("tau").any()
    assert t.dtype == np.float64


@pytest.mark.parametrize(
    "factor", [2, 2.0, Fraction(2), np.float32(2), np.int8(2), np.longdouble(2), np.array(2.0)]
)
def test_a_real_factor_on_either_side_keeps_float64(factor):
    for scaled in factor * T, T * factor, 4 * T / factor:
        assert scaled.dtype == np.float64
        assert close(scaled, T + T)
    assert (np.complex64(1j) * T).dtype == np.complex128
    assert type(T.trace()) is type(T.norm()) is type(T.inner(T)) is float


def test_a_list_of_tensors_can_be_summed():
    assert close(sum([T, T, T]), 3 * T)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_norm_survives_where_its_square_does_not(scale):
    assert (scale * T).norm() / scale == pytest.approx(T.norm())


def test_a_seed_fixes_a_tensor():
    assert close(Tensor.random([V], [V], seed=1), T, 0)
    assert not close(Tensor.random([V], [V], seed=2), T)


def test_no_array_that_goes_in_or_comes_out_is_shared():
    given = np.ones((2, 2))
    t = Tensor.from_blocks([V], [V], {"tau": given})
    given[:] = t.block("tau")[:] = t.blocks["tau"][:] = 5
    assert t.block("tau").tolist() == [[1, 1], [1, 1]]


def test_a_copy_forgets_the_address_of_the_original():
    t = Tensor.random([V, V.dual], [V], seed=1)
    t._address = t._data.ctypes.data
    for twin in pickle.loads(pickle.dumps(t)), copy.deepcopy(t):
        assert twin._address == 0
        assert twin._signature is t._signature
        assert close(twin, t, 0)


def test_spaces_written_in_another_order_still_match():
    a, b = Space(U1(), {0: 1, 1: 2}), Space(U1(), {1: 2, 0: 1})
    assert (Tensor.identity(a) - Tensor.identity(b)).norm() == 0
    assert (Tensor.identity(a) @ Tensor.identity(b)).trace() == 3


def test_a_tensor_without_legs_is_a_number():
    t = Tensor.from_blocks([], [], {0: 3}, symmetry=U1())
    assert t.trace() == t.norm() == t.to_dense() == 3


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda: T + Tensor.zeros([V], [W]), r"(?s)input 1 of the first.*charge tau has degeneracy 2 .* 3"),
        (lambda: T - Tensor.zeros([V.dual], [V]), r"(?s)output 1 of the first.*arrows differ"),
        (lambda: T @ Tensor.zeros([W], [V]), r"(?s)input 1 of the left.*output 1 of the right.*charge tau"),
        (lambda: T @ Tensor.zeros([V, V], [V]), "there is an output 2 of the right tensor, but no input 2"),
        (lambda: T + Tensor.identity(Space(Z(2), {0: 1})), "symmetries are Fibonacci and Z"),
        (lambda: Tensor.zeros([V], [W]).trace(), "cannot take the trace: output 1"),
        (lambda: Tensor([V], [V]), "from_blocks"),
        (lambda: T + 1, "must be tensors"),
        (lambda: 1 - T, "must be tensors"),
        (lambda: np.eye(2) @ T, "must be tensors"),
        (lambda: inner(1, T), "must be tensors"),
        (lambda: T * T, "a @ b composes"),
        (lambda: T * "2", "type str"),
        (lambda: np.ones(2) * T, "type ndarray"),
        (lambda: T / 0, "by zero"),
        (lambda: 1 / T, "inv"),
        (lambda: T * float("nan"), "NaN"),
        (lambda: T * 10**400, "infinity"),
        (lambda: Tensor.zeros([V], []).block("tau"), "no block of charge tau"),
        (lambda: Tensor.zeros([V, 2], []), "output 2 must be a Space"),
        (lambda: Tensor.zeros([V], None), "list of spaces"),
        (lambda: Tensor.zeros([], []), "no symmetry"),
        (lambda: Tensor.zeros([V], [Space(Z(2), {0: 1})]), "two symmetries"),
        (lambda: Tensor.zeros([V] * 20, [V] * 20), "memory"),
        (lambda: Tensor.zeros([V] * 5000, []), "5000 legs"),
        (lambda: Tensor.random([V], [V], seed=-1), "seed"),
        (lambda: Tensor.random([V], [V], seed=1.5), "seed"),
        (lambda: Tensor.random([V], [V], complex="no"), "true or false"),
        (lambda: Tensor.isometry([V], [W]), "charge tau has 3 states among the inputs and only 2"),
        (lambda: Tensor.identity([V], [W]), "charge tau is 2 x 3"),
        (lambda: Tensor.from_blocks([V], [V], {"tau": [[1]]}), "must be 2 x 2, not 1 x 1"),
        (lambda: Tensor.from_blocks([V], [V], {"tau": [[1, 2], [3]]}), "rows differ in length"),
        (lambda: Tensor.from_blocks([V], [V], {1: [["1"]]}), "must hold numbers"),
        (lambda: Tensor.from_blocks([V], [V], {1: [[None]]}), "must hold numbers"),
        (lambda: Tensor.from_blocks([V], [V], {1: [[np.inf]]}), "NaN or infinity"),
        (lambda: Tensor.from_blocks([V], [V], {1: [[10**400]]}), "too large"),
        (lambda: Tensor.from_blocks([V], [V], {1: [[1]], "1": [[2]]}), "given twice"),
        (lambda: Tensor.from_blocks([V], [V], [[1]]), "charge: matrix"),
    ],
)
def test_a_fault_is_an_error_that_names_its_cause(fault, message):
    with pytest.raises(Error, match=message):
        fault()
