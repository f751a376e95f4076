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
    IN_TABLES,
)
from tndsl.compiler.emit.sizing import place_buffers, size_fusion, size_matrix
from tndsl.compiler.emit.step_filling import choose, fill_links, fill_rows, fill_trees
from tndsl.runtime import program as p
from tndsl.runtime.kernels.caching import cached_kernel
from tndsl.runtime.kernels.intrinsics import ahead, start_of
from tndsl.runtime.program import COEFFICIENTS, COUNT, RANK, READS, TABLE, WRITES


@cached_kernel
def fill_program(
    all_recipes: np.ndarray,
    sizings: np.ndarray,
    rivals: np.ndarray,
    inputs: np.ndarray,
    steps: np.ndarray,
    buffers: np.ndarray,
    work: np.ndarray,
    registers: np.ndarray,
    tables: np.ndarray,
    links: np.ndarray,
    kept: np.ndarray,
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
        width = choose(step, recipes, values, live, axes)
        fill_rows(step, recipes, values, table, live, axes, width)
        step[TABLE] = filled[IN_TABLES]
        filled[IN_TABLES] += width * step[COUNT]
        if step[p.KIND] == p.GAMMA:
            step[RANK] = width
            fill_links(step, recipes, start_of(links), start_of(kept), filled, live)
            for side in range(READS, WRITES + 1):
                header, table = ahead(recipes, step[side]), ahead(start_of(tables), filled[IN_TABLES])
                step[side] = filled[IN_TABLES]
                trees = fill_trees(header, recipes, values, table, live, step[COUNT], axes, width, slots)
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
