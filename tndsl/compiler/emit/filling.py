"""The kernel that makes a template into a program for given degeneracies. Importing it loads Numba.

A template's steps have the columns of a program's, but point into its `recipes`. Blocks and groups that turn
out empty are left out, so a program is no larger and no slower for the charges that its template holds in
reserve.

It works on bare pointers, since Numba takes twice as long to compile the same code on arrays.
"""

import numpy as np

from tndsl.compiler.emit import recipes as r
from tndsl.compiler.emit.recipes import FILLED, IN_ARENA, IN_KEPT, IN_LINKS, IN_TABLES, WIDEST
from tndsl.compiler.emit.sizing import entry, place_buffers, size_fusion, size_matrix
from tndsl.runtime import program as p
from tndsl.runtime.kernels.caching import cached_kernel
from tndsl.runtime.kernels.intrinsics import Pointer, ahead, kernel, start_of
from tndsl.runtime.program import COEFFICIENTS, COUNT, GROUPS, RANK, READS, TABLE, TERM_SOURCES, TERMS, WRITES

GEMM_ROW = 6  # m, n, k, a, b, c


@cached_kernel
def fill_program(
    all_recipes: np.ndarray,
    sizings: np.ndarray,
    rivals: np.ndarray,
    inputs: np.ndarray,
    registers: np.ndarray,
    steps: np.ndarray,
    buffers: np.ndarray,
    tables: np.ndarray,
    links: np.ndarray,
    kept: np.ndarray,
    work: np.ndarray,
    scratch: np.ndarray,
    input_count: int,
    slot_count: int,
) -> None:
    """Write `tables` and `links`, list the coefficients that are `kept`, and finish `steps` and `buffers`.

    `inputs` has the registers of the inputs that are not 0, and then their values. `work` gets a row for
    each step. `scratch` holds `filled`, the slots of a `TreeFormula`, and then the live charges or groups.
    """
    recipes, values, filled = start_of(all_recipes), start_of(registers), start_of(scratch)
    slots, live, rows = ahead(filled, FILLED), ahead(filled, FILLED + slot_count), start_of(buffers)
    for k in range(input_count):
        values[k] = 0
    given, count = start_of(inputs), len(inputs) // 2
    for k in range(count):
        values[given[k]] = given[count + k]
    for k in range(len(sizings)):
        sizing = ahead(start_of(sizings), k * r.SIZING_WIDTH)
        if sizing[0] == r.FUSION:
            size_fusion(sizing, recipes, values, live)
        else:
            size_matrix(sizing, recipes, values)
    filled[IN_ARENA] = place_buffers(rows, len(buffers), start_of(rivals), values)
    slots[r.ONE] = 1
    for k in range(len(steps) if filled[IN_ARENA] >= 0 else 0):
        step, counts = ahead(start_of(steps), k * p.STEP_WIDTH), ahead(start_of(work), k * r.WORK_WIDTH)
        first_kept = filled[IN_KEPT]
        counts[r.MULTIPLICATIONS] = _fill_rows(
            step, recipes, values, start_of(tables), start_of(kept), filled, live
        )
        if step[p.KIND] == p.GAMMA:
            _fill_links(step, recipes, start_of(links), start_of(kept), filled, live)
            _fill_trees(step, recipes, values, start_of(tables), filled, live, slots)
        step[COEFFICIENTS] = first_kept
        counts[r.TERM_COUNT if step[p.KIND] == p.GAMMA else r.PRODUCTS] = filled[IN_KEPT] - first_kept
        for column in range(p.TARGET, p.SECOND + 1):
            if column == p.TARGET or step[column] != step[p.TARGET]:  # an unused column names the target
                counts[r.ENTRIES] += rows[step[column] * p.BUFFER_WIDTH + p.SIZE]


@kernel
def _fill_rows(
    step: Pointer,
    recipes: Pointer,
    values: Pointer,
    tables: Pointer,
    kept: Pointer,
    filled: Pointer,
    live: Pointer,
) -> float:
    """List in `live` the blocks or groups that have entries, and write the row or the extents of each.

    Returns the number of multiplications.
    """
    is_gemm, columns = step[p.KIND] == p.GEMM, ahead(recipes, step[TABLE])
    width = GEMM_ROW if is_gemm else step[RANK]
    extents = 2 if is_gemm else width  # the columns that must not be 0
    row, count, multiplications = ahead(tables, filled[IN_TABLES]), 0, 0.0
    for piece in range(step[COUNT]):
        for column in range(width):
            row[column] = entry(ahead(columns, 2 * column), piece, recipes, values)
            if column < extents and row[column] == 0:
                break
        else:
            if is_gemm:
                kept[filled[IN_KEPT]] = step[COEFFICIENTS] + piece
                filled[IN_KEPT] += 1
                multiplications += 1.0 * row[0] * row[1] * row[2]
            live[count] = piece
            row = ahead(row, width)
            count += 1
    step[TABLE], step[COUNT] = filled[IN_TABLES], count
    filled[IN_TABLES] += count * width
    return multiplications


@kernel
def _fill_links(
    step: Pointer, recipes: Pointer, links: Pointer, kept: Pointer, filled: Pointer, live: Pointer
) -> None:
    """Write where each group's trees and each tree's terms start, and the source of each term."""
    given_terms, given_sources = ahead(recipes, step[TERMS]), ahead(recipes, step[TERM_SOURCES])
    reads, writes = ahead(recipes, recipes[step[READS]]), ahead(recipes, recipes[step[WRITES]])
    starts = ahead(links, filled[IN_LINKS])
    starts[0] = starts[1] = 0
    for place in range(step[COUNT]):
        group = live[place]
        read, written = reads[group + 1] - reads[group], writes[group + 1] - writes[group]
        starts[2], starts[3] = starts[0] + read, starts[1] + written
        starts = ahead(starts, 2)
        if read + written > filled[WIDEST]:
            filled[WIDEST] = read + written
    step[TERMS] = filled[IN_LINKS] + 2 * step[COUNT] + 2
    step[TERM_SOURCES] = step[TERMS] + starts[1] + 1
    term_starts = ahead(starts, 2)
    terms = term_starts[0] = 0
    for place in range(step[COUNT]):
        for tree in range(writes[live[place]], writes[live[place] + 1]):
            for term in range(given_terms[tree], given_terms[tree + 1]):
                links[step[TERM_SOURCES] + terms] = given_sources[term]
                kept[filled[IN_KEPT] + terms] = step[COEFFICIENTS] + term
                terms += 1
            term_starts = ahead(term_starts, 1)
            term_starts[0] = terms
    step[GROUPS] = filled[IN_LINKS]
    filled[IN_LINKS] = step[TERM_SOURCES] + terms
    filled[IN_KEPT] += terms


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
    for side in range(READS, WRITES + 1):
        header = ahead(recipes, step[side])
        starts, inputs, gates = ahead(recipes, header[0]), header[1], header[2]
        outputs = ahead(header, 3 + 3 * gates)
        step[side] = end
        for place in range(step[COUNT]):
            for tree in range(starts[live[place]], starts[live[place] + 1]):
                for k in range(inputs):
                    slots[2 + k] = entry(ahead(outputs, width + 2 * k), tree, recipes, values)
                for k in range(gates):
                    gate = ahead(header, 3 + 3 * k)
                    slots[2 + inputs + k] = slots[gate[0]] + slots[gate[1]] * slots[gate[2]]
                for k in range(width):
                    tables[end + k] = slots[outputs[k]]
                end += width
    filled[IN_TABLES] = end
