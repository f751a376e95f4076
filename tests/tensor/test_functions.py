from fractions import Fraction

import numpy as np
import pytest
from scipy import linalg

import tndsl as tn
from tests.tensor.samples import close, every_group, every_symmetry, legs
from tndsl import Error, Space, Tensor
from tndsl.tensor import matrices

U1 = tn.symmetry("U1")


def operator(*blocks):
    space = Space(U1, {charge: len(block) for charge, block in enumerate(blocks)})
    return Tensor.from_blocks([space], [space], dict(enumerate(blocks)))


def matrix(t):
    return t.to_dense().reshape(round(np.prod(t.shape[: len(t.outputs)])), -1)


@every_symmetry
def test_roots_powers_and_logarithms_obey_their_identities(case):
    a, b = legs(case)
    for is_complex in False, True:
        x = Tensor.random([a, b.dual], [a, b.dual], seed=1, complex=is_complex)
        one = Tensor.identity(x.outputs)
        for t in x @ x.adjoint() + one, x + 9 * one:
            root = tn.sqrt(t)
            assert root.dtype == t.dtype and close(root @ root, t)
            assert close(tn.exp(-1.3 * tn.log(t)) @ t**0.3 @ t, one, 1e-11)
        assert close(x**3 @ x**-2.0, x, 1e-8) and close(x**0, one)


@every_group
def test_they_match_scipy_on_the_dense_matrix(case):
    a, b = legs(case)
    t = Tensor.random([b, b], [b, b], seed=1, complex=True)
    assert np.allclose(matrix(t ** Fraction(1, 2)), linalg.sqrtm(matrix(t)))
    assert np.allclose(linalg.expm(matrix(tn.log(t))), matrix(t))
    thin = Tensor.random([a, b], [b], seed=2, complex=True) @ Tensor.random([b], [b, b], seed=3)
    assert np.allclose(matrix(tn.pinv(thin)), linalg.pinv(matrix(thin), rtol=1e-12))
    kernel, expected = matrix(tn.null_space(thin)), linalg.null_space(matrix(thin), 1e-12)
    assert np.allclose(kernel @ kernel.conj().T, expected @ expected.conj().T)


@every_symmetry
def test_the_pseudo_inverse_and_the_kernel_divide_the_inputs(case):
    a, b = legs(case)
    t = Tensor.random([a, b], [b], seed=1, complex=True) @ Tensor.random([b], [b, a.dual, b], seed=2)
    p, n = tn.pinv(t), tn.null_space(t)
    assert close(t @ p @ t, t) and close(p @ t @ p, p, 1e-10) and close((t @ p).adjoint(), t @ p, 1e-10)
    assert close(p @ t + n @ n.adjoint(), Tensor.identity(t.inputs), 1e-10)
    assert close(n.adjoint() @ n, Tensor.identity(n.inputs))
    assert tn.null_space(Tensor.identity([a])).inputs[0].sectors == {}
    w = tn.qr(t.adjoint())[0]
    rest = tn.null_space(w.adjoint())  # which needs no SVD
    assert close(w @ w.adjoint() + rest @ rest.adjoint(), Tensor.identity(w.outputs))


def test_a_cutoff_is_absolute_and_rounding_is_judged_across_charges():
    t = operator([[3, 1], [1, 3]], [[1e-17]])
    assert tn.pinv(t).block(1) == 0 and tn.pinv(t, 0).block(1) == pytest.approx(1e17)
    assert np.allclose(tn.pinv(t, cutoff=3).block(0), 1 / 8)
    assert tn.null_space(t).inputs[0].sectors == {1: 1}
    assert tn.null_space(t, cutoff=3).inputs[0].sectors == {0: 1, 1: 1}
    assert tn.null_space(operator([[1, 0], [1, 0]], [[1]])).inputs[0].sectors == {0: 1}  # rows of length 1


def test_a_diagonal_tensor_is_never_factorized_and_keeps_its_smallest_entries(monkeypatch):
    for name in "svd", "eig", "eigh":
        monkeypatch.delattr(matrices, name)
    values = np.array([4, 1e-40, 0.25])
    s = operator(np.diag(values))
    found = tn.sqrt(s), s**-0.5, s**2, tn.log(s), tn.exp(s), tn.pinv(s, 1e-9)
    expected = values**0.5, values**-0.5, values**2, np.log(values), np.exp(values), [0.25, 0, 4]
    for t, entries in zip(found, expected, strict=True):
        assert np.allclose(t.block(0), np.diag(entries), rtol=1e-15, atol=0)


