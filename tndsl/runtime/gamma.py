"""Apply a Γ map: each tree written is a sum of trees read, all strided views of one shape.

A group of trees is moved a plane at a time. A plane is some lines along one axis, where a line is either
the fastest axis, if that is long, or the few fastest together, through a table of offsets.
"""

from collections import namedtuple

from tndsl.runtime.machine import Pointer, ahead, as_integers, inlined, kernel, portion
from tndsl.runtime.program import (
    ADD,
    COEFFICIENTS,
    COUNT,
    GROUPS,
    RANK,
    READS,
    TABLE,
    TERM_SOURCES,
    TERMS,
    TILE,
    WRITES,
)

LONG = 12  # entries that make a line of their own
TABLED = 24  # entries that a table of offsets should reach
STRIP = 32  # of a transposition: the cache lines that are read side by side

# `reads` and `writes` have a row of `width` for each tree: its offset, then its stride along each axis.
# `origins` holds where the present plane starts in each tree, those read first.
Group = namedtuple(
    "Group", "source target reads writes n_reads n_writes width terms sources weights add origins"
)


@inlined
def _row(group: Group, tree: int) -> Pointer:
    if tree < group.n_reads:
        return ahead(group.reads, tree * group.width)
    return ahead(group.writes, (tree - group.n_reads) * group.width)


@kernel
def _long_lines(group: Group, axis: int, length: int, across: int, count: int) -> None:
    for tree in range(group.n_writes):
        written = ahead(group.writes, tree * group.width)
        first = group.terms[tree]
        for term in range(first, group.terms[tree + 1]):
            read, weight = ahead(group.reads, group.sources[term] * group.width), group.weights[term]
            x = ahead(group.source, group.origins[group.sources[term]])
            y = ahead(group.target, group.origins[group.n_reads + tree])
            dx, dy, ex, ey = read[axis], written[axis], read[across], written[across]
            add = group.add or term > first
            if dx == 1 and dy == 1:
                for j in range(count):
                    u, v = ahead(x, j * ex), ahead(y, j * ey)
                    if add:
                        for i in range(length):
                            v[i] += weight * u[i]
                    else:
                        for i in range(length):
                            v[i] = weight * u[i]
                continue
            for strip in range(0, length, STRIP):
                for j in range(count):
                    u, v = ahead(x, j * ex), ahead(y, j * ey)
                    if add:
                        for i in range(strip, min(strip + STRIP, length)):
                            v[i * dy] += weight * u[i * dx]
                    else:
                        for i in range(strip, min(strip + STRIP, length)):
                            v[i * dy] = weight * u[i * dx]


@kernel
def _tabled_lines(
    group: Group, offsets: Pointer, length: int, across: int, count: int, tiles: Pointer
) -> None:
    if group.n_reads == 1 and group.n_writes == 1:
        weight, to = group.weights[group.terms[0]], ahead(offsets, length)
        for j in range(count):
            u = ahead(group.source, group.origins[0] + j * group.reads[across])
            v = ahead(group.target, group.origins[1] + j * group.writes[across])
            if group.add:
                for i in range(length):
                    v[to[i]] += weight * u[offsets[i]]
            else:
                for i in range(length):
                    v[to[i]] = weight * u[offsets[i]]
        return
    size = length * count
    for tree in range(group.n_reads):
        table, step = ahead(offsets, tree * length), group.reads[tree * group.width + across]
        for j in range(count):
            u, tile = (
                ahead(group.source, group.origins[tree] + j * step),
                ahead(tiles, tree * size + j * length),
            )
            for i in range(length):
                tile[i] = u[table[i]]
    total = ahead(tiles, group.n_reads * size)
    for tree in range(group.n_writes):
        first = group.terms[tree]
        tile, weight = ahead(tiles, group.sources[first] * size), group.weights[first]
        for i in range(size):
            total[i] = weight * tile[i]
        for term in range(first + 1, group.terms[tree + 1]):
            tile, weight = ahead(tiles, group.sources[term] * size), group.weights[term]
            for i in range(size):
                total[i] += weight * tile[i]
        table, step = (
            ahead(offsets, (group.n_reads + tree) * length),
            group.writes[tree * group.width + across],
        )
        for j in range(count):
            v, tile = (
                ahead(group.target, group.origins[group.n_reads + tree] + j * step),
                ahead(total, j * length),
            )
            if group.add:
                for i in range(length):
                    v[table[i]] += tile[i]
            else:
                for i in range(length):
                    v[table[i]] = tile[i]


