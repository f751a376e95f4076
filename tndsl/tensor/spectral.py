"""Functions of a tensor as an operator: its spectrum, exponential, inverse and entropy."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from tndsl.support.errors import Error
from tndsl.symmetry.base import Charge
from tndsl.tensor.blocks import allowed_charge
from tndsl.tensor.factorizations import assemble, diagonal, finite_blocks
from tndsl.tensor.fillings import require_square_blocks
from tndsl.tensor.mismatch import require_operator
from tndsl.tensor.signature import signature
from tndsl.tensor.space import Space, fuse_all
from tndsl.tensor.tensor import Tensor

TOLERANCE = 1e-10  # what counts as rounding, relative to the largest entry or eigenvalue

Blocks = Mapping[Charge, np.ndarray]


def eigh(t: Tensor) -> tuple[Tensor, Tensor]:
    """(d, v) of a Hermitian t = v @ d @ v†, with v unitary and d diagonal and ascending in each block."""
    blocks = _hermitian_blocks(t, "eigh", "eig takes any operator")
    return _eigensystem(t, _each(np.linalg.eigh, blocks))


def eig(t: Tensor) -> tuple[Tensor, Tensor]:
    """(d, v) with t @ v = v @ d, and d diagonal and ascending by real part in each block."""
    found = {}
    for charge, (values, vectors) in _each(np.linalg.eig, _operator_blocks(t, "eig")).items():
        order = np.argsort(values)
        found[charge] = values[order], vectors[:, order]
    return _eigensystem(t, found)


def eigenvalues(t: Tensor, charge: object = None) -> list[float] | list[complex]:
    """The eigenvalues of every block, or of one, ascending by real part; a multiplet is listed once.

    They are real numbers if all of them are real within rounding.
    """
    blocks = _operator_blocks(t, "eigenvalues")
    if charge is not None:
        total = allowed_charge(t._signature, charge)
        blocks = {total: blocks[total]}
    solve = np.linalg.eigvalsh if _not_hermitian(blocks, 1e-14) is None else np.linalg.eigvals
    values = np.sort(np.concatenate([np.empty(0), *_each(solve, blocks).values()]))
    is_real = np.abs(values.imag).max(initial=0) <= 1e-13 * np.abs(values).max(initial=0)
    return (values.real if is_real else values).tolist()


def exp(t: Tensor) -> Tensor:
    """The exponential of an operator."""
    from scipy.linalg import expm

    blocks = _operator_blocks(t, "exp")
    with np.errstate(all="ignore"):
        result = assemble(t._signature, map(expm, blocks.values()), t.dtype)
    if not np.isfinite(result._data).all():
        raise Error("the exponential of this tensor is too large for floating point")
    return result


def inv(t: Tensor) -> Tensor:
    """The inverse, a map from t's outputs to its inputs."""
    blocks = finite_blocks(t, "inv")
    require_square_blocks("the tensor has no inverse", t._signature)
    largest = max((np.linalg.norm(block, 1) for block in blocks.values()), default=0.0)
    inverses = []
    for charge, block in blocks.items():
        try:
            inverses.append(np.linalg.inv(block))
            condition = float(largest) * float(np.linalg.norm(inverses[-1], 1))
        except np.linalg.LinAlgError:
            condition = np.inf
        if not condition * np.finfo(float).eps < 0.1:  # not one digit of the inverse would be right
            raise Error(
                f"the tensor has no inverse: its block of charge {t.symmetry.format(charge)} is singular"
            )
    return assemble(t._signature.adjoint, inverses, t.dtype)


def entropy(rho: Tensor) -> float:
    """The von Neumann entropy -Σ d_c tr(ρ_c ln ρ_c) of a density matrix, once it is scaled to trace 1."""
    spectra = _each(np.linalg.eigvalsh, _hermitian_blocks(rho, "entropy", "it takes a density matrix"))
    values = np.concatenate([np.empty(0), *spectra.values()])
    dims = np.repeat([rho.symmetry.dim(charge) for charge in spectra], [len(s) for s in spectra.values()])
    if values.min(initial=0) < -TOLERANCE * values.max(initial=0):
        raise Error(f"entropy takes a density matrix, and this tensor has the eigenvalue {values.min():.6g}")
    if not values.any():
        raise Error("entropy takes a density matrix, and this tensor is zero")
    dims, values = dims[values > 0], values[values > 0]
    values /= dims @ values
    return float(-(dims * values) @ np.log(values)) + 0.0


def dim(value: Space | Tensor) -> float:
    """Σ n_c d_c of a space, or of the space on which an operator acts; an int where that is whole."""
    if isinstance(value, Tensor):
        require_operator("tell on which space the tensor acts", value._signature)
        value = fuse_all(value.symmetry, value.outputs)
    if not isinstance(value, Space):
        raise Error(f"dim takes a space or an operator, not {type(value).__name__}")
    return round(value.dim) if value.dim == round(value.dim) else value.dim


def _operator_blocks(t: Tensor, function: str) -> Blocks:
    blocks = finite_blocks(t, function)
    require_operator(f"apply {function} to a tensor whose outputs are not its inputs", t._signature)
    return blocks


def _hermitian_blocks(t: Tensor, function: str, hint: str) -> Blocks:
    blocks = _operator_blocks(t, function)
    if found := _not_hermitian(blocks, TOLERANCE):
        raise Error(
            f"{function} needs a Hermitian tensor, but the block of charge {t.symmetry.format(found[0])} "
            f"differs from its adjoint by {found[1]:.3g}",
            hint,
        )
    return blocks


def _not_hermitian(blocks: Blocks, tolerance: float) -> tuple[Charge, float] | None:
    """The first charge whose block is not Hermitian, and by how much."""
    largest = max((np.abs(block).max() for block in blocks.values()), default=0)
    for charge, block in blocks.items():
        if (excess := np.abs(block - block.conj().T).max()) > tolerance * largest:
            return charge, excess
    return None


def _each(solve: Callable[[np.ndarray], Any], blocks: Blocks) -> dict[Charge, Any]:
    try:
        return {charge: solve(block) for charge, block in blocks.items()}
    except np.linalg.LinAlgError:
        raise Error("the eigenvalues of this tensor did not converge") from None


def _eigensystem(t: Tensor, found: Mapping[Charge, tuple[np.ndarray, np.ndarray]]) -> tuple[Tensor, Tensor]:
    values, vectors = [pair[0] for pair in found.values()], [pair[1] for pair in found.values()]
    bond = Space._of(t.symmetry, {charge: len(pair[0]) for charge, pair in found.items()})
    return (
        diagonal(
            signature(t.symmetry, (bond,), (bond,)), values, np.result_type(float, *{x.dtype for x in values})
        ),
        assemble(
            signature(t.symmetry, t.outputs, (bond,)),
            vectors,
            np.result_type(t.dtype, *{x.dtype for x in vectors}),
        ),
    )
