"""The spectrum of an operator: its eigenvalues, eigenvectors and entropy."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, Self

import numpy as np

from tndsl.support.errors import Error
from tndsl.symmetry.base import Charge
from tndsl.tensor import matrices
from tndsl.tensor.blocks import allowed_charge
from tndsl.tensor.exhaustion import allocates
from tndsl.tensor.factors import assemble, bond_signatures, finite_blocks
from tndsl.tensor.mismatch import require_operator
from tndsl.tensor.parallel import each_block
from tndsl.tensor.space import Space, fuse_all, plain_dim
from tndsl.tensor.tensor import Tensor
from tndsl.tensor.truncation import check_truncation, kept_counts, truncation_error

TOLERANCE = 1e-10  # what counts as rounding, relative to the largest entry or eigenvalue

Blocks = Mapping[Charge, np.ndarray]
Asymmetry = tuple[float, float]  # the largest entry of a block, and of its difference from its adjoint


class Eigensystem(tuple[Tensor, Tensor]):
    """The result of `eigh`: the pair `d, v` with t ≈ v @ d @ v†, and what was lost by truncating.

    Attributes
    ----------
    d
        The eigenvalues, as a diagonal tensor that ascends within each block.
    v
        The isometry whose columns are the eigenvectors.
    error
        The norm of t - v @ d @ v†.
    discarded_weight
        (error / norm of t)².
    """

    error: float
    discarded_weight: float

    def __new__(cls, d: Tensor, v: Tensor, error: float, discarded_weight: float) -> Self:
        result = super().__new__(cls, (d, v))
        result.error, result.discarded_weight = error, discarded_weight
        return result

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.d, self.v, self.error, self.discarded_weight

    @property
    def d(self) -> Tensor:
        """The eigenvalues, as a diagonal tensor."""
        return self[0]

    @property
    def v(self) -> Tensor:
        """The eigenvectors, as an isometry."""
        return self[1]


@allocates
def eigh(
    t: Tensor,
    max_dim: float | None = None,
    cutoff: float | None = None,
    space: Space | None = None,
    *,
    split_degenerate: bool = False,
) -> Eigensystem:
    """Diagonalise a Hermitian operator, and optionally keep only the eigenvalues that are largest in size.

    The truncation is that of `svd`, applied to the sizes of the eigenvalues.

    Parameters
    ----------
    t
        A Hermitian tensor whose outputs are its inputs.
    max_dim
        The most that the new bond's dimension Σ n_c d_c may be.
    cutoff
        Only eigenvalues larger than this in size stay.
    space
        The most that each charge's degeneracy may be.
    split_degenerate
        Whether the cut may fall between eigenvalues of equal size.

    Returns
    -------
    Eigensystem
        It unpacks as `d, v`, with t ≈ v @ d @ v†. Its `error` is the norm of what was dropped.

    Examples
    --------
    >>> V = tn.Space(tn.symmetry("U1"), {0: 2, 1: 1})
    >>> h = tn.Tensor.from_blocks([V], [V], {0: [[1, 0], [0, -3]], 1: 2})
    >>> d, v = cut = tn.eigh(h, max_dim=2)
    >>> tn.eigenvalues(d), cut.error
    ([-3.0, 2.0], 1.0)
    """
    blocks = operator_blocks(t, "eigh")
    check_truncation(t.symmetry, max_dim, cutoff, space)
    both = each_block(lambda x: (_asymmetry(x), matrices.eigh(x)), blocks.values(), effort=0.4)
    _require_hermitian(t, [asymmetry for asymmetry, _ in both], "eigh", "eig takes any operator")
    found = [pair for _, pair in both]
    if max_dim is None and cutoff is None and space is None:
        return Eigensystem(*_tensors(t, found), 0.0, 0.0)
    sizes = {c: np.sort(np.abs(values))[::-1] for c, (values, _) in zip(blocks, found, strict=True)}
    counts = kept_counts(t.symmetry, sizes, max_dim, cutoff, space, split_degenerate)
    kept = []
    for (values, vectors), count in zip(found, counts, strict=True):
        largest = np.sort(np.argsort(-np.abs(values), kind="stable")[:count])
        kept.append((values[largest], vectors[:, largest]))
    return Eigensystem(*_tensors(t, kept, space), *truncation_error(t.symmetry, sizes, counts))


@allocates
def eig(t: Tensor) -> tuple[Tensor, Tensor]:
    """Diagonalise any operator.

    Parameters
    ----------
    t
        A tensor whose outputs are its inputs.

    Returns
    -------
    d, v : Tensor
        The eigenvalues and eigenvectors, with `t @ v` equal to `v @ d`. Each block of `d` is diagonal and
        ascends by real part.

    Examples
    --------
    >>> V = tn.Space(tn.symmetry("U1"), {0: 2, 1: 1})
    >>> t = tn.Tensor.random([V], [V], seed=1)
    >>> d, v = tn.eig(t)
    >>> (t @ v - v @ d).norm() < 1e-12
    True
    """
    return _tensors(t, each_block(matrices.eig, operator_blocks(t, "eig").values(), effort=3))


@allocates
def eigenvalues(t: Tensor, charge: object = None) -> list[float] | list[complex]:
    """List the eigenvalues of an operator.

    Parameters
    ----------
    t
        A tensor whose outputs are its inputs.
    charge
        A total charge, to list only the eigenvalues of its block.

    Returns
    -------
    list of float or complex
        They ascend by real part, and a multiplet is listed once. They are real numbers if all of them are
        real within rounding.

    Examples
    --------
    >>> spin = tn.Space(tn.symmetry("SU2"), {"1/2": 1})
    >>> h = tn.Tensor.from_blocks([spin, spin], [spin, spin], {0: -0.75, 1: 0.25})
    >>> tn.eigenvalues(h), tn.eigenvalues(h, charge=1)
    ([-0.75, 0.25], [0.25])
    """
    blocks = operator_blocks(t, "eigenvalues")
    if charge is not None:
        total = allowed_charge(t._signature, charge)
        blocks = {total: blocks[total]}
    solve = np.linalg.eigvals if _not_hermitian(blocks, _asymmetries(blocks), 1e-14) else np.linalg.eigvalsh
    values = np.sort(np.concatenate([np.empty(0), *_each(solve, blocks).values()]))
    is_real = np.abs(values.imag).max(initial=0) <= 1e-13 * np.abs(values).max(initial=0)
    return (values.real if is_real else values).tolist()


@allocates
def entropy(rho: Tensor) -> float:
    """Take the von Neumann entropy of a density matrix.

    Parameters
    ----------
    rho
        A Hermitian operator without negative eigenvalues. It is scaled to trace 1 first.

    Returns
    -------
    float
        -Σ d_c tr(ρ_c ln ρ_c).

    Examples
    --------
    >>> tau = tn.Space(tn.symmetry("Fibonacci"), {"tau": 1})
    >>> round(tn.entropy(tn.Tensor.identity([tau])), 6)  # the logarithm of the golden ratio
    0.481212
    """
    blocks = operator_blocks(rho, "entropy")
    _require_hermitian(rho, _asymmetries(blocks), "entropy", "it takes a density matrix")
    spectra = _each(np.linalg.eigvalsh, blocks)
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
    """Give the dimension of a space, in which each charge counts with its quantum dimension.

    Parameters
    ----------
    value
        A space, or an operator, which stands for the space that it acts on.

    Returns
    -------
    int or float
        Σ n_c d_c, as an int where it is whole.

    Examples
    --------
    >>> tn.dim(tn.Space(tn.symmetry("SU2"), {0: 2, 1: 1}))
    5
    """
    if isinstance(value, Tensor):
        require_operator("tell on which space the tensor acts", value._signature)
        value = fuse_all(value.symmetry, value.outputs)
    if not isinstance(value, Space):
        raise Error(f"dim takes a space or an operator, not {type(value).__name__}")
    return plain_dim(value)


def operator_blocks(t: Tensor, function: str) -> Blocks:
    """The stored blocks of an argument whose outputs must be its inputs."""
    blocks = finite_blocks(t, function)
    require_operator(f"apply {function} to a tensor whose outputs are not its inputs", t._signature)
    return blocks


def _require_hermitian(t: Tensor, asymmetries: list[Asymmetry], function: str, hint: str) -> None:
    if found := _not_hermitian(t._signature.blocks, asymmetries, TOLERANCE):
        raise Error(
            f"{function} needs a Hermitian tensor, but the block of charge {t.symmetry.format(found[0])} "
            f"differs from its adjoint by {found[1]:.3g}",
            hint,
        )


def _not_hermitian(
    charges: Iterable[Charge], asymmetries: list[Asymmetry], tolerance: float
) -> tuple[Charge, float] | None:
    """The first charge whose block is not Hermitian, and by how much."""
    largest = max((size for size, _ in asymmetries), default=0)
    for charge, (_, excess) in zip(charges, asymmetries, strict=True):
        if excess > tolerance * largest:
            return charge, excess
    return None


def _asymmetries(blocks: Blocks) -> list[Asymmetry]:
    return each_block(_asymmetry, blocks.values(), effort=0.03)


def _asymmetry(block: np.ndarray) -> Asymmetry:
    return np.abs(block).max(), np.abs(block - block.conj().T).max()


def _each(eigensolver: Any, blocks: Blocks) -> dict[Charge, np.ndarray]:
    found = each_block(partial(matrices.converged, eigensolver), blocks.values(), effort=0.2)
    return dict(zip(blocks, found, strict=True))


def _tensors(
    t: Tensor, found: list[tuple[np.ndarray, np.ndarray]], space: Space | None = None
) -> tuple[Tensor, Tensor]:
    """The tensors d and v, from the eigenvalues and eigenvectors that stay in each block of `t`."""
    left, middle, _ = bond_signatures(t._signature, (len(values) for values, _ in found), space)
    values = [pair[0] for pair in found if len(pair[0])]
    vectors = [pair[1] for pair in found if len(pair[0])]
    return (
        assemble(middle, values, np.result_type(float, *{x.dtype for x in values})),
        assemble(left, vectors, np.result_type(t.dtype, *{x.dtype for x in vectors})),
    )
