import numpy as np
import pytest
from scipy.linalg import expm

from tests.tensor.samples import close, every_group, every_symmetry, legs
from tndsl.support.errors import Error
from tndsl.symmetry import U1, Fibonacci
from tndsl.tensor.functions import exp, inv
from tndsl.tensor.space import Space, fuse
from tndsl.tensor.spectral import dim, eig, eigenvalues, eigh, entropy
from tndsl.tensor.tensor import Tensor

V = Space(U1(), {0: 2, 1: 1})


def operator(block, other=1):
    return Tensor.from_blocks([V], [V], {0: block, 1: other})


@every_symmetry
@pytest.mark.parametrize("is_complex", [False, True])
def test_eigenvectors_diagonalise_and_the_inverse_undoes(case, is_complex):
    a, b = legs(case)
    t = Tensor.random([a, b.dual], [a, b.dual], seed=1, complex=is_complex)
    d, v = eig(t)
    assert close(v @ d @ inv(v), t, 1e-10)
    h = t + t.adjoint()
    d, v = eigh(h)
    assert close(v @ d @ v.adjoint(), h)
    assert (d.dtype, v.dtype) == (np.float64, t.dtype)
    assert eigenvalues(h) == pytest.approx(sorted(x for block in d.blocks.values() for x in block.diagonal()))
    m = Tensor.random([fuse(a, b)], [a, b], seed=2, complex=is_complex)
    assert close(inv(m) @ m, Tensor.identity([a, b]), 1e-10)
    assert dim(t) == pytest.approx(a.dim * b.dim)


@every_group
def test_exp_and_entropy_match_dense_matrices(case):
    a, b = legs(case)
    t, size = Tensor.random([a, b], [a, b], seed=1, complex=True), round(a.dim * b.dim)
    matrix = t.to_dense().reshape(size, size)
    assert np.allclose(exp(t).to_dense().reshape(size, size), expm(matrix))
    p = np.linalg.svd(matrix / np.linalg.norm(matrix), compute_uv=False) ** 2
    assert entropy(t @ t.adjoint()) == pytest.approx(-p @ np.log(p))


def test_one_anyon_has_the_entropy_log_d_and_a_pure_state_none():
    tau = Tensor.identity(Space(Fibonacci(), {"tau": 1}))
    assert entropy(tau / tau.trace()) == pytest.approx(np.log((1 + 5**0.5) / 2))
    assert entropy(operator([[0.5, 0.5], [0.5, 0.5]], 0)) == pytest.approx(0, abs=1e-14)


def test_eigenvalues_are_real_where_they_can_be():
    assert eigenvalues(operator([[3, 1], [0, -2]])) == [-2, 1, 3]
    assert eigenvalues(operator([[3, 1], [0, -2]]), 0) == [-2, 3]
    assert {type(x) for x in eigenvalues(operator([[3, 1j], [0, -2]]))} == {float}
    assert eigenvalues(operator([[0, 1], [-1, 0]])) == pytest.approx([-1j, 1j, 1])
    assert {x.dtype for x in eig(operator([[3, 1], [0, -2]]))} == {np.dtype(float)}


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda: eigh(operator([[0, 1], [0, 0]])), "Hermitian.*charge 0"),
        (lambda: eig(Tensor.zeros([V], [V.dual])), "outputs are not its inputs"),
        (lambda: eigenvalues(Tensor.identity(V), 5), "no block of charge 5"),
        (lambda: inv(operator(np.eye(2), 0)), "charge 1 is singular"),
        (lambda: inv(operator([[0.1, 0.3], [0.7, 2.1]])), "charge 0 is singular"),
        (lambda: inv(Tensor.random([V], [Space(U1(), {0: 2})])), "charge 1 is 1 x 0"),
        (lambda: exp(1000 * Tensor.identity(V)), "too large"),
        (lambda: entropy(operator(np.eye(2), -1)), "eigenvalue -1"),
        (lambda: entropy(Tensor.zeros([V], [V])), "is zero"),
        (lambda: dim(Tensor.zeros([V], [])), "which space"),
        (lambda: dim(3), "takes a space"),
    ],
)
def test_a_fault_is_an_error_that_names_its_cause(fault, message):
    with pytest.raises(Error, match=message):
        fault()
