"""Splitting a tensor between its outputs and its inputs, one block at a time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from tndsl.support.limits import require_memory
from tndsl.symmetry.base import Charge
from tndsl.tensor import matrices
from tndsl.tensor.exhaustion import allocates
from tndsl.tensor.factors import assemble, bond_signatures, finite_blocks
from tndsl.tensor.labellings import orders
from tndsl.tensor.parallel import each_block
from tndsl.tensor.partial_svd import truncated
from tndsl.tensor.shared_qr import shared_qr
from tndsl.tensor.signature import signature
from tndsl.tensor.space import Space, fuse_all
from tndsl.tensor.tensor import Tensor, require_tensor
from tndsl.tensor.truncation import check_truncation, kept_counts, truncation_error, zero_threshold


@dataclass(frozen=True)
class SVD:
    """The result of `svd`: t ≈ u @ s @ v. It unpacks as `u, s, v`.

    Attributes
    ----------
    u
        An isometry from the new bond to the outputs of t.
    s
        The singular values, as a real diagonal tensor that descends within each block.
    v
        A map from the inputs of t to the new bond, whose adjoint is an isometry.
    error
        The norm of t - u @ s @ v.
    discarded_weight
        (error / norm of t)².
    """

    u: Tensor
    s: Tensor
    v: Tensor
    error: float
    discarded_weight: float

    def __iter__(self) -> Iterator[Tensor]:
        return iter((self.u, self.s, self.v))

    def __len__(self) -> int:
        return 3

    def __getitem__(self, position: int) -> Tensor:
        return (self.u, self.s, self.v)[position]


@allocates
def svd(
    t: Tensor,
    max_dim: float | None = None,
    cutoff: float | None = None,
    space: Space | None = None,
    *,
    split_degenerate: bool = False,
) -> SVD:
    """Split a tensor between its outputs and its inputs by a singular value decomposition, and truncate it.

    The largest values of all charges stay, as far as every given bound allows. The bond is never left empty:
    the largest value stays, with its equals, even if that breaks `max_dim` or `cutoff`.

    Only the vectors that stay are computed. Where `max_dim` or `space` keeps at most a fifth of a very large
    block, so are only its leading values. Those are checked to be the largest, and exact within 1e-12 of the
    first. `error` is exact either way.

    Parameters
    ----------
    t
        Any tensor.
    max_dim
        The most that the new bond's dimension Σ n_c d_c may be.
    cutoff
        Only singular values above this stay. It is absolute, not relative to the largest.
    space
        The most that each charge's degeneracy may be.
    split_degenerate
        Whether `max_dim` and `cutoff` may part equal values. By default those stay or go together.

    Returns
    -------
    SVD
        It unpacks as `u, s, v`, with t ≈ u @ s @ v. Its `error` is the norm of what was dropped.

    Examples
    --------
    >>> V = tn.Space(tn.symmetry("U1"), {0: 2, 1: 1})
    >>> t = tn.Tensor.random([V, V], [V], seed=1)
    >>> u, s, v = cut = tn.svd(t, max_dim=2)
    >>> s.shape
    (2, 2)
    >>> abs((t - u @ s @ v).norm() - cut.error) < 1e-12
    True
    """
    require_tensor(t, "svd")
    blocks, symmetry = t._signature.blocks, t.symmetry
    check_truncation(symmetry, max_dim, cutoff, space)

    def choose(values: Iterable[np.ndarray]) -> list[int]:
        by_charge = dict(zip(blocks, values, strict=True))
        return kept_counts(symmetry, by_charge, max_dim, cutoff, space, split_degenerate)

    found = truncated(t, max_dim, space, choose)
    left, middle, right = bond_signatures(t._signature, found.counts, space)
    kept = (s[:count] for s, count in zip(found.values, found.counts, strict=True) if count)
    return SVD(
        Tensor(left, found.u),
        assemble(middle, kept, np.dtype(float)),
        Tensor(right, found.v),
        *truncation_error(symmetry, dict(zip(blocks, found.values, strict=True)), found.counts, found.rests),
    )


@allocates
def qr(t: Tensor) -> tuple[Tensor, Tensor]:
    """Split a tensor into an isometry on its outputs and a triangular factor.

    Parameters
    ----------
    t
        Any tensor.

    Returns
    -------
    q, r : Tensor
        t = q @ r. `q` is an isometry, and the blocks of `r` are upper triangular with a real diagonal that
        is not negative.

    Examples
    --------
    >>> V = tn.Space(tn.symmetry("U1"), {0: 2, 1: 1})
    >>> t = tn.Tensor.random([V, V], [V], seed=1)
    >>> q, r = tn.qr(t)
    >>> (q @ r - t).norm() < 1e-12
    True
    """
    return _triangular_split(t, is_qr=True)


@allocates
def lq(t: Tensor) -> tuple[Tensor, Tensor]:
    """Split a tensor into a triangular factor and the adjoint of an isometry on its inputs.

    Parameters
    ----------
    t
        Any tensor.

    Returns
    -------
    l, q : Tensor
        t = l @ q. They are the adjoints of the factors of `qr(t.adjoint())`.

    Examples
    --------
    >>> V = tn.Space(tn.symmetry("U1"), {0: 2, 1: 1})
    >>> t = tn.Tensor.random([V, V], [V], seed=1)
    >>> l, q = tn.lq(t)
    >>> (l @ q - t).norm() < 1e-12
    True
    """
    return _triangular_split(t, is_qr=False)


@allocates
def polar(t: Tensor) -> tuple[Tensor, Tensor]:
    """Split a tensor into the nearest isometry and a positive operator.

    Parameters
    ----------
    t
        Any tensor.

    Returns
    -------
    w, p : Tensor
        t = w @ p, with p = √(t† t) on the inputs. `w` has the legs of `t`. Where a block has fewer rows than
        columns, it is the rows of `w` that are orthonormal.

    Examples
    --------
    >>> V = tn.Space(tn.symmetry("U1"), {0: 2, 1: 1})
    >>> t = tn.Tensor.random([V, V], [V], seed=1)
    >>> w, p = tn.polar(t)
    >>> (p - tn.sqrt(t.adjoint() @ t)).norm() < 1e-12
    True
    """
    blocks = finite_blocks(t, "polar")
    square = signature(t.symmetry, t.inputs, t.inputs)
    w, p = np.empty_like(t._data), square.zeros(t.dtype)

    def split(block: np.ndarray, charge: Charge) -> None:
        u, s, v = matrices.svd(block)
        np.matmul(u, v, out=t._signature.blocks[charge].of(w))
        np.matmul(v.conj().T * s, v, out=square.blocks[charge].of(p))

    each_block(split, blocks.values(), list(blocks))
    return Tensor(t._signature, w), Tensor(square, p)


@allocates
def null_space(t: Tensor, cutoff: float | None = None) -> Tensor:
    """Find the isometry onto the kernel of a tensor.

    For the complement of its image, as a tangent space needs it, take `null_space(t.adjoint())`.

    Parameters
    ----------
    t
        Any tensor.
    cutoff
        Singular values up to this size count as zero. The default is that of `pinv`: rounding.

    Returns
    -------
    Tensor
        An isometry n from one new leg to the inputs of `t`, with `t @ n` zero. If there is no kernel, the
        new leg has no charges.

    Examples
    --------
    >>> spin = tn.Space(tn.symmetry("SU2"), {"1/2": 1})
    >>> singlet = tn.Tensor.from_blocks([], [spin, spin], {0: 1})
    >>> tn.null_space(singlet).inputs  # the triplet
    ({1: 1},)
    """
    blocks = finite_blocks(t, "null_space")
    sectors = fuse_all(t.symmetry, t.inputs)._sectors
    require_memory(4 * t.dtype.itemsize * sum(n * n for n in sectors.values()), "null_space")
    rows = list(blocks.values())  # orthonormal ones, which span what is not in the kernel
    if cutoff is not None or not all(map(matrices.has_orthonormal_rows, rows)):
        factors = each_block(matrices.svd, rows)
        threshold = zero_threshold(cutoff, rows, [s for _, s, _ in factors])
        rows = [v[: np.count_nonzero(s > threshold)] for _, s, v in factors]
    found = dict(zip(blocks, each_block(matrices.complement, rows, effort=0.3), strict=True))
    kernels = {c: found[c] if c in found else np.eye(columns) for c, columns in sectors.items()}
    kernels = {charge: kernel for charge, kernel in kernels.items() if kernel.size}
    bond = Space._of(t.symmetry, {charge: kernel.shape[1] for charge, kernel in kernels.items()})
    return assemble(signature(t.symmetry, t.inputs, (bond,)), kernels.values(), t.dtype)


def _triangular_split(t: Tensor, is_qr: bool) -> tuple[Tensor, Tensor]:
    """The QR of each block or of its transpose. R is triangular with its columns in the users' order."""
    blocks = finite_blocks(t, "qr" if is_qr else "lq")
    left, _, right = bond_signatures(t._signature, (min(block.shape) for block in blocks.values()))
    first, second = np.empty(left.size, t.dtype), np.empty(right.size, t.dtype)
    columns = orders(t.symmetry, t.inputs if is_qr else t.outputs, tuple(blocks))

    def split(block: np.ndarray, charge: Charge, is_shared: bool = False) -> None:
        a, b = left.blocks[charge].of(first), right.blocks[charge].of(second)
        block, q, r = (block, a, b) if is_qr else (block.T, b.T, a.T)
        if is_shared:
            r[:, columns[charge]] = shared_qr(block[:, columns[charge]], q)
        else:
            q[...], r[:, columns[charge]] = matrices.qr(block[:, columns[charge]])

    each_block(split, blocks.values(), list(blocks), effort=0.2, together=partial(split, is_shared=True))
    return Tensor(left, first), Tensor(right, second)
