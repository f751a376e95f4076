"""The loops over all entries of a tensor that building a pipeline needs."""

import numpy as np

from tndsl.runtime.kernels.caching import cached_kernel
from tndsl.runtime.kernels.intrinsics import ahead, inlined, start_of

UNOWNED = -1


@cached_kernel
def list_addresses(lines: np.ndarray, extents: np.ndarray, found: np.ndarray) -> None:
    """Fill column t of `found` with the addresses of some strided arrays, one below another.

    lines[band, t] holds an array's offset and its strides, and extents[band] its shape, fastest first.
    """
    known, width = start_of(found), lines.shape[1]
    for band in range(len(lines)):
        for t in range(width):
            known[t] = lines[band, t, 0]
        filled = 1
        for axis in range(extents.shape[1]):
            count, new = filled * (extents[band, axis] - 1), ahead(known, filled * width)
            if width == 1:
                stride = lines[band, 0, axis + 1]
                for i in range(count):
                    new[i] = known[i] + stride
            else:
                for i in range(count):
                    for t in range(width):
                        new[i * width + t] = known[i * width + t] + lines[band, t, axis + 1]
            filled *= extents[band, axis]
        known = ahead(known, filled * width)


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
def copy_entries(source: np.ndarray, reads: np.ndarray, target: np.ndarray, writes: np.ndarray) -> None:
    """target[writes] = source[reads]."""
    for i in range(len(reads)):
        start_of(target)[writes[i]] = start_of(source)[reads[i]]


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
def link_to_roots(parents: np.ndarray) -> None:
    """Make each part's parent its root. A parent is older than its child, and so is linked by then."""
    for part in range(len(parents)):
        parents[part] = parents[parents[part]]


@cached_kernel
def number_roots(parents: np.ndarray) -> int:
    """Number the roots in turn, replace each part's root by that number, and return how many there are."""
    count = 0
    for part in range(len(parents)):
        is_root = parents[part] == part
        parents[part] = count if is_root else parents[parents[part]]
        count += is_root
    return count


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
