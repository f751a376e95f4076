"""Splitting a tensor between its outputs and its inputs, one block at a time."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from math import hypot

import numpy as np

from tndsl.support.cache import cached
from tndsl.support.errors import Error
from tndsl.support.limits import require_memory
from tndsl.symmetry.base import Charge
from tndsl.tensor import matrices
from tndsl.tensor.labellings import orders
from tndsl.tensor.signature import Signature, signature
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor
from tndsl.tensor.truncation import check_truncation, kept_counts

_WORKSPACE = 8  # copies of a tensor that its factors and LAPACK's scratch arrays can come to


@dataclass(frozen=True)
class SVD:
    """t ≈ u @ s @ v. It unpacks as `u, s, v`."""

    u: Tensor
    s: Tensor
    v: Tensor
    error: float  # the norm of t - u @ s @ v
    discarded_weight: float  # (error / norm of t)²

    def __iter__(self) -> Iterator[Tensor]:
        return iter((self.u, self.s, self.v))

    def __len__(self) -> int:
        return 3

    def __getitem__(self, position: int) -> Tensor:
        return (self.u, self.s, self.v)[position]


def svd(
    t: Tensor,
    max_dim: float | None = None,
    cutoff: float | None = None,
    space: Space | None = None,
    *,
    split_degenerate: bool = False,
) -> SVD:
    """The singular value decomposition: u and the adjoint of v are isometries, and s is diagonal.

    The largest values of all charges stay, as far as each given bound allows: `max_dim` on the bond's
    dimension Σ n_c d_c, `cutoff` which a value must exceed, and `space` on the degeneracy of each charge.
    `max_dim` and `cutoff` keep or drop equal values together, unless `split_degenerate` is set. The bond is
    never left empty: the largest value stays, with its equals, even if that breaks those two bounds.
    """
    factors = {charge: matrices.svd(block) for charge, block in finite_blocks(t, "svd").items()}
    symmetry = t.symmetry
    check_truncation(symmetry, max_dim, cutoff, space)
    values = {charge: s for charge, (_, s, _) in factors.items()}
    counts = kept_counts(symmetry, values, max_dim, cutoff, space, split_degenerate)

    us, ss, vs, dropped, whole = [], [], [], 0.0, 0.0
    for (charge, (u, s, v)), count in zip(factors.items(), counts, strict=True):
        entries, dim = s.tolist(), symmetry.dim(charge)
        dropped = hypot(dropped, dim**0.5 * hypot(*entries[count:]))
        whole = hypot(whole, dim**0.5 * hypot(*entries))
        if count:
            us.append(u[:, :count])
            ss.append(s[:count])
            vs.append(v[:count])
    left, middle, right = _bond_signatures(t._signature, tuple(counts))
    if space is not None and space._sectors == middle.outputs[0]._sectors:  # keep its arrow and written order
        left, middle, right = _around(t._signature, space)
    return SVD(
        assemble(left, us, t.dtype),
        diagonal(middle, ss, np.dtype(float)),
        assemble(right, vs, t.dtype),
        dropped,
        (dropped / whole) ** 2 if dropped else 0.0,
    )


def qr(t: Tensor) -> tuple[Tensor, Tensor]:
    """t = q @ r, with q an isometry and the blocks of r upper triangular with no negative diagonal entry."""
    blocks = finite_blocks(t, "qr")
    columns = orders(t.symmetry, t.inputs, tuple(blocks))
    return _across_bond(t, {charge: _ordered_qr(block, columns[charge]) for charge, block in blocks.items()})


def lq(t: Tensor) -> tuple[Tensor, Tensor]:
    """t = l @ q: the adjoint of the QR decomposition of t's adjoint."""
    blocks = finite_blocks(t, "lq")
    rows = orders(t.symmetry, t.outputs, tuple(blocks))
    transposed = {charge: _ordered_qr(block.T, rows[charge]) for charge, block in blocks.items()}
    return _across_bond(t, {charge: (r.T, q.T) for charge, (q, r) in transposed.items()})


