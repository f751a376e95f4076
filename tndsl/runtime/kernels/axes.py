"""The axes of a group of trees in a Γ map: merge them, tabulate the fastest, and walk along the others.

Offsets and strides are rows with an entry for each tree, so that one vector addition serves several trees.
"""

from collections import namedtuple

from tndsl.runtime.kernels.intrinsics import INTEGERS, Pointer, add_multiple, ahead, inlined
from tndsl.runtime.kernels.planes import TreeGroup

# The `rank` axes of a group that have more than one entry, fastest first, and then one with an extent of 1.
# For each: its extent, the present place along it, and a row of `strides` with an entry for each tree.
Axes = namedtuple("Axes", "rank extents index strides")


@inlined
def add_rows(target: Pointer, first: Pointer, factor: int, second: Pointer, pitch: int) -> None:
    """target = first + factor · second."""
    for i in range(0, pitch, INTEGERS):
        add_multiple(ahead(target, i), ahead(first, i), factor, ahead(second, i))


@inlined
def add_axis(group: TreeGroup, shape: Axes, rank: int, extent: int) -> int:
    """Add the axis whose strides follow the `rank` others, and return the new rank.

    If it carries on where another ends in every tree, the two are merged.
    """
    new, place, tree = ahead(shape.strides, rank * group.pitch), 0, 0
    while place < rank:
        if new[tree] != shape.strides[place * group.pitch + tree] * shape.extents[place]:
            place, tree = place + 1, 0
        elif tree + 1 < group.n_reads + group.n_writes:
            tree += 1
        else:
            shape.extents[place] *= extent
            return rank
    shape.extents[rank], shape.index[rank] = extent, 0
    return rank + 1


@inlined
def tabulate(group: TreeGroup, shape: Axes, axis: int, most: int) -> tuple[int, int, int]:
    """Fill at most so many rows: with whole axes from this one on, and then some steps along one more.

    Returns that axis, the rows that one step along it takes, and the steps.
    """
    table, pitch, rows = group.table, group.pitch, 1
    add_rows(table, table, -1, table, pitch)  # which makes it 0
    while True:
        steps, strides = shape.extents[axis], ahead(shape.strides, axis * pitch)
        is_last = axis + 1 >= shape.rank or 2 * rows * steps > most
        if rows * steps > most:
            steps = most // rows
        for row in range(rows * (steps - 1)):
            add_rows(ahead(table, (rows + row) * pitch), ahead(table, row * pitch), 1, strides, pitch)
        if is_last:
            break
        axis, rows = axis + 1, rows * steps
    return axis, rows, steps


@inlined
def advance(shape: Axes, axis: int, origins: Pointer, pitch: int) -> bool:
    """Step to the next plane, along this axis or a later one. After the last, return to the first."""
    while axis < shape.rank:
        strides = ahead(shape.strides, axis * pitch)
        if shape.index[axis] + 1 < shape.extents[axis]:
            shape.index[axis] += 1
            add_rows(origins, origins, 1, strides, pitch)
            return True
        add_rows(origins, origins, -shape.index[axis], strides, pitch)
        shape.index[axis] = 0
        axis += 1
    return False
