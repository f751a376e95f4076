"""The rules for functions of a tensor as a linear map.

In a basis of eigenvectors, f(a) changes by da times the divided differences (f(x) - f(y)) / (x - y) of the
eigenvalues. Those become the derivative where x = y, so equal values need no care.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from tndsl.jax import matrices
from tndsl.jax.exponential import change_of_exp
from tndsl.jax.factorizations import stored, with_blocks
from tndsl.jax.matrices import ROUNDING, Matrix, dagger
from tndsl.jax.rules import rule, unary
from tndsl.jax.steps import is_traced, value_of
from tndsl.support.errors import Error
from tndsl.tensor import exp_log, functions, powers, spectral
from tndsl.tensor.matrices import svd as block_svd
from tndsl.tensor.parallel import each_block
from tndsl.tensor.tensor import Tensor
from tndsl.tensor.truncation import zero_threshold

Map = Callable[[np.ndarray], np.ndarray]

_CLOSE = 1e-5  # below this relative distance, the derivative is the more accurate divided difference


def _by_blocks(t: Tensor, result: Tensor, prepare: Callable[[list[Matrix]], list[Map]]) -> Tensor:
    """`prepare` gives each block's pullback, from the adjoint of the result's gradient to the same of t's."""
    x = value_of(t)
    blocks = stored(x)
    pullbacks = cache(lambda: prepare([*blocks.values()]))

    def pullback(g: Tensor) -> Tensor:
        given = [dagger(block) for block in stored(g).values()]
        pulled = each_block(lambda block, pull: dagger(pull(block)), given, pullbacks(), effort=0.1)
        return with_blocks(x, dict(zip(blocks, pulled, strict=True)))

    return unary(t, result, pullback)


def _divided_differences(values: np.ndarray, f: Map, slope: Map, scale: Matrix | float) -> Matrix:
    """Where both values are zero and f has no slope, the entry is 0: the tensor is taken to keep its rank."""
    mapped, gaps = f(values), values[:, None] - values
    with np.errstate(all="ignore"):
        found = (mapped[:, None] - mapped) / gaps
        rows, columns = np.nonzero(np.abs(gaps) <= _CLOSE * scale)
        slopes = slope((values[rows] + values[columns]) / 2)
    found[rows, columns] = np.where(np.isfinite(slopes), slopes, 0)
    return found


def _in_eigenbasis(block: Matrix, spectrum: powers.Spectrum, differences: Matrix) -> Map:
    """The change of the function along e."""
    v, inverse = spectrum.vectors, spectrum.inverse
    if v is None or inverse is None:
        return lambda e: differences * e
    return lambda e: _like(block, e, v @ (differences * (inverse @ e @ v)) @ inverse)


def _by_doubling(block: Matrix, f: Map) -> Map:
    """The same without eigenvectors: it is the upper right corner of f([[block, e], [0, block]])."""

    def change(e: Matrix) -> Matrix:
        scale = np.abs(e).max() / np.abs(block).max() or 1.0
        doubled = f(np.block([[block, e / scale], [np.zeros_like(block), block]]))
        return _like(block, e, doubled[: len(e), len(e) :] * scale) if doubled.ndim == 2 else 0 * e

    return change


def _like(block: Matrix, e: Matrix, change: Matrix) -> Matrix:
    return change if np.iscomplexobj(block) or np.iscomplexobj(e) else change.real


@rule(functions.exp)
def _exp(t: Tensor) -> Tensor:
    def prepare(block: Matrix) -> Map:
        if np.abs(block - dagger(block)).max() > ROUNDING * np.abs(block).max():
            return partial(change_of_exp, block)
        spectrum = powers.spectrum_of(block)
        return _in_eigenbasis(block, spectrum, _divided_differences(spectrum.values, np.exp, np.exp, 1.0))

    return _by_blocks(t, functions.exp(value_of(t)), lambda blocks: each_block(prepare, blocks, effort=0.4))


