"""The memory in which a template is filled. It is kept, as fresh pages take as long as the filling."""

from collections.abc import Sequence
from operator import ge
from typing import NamedTuple

import numpy as np

MAX_KEPT_BYTES = 8 << 20


class Workspace(NamedTuple):
    """The arrays of `fill_program` that are as large as the template, and not as the program."""

    registers: np.ndarray
    tables: np.ndarray
    links: np.ndarray
    kept: np.ndarray
    scratch: np.ndarray


_EMPTY = Workspace(*(np.empty(0, dtype) for dtype in (float, np.int64, np.int32, np.int64, np.int64)))
_idle: dict[None, Workspace] = {}


def borrow_workspace(lengths: Sequence[int]) -> Workspace:
    """Arrays of at least these lengths, which no other thread uses until they are returned."""
    found = _idle.pop(None, _EMPTY)
    if all(map(ge, map(len, found), lengths)):
        return found
    pairs = zip(found, lengths, strict=True)
    return Workspace(*(array if len(array) >= n else np.empty(n, array.dtype) for array, n in pairs))


def return_workspace(workspace: Workspace) -> None:
    if 8 * sum(map(len, workspace)) <= MAX_KEPT_BYTES:
        _idle[None] = workspace
