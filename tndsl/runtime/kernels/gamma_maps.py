"""Apply a Γ map.

The entries of one labelled fusion tree are a strided array, with an axis for each leg. Trees with the same
charges on their legs have the same shape and form a group, in which each tree written is a weighted sum of
trees read. A group is moved plane by plane, along its two fastest axes.
"""

from collections import namedtuple

from tndsl.runtime.kernels.intrinsics import (
    Pointer,
    ahead,
    as_integers,
    inlined,
    kernel,
    portion,
    prefetch,
    share,
)
from tndsl.runtime.kernels.planes import TreeGroup, long_lines, mixed_tiles, row_of, tabled_lines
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

MAX_AXES = 66  # no tensor has 64 axes of more than one entry, and two more are added

# The `rank` axes of a group that have more than one entry, fastest first, and two more with an extent of 1.
# For each: the column of a tree's row that holds its stride, its extent, and the present place along it.
Axes = namedtuple("Axes", "rank columns extents index")


@inlined
def _simplify(group: TreeGroup, given: Pointer, axes: Pointer, extents: Pointer) -> int:
    """Drop the axes of one entry, and merge each that carries on where another ends in every tree."""
    rank, trees = 0, group.n_reads + group.n_writes
    for axis in range(1, group.width):
        if given[axis - 1] == 1:
            continue
        place = tree = 0
        while place < rank and tree < trees:
            row = row_of(group, tree)
            if row[axis] == row[axes[place]] * extents[place]:
                tree += 1
            else:
                place, tree = place + 1, 0
        if place == rank:
            axes[rank], extents[rank] = axis, 1
            rank += 1
        extents[place] *= given[axis - 1]
    axes[rank] = axes[rank + 1] = 0
    extents[rank] = extents[rank + 1] = 1
    return rank


@inlined
def _tabulate(group: TreeGroup, shape: Axes, offsets: Pointer) -> tuple[int, int]:
    """Join the fastest axes into one line, by a table of offsets. Returns how many, and its length."""
    inner, length = 1, shape.extents[0]
    while inner < shape.rank and length < TABLED and length * shape.extents[inner] <= TILE:
        inner, length = inner + 1, length * shape.extents[inner]
    for tree in range(group.n_reads + group.n_writes):
        table, filled = ahead(offsets, tree * length), 1
        table[0] = 0
        for axis in range(inner):
            stride = row_of(group, tree)[shape.columns[axis]]
            for i in range(filled * (shape.extents[axis] - 1)):
                table[filled + i] = table[i] + stride
            filled *= shape.extents[axis]
    return inner, length


@inlined
def _advance(group: TreeGroup, shape: Axes, outer: int, origins: Pointer) -> bool:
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
        origins[tree] += row[shape.columns[axis]]
        for wrapped in range(outer, axis):
            origins[tree] -= (shape.extents[wrapped] - 1) * row[shape.columns[wrapped]]
    return True


@kernel
def _move_group(group: TreeGroup, shape: Axes, far: bool, tiles: Pointer) -> None:
    """Move all planes of a group. If the tensor is `far` from the processor, fetch each plane ahead."""
    trees, axes, extents = group.n_reads + group.n_writes, shape.columns, shape.extents
    upcoming, offsets = ahead(group.origins, trees), ahead(group.origins, 2 * trees)
    long = extents[0] >= LONG or extents[0] * extents[1] > TILE
    inner, length = (1, extents[0]) if long else _tabulate(group, shape, offsets)
    across, lines = axes[inner], extents[inner]
    # Where trees mix, each is read several times, so a plane is taken in pieces that stay in the cache.
    piece = lines
    if trees > 2:
        piece = max(2 * TILE // length, 8) if long else TILE // length
    for axis in range(shape.rank):
        shape.index[axis] = 0
    for tree in range(trees):
        upcoming[tree] = group.origins[tree]
    more = True
    while more:
        more = _advance(group, shape, inner + 1, upcoming)
        if more and far and length * lines <= SMALL_PLANE:
            # A long line may end in one more cache line. A tabled one has gaps, so more of it is asked for.
            reach, spacing = (length + 7, 8) if long else (length, 4)
            for tree in range(trees):
                row, data = row_of(group, tree), group.source if tree < group.n_reads else group.target
                for j in range(lines):
                    line = ahead(data, upcoming[tree] + j * row[across])
                    for i in range(0, reach, spacing):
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
    """The entries that a group writes."""
    work = float(starts[2 * number + 3] - starts[2 * number + 1])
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
    """Do one of `parts` equal shares of a Γ step. A group is divided along its slowest axis.

    `scratch` holds a tile for the axes, and then for each tree two origins, a table of offsets, and a tile.
    """
    starts, width = ahead(links, step[GROUPS]), step[RANK] + 1
    total = 0.0
    if parts > 1:
        for number in range(step[COUNT]):
            total += _work(step, tables, starts, number)
    start, stop = share(total, part, parts)
    before = 0.0
    axes = as_integers(scratch)
    extents, index, origins = ahead(axes, MAX_AXES), ahead(axes, 2 * MAX_AXES), ahead(axes, TILE)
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
        group = TreeGroup(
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
            group, Axes(rank, axes, extents, index), size > FAR, ahead(scratch, TILE + trees * (TILE + 2))
        )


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
