"""The arena: one block of memory in which the intermediates of a program take turns."""

from collections.abc import Iterable, Sequence
from ctypes import addressof, c_char

import numpy as np

LINE_BYTES = 64  # of the cache
ALIGNMENT = LINE_BYTES // 8  # entries


def aligned(size: int) -> int:
    """The size rounded up to whole cache lines."""
    return (size + ALIGNMENT - 1) // ALIGNMENT * ALIGNMENT


def address_of(data: np.ndarray) -> int:
    """Where a contiguous array starts. NumPy's own way takes three times as long."""
    try:
        return addressof(c_char.from_buffer(data))  # type: ignore[arg-type]
    except (TypeError, ValueError):  # it is read-only, or empty
        return data.ctypes.data


def aligned_empty(size: int, dtype: np.dtype) -> np.ndarray:
    """An array that begins with a cache line."""
    raw = np.empty(size * dtype.itemsize + LINE_BYTES, np.uint8)
    return raw[-raw.ctypes.data % LINE_BYTES :][: size * dtype.itemsize].view(dtype)


def lifetimes(in_use: Iterable[Iterable[int]]) -> dict[int, tuple[int, int]]:
    """The first and the last moment of each buffer, given those that are in use at each moment."""
    found: dict[int, tuple[int, int]] = {}
    for moment, buffers in enumerate(in_use):
        for buffer in buffers:
            found[buffer] = found.get(buffer, (moment,))[0], moment
    return found


def coexisting(lifetimes: Sequence[tuple[int, int]]) -> list[list[int]]:
    """For each buffer, those alive at the same time. Lifetimes are first and last steps, ascending."""
    found: list[list[int]] = [[] for _ in lifetimes]
    alive: list[int] = []
    for buffer, (first, _) in enumerate(lifetimes):
        alive = [other for other in alive if lifetimes[other][1] >= first]
        for other in alive:
            found[buffer].append(other)
            found[other].append(buffer)
        alive.append(buffer)
    return found


def place(sizes: Sequence[int], coexisting: Sequence[Sequence[int]]) -> tuple[list[int], int]:
    """Offsets and the arena's size: the largest buffer first, each into the lowest gap that holds it."""
    offsets, ends = [-1] * len(sizes), [0] * len(sizes)
    for buffer in sorted(range(len(sizes)), key=sizes.__getitem__, reverse=True):
        offset, size = 0, aligned(sizes[buffer])
        taken = [(offsets[other], ends[other]) for other in coexisting[buffer] if ends[other]]
        for start, end in sorted(taken):
            if offset + size <= start:
                break
            offset = max(offset, end)
        offsets[buffer], ends[buffer] = offset, offset + size
    return offsets, max(ends, default=0)
