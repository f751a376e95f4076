"""The Clebsch-Gordan coefficients of SU(n).

The highest state of c in a ⊗ b is what the raising operators annihilate, and the others follow by lowering.
Weights add, so once the states x of a and y of b are given, a state of c is known by its position k among
those of one weight. The arrays have that short axis in place of one over all states of c.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from tndsl.support.cache import cached
from tndsl.support.errors import Error
from tndsl.support.limits import require_memory
from tndsl.symmetry.equations import join
from tndsl.symmetry.groups.bases import fixed_vertices
from tndsl.symmetry.groups.patterns import LEVEL_SHIFT, Irrep, conjugates, depth_in_product, irrep, outcomes
from tndsl.symmetry.groups.representations import tidy
from tndsl.symmetry.labels import Dynkin

_MAX_DENSE = 30_000  # entries of a matrix of E; a larger one is sparse
_ACCURATE = 2e-14  # the error of lowering that needs no correction


class Highest(NamedTuple):
    """The highest states of the copies of c: Σ_i amplitudes[i, μ] |x[i], y[i]⟩."""

    x: np.ndarray
    y: np.ndarray
    amplitudes: np.ndarray


@cached(lambda found: 3 * found.amplitudes.nbytes + 400)
def highest(a: Dynkin, b: Dynkin, c: Dynkin) -> Highest:
    """The vertices of b ⊗ a are those of a ⊗ b with the two exchanged, so R is diagonal."""
    if a < b:
        y, x, amplitudes = highest(b, a, c)
        return Highest(x, y, amplitudes)
    first, second = irrep(a), irrep(b)
    if not any(c):
        signs = (-1.0) ** (first.depths >> LEVEL_SHIFT)
        return Highest(np.arange(len(first)), conjugates(a), signs[:, None] / np.sqrt(len(first)))
    x, y = join(depth_in_product(a, b, c) - first.depths, second.depths)
    targets, amplitudes = _raised(first, second, x, y)
    distinct, columns = np.unique(targets.ravel(), return_inverse=True)
    lowering = _matrix(columns.reshape(targets.shape), amplitudes, len(distinct))
    kernel = _annihilated(lowering, outcomes(b, a)[c])
    return Highest(x, y, fixed_vertices(kernel, np.lexsort((x, y)) if a == b else None))


def _annihilated(lowering: Any, count: int) -> np.ndarray:
    """Any orthonormal basis of the kernel of E, whose dimension is `count`."""
    if isinstance(lowering, np.ndarray):
        return np.linalg.eigh(lowering @ lowering.T)[1][:, :count]
    raising = lowering.T
    kernel = np.random.default_rng(0).normal(size=(lowering.shape[0], count))
    for _ in range(2):
        for state in kernel.T:
            state -= _solved(lambda trial: lowering @ (raising @ trial), lowering @ (raising @ state), 1e-11)
        kernel = np.linalg.qr(kernel)[0]
    return kernel


def coefficients(a: Dynkin, b: Dynkin, c: Dynkin, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The array [i, k, μ] for the product states |x[i], y[i]⟩."""
    if a < b:
        return coefficients(b, a, c, y, x)
    if any(c):
        return _coefficients(a, b, c)[x, y]
    singlet = highest(a, b, c)  # a bend pairs two large irreps, which have too many product states to list
    return (singlet.amplitudes[x, 0] * (singlet.y[x] == y))[:, None, None]


def dense_coefficients(a: Dynkin, b: Dynkin, c: Dynkin) -> np.ndarray:
    """The array [x, y, z, μ], with z any state of c."""
    first, second, total = irrep(a), irrep(b), irrep(c)
    shape = (len(first), len(second), len(total), highest(a, b, c).amplitudes.shape[1])
    require_memory(8 * np.prod(shape, dtype=float), f"the dense vertex {c} → {a} ⊗ {b}")
    pairs, z = join((first.depths[:, None] + second.depths).ravel() - depth_in_product(a, b, c), total.depths)
    x, y = np.divmod(pairs, len(second))
    dense = np.zeros(shape)
    dense[x, y, z] = tidy(coefficients(a, b, c, x, y)[np.arange(len(z)), total.within_weight[z]])
    return dense


@cached(lambda array: array.nbytes)
def _coefficients(a: Dynkin, b: Dynkin, c: Dynkin) -> np.ndarray:
    """Lowering magnifies rounding errors if all three irreps are large. Then it is done again, with care."""
    array, error = _lowered(a, b, c, with_care=False)
    return array if error < _ACCURATE else _lowered(a, b, c, with_care=True)[0]


