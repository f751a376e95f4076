"""From generators, as a user writes them, to the multiplication table of a finite group."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from tndsl.support.errors import Error
from tndsl.symmetry.category import TOLERANCE
from tndsl.symmetry.labels import quote

MAX_ELEMENTS = 2000
MAX_GENERATORS = 64
MAX_POINTS = 10_000  # that a permutation moves
MAX_ROWS = 64  # of a matrix
DIGITS = 13  # of a matrix that are kept, so that the last bits of a sine do not tell two machines apart

SAME = 3e-6  # the distance of two products of one value: a few hundred factors of eight digits each

FORMS = (
    "a generator is a permutation, as the list of the images of 0, 1, 2, …, or a unitary matrix",
    "`Group([[1, 0, 2], [1, 2, 0]])` permutes three things",
)
_ANGLES = "each angle must be a rational multiple of π, to eight digits or more"


def read_generators(value: Any) -> np.ndarray:
    """An array of permutations of 0, 1, …, or one of unitary matrices."""
    if not (isinstance(value, list | tuple) or np.ndim(value) > 0) or not 1 <= len(value) <= MAX_GENERATORS:
        raise Error(f"Group takes a list of 1 to {MAX_GENERATORS} generators, not {quote(value)}", *FORMS)
    arrays = [_numbers(generator, number) for number, generator in enumerate(value, start=1)]
    for number, array in enumerate(arrays, start=1):
        if array.shape != arrays[0].shape:
            raise Error(
                f"generator {number} is {_kind(array)}, but generator 1 is {_kind(arrays[0])}", *FORMS
            )
    limit = MAX_POINTS if arrays[0].ndim == 1 else MAX_ROWS
    if len(arrays[0]) > limit:
        raise Error(f"generator 1 is {_kind(arrays[0])}, and the limit is {limit:,}")
    return _permutations(np.array(arrays)) if arrays[0].ndim == 1 else _unitaries(np.array(arrays))


def _numbers(generator: Any, number: int) -> np.ndarray:
    try:
        array = np.array(generator)
        if array.dtype.kind in "iufcO" and array.size and array.shape in ((len(array),), (len(array),) * 2):
            array = array.astype(complex)
            if np.isfinite(array).all():
                return array
    except (TypeError, ValueError, OverflowError):
        pass
    raise Error(
        f"generator {number} is {quote(generator)}, neither a permutation nor a square matrix", *FORMS
    )


def _kind(array: np.ndarray) -> str:
    return f"a list of length {len(array)}" if array.ndim == 1 else f"a matrix of size {len(array)}"


def _permutations(images: np.ndarray) -> np.ndarray:
    points = np.arange(images.shape[1])
    first = int(not (images == 0).any())
    last = points[-1] + first
    for number, row in enumerate(images, start=1):
        if (np.sort(row) != points + first).any():
            raise Error(
                f"generator {number} is no permutation: it must hold each of {first} to {last} once",
                *FORMS,
            )
    return images.real.astype(int) - first


def _unitaries(matrices: np.ndarray) -> np.ndarray:
    for number, matrix in enumerate(matrices, start=1):
        with np.errstate(all="ignore"):
            error = abs(matrix.conj().T @ matrix - np.eye(len(matrix))).max()
        if not error <= TOLERANCE:
            notes = ["give its entries eight digits or more"] if error < 0.1 else []
            raise Error(f"generator {number} is not unitary (off by {error:.1e})", *notes)
    return matrices.round(DIGITS) + 0j  # adding zero removes -0


class Elements:
    """The elements are numbered as a breadth-first search finds them, from the identity as 0.

    The numbers depend only on the relations between the generators, and no rounding reaches them.
    """

    def __init__(self, generators: np.ndarray) -> None:
        self.steps = _search(generators)  # [g, i]: g times generator i
        self.size = len(self.steps)
        self.generators = self.steps[0]
        # Each element was first found as an earlier one times a generator.
        first = np.unique(self.steps.ravel(), return_index=True)[1]
        self._origins = list(zip(*np.divmod(first[1:], len(generators)), strict=True))
        columns = [np.arange(self.size, dtype=np.int16)]
        for earlier, i in self._origins:
            columns.append(self.steps[columns[earlier], i])
        self.table = np.column_stack(columns)  # [g, h]: g h
        self.inverses = self.table.argmin(axis=1)
        if generators.ndim == 3 and not self._is_group():
            raise Error("these matrices come close to a finite group, but do not close", _ANGLES)

    def represented(self, generators: np.ndarray) -> np.ndarray:
        """The matrix of every element, from those of the generators."""
        matrices = [np.eye(generators.shape[1])]
        for earlier, i in self._origins:
            matrices.append(matrices[earlier] @ generators[i])
        return np.array(matrices)

    def classes(self) -> np.ndarray:
        """For each element, the first one that is conjugate to it."""
        return self.table[self.table, self.inverses[:, None]].min(axis=0)

    def _is_group(self) -> bool:
        """It can fail to be one if products differ by about SAME, so that only some were taken for equal."""
        return all(
            len(set(step.tolist())) == self.size and np.array_equal(self.table[:, step], step[self.table])
            for step in self.steps.T
        )


def _search(generators: np.ndarray) -> np.ndarray:
    are_matrices = generators.ndim == 3
    size = generators.shape[1]
    elements = [np.eye(size) if are_matrices else np.arange(size, dtype=np.int16)]
    number = _matrix_numbers(size) if are_matrices else _permutation_numbers()
    number(elements[0])
    steps = []
    for element in elements:
        for generator in generators:
            product = element @ generator if are_matrices else element[generator]
            steps.append(number(product))
            if steps[-1] == len(elements):
                if len(elements) == MAX_ELEMENTS:
                    raise _too_many(are_matrices)
                elements.append(product)
    return np.array(steps, np.int16).reshape(len(elements), -1)


def _permutation_numbers() -> Callable[[np.ndarray], int]:
    known: dict[Hashable, int] = {}
    return lambda permutation: known.setdefault(permutation.tobytes(), len(known))


def _matrix_numbers(size: int) -> Callable[[np.ndarray], int]:
    """Matrices are compared by distance, since rounded entries could fall on either side of a digit."""
    probe = np.random.default_rng(0).normal(size=(size, size, 2)) @ [1, 1j]
    probe /= np.linalg.norm(probe)
    known: list[np.ndarray] = []
    shadows = np.empty(MAX_ELEMENTS + 1, complex)  # near matrices have near shadows

    def number(matrix: np.ndarray) -> int:
        shadows[len(known)] = shadow = np.vdot(probe, matrix)
        for candidate in np.flatnonzero(abs(shadows[: len(known)] - shadow) < SAME):
            if np.linalg.norm(known[candidate] - matrix) < SAME:
                return int(candidate)
        known.append(matrix)
        return len(known) - 1

    return number


def _too_many(are_matrices: bool) -> Error:
    if not are_matrices:
        return Error(f"these permutations make a group of more than the limit of {MAX_ELEMENTS:,} elements")
    return Error(
        f"these matrices make no finite group, or one of more than the limit of {MAX_ELEMENTS:,} elements",
        _ANGLES,
        "the continuous groups are `U1`, `O2`, `SU2` and `SU(n)`",
    )