def _branched(t: Tensor, result: Tensor, f: Map, slope: Map, of_matrix: Map) -> Tensor:
    """A function with a cut along the negative axis. Its eigenvalues are read as `powers` reads them."""

    def prepare(blocks: list[Matrix]) -> list[Map]:
        spectra = each_block(powers.spectrum_of, blocks, effort=0.4)
        largest = max((float(np.abs(spectrum.values).max()) for spectrum in spectra), default=0.0)
        return [of_block(block, spectrum, largest) for block, spectrum in zip(blocks, spectra, strict=True)]

    def of_block(block: Matrix, spectrum: powers.Spectrum, largest: float) -> Map:
        if spectrum.is_defective:
            return _by_doubling(block, of_matrix)
        values = powers.on_principal_branch(block, spectrum, largest, "cannot take the gradient: a block")
        scale = np.maximum(np.abs(values)[:, None], np.abs(values))
        return _in_eigenbasis(block, spectrum, _divided_differences(values, f, slope, scale))

    return _by_blocks(t, result, prepare)


@rule(functions.log)
def _log(t: Tensor) -> Tensor:
    return _branched(t, functions.log(value_of(t)), np.log, np.reciprocal, exp_log.log)


@rule(Tensor.__pow__)
def _power(t: Tensor, exponent: Any) -> Tensor:
    if is_traced(exponent):
        raise Error("the exponent of a tensor cannot be traced", "write exp(p * log(t))")
    p = value_of(exponent)
    result = value_of(t) ** p
    if p == int(p):
        return _whole_power(functions.inv(t) if p < 0 else t, abs(int(p))) if p else result
    p = float(p)
    return _branched(
        t, result, lambda x: x**p, lambda x: p * x ** (p - 1), lambda a: exp_log.exp(p * exp_log.log(a))
    )


def _whole_power(t: Tensor, count: int) -> Tensor:
    if count == 1:
        return t
    root = _whole_power(t, count // 2)
    return root @ root @ t if count % 2 else root @ root


@rule(functions.inv)
def _inv(t: Tensor) -> Tensor:
    inverse = functions.inv(value_of(t))
    return unary(t, inverse, lambda g: -(inverse.adjoint() @ g @ inverse.adjoint()))


@rule(functions.pinv)
def _pinv(t: Tensor, cutoff: float | None = None) -> Tensor:
    cutoff = value_of(cutoff)

    def prepare(blocks: list[Matrix]) -> list[Map]:
        factors = each_block(block_svd, blocks)
        threshold = zero_threshold(cutoff, blocks, [s for _, s, _ in factors])
        return [of_block(*found, threshold) for found in factors]

    def of_block(u: Matrix, s: np.ndarray, v: Matrix, threshold: float) -> Map:
        """The adjoint of the pseudo-inverse is u f(s) v, with f(s) = 1 / s above the threshold, else 0."""
        f, stays = matrices.reciprocal(s, threshold), s > threshold
        across = (f[:, None] - f) * matrices.reciprocal(s[:, None] - s, 0)
        slopes = np.where(stays[:, None] == stays, -f[:, None] * f, across)
        pull = matrices.of_singular_values((u, s, v), f, slopes, 0)
        return lambda g: dagger(pull(g))

    return _by_blocks(t, functions.pinv(value_of(t), cutoff), prepare)


@rule(spectral.entropy)
def _entropy(rho: Tensor) -> Any:
    x = value_of(rho)
    entropy = spectral.entropy(x)

    def pullback(g: float) -> Tensor:
        """With p = ρ / tr ρ, the gradient is -(ln p + S) / tr ρ on the support of ρ."""
        trace = x.trace().real
        d, v = spectral.eigh(x / trace, cutoff=ROUNDING)
        shifted = functions.log(d) + entropy * Tensor.identity(d.outputs)
        return v @ shifted @ v.adjoint() * (-g / trace)

    return unary(rho, entropy, pullback)