@kernel
def _move_group(
    group: Group, axes: Pointer, extents: Pointer, rank: int, offsets: Pointer, tiles: Pointer
) -> None:
    """`axes` are the columns of the `rank` axes with more than one entry; two more have an extent of 1."""
    trees = group.n_reads + group.n_writes
    long = extents[0] >= LONG or extents[0] * extents[1] > TILE
    inner, length = 1, extents[0]
    if not long:
        while inner < rank and length < TABLED and length * extents[inner] <= TILE:
            inner, length = inner + 1, length * extents[inner]
        for tree in range(trees):
            row, table, filled = _row(group, tree), ahead(offsets, tree * length), 1
            table[0] = 0
            for axis in range(inner):
                for i in range(filled * (extents[axis] - 1)):
                    table[filled + i] = table[i] + row[axes[axis]]
                filled *= extents[axis]
    across, lines = axes[inner], extents[inner]
    chunk = lines if trees == 2 else max(STRIP * 16 // length, 8) if long else TILE // length
    index = ahead(extents, rank + 2)
    for axis in range(rank):
        index[axis] = 0
    while True:
        for line in range(0, lines, chunk):
            count = min(chunk, lines - line)
            if long:
                _long_lines(group, axes[0], length, across, count)
            else:
                _tabled_lines(group, offsets, length, across, count, tiles)
            for tree in range(trees):
                group.origins[tree] += count * _row(group, tree)[across]
        axis = inner + 1
        while axis < rank and index[axis] == extents[axis] - 1:
            index[axis] = 0
            axis += 1
        if axis >= rank:
            return
        index[axis] += 1
        for tree in range(trees):
            row = _row(group, tree)
            group.origins[tree] += row[axes[axis]] - lines * row[across]
            for wrapped in range(inner + 1, axis):
                group.origins[tree] -= (extents[wrapped] - 1) * row[axes[wrapped]]


@inlined
def _work(step: Pointer, tables: Pointer, starts: Pointer, number: int) -> float:
    work = 1.0 * (starts[2 * number + 3] - starts[2 * number + 1])
    for axis in range(step[RANK]):
        work *= tables[step[TABLE] + number * step[RANK] + axis]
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
    starts, width = ahead(links, step[GROUPS]), step[RANK] + 1
    total = 0.0
    for number in range(step[COUNT] if parts > 1 else 0):
        total += _work(step, tables, starts, number)
    start, stop, before = total * part / parts, total * (part + 1) / parts + (part + 1 == parts), 0.0
    # A tensor has fewer than 64 axes with more than one entry, so one tile holds these three lists.
    axes = as_integers(scratch)
    extents, origins = ahead(axes, 66), ahead(axes, TILE)
    for number in range(step[COUNT]):
        work = _work(step, tables, starts, number)
        if work == 0:
            continue
        rank = 0
        for axis in range(1, width):
            extent = tables[step[TABLE] + number * step[RANK] + axis - 1]
            if extent > 1:
                axes[rank], extents[rank] = axis, extent
                rank += 1
        axes[rank] = axes[rank + 1] = 0
        extents[rank] = extents[rank + 1] = 1
        slowest, first = max(rank - 1, 0), 0
        if parts > 1:
            first, last = portion(extents[slowest], before, work, start, stop)
            before += work
            if first == last:
                continue
            extents[slowest] = last - first
        read, written = starts[2 * number], starts[2 * number + 1]
        n_reads, n_writes = starts[2 * number + 2] - read, starts[2 * number + 3] - written
        group = Group(
            source,
            target,
            ahead(tables, step[READS] + read * width),
            ahead(tables, step[WRITES] + written * width),
            n_reads,
            n_writes,
            width,
            ahead(links, step[TERMS] + written),
            ahead(links, step[TERM_SOURCES]),
            ahead(coefficients, step[COEFFICIENTS]),
            step[ADD] != 0,
            origins,
        )
        trees = n_reads + n_writes
        for tree in range(trees):
            origins[tree] = _row(group, tree)[0] + first * _row(group, tree)[axes[slowest]]
        tiles = ahead(scratch, TILE + trees * (TILE + 1))
        _move_group(group, axes, extents, rank, ahead(origins, trees), tiles)
