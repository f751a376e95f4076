"""Spare states: more columns for the isometry that a step leaves behind, beside those of the truncation.

The state has next to no weight on them, but later steps can use them. Without them a two-site step cannot
feel a term that reaches past its window, and cannot move a charge further than the next site.
"""

from collections.abc import Collection, Iterable

import numpy as np

from tndsl.algorithms.mps.window import Half
from tndsl.operators.terms import library
from tndsl.symmetry.base import Charge
from tndsl.tensor.factorizations import null_space, svd
from tndsl.tensor.space import Space, fused
from tndsl.tensor.tensor import Tensor

FEWEST_SPARES = 8
SPARE_SHARE = 0.1  # of a full bond
_RESOLVED = 1e-14  # of the norm of a Gram matrix: smaller eigenvalues are rounding
_NOISE = 1e-24  # the squared length of what rounding leaves of a vector that was projected out

Matrices = dict[Charge, np.ndarray]


def with_reached_states(half: Half, basis: Tensor, schmidt: Tensor, max_dim: float | None) -> Tensor:
    """Add the states that the Hamiltonian's open strings make of the Schmidt states, the largest first.

    The Schmidt states are the first columns of `basis`, and `schmidt` holds their values.

    This is subspace expansion (Hubig et al., Phys. Rev. B 91, 155115), with the new states kept beside the
    Schmidt states and not mixed with them. They are needed only where a term passes the next site.
    """
    if not half.column(1).is_passed:
        return basis
    piece, width = half.column().piece, basis.inputs[0].dim
    outside = null_space(basis.adjoint())
    if not outside.size:
        return basis
    if schmidt.outputs != basis.inputs:
        schmidt = schmidt.embed(basis.inputs, schmidt.inputs)
    reached = outside.adjoint() @ library("mps").extend(half.environment, piece, basis @ schmidt)
    gram = reached @ reached.adjoint()
    cutoff = max(_RESOLVED * gram.norm(), _NOISE)
    room = max(
        FEWEST_SPARES, piece.inputs[1].dim, SPARE_SHARE * width, min(width, (max_dim or np.inf) - width)
    )
    spares, values, _ = svd(gram, room, cutoff)  # which unlike `eigh` finds only the vectors that stay
    if values.norm() <= cutoff:
        return basis
    return _joined(basis, _matrices(outside @ spares))


def with_low_states(half: Half, basis: Tensor, charges: Collection[Charge], count: int) -> Tensor:
    """Add the `count` lowest states of the half's own Hamiltonian that `basis` lacks, for each charge."""
    energies, spares = _matrices(half.energy), {}
    for charge, rest in _matrices(null_space(basis.adjoint())).items():
        if charge in charges:
            spares[charge] = rest @ np.linalg.eigh(rest.conj().T @ energies[charge] @ rest)[1][:, :count]
    return _joined(basis, spares)


def low_states(half: Half, charges: Iterable[Charge], count: int) -> Tensor:
    """The isometry onto the `count` lowest states of the half's own Hamiltonian, for each charge."""
    energies = _matrices(half.energy)
    return _isometry(half.energy.outputs, {c: np.linalg.eigh(energies[c])[1][:, :count] for c in charges})


def _matrices(t: Tensor) -> Matrices:
    """The blocks, with the legs of each side fused into one."""
    return t.regroup([fused(*t.outputs)], [fused(*t.inputs)]).blocks


def _isometry(legs: tuple[Space, ...], blocks: Matrices) -> Tensor:
    symmetry = legs[0].symmetry
    blocks = {charge: blocks[charge] for charge in sorted(blocks, key=symmetry.order) if blocks[charge].size}
    bond = Space(symmetry, {charge: block.shape[1] for charge, block in blocks.items()})
    return Tensor.from_blocks([fused(*legs)], [bond], blocks).regroup(legs, [bond])


def _joined(basis: Tensor, spares: Matrices) -> Tensor:
    """The isometry that has the columns of `basis` and then the spare ones."""
    known = _matrices(basis)
    both = {charge: np.hstack([known[charge], spares[charge]]) for charge in known.keys() & spares.keys()}
    return _isometry(basis.outputs, known | spares | both)