def polar(t: Tensor) -> tuple[Tensor, Tensor]:
    """t = w @ p, with p = √(t† t) on the inputs and w the isometry nearest to t.

    Where a block has fewer rows than columns, it is the rows of w that are orthonormal.
    """
    blocks = finite_blocks(t, "polar")
    square = signature(t.symmetry, t.inputs, t.inputs)
    w, p = np.empty_like(t._data), square.zeros(t.dtype)
    for charge, block in blocks.items():
        u, s, v = matrices.svd(block)
        np.matmul(u, v, out=t._signature.blocks[charge].of(w))
        np.matmul(v.conj().T * s, v, out=square.blocks[charge].of(p))
    return Tensor(t._signature, w), Tensor(square, p)


def finite_blocks(t: Tensor, function: str) -> dict[Charge, np.ndarray]:
    """Views of the stored blocks of an argument that is fit for LAPACK."""
    if not isinstance(t, Tensor):
        raise Error(f"{function} takes a tensor, not {type(t).__name__}")
    data = t._data
    require_memory(_WORKSPACE * data.nbytes, function)
    blocks = {charge: block.of(data) for charge, block in t._signature.blocks.items()}
    if not np.isfinite(data).all():
        charge = next(charge for charge, block in blocks.items() if not np.isfinite(block).all())
        raise Error(
            f"{function} was given a tensor with NaN or infinity "
            f"in its block of charge {t.symmetry.format(charge)}"
        )
    return blocks


def assemble(made: Signature, blocks: Iterable[np.ndarray], dtype: np.dtype) -> Tensor:
    """The tensor with these stored blocks, one for each of the signature's."""
    data = np.empty(made.size, dtype)
    for block, matrix in zip(made.blocks.values(), blocks, strict=True):
        block.of(data)[:] = matrix
    return Tensor(made, data)


def diagonal(made: Signature, values: Iterable[np.ndarray], dtype: np.dtype) -> Tensor:
    data = np.zeros(made.size, dtype)
    for block, entries in zip(made.blocks.values(), values, strict=True):
        data[block.offset : block.offset + block.rows**2 : block.rows + 1] = entries
    return Tensor(made, data)


def _ordered_qr(matrix: np.ndarray, columns: np.ndarray | slice) -> tuple[np.ndarray, np.ndarray]:
    """QR with R triangular once its columns are in the users' order."""
    q, ordered = matrices.qr(matrix[:, columns])
    r = np.empty_like(ordered)
    r[:, columns] = ordered
    return q, r


def _across_bond(t: Tensor, factors: Mapping[Charge, tuple[np.ndarray, np.ndarray]]) -> tuple[Tensor, Tensor]:
    left, _, right = _bond_signatures(t._signature, tuple(len(second) for _, second in factors.values()))
    return (
        assemble(left, (first for first, _ in factors.values()), t.dtype),
        assemble(right, (second for _, second in factors.values()), t.dtype),
    )


@cached(lambda found: 4000 + 1000 * len(found[1].blocks))
def _bond_signatures(whole: Signature, counts: tuple[int, ...]) -> tuple[Signature, Signature, Signature]:
    """`counts` has the bond's degeneracy for each block. A sweep meets the same bonds again and again."""
    kept = {charge: count for charge, count in zip(whole.blocks, counts, strict=True) if count}
    return _around(whole, Space._of(whole.symmetry, kept))


def _around(whole: Signature, bond: Space) -> tuple[Signature, Signature, Signature]:
    """outputs <- bond, bond <- bond and bond <- inputs."""
    symmetry, middle = whole.symmetry, (bond,)
    return (
        signature(symmetry, whole.outputs, middle),
        signature(symmetry, middle, middle),
        signature(symmetry, middle, whole.inputs),
    )
