"""The tables of one step of a program, as NumPy arrays."""

from hashlib import blake2b
from typing import NamedTuple

import numpy as np

from tndsl.runtime import program as p
from tndsl.runtime.program import Program


class GammaTables(NamedTuple):
    extents: np.ndarray  # for each group
    starts: np.ndarray  # for each group and one more: its first tree read, and its first tree written
    reads: np.ndarray  # for each tree read: its offset and its strides
    writes: np.ndarray  # the same for each tree written
    terms: np.ndarray  # for each tree written and one more: its first term
    sources: np.ndarray  # for each term: its tree, among those that its group reads
    weights: np.ndarray  # for each term

    @property
    def has_single_terms(self) -> bool:
        """Whether each tree written comes from exactly one other."""
        return len(self.weights) == len(self.writes)


def product_table(program: Program, number: int) -> np.ndarray:
    """For each block of a GEMM step: m, n, k, and the offsets of its two operands and of its target."""
    step = program.steps[number]
    return _rows(program.tables, step[p.TABLE], step[p.COUNT], 6)


def gamma_tables(program: Program, number: int) -> GammaTables:
    step = program.steps[number].tolist()
    starts, width = _rows(program.links, step[p.GROUPS], step[p.COUNT] + 1, 2), step[p.RANK] + 1
    reads, writes = starts[-1].tolist()
    terms = program.links[step[p.TERMS] :][: writes + 1]
    return GammaTables(
        extents=_rows(program.tables, step[p.TABLE], step[p.COUNT], step[p.RANK]),
        starts=starts,
        reads=_rows(program.tables, step[p.READS], reads, width),
        writes=_rows(program.tables, step[p.WRITES], writes, width),
        terms=terms,
        sources=program.links[step[p.TERM_SOURCES] :][: terms[-1]],
        weights=program.coefficients[step[p.COEFFICIENTS] :][: terms[-1]],
    )


def coefficients_of(program: Program, number: int) -> np.ndarray:
    """One for each block of a GEMM step, or for each term of a Γ step. Other steps have none."""
    step = program.steps[number]
    if step[p.KIND] == p.GAMMA:
        return gamma_tables(program, number).weights
    return program.coefficients[step[p.COEFFICIENTS] :][: step[p.COUNT] if step[p.KIND] == p.GEMM else 0]


def fingerprint(program: Program, number: int) -> bytes:
    """A digest that two products or Γ maps share if they do the same, to whichever buffers."""
    step = program.steps[number]
    arrays = [step[[p.KIND, p.ADD, p.COUNT, p.FORM, p.SECOND_FORM]]]
    arrays.append(program.buffers[step[p.TARGET : p.SECOND + 1], p.SIZE])
    if step[p.KIND] == p.GAMMA:
        arrays += gamma_tables(program, number)
    else:
        arrays += product_table(program, number), coefficients_of(program, number)
    return blake2b(b"".join(array.tobytes() for array in arrays)).digest()


def _rows(array: np.ndarray, start: int, count: int, width: int) -> np.ndarray:
    return array[start : start + count * width].reshape(count, width)
