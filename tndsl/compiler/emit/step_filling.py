"""The kernels that write the tables of one step, once its sizes are known. Importing them loads Numba."""

from tndsl.compiler.emit.recipes import (
    BATCH,
    FIRST_INPUT,
    GEMM_ROW,
    IN_KEPT,
    IN_LINKS,
    WIDEST,
)
from tndsl.runtime import program as p
from tndsl.runtime.kernels.intrinsics import Pointer, ahead, inlined, kernel
from tndsl.runtime.program import COEFFICIENTS, COUNT, GROUPS, RANK, READS, TABLE, TERM_SOURCES, TERMS, WRITES


@inlined
def column_of(column: Pointer, recipes: Pointer, values: Pointer) -> tuple[Pointer, Pointer]:
    """A column's registers, and the place of each of its entries among them."""
    return ahead(values, column[0]), ahead(recipes, column[1])


@kernel
def choose(step: Pointer, recipes: Pointer, values: Pointer, live: Pointer, axes: Pointer) -> int:
    """List the blocks or groups that have entries, and the columns of their rows. Returns how many columns.

    A Γ map needs no axis whose extent is 1 in all of them, as that of a site mostly is.
    """
    is_gemm, count, width = step[p.KIND] == p.GEMM, step[COUNT], 0
    columns = GEMM_ROW if is_gemm else step[RANK]
    for piece in range(count):
        live[piece] = piece
    for column in range(2 if is_gemm else columns):  # those that must not be 0 follow the others
        registers, places = column_of(ahead(recipes, step[TABLE] + 2 * (columns + column)), recipes, values)
        before, count = count, 0
        for place in range(before):
            if registers[places[live[place]]] != 0:
                live[count] = live[place]
                count += 1
    for column in range(columns):
        registers, places = column_of(ahead(recipes, step[TABLE] + 2 * column), recipes, values)
        for place in range(count):
            if is_gemm or registers[places[live[place]]] != 1:
                axes[width] = column
                width += 1
                break
    step[COUNT] = count
    return width


@kernel
def fill_rows(
    step: Pointer, recipes: Pointer, values: Pointer, rows: Pointer, live: Pointer, axes: Pointer, width: int
) -> None:
    """Write the row of each block, or the extents of each group."""
    for k in range(width):
        registers, places = column_of(ahead(recipes, step[TABLE] + 2 * axes[k]), recipes, values)
        for place in range(step[COUNT]):
            rows[place * width + k] = registers[places[live[place]]]


@kernel
def fill_links(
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
def fill_trees(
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
    starts, inputs, gates = ahead(recipes, header[0]), header[1], header[2]
    trees, count = ahead(live, groups), 0
    outputs = ahead(header, 3 + 2 * inputs + 3 * gates)
    for place in range(groups):
        for tree in range(starts[live[place]], starts[live[place] + 1]):
            trees[count] = tree
            count += 1
    for first in range(0, count, BATCH):
        size, slot = BATCH if first + BATCH < count else count - first, ahead(slots, FIRST_INPUT * BATCH)
        for k in range(inputs):
            registers, places = column_of(ahead(header, 3 + 2 * k), recipes, values)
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
