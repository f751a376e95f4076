"""Given the slice of every entry of an array, list what each slice has of it."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from tndsl.runtime.kernels.dependencies import UNOWNED


def stretches(ascending: np.ndarray) -> list[tuple[int, int, int]]:
    """Each slice in a sorted array, with its first place and the place after its last."""
    if not len(ascending):
        return []
    cuts = [0, *(np.flatnonzero(ascending[1:] != ascending[:-1]) + 1).tolist(), len(ascending)]
    numbers = ascending[cuts[:-1]].tolist()
    return [(number, *ends) for number, ends in zip(numbers, pairwise(cuts), strict=True)]


def members(slices: np.ndarray) -> list[tuple[int, np.ndarray]]:
    """Each slice in an array, with the places where it occurs."""
    order = np.argsort(slices, kind="stable")
    return [
        (number, order[first:last]) for number, first, last in stretches(slices[order]) if number != UNOWNED
    ]


def rectangles(slices: np.ndarray) -> Iterator[tuple[list[int], list[tuple[int, np.ndarray]]]]:
    """Each set of equal rows in a matrix, and the columns that each slice has of those rows."""
    alike: dict[bytes, list[int]] = {}
    for row, pattern in enumerate(slices):
        alike.setdefault(pattern.tobytes(), []).append(row)
    return ((rows, members(slices[rows[0]])) for rows in alike.values())


def runs_of(ascending: np.ndarray) -> np.ndarray:
    """The runs of consecutive addresses: the start of each, counted from the first, and its length."""
    firsts = np.flatnonzero(np.diff(ascending, prepend=-2) != 1)
    return np.stack([ascending[firsts] - ascending[0], np.diff(firsts, append=len(ascending))], axis=1)
