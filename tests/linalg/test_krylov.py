import numpy as np
import pytest
from scipy.linalg import expm

from tests.tensor.samples import close, every_symmetry, legs
from tndsl import eigenvalues, eigs, evolve, exp, serial_blas, solve
from tndsl.linalg import eigensolver, linear_system
from tndsl.support.errors import Error
from tndsl.symmetry import Fibonacci
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor


@pytest.fixture(autouse=True)
def one_blas_thread():
    """The dense matrices here are too small to gain from more."""
    with serial_blas:
        yield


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


def dense(f, start):
    return np.column_stack([f(Tensor.from_vector(x, start)).to_vector() for x in np.eye(start.size)])


@every_symmetry
def test_the_solvers_agree_with_functions_of_tensors(case):
    """x ↦ a x + x b has the sums of the eigenvalues, and the exponential x ↦ exp(a) x exp(b)."""
    v, w = legs(case)
    a, b = Tensor.random([v, w], [v, w], seed=1, complex=True), Tensor.random([w], [w], seed=2)
    x = Tensor.random([v, w], [w], seed=3)

    def f(x):
        return a @ x + x @ b

    sums = [p + q for c in x.blocks for p in eigenvalues(a, c) for q in eigenvalues(b, c)]
    assert eigs(f, x)[0] == pytest.approx([max(sums, key=abs)])
    assert close(f(solve(f, x)), x, 1e-11)
    assert close(evolve(f, x, 0.3 - 0.2j), exp((0.3 - 0.2j) * a) @ x @ exp((0.3 - 0.2j) * b), 1e-11)


def test_the_two_other_kinds_of_eigenproblem():
    start = like(6)
    values = [-3, 2.9, 2.9, -2, *np.linspace(-1, 1, start.size - 4)]
    assert eigs(with_spectrum(start, values), start, 3, hermitian=True)[0] == pytest.approx([-3, 2.9, 2.9])
    values = [2j, -1 + 1j, 5, 0.1, *np.linspace(1, 4, start.size - 4)]
    found, _ = eigs(with_spectrum(start, values, hermitian=False), start, 3, "lowest")
    assert found == pytest.approx([-1 + 1j, 2j, 0.1])


@pytest.mark.parametrize("hermitian", [False, True])
@pytest.mark.parametrize("time", [1e-9, 0.4, -12.0, -9j, -3 + 2j])
def test_evolution_matches_the_dense_exponential(time, hermitian):
    x = like(6)
    f = with_spectrum(x, np.linspace(2, 9, x.size), hermitian=hermitian)
    expected, found = expm(time * dense(f, x)) @ x.to_vector(), evolve(f, x, time)
    assert found.dtype == expected.dtype
    assert np.linalg.norm(found.to_vector() - expected) < 1e-11 * np.linalg.norm(expected)


def test_evolution_of_special_tensors_and_stiff_maps():
    x = like(6)
    assert close(evolve(lambda t: 1e4 * t, x, 1j), np.exp(1e4j) * x, 1e-10)
    assert close(evolve(lambda t: 0 * t, x, 1), x) and evolve(lambda t: t, 0 * x, 1).norm() == 0
    rates = np.concatenate([[0], np.geomspace(1, 1e3, x.size - 1)])
    cooled = evolve(lambda t: Tensor.from_vector(rates * t.to_vector(), t), x, -1)
    assert np.allclose(cooled.to_vector(), np.exp(-rates) * x.to_vector(), rtol=0, atol=1e-11)


def test_indefinite_and_badly_conditioned_systems_are_solved():
    b = like(6)
    for values in np.linspace(-1, 1, b.size), np.geomspace(1e-7, 1, b.size):
        f = with_spectrum(b, values)
        assert np.allclose(solve(f, b).to_vector(), np.linalg.solve(dense(f, b), b.to_vector()), rtol=1e-5)
    assert solve(f, 0 * b).norm() == 0
    assert close(solve(lambda t: 1e200 * t, b, start=1e-200 * b) * 1e200, b)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda x: solve(with_spectrum(x, np.arange(x.size)), x), "singular"),
        (lambda x: solve(lambda t: 0 * t, x), "singular"),
        (
            lambda x: eigs(with_spectrum(x, np.arange(x.size), hermitian=False), x, hermitian=True),
            "it is not",
        ),
        (lambda x: eigs(lambda t: t + like(2), like(2)), "not linear"),
        (lambda x: eigs(lambda t: like(2), x), "output 1 of the function's result"),
        (lambda x: solve(lambda t: t, x, start=like(2)), "output 1 of the start"),
        (lambda x: evolve(lambda t: t.norm(), x, 1), "must return a tensor"),
        (lambda x: evolve(x, lambda t: t, 1), "a tensor after the function"),
        (lambda x: evolve(lambda t: t, x, 1000), "too large"),
        (lambda x: evolve(with_spectrum(x, np.arange(x.size)), x, 1e12j), "did not converge"),
        (lambda x: evolve(lambda t: t, x, np.nan), "`time`"),
        (lambda x: eigs(lambda t: t, x, which="LM"), "`which`"),
        (lambda x: eigs(lambda t: t, x, 0), "`count`"),
        (lambda x: solve(lambda t: t, x, tolerance=0), "`tolerance`"),
    ],
)
def test_a_fault_is_an_error_that_names_its_cause(fault, message):
    with pytest.raises(Error, match=message):
        fault(like(5))


def test_solvers_that_do_not_converge_say_so(monkeypatch):
    monkeypatch.setattr(eigensolver, "MAX_RESTARTS", 1)
    monkeypatch.setattr(linear_system, "LAST_WIDTH", 10)
    for solver in eigs, solve:
        with pytest.raises(Error, match="did not converge in"):
            solver(lambda t: Tensor.from_vector(np.roll(t.to_vector(), 1), t), like(12))


@pytest.mark.parametrize("size", [3, 50])
def test_a_map_that_is_only_rounding_has_the_eigenvalue_zero_but_a_small_one_is_solved(size):
    line, space = (Space(Fibonacci(), {1: n}) for n in (1, size))
    w, x = Tensor.isometry([space], [space], seed=1), Tensor.random([space], [line], seed=2)
    values, (a, b) = eigs(lambda x: w.adjoint() @ (w @ x) - x, x, 2, hermitian=True)
    assert values == [0, 0] and (a.norm(), b.norm(), a.inner(b)) == pytest.approx((1, 1, 0))
    h = w @ Tensor.from_blocks([space], [space], {1: np.diag(0.5 ** np.arange(size))}) @ w.adjoint()
    assert eigs(1e-20 * h, x)[0][0] * 1e20 == pytest.approx(1, rel=1e-12)
