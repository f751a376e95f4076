"""Given the slice of every entry of an array, list what each slice has of it."""

from collections.abc import Iterator

import numpy as np

from tndsl.runtime.kernels.dependencies import UNOWNED


def stretches(ascending: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The slices in a sorted array, the first place of each, and the place after its last."""
    is_cut = np.ones(len(ascending) + 1, bool)
    np.not_equal(ascending[1:], ascending[:-1], out=is_cut[1:-1])
    (cuts,) = is_cut.nonzero()
    return ascending[cuts[:-1]], cuts[:-1], cuts[1:]


def listed(*columns: np.ndarray) -> Iterator[tuple[int, ...]]:
    """The rows of some columns, as Python's integers."""
    return zip(*(column.tolist() for column in columns), strict=True)


def members(slices: np.ndarray) -> list[tuple[int, np.ndarray]]:
    """Each slice in an array, with the places where it occurs."""
    order = np.argsort(slices, kind="stable")
    found = listed(*stretches(slices[order]))
    return [(number, order[first:last]) for number, first, last in found if number != UNOWNED]


def rectangles(slices: np.ndarray) -> Iterator[tuple[list[int], list[tuple[int, np.ndarray]]]]:
    """Each set of equal rows in a matrix, and the columns that each slice has of those rows."""
    alike: dict[bytes, list[int]] = {}
    for row, pattern in enumerate(slices):
        alike.setdefault(pattern.tobytes(), []).append(row)
    return ((rows, members(slices[rows[0]])) for rows in alike.values())


def runs_of(ascending: np.ndarray) -> np.ndarray:
    """The runs of consecutive addresses: the start of each, counted from the first, and its length."""
    _, firsts, lasts = stretches(ascending - np.arange(len(ascending)))
    return np.array([ascending[firsts] - ascending[0], lasts - firsts]).T
