"""The kernel that makes a template into a program for given degeneracies. Importing it loads Numba.

A template's steps have the columns of a program's, but point into its `recipes`. Blocks and groups that turn
out empty are left out, so a program is no larger and no slower for the charges that its template holds in
reserve.

It works on bare pointers, since Numba takes twice as long to compile the same code on arrays.
"""

import numpy as np

from tndsl.compiler.emit import recipes as r
from tndsl.compiler.emit.recipes import (
    BATCH,
    FILLED,
    FIRST_INPUT,
    GEMM_ROW,
    IN_ARENA,
    IN_KEPT,
    IN_LINKS,
    IN_TABLES,
    WIDEST,
)
from tndsl.compiler.emit.sizing import place_buffers, size_fusion, size_matrix
from tndsl.runtime import program as p
from tndsl.runtime.kernels.caching import cached_kernel
from tndsl.runtime.kernels.intrinsics import Pointer, ahead, inlined, kernel, start_of
from tndsl.runtime.program import COEFFICIENTS, COUNT, GROUPS, RANK, READS, TABLE, TERM_SOURCES, TERMS, WRITES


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
    each step. `scratch` holds `filled`, the axes that stay, the slots of a `TreeFormula`, and what is `live`.
    """
    recipes, values, filled = start_of(all_recipes), start_of(registers), start_of(scratch)
    axes, slots, rows = ahead(filled, FILLED), ahead(filled, FILLED + slot_count), start_of(buffers)
    live = ahead(slots, slot_count * BATCH)
    for k in range(FILLED):
        filled[k] = 0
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
    for k in range(FIRST_INPUT * BATCH):
        slots[k] = k // BATCH
    for k in range(len(steps) if filled[IN_ARENA] >= 0 else 0):
        step, counts = ahead(start_of(steps), k * p.STEP_WIDTH), ahead(start_of(work), k * r.WORK_WIDTH)
        first_kept, table = filled[IN_KEPT], ahead(start_of(tables), filled[IN_TABLES])
        width = _choose(step, recipes, values, live, axes)
        _fill_rows(step, recipes, values, table, live, axes, width)
        step[TABLE] = filled[IN_TABLES]
        filled[IN_TABLES] += width * step[COUNT]
        if step[p.KIND] == p.GAMMA:
            step[RANK] = width
            _fill_links(step, recipes, start_of(links), start_of(kept), filled, live)
            for side in range(READS, WRITES + 1):
                header, table = ahead(recipes, step[side]), ahead(start_of(tables), filled[IN_TABLES])
                step[side] = filled[IN_TABLES]
                trees = _fill_trees(header, recipes, values, table, live, step[COUNT], axes, width, slots)
                filled[IN_TABLES] += trees * (width + 1)
        else:
            for place in range(step[COUNT]):
                row = ahead(table, place * GEMM_ROW)
                counts[r.MULTIPLICATIONS] += 1.0 * row[0] * row[1] * row[2]
                start_of(kept)[first_kept + place] = step[COEFFICIENTS] + live[place]
            filled[IN_KEPT] += step[COUNT]
        step[COEFFICIENTS] = first_kept
        counts[r.TERM_COUNT if step[p.KIND] == p.GAMMA else r.PRODUCTS] = filled[IN_KEPT] - first_kept
        for column in range(p.TARGET, p.SECOND + 1):
            if column == p.TARGET or step[column] != step[p.TARGET]:  # an unused column names the target
                counts[r.ENTRIES] += rows[step[column] * p.BUFFER_WIDTH + p.SIZE]


@inlined
def _column(column: Pointer, recipes: Pointer, values: Pointer) -> tuple[Pointer, Pointer]:
    """A column's registers, and the place of each of its entries among them."""
    return ahead(values, column[0]), ahead(recipes, column[1])


@kernel
def _choose(step: Pointer, recipes: Pointer, values: Pointer, live: Pointer, axes: Pointer) -> int:
    """List the blocks or groups that have entries, and the columns of their rows. Returns how many columns.

    A Γ map needs no axis whose extent is 1 in all of them, as that of a site mostly is.
    """
    is_gemm, count, width = step[p.KIND] == p.GEMM, step[COUNT], 0
    columns = GEMM_ROW if is_gemm else step[RANK]
    for piece in range(count):
        live[piece] = piece
    for column in range(2 if is_gemm else columns):  # those that must not be 0 follow the others
        registers, places = _column(ahead(recipes, step[TABLE] + 2 * (columns + column)), recipes, values)
        before, count = count, 0
        for place in range(before):
            if registers[places[live[place]]] != 0:
                live[count] = live[place]
                count += 1
    for column in range(columns):
        registers, places = _column(ahead(recipes, step[TABLE] + 2 * column), recipes, values)
        for place in range(count):
            if is_gemm or registers[places[live[place]]] != 1:
                axes[width] = column
                width += 1
                break
    step[COUNT] = count
    return width


@kernel
def _fill_rows(
    step: Pointer, recipes: Pointer, values: Pointer, rows: Pointer, live: Pointer, axes: Pointer, width: int
) -> None:
    """Write the row of each block, or the extents of each group."""
    for k in range(width):
        registers, places = _column(ahead(recipes, step[TABLE] + 2 * axes[k]), recipes, values)
        for place in range(step[COUNT]):
            rows[place * width + k] = registers[places[live[place]]]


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
    header: Pointer,
    recipes: Pointer,
    values: Pointer,
    rows: Pointer,
    live: Pointer,
    groups: int,
    axes: Pointer,
    rank: int,
    slots: Pointer,
) -> int:
    """Write the offset and strides of the trees on one side, by its `TreeFormula`. Returns their number.

    Each gate is taken for a batch of trees at once, so that no gate waits for the one before it.
    """
    starts, inputs, gates, trees, count = (
        ahead(recipes, header[0]),
        header[1],
        header[2],
        ahead(live, groups),
        0,
    )
    outputs = ahead(header, 3 + 2 * inputs + 3 * gates)
    for place in range(groups):
        for tree in range(starts[live[place]], starts[live[place] + 1]):
            trees[count] = tree
            count += 1
    for first in range(0, count, BATCH):
        size, slot = BATCH if first + BATCH < count else count - first, ahead(slots, FIRST_INPUT * BATCH)
        for k in range(inputs):
            registers, places = _column(ahead(header, 3 + 2 * k), recipes, values)
            for tree in range(size):
                slot[tree] = registers[places[trees[first + tree]]]
            slot = ahead(slot, BATCH)
        for k in range(gates):
            gate = ahead(header, 3 + 2 * inputs + 3 * k)
            a, b, c = gate[0] * BATCH, gate[1] * BATCH, gate[2] * BATCH
            for tree in range(size):
                slot[tree] = slots[a + tree] + slots[b + tree] * slots[c + tree]
            slot = ahead(slot, BATCH)
        for k in range(rank + 1):
            slot = ahead(slots, outputs[axes[k - 1] + 1 if k else 0] * BATCH)
            for tree in range(size):
                rows[(first + tree) * (rank + 1) + k] = slot[tree]
    return count
