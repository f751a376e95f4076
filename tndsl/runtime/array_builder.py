"""Collect the flat arrays of a template or of a program."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike


class ArrayBuilder:
    """Lays arrays end to end. One that is given twice is stored once."""

    def __init__(self, dtype: DTypeLike) -> None:
        self._dtype = dtype
        self._arrays: list[np.ndarray] = [np.empty(0, dtype)]
        self._starts: dict[int, int] = {}  # by the id of an array, which `_arrays` keeps alive
        self._size = 0

    def append(self, array: np.ndarray) -> int:
        """Returns where it starts."""
        if id(array) not in self._starts:
            self._starts[id(array)] = self._size
            self._arrays.append(array)
            self._size += len(array)
        return self._starts[id(array)]

    def extend(self, numbers: Sequence[int]) -> int:
        return self.append(np.array(numbers, self._dtype))

    def array(self) -> np.ndarray:
        return np.concatenate(self._arrays, dtype=self._dtype)