def test_rounding_below_zero_is_no_negative_eigenvalue():
    x = np.random.default_rng(0).standard_normal((9, 2))
    for t in operator(x @ x.T, [[-1e-17]]), operator(x @ x.T + 0j):
        root = tn.sqrt(t)
        assert close(root @ root, t) and close(root.adjoint(), root)


def test_the_branch_cut_belongs_to_the_upper_half_plane():
    assert tn.sqrt(operator([[complex(-4, -0.0)]])).block(0) == pytest.approx(2j)
    basis = np.random.default_rng(0).standard_normal((5, 5, 2)) @ [1, 1j]
    t = operator(basis @ np.diag([-1, -2, -3, -4, -5]) @ np.linalg.inv(basis))
    assert np.imag(tn.eigenvalues(tn.log(t))) == pytest.approx([np.pi] * 5)
    turn = tn.log(operator([[0, -1], [1, 0]]))
    assert turn.dtype == float and np.allclose(turn.block(0), [[0, -np.pi / 2], [np.pi / 2, 0]])


def test_a_block_that_cannot_be_diagonalised_has_its_root_and_logarithm():
    basis = np.array([[1.0, 2], [3, 4]])

    def jordan(value, above):
        return operator(basis @ [[value, above], [0, value]] @ np.linalg.inv(basis))

    assert close(tn.sqrt(jordan(4, 1)), jordan(2, 1 / 4))
    assert close(tn.log(jordan(4, 1)), jordan(np.log(4), 1 / 4))
    assert tn.sqrt(jordan(4, 1)).dtype == float
    rough = 30 * np.triu(np.random.default_rng(0).standard_normal((8, 8)), 1) + (2 + 1j) * np.eye(8)
    assert close(operator(rough) ** -0.3, operator(linalg.fractional_matrix_power(rough, -0.3)), 1e-11)


@every_symmetry
def test_a_truncated_eigh_keeps_the_values_largest_in_size(case):
    a, b = legs(case)
    x = Tensor.random([a, b.dual], [a, b.dual], seed=1, complex=True)
    h, bound = x + x.adjoint(), a.dim * b.dim / 2
    d, v = cut = tn.eigh(h, max_dim=bound)
    u, s, w = tn.svd(h, max_dim=bound)
    assert close(v @ d @ v.adjoint(), u @ s @ w, 1e-10) and close(h @ v, v @ d)
    assert cut.error == pytest.approx((h - u @ s @ w).norm())
    assert cut.discarded_weight == pytest.approx((cut.error / h.norm()) ** 2)


def test_eigh_still_gives_a_tuple_and_keeps_opposite_values_together():
    h = operator(np.diag([5, -2, 0.5]), [[2]])
    assert isinstance(whole := tn.eigh(h), tuple) and len(whole) == 2 and whole.error == 0
    assert tn.eigenvalues(tn.eigh(h, 2).d) == [5]
    assert tn.eigenvalues(tn.eigh(h, cutoff=1).d) == [-2, 2, 5]
    assert tn.eigh(h, space=Space(U1, {0: 2})).d.block(0).diagonal().tolist() == [-2, 5]


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (
            lambda: tn.sqrt(operator([[1]], [[-2]])),
            "charge 1 has the negative eigenvalue -2, and the tensor is real",
        ),
        (lambda: operator([[1, 5], [1, 1]]) ** 0.3, "power 0.3.*negative eigenvalue"),
        (lambda: tn.log(operator([[-1, 1], [0, -1]])), "negative eigenvalue"),
        (lambda: tn.log(operator([[1]], [[0]])), "charge 1 is singular"),
        (lambda: operator([[0.1, 0.3], [0.3, 0.9]]) ** -0.5, "singular"),
        (lambda: tn.sqrt(operator([[0, 1], [0, 0]])), "singular, and cannot be diagonalised"),
        (lambda: operator([[9]]) ** 400, "too large"),
        (lambda: operator([[9]]) ** 400.5, "too large"),
        (lambda: operator([[1]]) ** 1j, "real number"),
        (lambda: operator([[1]]) ** np.nan, "number of size"),
        (lambda: 2 ** operator([[1]]), "exponent"),
        (
            lambda: tn.sqrt(Tensor.zeros([Space(U1, {0: 1})], [Space(U1, {0: 2})])),
            "degeneracy 1 in the first",
        ),
        (lambda: tn.sqrt(4), "takes a tensor"),
        (lambda: tn.pinv(operator([[1]]), -1), "cutoff"),
        (lambda: operator(np.eye(2)).map_blocks(np.sum), "map_blocks returned.*must be 2 x 2"),
        (lambda: operator([[1]]).map_blocks(2), "function of a matrix"),
    ],
)
def test_a_fault_is_an_error_that_names_its_cause(fault, message):
    with pytest.raises(Error, match=message):
        fault()
