"""Collect tables into the flat arrays of a program."""

from dataclasses import replace

import numpy as np

from tndsl.runtime import arena
from tndsl.runtime import program as p
from tndsl.runtime.program import Program
from tndsl.runtime.step_tables import coefficients_of, gamma_tables, product_table


class Pile:
    """Tables in the order of their first use, so that the kernel reads them in turn. Each is kept once.

    Each starts at a multiple of `alignment` bytes.
    """

    def __init__(self, first: np.ndarray, alignment: int) -> None:
        self.dtype, self.alignment = first.dtype, alignment
        self._size = 0  # in bytes
        self._starts: dict[bytes, int] = {}
        self.offset(first.tobytes())

    def offset(self, table: bytes) -> int:
        if (start := self._starts.get(table)) is None:
            start = self._starts[table] = self._size
            self._size += len(table) + -len(table) % self.alignment
        return start // self.dtype.itemsize

    def array(self) -> np.ndarray:
        """All the tables. This empties the pile, and so frees them."""
        found = arena.aligned_empty(self._size // self.dtype.itemsize, self.dtype)
        found[:], content = 0, found.view(np.uint8).data
        while self._starts:
            table, start = self._starts.popitem()
            content[start : start + len(table)] = table
        return found


def with_only(program: Program, numbers: list[int]) -> Program:
    """A program of these steps, without the tables of the others."""
    tables, links, coefficients = (
        Pile(array[:0], array.itemsize) for array in (program.tables, program.links, program.coefficients)
    )
    steps = program.steps[numbers]
    for step, number in zip(steps, numbers, strict=True):
        parts = {p.COEFFICIENTS: (coefficients, coefficients_of(program, number))}
        if step[p.KIND] == p.GEMM:
            parts[p.TABLE] = tables, product_table(program, number)
        elif step[p.KIND] == p.GAMMA:
            g = gamma_tables(program, number)
            parts |= {p.TABLE: (tables, g.extents), p.READS: (tables, g.reads), p.WRITES: (tables, g.writes)}
            parts |= {
                p.GROUPS: (links, g.starts),
                p.TERMS: (links, g.terms),
                p.TERM_SOURCES: (links, g.sources),
            }
        for column, (pile, part) in parts.items():
            step[column] = pile.offset(part.tobytes())
    return replace(
        program,
        steps=steps,
        links=links.array(),
        coefficients=coefficients.array(),
        tables=tables.array(),
        seconds=program.seconds[numbers],
    )
