"""The kernel that fills in a template's tables for given degeneracies. Importing it loads Numba.

A template's steps have the columns of a program's, but point into one array of `recipes`, in which registers
stand for sizes. Blocks and groups that turn out empty are left out, so a program is no larger and no slower
for the charges that its template holds in reserve.

It works on bare pointers, since Numba takes twice as long to compile the same code on arrays.
"""

import numpy as np

from tndsl.runtime.kernels.caching import cached_kernel
from tndsl.runtime.kernels.intrinsics import Pointer, ahead, kernel, start_of
from tndsl.runtime.program import (
    COEFFICIENTS,
    COUNT,
    GAMMA,
    GEMM,
    GROUPS,
    KIND,
    RANK,
    READS,
    STEP_WIDTH,
    TABLE,
    TERM_SOURCES,
    TERMS,
)

GEMM_ROW = 6  # m, n, k, a, b, c
# The entries of `filled`: how much of each array has been written, and the most trees in a group so far.
FILLED = 4
IN_TABLES, IN_LINKS, IN_KEPT, WIDEST = range(FILLED)


@cached_kernel
def fill_tables(
    steps: np.ndarray,
    recipes: np.ndarray,
    values: np.ndarray,
    tables: np.ndarray,
    links: np.ndarray,
    kept: np.ndarray,
    scratch: np.ndarray,
    slot_count: int,
) -> None:
    """Write `tables` and `links`, list the coefficients that are `kept`, and point `steps` at all three.

    `values` are the registers'. `scratch` holds `filled`, the slots of a `TreeFormula`, and then the groups
    of one step that have entries.
    """
    given, registers, filled = start_of(recipes), start_of(values), start_of(scratch)
    slots, live = ahead(filled, FILLED), ahead(filled, FILLED + slot_count)
    for number in range(len(steps)):
        step, first_kept = ahead(start_of(steps), number * STEP_WIDTH), filled[IN_KEPT]
        _fill_rows(step, given, registers, start_of(tables), start_of(kept), filled, live)
        if step[KIND] == GAMMA:
            _fill_trees(step, given, registers, start_of(tables), filled, live, slots)
            _fill_links(step, given, start_of(links), start_of(kept), filled, live)
        step[COEFFICIENTS] = first_kept


@kernel
def _fill_rows(
    step: Pointer,
    recipes: Pointer,
    values: Pointer,
    tables: Pointer,
    kept: Pointer,
    filled: Pointer,
    live: Pointer,
) -> None:
    """List in `live` the blocks or groups that have entries, and write the row or the extents of each."""
    is_gemm = step[KIND] == GEMM
    width = GEMM_ROW if is_gemm else step[RANK]
    extents = 2 if is_gemm else width  # the columns that must not be 0
    row, count = ahead(tables, filled[IN_TABLES]), 0
    for piece in range(step[COUNT]):
        for column in range(width):
            row[column] = values[recipes[step[TABLE] + piece * width + column]]
            if column < extents and row[column] == 0:
                break
        else:
            live[count] = piece
            kept[filled[IN_KEPT] + count] = step[COEFFICIENTS] + piece
            row = ahead(row, width)
            count += 1
    step[TABLE], step[COUNT] = filled[IN_TABLES], count
    filled[IN_TABLES] += count * width
    if is_gemm:
        filled[IN_KEPT] += count


@kernel
def _fill_trees(
    step: Pointer,
    recipes: Pointer,
    values: Pointer,
    tables: Pointer,
    filled: Pointer,
    live: Pointer,
    slots: Pointer,
) -> None:
    """Write the offset and strides of each tree read, and then written, by its side's `TreeFormula`."""
    end, width = filled[IN_TABLES], step[RANK] + 1
    for side in range(2):
        header = ahead(recipes, step[READS + side])
        trees, inputs, gates = header[0], header[1], header[2]
        outputs = ahead(header, 3 + 3 * gates)
        step[READS + side] = end
        for place in range(step[COUNT]):
            starts = ahead(recipes, step[GROUPS] + 2 * live[place] + side)
            for tree in range(starts[0], starts[2]):
                for k in range(inputs):
                    slots[2 + k] = values[outputs[width + k * trees + tree]]
                for k in range(gates):
                    gate = ahead(header, 3 + 3 * k)
                    slots[2 + inputs + k] = slots[gate[0]] + slots[gate[1]] * slots[gate[2]]
                for k in range(width):
                    tables[end + k] = slots[outputs[k]]
                end += width
    filled[IN_TABLES] = end


@kernel
def _fill_links(
    step: Pointer, recipes: Pointer, links: Pointer, kept: Pointer, filled: Pointer, live: Pointer
) -> None:
    """Write where each group's trees and each tree's terms start, and the source of each term."""
    given_terms, given_sources = ahead(recipes, step[TERMS]), ahead(recipes, step[TERM_SOURCES])
    starts = ahead(links, filled[IN_LINKS])
    starts[0] = starts[1] = 0
    for place in range(step[COUNT]):
        given = ahead(recipes, step[GROUPS] + 2 * live[place])
        read, written = given[2] - given[0], given[3] - given[1]
        starts[2], starts[3] = starts[0] + read, starts[1] + written
        starts = ahead(starts, 2)
        if read + written > filled[WIDEST]:
            filled[WIDEST] = read + written
    step[TERMS] = filled[IN_LINKS] + 2 * step[COUNT] + 2
    step[TERM_SOURCES] = step[TERMS] + starts[1] + 1
    term_starts = ahead(starts, 2)
    terms = term_starts[0] = 0
    for place in range(step[COUNT]):
        given = ahead(recipes, step[GROUPS] + 2 * live[place])
        for tree in range(given[1], given[3]):
            for term in range(given_terms[tree], given_terms[tree + 1]):
                links[step[TERM_SOURCES] + terms] = given_sources[term]
                kept[filled[IN_KEPT] + terms] = step[COEFFICIENTS] + term
                terms += 1
            term_starts = ahead(term_starts, 1)
            term_starts[0] = terms
    step[GROUPS] = filled[IN_LINKS]
    filled[IN_LINKS] = step[TERM_SOURCES] + terms
    filled[IN_KEPT] += terms
