"""Between a tensor's buffer and its blocks as users write and read them."""

from collections.abc import Iterable, Mapping
from numbers import Number, Real
from typing import Any

import numpy as np

from tndsl.support.errors import Error
from tndsl.support.limits import require_memory
from tndsl.symmetry.base import Charge
from tndsl.tensor.labellings import Tree, orders
from tndsl.tensor.signature import Signature

Trees = tuple[Tree | None, Tree | None]  # of the outputs and of the inputs; None is left-nested

_WORKSPACE = 8  # copies of a tensor that its factors and LAPACK's scratch arrays can come to


def numeric(value: object, what: str) -> np.ndarray:
    """A user's array as finite float64 or complex128 numbers."""
    try:
        array = np.asarray(value)
    except (ValueError, TypeError):
        raise Error(f"{what} is not a rectangular array: its rows differ in length") from None
    if array.dtype.kind == "O" and all(isinstance(entry, Number) for entry in array.flat):
        is_real = all(isinstance(entry, Real) for entry in array.flat)
    elif array.dtype.kind in "biufc":
        is_real = array.dtype.kind != "c"
    else:
        raise Error(f"{what} must hold numbers and nothing else")
    try:
        with np.errstate(over="ignore", invalid="ignore"):
            array = array.astype(float if is_real else complex, copy=False)
    except OverflowError:
        raise Error(f"{what} holds a number too large for floating point") from None
    if not np.isfinite(array).all():
        place = np.argwhere(~np.isfinite(array))[0].tolist()
        raise Error(f"{what} holds NaN or infinity" + (f", at {place}" if place else ""))
    return array


def allowed_charge(signature: Signature, value: object) -> Charge:
    """The total charge that a user means, which must have a block."""
    symmetry = signature.symmetry
    charge = symmetry.charge(value)
    if charge not in signature.blocks:
        allowed = ", ".join(map(symmetry.format, signature.blocks))
        raise Error(
            f"a tensor {signature} has no block of charge {symmetry.format(charge)}",
            f"its outputs and inputs share the total charges {allowed}"
            if allowed
            else "its outputs and inputs share no total charge",
        )
    return charge


def _indices(
    signature: Signature, charges: tuple[Charge, ...], trees: Trees
) -> dict[Charge, tuple[Any, Any]]:
    """For each charge, the index that picks the users' matrix out of the stored one."""
    rows = orders(signature.symmetry, signature.outputs, charges, trees[0])
    columns = orders(signature.symmetry, signature.inputs, charges, trees[1])
    found = {}
    for charge in charges:
        row, column = rows[charge], columns[charge]
        crossed = isinstance(row, np.ndarray) and isinstance(column, np.ndarray)
        found[charge] = (np.asarray(row)[:, None] if crossed else row, column)
    return found


def pack(signature: Signature, blocks: Mapping[Any, Any], trees: Trees = (None, None)) -> np.ndarray:
    """The buffer that holds a user's blocks, and zero where none is given."""
    if not isinstance(blocks, Mapping):
        raise Error(f"blocks are given as {{charge: matrix}}, not as {type(blocks).__name__}")
    matrices: dict[Charge, np.ndarray] = {}
    for key, value in blocks.items():
        charge = allowed_charge(signature, key)
        what = f"the block of charge {signature.symmetry.format(charge)}"
        if charge in matrices:
            raise Error(f"{what} is given twice")
        matrix, block = numeric(value, what), signature.blocks[charge]
        shape = block.rows, block.columns
        if matrix.ndim < 2 and 1 in shape and matrix.size == max(shape):
            matrix = matrix.reshape(shape)
        if matrix.shape != shape:
            raise Error(
                f"{what} must be {block.rows} x {block.columns}, not {describe_shape(matrix.shape)}",
                "it has a row for each state of the outputs with that total charge, "
                "and a column for each state of the inputs",
            )
        matrices[charge] = matrix
    data = signature.zeros(np.result_type(float, *{matrix.dtype for matrix in matrices.values()}))
    for charge, index in _indices(signature, tuple(matrices), trees).items():
        signature.blocks[charge].of(data)[index] = matrices[charge]
    return data


def unpack(
    signature: Signature, data: np.ndarray, charges: tuple[Charge, ...], trees: Trees = (None, None)
) -> dict[Charge, np.ndarray]:
    """Copies of the blocks of `charges`, in the users' order."""
    sizes = (signature.blocks[charge].rows * signature.blocks[charge].columns for charge in charges)
    require_memory(sum(sizes) * data.itemsize, "a copy of the blocks")
    return {
        charge: signature.blocks[charge].of(data)[index].copy()
        for charge, index in _indices(signature, charges, trees).items()
    }


def checked_blocks(signature: Signature, data: np.ndarray, function: str) -> dict[Charge, np.ndarray]:
    """Views of the stored blocks, once it is known that they are finite and that LAPACK has room to work."""
    require_memory(_WORKSPACE * data.nbytes, function)
    blocks = {charge: block.of(data) for charge, block in signature.blocks.items()}
    if not np.isfinite(data).all():
        charge = next(charge for charge, block in blocks.items() if not np.isfinite(block).all())
        raise Error(
            f"{function} was given a tensor with NaN or infinity "
            f"in its block of charge {signature.symmetry.format(charge)}"
        )
    return blocks


def joined(signature: Signature, blocks: Iterable[np.ndarray], dtype: np.dtype) -> np.ndarray:
    """The buffer with these stored blocks, one for each of the signature's. A vector is a diagonal block."""
    data = np.zeros(signature.size, dtype)
    for block, entries in zip(signature.blocks.values(), blocks, strict=True):
        if entries.ndim == 1:
            data[block.offset : block.offset + block.rows**2 : block.rows + 1] = entries
        else:
            block.of(data)[:] = entries
    return data


def describe_shape(shape: tuple[int, ...]) -> str:
    if len(shape) < 2:
        return f"a list of {shape[0]}" if shape else "a single number"
    return " x ".join(map(str, shape))