def _lowered(a: Dynkin, b: Dynkin, c: Dynkin, with_care: bool) -> tuple[np.ndarray, float]:
    """The coefficients, and how far the last level is from being raised to the one before.

    Let X[pair, μ, z] be the coefficients of one level. The next level's obey X' K = E† X e, where E raises
    in a ⊗ b, e raises in c, and K = e† e. Since E sums over the roots, only entries of equal weight count.
    """
    first, second, total = irrep(a), irrep(b), irrep(c)
    top = highest(a, b, c).amplitudes
    shape = (len(first), len(second), total.widest, top.shape[1])
    require_memory(
        8 * np.prod(shape[:2], dtype=float) * (shape[2] * shape[3] + 4), f"the vertex {c} → {a} ⊗ {b}"
    )
    depths = (first.depths[:, None] + second.depths).ravel() - depth_in_product(a, b, c)
    pairs = np.flatnonzero(total.depths.take(np.searchsorted(total.depths, depths), mode="clip") == depths)
    pairs = pairs[np.argsort(depths[pairs] >> LEVEL_SHIFT, kind="stable")]
    ends = np.bincount(depths[pairs] >> LEVEL_SHIFT).cumsum().tolist()
    position = np.full(len(depths), -1)
    position[pairs] = np.arange(len(pairs))
    targets, amplitudes = _raised(first, second, *np.divmod(pairs, len(second)))
    targets = position[targets]
    amplitudes[targets < 0] = 0

    array = np.zeros((len(depths), *shape[2:]))
    array[pairs[: ends[0]], 0] = top
    state, error = top[:, :, None], 0.0
    for (above, start, stop), step in zip(
        zip([0, *ends], ends, ends[1:], strict=False), _steps(c), strict=True
    ):
        lowering = _matrix(
            (targets[start:stop] - above).clip(0, start - above - 1), amplitudes[start:stop], start - above
        )
        is_allowed = (depths[pairs[start:stop], None] == total.depths[step.states])[:, None]
        wanted = state @ step.raising
        source = _applied(lowering, wanted) * is_allowed
        state = source @ step.inverse
        if with_care:
            state += _correction(state, source, lowering, step, is_allowed)
        rows, _, z = is_allowed.nonzero()
        array[pairs[start + rows], total.within_weight[step.states][z]] = state[rows, :, z]
        if stop == len(pairs):
            error = abs(_applied(lowering.T, state) - wanted).max() / abs(step.raising).max()
    return array.reshape(shape), error


class _Step(NamedTuple):
    """From one level of an irrep down to the next."""

    states: slice
    raising: np.ndarray  # e
    gram: np.ndarray  # K
    inverse: np.ndarray


@cached(lambda steps: sum(3 * step.gram.nbytes + 600 for step in steps))
def _steps(c: Dynkin) -> list[_Step]:
    total, steps = irrep(c), []
    for above, states in pairwise(total.levels):
        raising = total.raising(above, states)
        gram = raising.T @ raising * (total.depths[states, None] == total.depths[states])
        steps.append(_Step(states, raising, gram, np.linalg.inv(gram)))
    return steps


def _correction(
    state: np.ndarray, source: np.ndarray, lowering: Any, step: _Step, is_allowed: np.ndarray
) -> np.ndarray:
    """Towards the solution of E†E X' + X' K = 2 E† X e, which no error of X outgrows."""
    raising = lowering.T

    def operator(flat: np.ndarray) -> np.ndarray:
        trial = flat.reshape(state.shape)
        return (_applied(lowering, _applied(raising, trial)) * is_allowed + trial @ step.gram).ravel()

    return _solved(operator, 2 * source.ravel() - operator(state), 0.01).reshape(state.shape)


def _solved(operator: Callable[[np.ndarray], np.ndarray], image: np.ndarray, tolerance: float) -> np.ndarray:
    """By conjugate gradients."""
    from scipy.sparse.linalg import LinearOperator, cg

    solution, failure = cg(LinearOperator((len(image),) * 2, operator, dtype=float), image, rtol=tolerance)
    if failure:
        raise Error("the Clebsch-Gordan coefficients of these charges do not converge")
    return solution


def _raised(first: Irrep, second: Irrep, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pairs that E takes each pair (x, y) to, as row-major numbers, and the amplitudes."""
    width = len(second)
    targets = np.hstack([first.raised[x] * width + y[:, None], x[:, None] * width + second.raised[y]])
    return targets, np.hstack([first.amplitudes[x], second.amplitudes[y]])


def _matrix(columns: np.ndarray, values: np.ndarray, width: int) -> Any:
    """The matrix with these entries in each row. Entries in one place add."""
    height = len(columns)
    if height * width <= _MAX_DENSE:
        places = columns + width * np.arange(height)[:, None]
        return np.bincount(places.ravel(), values.ravel(), height * width).reshape(height, width)
    from scipy.sparse import csr_array

    starts = np.arange(0, columns.size + 1, columns.shape[1])
    return csr_array((values.ravel(), columns.ravel(), starts), (height, width))


def _applied(matrix: Any, array: np.ndarray) -> np.ndarray:
    return (matrix @ array.reshape(len(array), -1)).reshape(-1, *array.shape[1:])
