"""Powers, logarithms and inverses of an operator's buffer.

Each block takes the cheapest sound route: its diagonal if it has nothing else, its eigenvectors if they are
well conditioned, and otherwise its logarithm, which needs no eigenvectors.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real

import numpy as np

from tndsl.support.errors import Error
from tndsl.support.limits import MAX_TENSOR_EXPONENT
from tndsl.symmetry.base import Charge
from tndsl.symmetry.labels import quote
from tndsl.tensor import exp_log, matrices
from tndsl.tensor.blocks import checked_blocks, joined
from tndsl.tensor.fillings import require_square_blocks
from tndsl.tensor.mismatch import require_operator
from tndsl.tensor.parallel import each_block
from tndsl.tensor.signature import Signature

_ROUNDING = 1e-12  # an eigenvalue this far below zero, relative to the largest, counts as zero
_WORST_CONDITION = 1e4  # of eigenvectors that are still used
_EPSILON = float(np.finfo(float).eps)


def power(signature: Signature, data: np.ndarray, exponent: float) -> np.ndarray:
    """The principal power, for any real exponent."""
    if not isinstance(exponent, Real) or isinstance(exponent, bool):
        raise Error(f"the power of a tensor is a real number, not {quote(exponent)}")
    if not abs(exponent) <= MAX_TENSOR_EXPONENT:
        raise Error(f"the power of a tensor is a number of size up to {MAX_TENSOR_EXPONENT:,}")
    require_operator("take a power", signature)
    p = float(exponent)
    if p == math.floor(p):
        return _whole_power(signature, inverse(signature, data) if p < 0 else data, int(abs(p)))

    def of_logarithm(matrix: np.ndarray) -> np.ndarray:
        return exp_log.exp(p * matrix)

    name = "square root" if p == 0.5 else f"power {p:g}"
    return _apply(
        _BranchedFunction(name, lambda values: values**p, of_logarithm, allows_zero=p > 0), signature, data
    )


def logarithm(signature: Signature, data: np.ndarray) -> np.ndarray:
    """The principal logarithm."""
    require_operator("take the logarithm", signature)
    return _apply(_BranchedFunction("logarithm", np.log, np.asarray, allows_zero=False), signature, data)


def inverse(signature: Signature, data: np.ndarray) -> np.ndarray:
    """The inverse, whose type is the adjoint of `signature`."""
    blocks = checked_blocks(signature, data, "inv")
    require_square_blocks("the tensor has no inverse", signature)
    largest = max((float(np.linalg.norm(block, 1)) for block in blocks.values()), default=0.0)
    inverses = each_block(matrices.inverse, blocks.values(), effort=0.2)
    for charge, found in zip(blocks, inverses, strict=True):
        if not largest * float(np.linalg.norm(found, 1)) * _EPSILON < 0.1:  # not one digit would be right
            raise Error(
                "the tensor has no inverse: "
                f"its block of charge {signature.symmetry.format(charge)} is singular",
                "pinv(t, cutoff) inverts the singular values above a cutoff, and drops the rest",
            )
    return joined(signature.adjoint, inverses, data.dtype)


def _whole_power(signature: Signature, data: np.ndarray, count: int) -> np.ndarray:
    def raised(block: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            if matrices.is_diagonal(block):
                return block.diagonal() ** count
            return np.linalg.matrix_power(block, count)

    found = [raised(block) for block in checked_blocks(signature, data, "a power").values()]
    return _finite(signature, found, data.dtype, "power")


@dataclass(frozen=True)
class _BranchedFunction:
    """A function with a branch cut along the negative real axis."""

    name: str
    of_values: Callable[[np.ndarray], np.ndarray]
    of_logarithm: Callable[[np.ndarray], np.ndarray]  # the function of a matrix, given its logarithm
    allows_zero: bool


@dataclass(frozen=True)
class Spectrum:
    """block = vectors @ diag(values) @ inverse. Diagonal and defective blocks come without vectors."""

    values: np.ndarray
    vectors: np.ndarray | None = None
    inverse: np.ndarray | None = None
    is_defective: bool = False


def spectrum_of(block: np.ndarray) -> Spectrum:
    if matrices.is_diagonal(block):
        return Spectrum(block.diagonal())
    if np.abs(block - block.conj().T).max() <= 1e-14 * np.abs(block).max():
        values, vectors = matrices.eigh(block)
        return Spectrum(values, vectors, vectors.conj().T)
    values, vectors = matrices.eig(block)
    inverted = matrices.inverse(vectors)
    # The eigenvectors have length 1, so a row of the inverse is as long as its eigenvalue is sensitive.
    if np.abs(inverted).max() < _WORST_CONDITION:
        return Spectrum(values, vectors, inverted)
    return Spectrum(values, is_defective=True)


def _apply(function: _BranchedFunction, signature: Signature, data: np.ndarray) -> np.ndarray:
    blocks = checked_blocks(signature, data, f"the {function.name}")
    spectra = each_block(spectrum_of, blocks.values(), effort=0.4)
    largest = max((float(np.abs(spectrum.values).max()) for spectrum in spectra), default=0.0)

    def mapped(block: np.ndarray, charge: Charge, spectrum: Spectrum) -> np.ndarray:
        refusal = f"cannot take the {function.name}: the block of charge {signature.symmetry.format(charge)}"
        with np.errstate(over="ignore", invalid="ignore"):
            result = _of_block(function, block, spectrum, largest, refusal)
        return result if data.dtype.kind == "c" else result.real

    results = each_block(mapped, blocks.values(), list(blocks), spectra, effort=0.05)
    return _finite(signature, results, data.dtype, function.name)


def _of_block(
    function: _BranchedFunction, block: np.ndarray, spectrum: Spectrum, largest: float, refusal: str
) -> np.ndarray:
    """The function of one block, or only its diagonal if it has no other entries."""
    values = on_principal_branch(block, spectrum, largest, refusal)
    if spectrum.is_defective:
        if np.linalg.matrix_rank(block) < len(block):
            raise Error(f"{refusal} is singular, and cannot be diagonalised")
        return function.of_logarithm(exp_log.log(block))
    if not (function.allows_zero or values.all()):
        raise Error(
            f"{refusal} is singular",
            "truncate the tensor first; for a negative power, take the positive power of pinv(t, cutoff)",
        )
    mapped = function.of_values(values)
    return mapped if spectrum.vectors is None else (spectrum.vectors * mapped) @ spectrum.inverse


def on_principal_branch(block: np.ndarray, spectrum: Spectrum, largest: float, refusal: str) -> np.ndarray:
    """The eigenvalues, with those that are zero or negative within rounding made exactly so."""
    values = spectrum.values
    slack = 1e-6 if spectrum.is_defective else _ROUNDING  # rounding splits a defective eigenvalue widely
    is_zero = (values.real <= 0) & (np.abs(values) <= _ROUNDING * largest)
    is_negative = (values.real < 0) & (np.abs(values.imag) <= slack * np.abs(values)) & ~is_zero
    if is_negative.any():
        lowest = values.real[is_negative].min()
        if block.dtype.kind != "c":
            raise Error(
                f"{refusal} has the negative eigenvalue {lowest:.6g}, and the tensor is real",
                "for a complex result, start from (1 + 0j) * t in Python, or (1 + 0i) * t in a file",
            )
        if spectrum.is_defective:
            raise Error(f"{refusal} has the negative eigenvalue {lowest:.6g}, and cannot be diagonalised")
        values = np.where(is_negative, values.real, values).astype(complex)  # on the upper side of the cut
    if spectrum.vectors is not None:  # computed eigenvalues are no better than their rounding
        is_zero |= np.abs(values) <= len(block) * _EPSILON * np.abs(values).max()
    return np.where(is_zero, 0, values)


def _finite(signature: Signature, blocks: list[np.ndarray], dtype: np.dtype, name: str) -> np.ndarray:
    if not all(np.isfinite(block).all() for block in blocks):
        raise Error(f"the entries of this {name} are too large for floating point")
    return joined(signature, blocks, dtype)
