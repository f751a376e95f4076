"""The buffers of random tensors, isometries and identities."""

from numbers import Integral
from typing import TypeAlias

import numpy as np

from tndsl.support.errors import Error, counted
from tndsl.tensor import matrices
from tndsl.tensor.blocks import pack
from tndsl.tensor.signature import Signature
from tndsl.tensor.space import fuse_all

Seed: TypeAlias = "int | np.random.Generator | None"


def random(signature: Signature, seed: Seed, is_complex: bool) -> np.ndarray:
    """Normal entries of variance 1."""
    if not (
        seed is None or isinstance(seed, np.random.Generator) or (isinstance(seed, Integral) and seed >= 0)
    ):
        raise Error(f"a seed is a whole number from 0 up, not {seed!r}")
    if not isinstance(is_complex, bool | np.bool_):
        raise Error(f"`complex` is true or false, not {is_complex!r}")
    data = signature.zeros(complex if is_complex else float)
    np.random.default_rng(seed).standard_normal(out=data.view(float))
    if is_complex:
        data *= 0.5**0.5
    return data


def isometry(signature: Signature, seed: Seed, is_complex: bool) -> np.ndarray:
    """Blocks with orthonormal columns, drawn from the Haar measure."""
    symmetry = signature.symmetry
    rows = fuse_all(symmetry, signature.outputs)._sectors
    for charge, columns in fuse_all(symmetry, signature.inputs)._sectors.items():
        if rows.get(charge, 0) < columns:
            raise Error(
                f"there is no isometry {signature}: charge {symmetry.format(charge)} has "
                f"{counted(columns, 'state')} among the inputs "
                f"and only {rows.get(charge, 0)} among the outputs",
                "an isometry maps its inputs into its outputs; for the other direction take its adjoint",
            )
    data = random(signature, seed, is_complex)
    for block in signature.blocks.values():
        block.of(data)[:] = matrices.qr(block.of(data))[0]
    return data


def identity(signature: Signature) -> np.ndarray:
    require_square_blocks(f"there is no identity {signature}", signature)
    data = signature.zeros()
    if signature.outputs != signature.inputs:  # rows and columns are then permuted differently
        return pack(signature, {charge: np.eye(block.rows) for charge, block in signature.blocks.items()})
    for block in signature.blocks.values():
        np.fill_diagonal(block.of(data), 1)
    return data


def require_square_blocks(refusal: str, signature: Signature) -> None:
    """Refuse outputs and inputs that do not fuse to the same charges and degeneracies."""
    symmetry = signature.symmetry
    rows = fuse_all(symmetry, signature.outputs)._sectors
    columns = fuse_all(symmetry, signature.inputs)._sectors
    for charge in {**rows, **columns}:
        if rows.get(charge) != columns.get(charge):
            raise Error(
                f"{refusal}: the block of charge {symmetry.format(charge)} is "
                f"{rows.get(charge, 0)} x {columns.get(charge, 0)}, not square"
            )
