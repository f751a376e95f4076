"""The loops over all entries of a tensor that building a pipeline needs."""

import numpy as np

from tndsl.runtime.kernels.caching import cached_kernel
from tndsl.runtime.kernels.intrinsics import ahead, inlined, start_of

UNOWNED = -1


@cached_kernel
def list_addresses(lines: np.ndarray, extents: np.ndarray, found: np.ndarray) -> None:
    """Fill found[i, t] with the address of entry i of a strided array, the first axis being the fastest.

    Row t of `lines` holds that array's offset and its strides.
    """
    for t in range(len(lines)):
        found[0, t] = lines[t, 0]
    filled, width = 1, len(lines)
    for axis in range(len(extents)):
        count, known, new = (
            filled * (extents[axis] - 1),
            start_of(found),
            ahead(start_of(found), filled * width),
        )
        if width == 1:
            for i in range(count):
                new[i] = known[i] + lines[0, axis + 1]
        else:
            for i in range(count):
                for t in range(width):
                    new[i * width + t] = known[i * width + t] + lines[t, axis + 1]
        filled *= extents[axis]


@cached_kernel
def _take(table: np.ndarray, addresses: np.ndarray, found: np.ndarray) -> None:
    for i in range(len(addresses)):
        found[i] = start_of(table)[addresses[i]]


def take(table: np.ndarray, addresses: np.ndarray) -> np.ndarray:
    """table[addresses], without the copy in 64 bits that NumPy would make of them."""
    found = np.empty(addresses.shape, table.dtype)
    _take(table, addresses.ravel(), found.ravel())
    return found


@cached_kernel
def put_rows(table: np.ndarray, addresses: np.ndarray, starts: np.ndarray, step: int) -> None:
    """table[addresses[i, t]] = starts[i] + step · t."""
    for i in range(len(addresses)):
        for t in range(addresses.shape[1]):
            start_of(table)[addresses[i, t]] = starts[i] + step * t


@cached_kernel
def narrowed(addresses: np.ndarray, found: np.ndarray) -> int:
    """Fill `found` with the addresses less the lowest, and return that; or -1 if they do not fit 16 bits."""
    lowest = highest = addresses[0] if len(addresses) else 0
    for i in range(len(addresses)):
        lowest, highest = min(lowest, addresses[i]), max(highest, addresses[i])
    for i in range(len(addresses)):
        found[i] = addresses[i] - lowest
    return lowest if highest - lowest < 1 << 16 else -1


@cached_kernel
def tally(parents: np.ndarray, rows: np.ndarray, weight: int, totals: np.ndarray) -> None:
    """Add a weight to the total of each row's part. A total may wrap round."""
    for i in range(len(rows)):
        totals[parents[rows[i]]] += weight


@cached_kernel
def renumber(parts: np.ndarray, numbers: np.ndarray) -> None:
    """parts[:] = numbers[parts], but what is UNOWNED stays so."""
    for i in range(len(parts)):
        if parts[i] != UNOWNED:
            parts[i] = numbers[parts[i]]


@inlined
def _root(parents: np.ndarray, part: int) -> int:
    while parents[part] != part:
        parents[part] = parents[parents[part]]
        part = parents[part]
    return part


@cached_kernel
def unite(reads: np.ndarray, owners: np.ndarray, parents: np.ndarray, rows: np.ndarray, count: int) -> int:
    """Put each row into one part with all the entries that it reads, by union-find. Returns the new count.

    `owners` and `rows` give the part of each entry and of each row, or UNOWNED. `parents` links the `count`
    parts that exist into trees, each with its oldest part at the root.
    """
    for i in range(len(reads)):
        part = UNOWNED if rows[i] == UNOWNED else _root(parents, rows[i])
        previous, adopts = part, False
        for p in range(reads.shape[1]):
            owner = start_of(owners)[reads[i, p]]
            if owner == UNOWNED:
                adopts = True
            elif owner != previous:
                previous, other = owner, _root(parents, owner)
                if part == UNOWNED:
                    part = other
                parents[max(part, other)] = part = min(part, other)
        if part == UNOWNED:
            parents[count] = part = count
            count += 1
        rows[i] = part
        if adopts:
            for p in range(reads.shape[1]):
                owners[reads[i, p]] = part
    return count
