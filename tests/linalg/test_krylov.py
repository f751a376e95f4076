import numpy as np
import pytest

from tndsl import eigs, solve
from tndsl.support.errors import Error
from tndsl.symmetry import Fibonacci
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor


def lowest(f, start, count=1):
    return eigs(f, start, count, "lowest", hermitian=True)


def like(width):
    leg = Space(Fibonacci(), {1: width, "tau": width})
    return Tensor.random([leg], [leg], seed=1)


def with_spectrum(start, values, complex=False, hermitian=True):
    """A map with these eigenvalues in a random basis."""
    noise = np.random.default_rng(2).standard_normal((2, start.size, start.size))
    basis = np.linalg.qr(noise[0] + 1j * noise[1] if complex else noise[0])[0]
    if not hermitian:
        basis = basis + 0.3 * noise[1] / start.size**0.5
    matrix = basis @ (np.diag(values) if np.ndim(values) == 1 else values) @ np.linalg.inv(basis)
    return lambda t: Tensor.from_vector(matrix @ t.to_vector(), t)


@pytest.mark.parametrize("complex", [False, True])
@pytest.mark.parametrize("width", [2, 8])
@pytest.mark.parametrize("bottom", [[-3, -3, -3, -3, -2], [0, 0, 0, 0.5, 0.5]])
def test_every_copy_of_a_low_level_is_found(bottom, width, complex):
    start = like(width)
    apply = with_spectrum(start, [*bottom, *np.linspace(1, 4, start.size - 5)], complex)
    values, vectors = lowest(apply, start, 5)
    assert values == pytest.approx(bottom, abs=1e-11)
    assert np.allclose([[x.inner(y) for x in vectors] for y in vectors], np.eye(5))
    assert all((apply(x) - value * x).norm() < 1e-9 for value, x in zip(values, vectors, strict=True))
    assert all(x.dtype.kind == "fc"[complex] for x in vectors)


@pytest.mark.parametrize("factor", [0.0, 2.0, -1e200])
def test_a_multiple_of_the_identity_has_one_level(factor):
    assert lowest(lambda t: factor * t, like(8), 3)[0] == pytest.approx([factor] * 3, rel=1e-13, abs=1e-13)


def test_a_small_space_gives_all_that_it_has():
    assert lowest(lambda t: 2 * t, like(1), 5)[0] == pytest.approx([2, 2])


@pytest.mark.parametrize("complex", [False, True])
@pytest.mark.parametrize("width", [2, 8])
def test_dominant_eigenvalues_come_with_their_copies_and_conjugates(width, complex):
    start = like(width)
    matrix = np.diag([1, -0.9, -0.9, -0.9, 0, 0, *np.linspace(0, 0.5, start.size - 6)])
    matrix[4, 5], matrix[5, 4] = 0.7, -0.7
    apply = with_spectrum(start, matrix, complex, hermitian=False)
    values, vectors = eigs(apply, start, 6)
    assert np.abs(values) == pytest.approx([1, 0.9, 0.9, 0.9, 0.7, 0.7], abs=1e-10)
    assert all((apply(x) - value * x).norm() < 1e-9 for value, x in zip(values, vectors, strict=True))
    assert vectors[0].dtype.kind == "fc"[complex]


def test_a_map_of_low_rank_has_zeros_after_its_rank():
    start = like(8)
    values, _ = eigs(lambda t: start * (start.inner(t) / start.inner(start)), start, 3)
    assert np.abs(values) == pytest.approx([1, 0, 0], abs=1e-10)


@pytest.mark.parametrize("complex", [False, True])
def test_a_linear_system_is_solved(complex):
    target = like(8)
    apply = with_spectrum(target, np.linspace(0.2, 2, target.size), complex, hermitian=False)
    assert (apply(solve(apply, target)) - target).norm() < 1e-10
    assert 1e-6 < (apply(solve(apply, target, products=5)) - target).norm() < 0.2 * target.norm()


@pytest.mark.parametrize("solver", [lowest, eigs, solve])
def test_overflow_stops_a_solver(solver):
    with pytest.raises(Error, match="NaN or infinite"):
        solver(lambda t: t * 1e300 * 1e300, like(8))
