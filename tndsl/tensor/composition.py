"""The buffers of a composition and of an adjoint."""

import numpy as np

from tndsl.support.limits import require_memory
from tndsl.support.threads import get_threads, serial_blas
from tndsl.tensor.signature import Signature

MULTIPLICATION = 5e-11  # seconds
WORTH_SHARING = 1e-4
MANY_BLOCKS = 12  # from which one call of the kernel is quicker than NumPy's call for each


def composed(left: Signature, a: np.ndarray, right: Signature, b: np.ndarray, made: Signature) -> np.ndarray:
    """The product of each charge's blocks. Within `serial_blas`, a long one goes to the kernel."""
    table = []
    for charge, block in made.blocks.items():
        if (first := left.blocks.get(charge)) is None:
            table.append((block.rows, block.columns, 0, 0, 0, block.offset))
        else:
            offsets = first.offset, right.blocks[charge].offset, block.offset
            table.append((block.rows, block.columns, first.columns, *offsets))
    if serial_blas._users and a.dtype == b.dtype:
        seconds = MULTIPLICATION * (a.itemsize // 8) ** 2 * sum(row[0] * row[1] * row[2] for row in table)
        if len(table) >= MANY_BLOCKS or (seconds >= WORTH_SHARING and get_threads() > 1):
            from tndsl.runtime.block_products import block_products

            require_memory(made.size * a.itemsize, "the tensor")
            return block_products(a, b, table, made.size, seconds)
    data = made.zeros(np.promote_types(a.dtype, b.dtype))
    for m, n, k, i, j, place in table:
        if k:
            target = data[place : place + m * n].reshape(m, n)
            np.matmul(a[i : i + m * k].reshape(m, k), b[j : j + k * n].reshape(k, n), target)
    return data


def reflected(signature: Signature, data: np.ndarray) -> np.ndarray:
    """The conjugate transpose of each block, which lies where the block did."""
    require_memory(data.nbytes, "the tensor")
    found = np.empty_like(data)
    for block in signature.blocks.values():
        m, n, place = (
            block.rows,
            block.columns,
            slice(block.offset, block.offset + block.rows * block.columns),
        )
        found[place].reshape(n, m)[...] = data[place].reshape(m, n).T
    return np.conjugate(found, out=found) if data.dtype.kind == "c" else found
