"""Apply a Γ map.

The entries of one labelled fusion tree are a strided array, with an axis for each leg. Trees with the same
charges on their legs have the same shape and form a group, in which each tree written is a weighted sum of
trees read. The offsets along a group's fastest axes are tabulated once. That is a *plane* (see `planes.py`),
which then travels along the other axes.
"""

from tndsl.runtime.kernels.axes import Axes, add_axis, add_rows, advance, tabulate
from tndsl.runtime.kernels.intrinsics import (
    INTEGERS,
    Pointer,
    ahead,
    as_integers,
    inlined,
    kernel,
    portion,
    share,
)
from tndsl.runtime.kernels.planes import TreeGroup, mix_entries, move_entries, move_lines, transpose_lines
from tndsl.runtime.program import (
    ADD,
    COEFFICIENTS,
    COUNT,
    GROUPS,
    MAX_AXES,
    PLANE,
    RANK,
    READS,
    TABLE,
    TERM_SOURCES,
    TERMS,
    WRITES,
)

MIXED = 512  # entries of a plane whose trees are read several times, and so should stay in the first cache

# The relative time of each tree written and of each term: for a line, and for a single entry.
LINE_TREE, LINE_TERM, ENTRY_TREE, ENTRY_TERM = 55, 10, 20, 1
TRANSPOSED = 4  # entries of a strided line, for each term, from which it beats single entries


@inlined
def _copy_column(group: TreeGroup, reads: Pointer, writes: Pointer, width: int, row: Pointer) -> None:
    """Copy an offset or a stride of every tree from the program's tables."""
    for tree in range(group.n_reads):
        row[tree] = reads[tree * width]
    for tree in range(group.n_writes):
        row[group.n_reads + tree] = writes[tree * width]


@inlined
def _are_ones(row: Pointer, count: int) -> bool:
    while count and row[count - 1] == 1:
        count -= 1
    return count == 0


@kernel
def _move_group(group: TreeGroup, shape: Axes, tiles: Pointer) -> None:
    """Choose between lines and single entries, and move all the planes of a group."""
    length, pitch, writes = shape.extents[0], group.pitch, group.n_writes
    terms, contiguous = group.terms[writes] - group.terms[0], _are_ones(shape.strides, group.n_reads)
    if contiguous:
        of_entries = length * (ENTRY_TREE * writes + ENTRY_TERM * terms)
        in_lines = LINE_TREE * writes + LINE_TERM * terms <= of_entries
    else:
        in_lines = TRANSPOSED * terms <= length * writes
    in_lines = in_lines and _are_ones(ahead(shape.strides, group.n_reads), writes)
    most = min(MIXED // length + 1, PLANE) if in_lines and contiguous and terms > 1 else PLANE
    across, rows_of_step, steps = tabulate(group, shape, int(in_lines), most)
    for first in range(0, shape.extents[across], steps):
        rows, more = rows_of_step * min(steps, shape.extents[across] - first), True
        while more:
            if in_lines and contiguous:
                move_lines(group, rows, length)
            elif in_lines:
                transpose_lines(group, rows, length, shape.strides)
            elif terms == 1 and group.n_reads == 1:
                move_entries(group, rows)
            else:
                mix_entries(group, rows, tiles)
            more = advance(shape, across + 1, group.origins, pitch)
        add_rows(group.origins, group.origins, steps, ahead(shape.strides, across * pitch), pitch)


@inlined
def _work(step: Pointer, tables: Pointer, starts: Pointer, number: int) -> float:
    """The entries that a group writes."""
    work = float(starts[2 * number + 3] - starts[2 * number + 1])
    for axis in range(step[RANK]):
        extent = tables[step[TABLE] + number * step[RANK] + axis]
        work = work * extent if extent else 0.0  # even if the product has overflowed
    return work


@kernel
def gamma_step(
    step: Pointer,
    tables: Pointer,
    links: Pointer,
    coefficients: Pointer,
    source: Pointer,
    target: Pointer,
    scratch: Pointer,
    part: int,
    parts: int,
) -> None:
    """Do one of `parts` equal shares of a Γ step. A group is divided along its slowest axis.

    `scratch` holds the extents and the index, then the origins, the table, the strides and the tiles.
    """
    starts, width = ahead(links, step[GROUPS]), step[RANK] + 1
    weights, total = ahead(coefficients, step[COEFFICIENTS]), 0.0
    if parts > 1:
        for number in range(step[COUNT]):
            total += _work(step, tables, starts, number)
    start, stop = share(total, part, parts)
    before = 0.0
    extents = as_integers(scratch)
    index, origins = ahead(extents, MAX_AXES), ahead(extents, 2 * MAX_AXES)
    for number in range(step[COUNT]):
        work = _work(step, tables, starts, number)
        before += work
        if work == 0 or (parts > 1 and (before <= start or before - work >= stop)):
            continue
        read, written = starts[2 * number], starts[2 * number + 1]
        n_reads, n_writes = starts[2 * number + 2] - read, starts[2 * number + 3] - written
        reads = ahead(tables, step[READS] + read * width)
        writes = ahead(tables, step[WRITES] + written * width)
        terms = ahead(links, step[TERMS] + written), ahead(links, step[TERM_SOURCES])
        pitch = (n_reads + n_writes + INTEGERS - 1) & -INTEGERS
        table, strides = ahead(origins, pitch), ahead(origins, (1 + PLANE) * pitch)
        group = TreeGroup(
            source, target, n_reads, n_writes, *terms, weights, step[ADD] != 0, origins, table, pitch
        )
        _copy_column(group, reads, writes, width, origins)
        rank, extents[0] = 0, 1
        for axis in range(1, width):
            extent = tables[step[TABLE] + number * step[RANK] + axis - 1]
            if extent > 1:
                row = ahead(strides, rank * pitch)
                _copy_column(group, ahead(reads, axis), ahead(writes, axis), width, row)
                rank = add_axis(group, Axes(rank, extents, index, strides), rank, extent)
        extents[max(rank, 1)] = 1
        if parts > 1:
            slowest = max(rank - 1, 0)
            first, last = portion(extents[slowest], before - work, work, start, stop)
            if first == last:
                continue
            extents[slowest] = last - first
            add_rows(origins, origins, first, ahead(strides, slowest * pitch), pitch)
        tiles = ahead(scratch, 2 * MAX_AXES + (2 + PLANE + MAX_AXES) * pitch)
        _move_group(group, Axes(rank, extents, index, strides), tiles)


@kernel
def gather_step(
    step: Pointer, links: Pointer, coefficients: Pointer, source: Pointer, target: Pointer, size: int
) -> None:
    """Do a flattened Γ step: each entry of the target is a weight times one entry of the source."""
    places, weights = ahead(links, step[TERM_SOURCES]), ahead(coefficients, step[COEFFICIENTS])
    if step[ADD] or step[COUNT]:
        add, stride = step[ADD], step[COUNT]
        for i in range(size):
            entry = weights[i * stride] * source[places[i]]
            target[i] = target[i] + entry if add else entry
    else:
        weight = weights[0]
        for i in range(0, size - 3, 4):  # loads before stores, so that none waits on another
            a, b, c, d = (
                source[places[i]],
                source[places[i + 1]],
                source[places[i + 2]],
                source[places[i + 3]],
            )
            target[i], target[i + 1], target[i + 2], target[i + 3] = (
                weight * a,
                weight * b,
                weight * c,
                weight * d,
            )
        for i in range(size - size % 4, size):
            target[i] = weight * source[places[i]]
