"""From a tensor to the blocks that LAPACK takes, and from its results to the tensors around a new bond."""

from collections.abc import Iterable

import numpy as np

from tndsl.support.cache import cached
from tndsl.symmetry.base import Charge
from tndsl.tensor.blocks import checked_blocks, joined
from tndsl.tensor.signature import Signature, signature
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor, require_tensor


def finite_blocks(t: Tensor, function: str) -> dict[Charge, np.ndarray]:
    """Views of the stored blocks of an argument that is fit for LAPACK."""
    require_tensor(t, function)
    return checked_blocks(t._signature, t._data, function)


def assemble(made: Signature, blocks: Iterable[np.ndarray], dtype: np.dtype) -> Tensor:
    """The tensor with these stored blocks, one for each of the signature's. A vector is a diagonal block."""
    return Tensor(made, joined(made, blocks, dtype))


def bond_signatures(
    whole: Signature, counts: Iterable[int], space: Space | None = None
) -> tuple[Signature, Signature, Signature]:
    """The types outputs <- bond, bond <- bond and bond <- inputs, given the bond's degeneracy in each block.

    A bond that fills `space` is that very space, with its arrow and its written order.
    """
    found = _bond_signatures(whole, tuple(counts))
    if space is not None and space._sectors == found[1].outputs[0]._sectors:
        return _around(whole, space)
    return found


@cached(lambda found: 4000 + 1000 * len(found[1].blocks))
def _bond_signatures(whole: Signature, counts: tuple[int, ...]) -> tuple[Signature, Signature, Signature]:
    """Cached, since a sweep meets the same bonds again and again."""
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
