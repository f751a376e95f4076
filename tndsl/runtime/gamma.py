"""Apply a Γ map: each tree written is a sum of trees read, all strided views of one shape."""

from collections import namedtuple

from tndsl.runtime.machine import Pointer, ahead, as_integers, inlined, kernel, portion, prefetch
from tndsl.runtime.planes import Group, long_lines, mixed_tiles, row_of, tabled_lines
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
FAR = 200_000  # entries of a tensor that no longer sits in the nearer caches
SMALL_PLANE = 1024  # entries that end before the processor has learnt to fetch them ahead

# The axes that count, fastest first, by their columns in a tree's row; two more follow with an extent of 1.
Shape = namedtuple("Shape", "rank axes extents index")


@inlined
def _simplify(group: Group, given: Pointer, axes: Pointer, extents: Pointer) -> int:
    """Drop the axes of one entry, and merge each that carries on where another ends in every tree."""
    rank, trees = 0, group.n_reads + group.n_writes
    for axis in range(1, group.width):
        if given[axis - 1] == 1:
            continue
        place = tree = 0
        while place < rank and tree < trees:
            row = row_of(group, tree)
            place, tree = (
                (place, tree + 1) if row[axis] == row[axes[place]] * extents[place] else (place + 1, 0)
            )
        if place == rank:
            axes[rank], extents[rank] = axis, 1
            rank += 1
        extents[place] *= given[axis - 1]
    axes[rank] = axes[rank + 1] = 0
    extents[rank] = extents[rank + 1] = 1
    return rank


@inlined
def _tabulate(group: Group, shape: Shape, offsets: Pointer) -> tuple[int, int]:
    """Make one line of the fastest axes: how many they are, and its length."""
    inner, length = 1, shape.extents[0]
    while inner < shape.rank and length < TABLED and length * shape.extents[inner] <= TILE:
        inner, length = inner + 1, length * shape.extents[inner]
    for tree in range(group.n_reads + group.n_writes):
        table, filled = ahead(offsets, tree * length), 1
        table[0] = 0
        for axis in range(inner):
            stride = row_of(group, tree)[shape.axes[axis]]
            for i in range(filled * (shape.extents[axis] - 1)):
                table[filled + i] = table[i] + stride
            filled *= shape.extents[axis]
    return inner, length


@inlined
def _advance(group: Group, shape: Shape, outer: int, origins: Pointer) -> bool:
    """Step to the next plane, along the axes from `outer` on; say whether there is one."""
    axis = outer
    while axis < shape.rank and shape.index[axis] == shape.extents[axis] - 1:
        shape.index[axis] = 0
        axis += 1
    if axis >= shape.rank:
        return False
    shape.index[axis] += 1
    for tree in range(group.n_reads + group.n_writes):
        row = row_of(group, tree)
        origins[tree] += row[shape.axes[axis]]
        for wrapped in range(outer, axis):
            origins[tree] -= (shape.extents[wrapped] - 1) * row[shape.axes[wrapped]]
    return True


@kernel
def _move_group(group: Group, shape: Shape, far: bool, tiles: Pointer) -> None:
    trees, axes, extents = group.n_reads + group.n_writes, shape.axes, shape.extents
    upcoming, offsets = ahead(group.origins, trees), ahead(group.origins, 2 * trees)
    long = extents[0] >= LONG or extents[0] * extents[1] > TILE
    inner, length = (1, extents[0]) if long else _tabulate(group, shape, offsets)
    across, lines = axes[inner], extents[inner]
    # Where trees mix, each is read several times, so a plane is taken in pieces that stay in the cache.
    piece = lines if trees == 2 else max(2 * TILE // length, 8) if long else TILE // length
    for axis in range(shape.rank):
        shape.index[axis] = 0
    for tree in range(trees):
        upcoming[tree] = group.origins[tree]
    more = True
    while more:
        more = _advance(group, shape, inner + 1, upcoming)
        for tree in range(trees if more and far and length * lines <= SMALL_PLANE else 0):
            row, data = row_of(group, tree), group.source if tree < group.n_reads else group.target
            for j in range(lines):
                line = ahead(data, upcoming[tree] + j * row[across])
                for i in range(0, length + 7 * long, 8 if long else 4):
                    prefetch(ahead(line, i * row[axes[0]] if long else offsets[tree * length + i]))
        for first in range(0, lines, piece):
            count = min(piece, lines - first)
            if long:
                long_lines(group, axes[0], length, across, count)
            elif trees == 2:
                tabled_lines(group, offsets, length, across, count)
            else:
                mixed_tiles(group, offsets, length, across, count, tiles)
            for tree in range(trees):
                group.origins[tree] += count * row_of(group, tree)[across]
        for tree in range(trees):
            group.origins[tree] = upcoming[tree]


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
    size: int,
    scratch: Pointer,
    part: int,
    parts: int,
) -> None:
    """`scratch` holds the shape, then for each tree two origins, a table of offsets, and a tile."""
    starts, width = ahead(links, step[GROUPS]), step[RANK] + 1
    total = 0.0
    for number in range(step[COUNT] if parts > 1 else 0):
        total += _work(step, tables, starts, number)
    start, stop, before = total * part / parts, total * (part + 1) / parts + (part + 1 == parts), 0.0
    # No tensor has 64 axes of more than one entry, so one tile holds the three lists of a shape.
    axes = as_integers(scratch)
    extents, index, origins = ahead(axes, 66), ahead(axes, 132), ahead(axes, TILE)
    for number in range(step[COUNT]):
        work = _work(step, tables, starts, number)
        before += work
        if work == 0 or (parts > 1 and (before <= start or before - work >= stop)):
            continue
        read, written = starts[2 * number], starts[2 * number + 1]
        n_reads, n_writes = starts[2 * number + 2] - read, starts[2 * number + 3] - written
        rows = ahead(tables, step[READS] + read * width), ahead(tables, step[WRITES] + written * width)
        terms = ahead(links, step[TERMS] + written), ahead(links, step[TERM_SOURCES])
        weights = ahead(coefficients, step[COEFFICIENTS])
        group = Group(
            source, target, *rows, n_reads, n_writes, width, *terms, weights, step[ADD] != 0, origins
        )
        rank = _simplify(group, ahead(tables, step[TABLE] + number * step[RANK]), axes, extents)
        slowest, first, trees = max(rank - 1, 0), 0, n_reads + n_writes
        if parts > 1:
            first, last = portion(extents[slowest], before - work, work, start, stop)
            if first == last:
                continue
            extents[slowest] = last - first
        for tree in range(trees):
            origins[tree] = row_of(group, tree)[0] + first * row_of(group, tree)[axes[slowest]]
        _move_group(
            group, Shape(rank, axes, extents, index), size > FAR, ahead(scratch, TILE + trees * (TILE + 2))
        )


@kernel
def gather_step(
    step: Pointer, links: Pointer, coefficients: Pointer, source: Pointer, target: Pointer, size: int
) -> None:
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
