"""The inner loops of a Γ map: move one plane of every tree in a group.

A plane is `count` lines along the axis `across`. A line is the fastest axis, if that is long, or else the
few fastest together, through a table of offsets for each tree.
"""

from collections import namedtuple

from tndsl.runtime.kernels.intrinsics import Pointer, ahead, inlined, kernel, prefetch
from tndsl.runtime.kernels.line_sums import mix1, mix2
from tndsl.runtime.kernels.vectors import fma, lanes, load, store, zeros

STRIP = 32  # of a transposition: the cache lines that are read side by side

# `reads` and `writes` have a row of `width` for each tree: its offset, then its stride along each axis.
# `origins` holds where the present plane starts in each tree, those read first, and then where the next does.
TreeGroup = namedtuple(
    "TreeGroup", "source target reads writes n_reads n_writes width terms sources weights add origins"
)


@inlined
def row_of(group: TreeGroup, tree: int) -> Pointer:
    """The offset and the strides of a tree, counting those read first."""
    if tree < group.n_reads:
        return ahead(group.reads, tree * group.width)
    return ahead(group.writes, (tree - group.n_reads) * group.width)


@inlined
def _term(group: TreeGroup, term: int) -> tuple[Pointer, Pointer]:
    """The present plane of the tree that a term reads, and that tree's row."""
    tree = group.sources[term]
    return ahead(group.source, group.origins[tree]), ahead(group.reads, tree * group.width)


@kernel
def long_lines(group: TreeGroup, axis: int, length: int, across: int, count: int) -> None:
    """Move a plane of long lines: two terms at a time if they are contiguous, and otherwise in strips."""
    for tree in range(group.n_writes):
        y, to = (
            ahead(group.target, group.origins[group.n_reads + tree]),
            ahead(group.writes, tree * group.width),
        )
        term, stop, add = group.terms[tree], group.terms[tree + 1], group.add
        while term < stop:
            (x, of), (x2, of2) = _term(group, term), _term(group, min(term + 1, stop - 1))
            w, dx, dy, ex, ey = group.weights[term], of[axis], to[axis], of[across], to[across]
            if dx != 1 or dy != 1:
                # The processor cannot foresee these reads, so those of the next plane are asked for.
                origin = ahead(group.origins, group.sources[term])
                onwards = origin[group.n_reads + group.n_writes] - origin[0]
                for strip in range(0, length, STRIP):
                    for j in range(count):
                        u, v = ahead(x, j * ex), ahead(y, j * ey)
                        for i in range(strip, min(strip + STRIP, length)):
                            prefetch(ahead(u, i * dx + onwards))
                            v[i * dy] = v[i * dy] + w * u[i * dx] if add else w * u[i * dx]
            elif term + 1 < stop and of2[axis] == 1:
                term += 1
                w2, ex2 = group.weights[term], of2[across]
                for j in range(count):
                    mix2(ahead(y, j * ey), length, add, w, ahead(x, j * ex), w2, ahead(x2, j * ex2))
            else:
                for j in range(count):
                    mix1(ahead(y, j * ey), length, add, w, ahead(x, j * ex))
            term, add = term + 1, True


@kernel
def tabled_lines(group: TreeGroup, offsets: Pointer, length: int, across: int, count: int) -> None:
    """Move a plane of tabled lines, for a group that reads one tree and writes one."""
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


@kernel
def mixed_tiles(
    group: TreeGroup, offsets: Pointer, length: int, across: int, count: int, tiles: Pointer
) -> None:
    """Move a plane of tabled lines: gather each tree into a contiguous tile, mix the tiles, and scatter."""
    half = lanes(tiles)
    size = (length * count + 2 * half - 1) // (2 * half) * (2 * half)
    for tree in range(group.n_reads):
        store(tiles, (tree + 1) * size - 2 * half, store(tiles, (tree + 1) * size - half, zeros(tiles)))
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
        for i in range(0, size, 2 * half):
            low = high = zeros(tiles)
            for term in range(group.terms[tree], group.terms[tree + 1]):
                w, x = group.weights[term], ahead(tiles, group.sources[term] * size + i)
                low, high = fma(w, load(x, 0), low), fma(w, load(x, half), high)
            store(total, i, low)
            store(total, i + half, high)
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
