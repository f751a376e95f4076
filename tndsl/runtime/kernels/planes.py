"""The inner loops of a Γ map: move one plane of every tree in a group.

A plane is a table of offsets, with a column for each tree. Each row is where a line starts, which runs along
the fastest axis and is contiguous in the trees written. Where lines would be too short, a row is one entry.
"""

from collections import namedtuple

from tndsl.runtime.kernels.intrinsics import Pointer, ahead, inlined, kernel
from tndsl.runtime.kernels.vectors import fma, lanes, load, load_part, load_strided, store, store_part, zeros

# Trees are counted with those read first. `origins` holds where the present plane starts in each, and the
# rows of `table` are `pitch` apart.
TreeGroup = namedtuple(
    "TreeGroup", "source target n_reads n_writes terms sources weights add origins table pitch"
)


@inlined
def _term(group: TreeGroup, term: int) -> tuple[complex, Pointer, Pointer]:
    """A term's weight, the origin of the tree that it reads, and that tree's column of the table."""
    tree = group.sources[term]
    return group.weights[term], ahead(group.source, group.origins[tree]), ahead(group.table, tree)


@inlined
def _sum_lines(group: TreeGroup, tree: int, term: int, count: int, add: bool, rows: int, length: int) -> None:
    """Sum up to four terms at once. Callers give `count` as a constant, so each has a loop of its own."""
    target, to = ahead(group.target, group.origins[tree]), ahead(group.table, tree)
    a, xs, at_x = _term(group, term)
    b, ys, at_y = _term(group, term + 1 % count)
    c, zs, at_z = _term(group, term + 2 % count)
    d, us, at_u = _term(group, term + 3 % count)
    # Part of a vector is slow to store without AVX-512. Unless it adds, the last may overlap the one before.
    zero, size = zeros(target), lanes(target)
    row, rest = 0, length % size if add or length < size else 0
    while row < rows * group.pitch:
        x, y, z, u = ahead(xs, at_x[row]), ahead(ys, at_y[row]), ahead(zs, at_z[row]), ahead(us, at_u[row])
        line, done = ahead(target, to[row]), 0
        while done < length - rest:
            i = done if done + size < length else length - size
            total = fma(a, load(x, i), load(line, i) if add else zero)
            total = fma(b, load(y, i), total) if count > 1 else total
            total = fma(c, load(z, i), total) if count > 2 else total
            total = fma(d, load(u, i), total) if count > 3 else total
            store(line, i, total)
            done += size
        if rest:
            total = fma(a, load_part(x, done, rest, zero), load_part(line, done, rest, zero) if add else zero)
            total = fma(b, load_part(y, done, rest, zero), total) if count > 1 else total
            total = fma(c, load_part(z, done, rest, zero), total) if count > 2 else total
            total = fma(d, load_part(u, done, rest, zero), total) if count > 3 else total
            store_part(line, done, rest, total)
        row += group.pitch


@kernel
def move_lines(group: TreeGroup, rows: int, length: int) -> None:
    """Move a plane of lines that are contiguous in the trees read too."""
    for tree in range(group.n_writes):
        term, stop, add, column = group.terms[tree], group.terms[tree + 1], group.add, group.n_reads + tree
        while term < stop:
            if stop - term == 1:
                _sum_lines(group, column, term, 1, add, rows, length)
            elif stop - term == 2:
                _sum_lines(group, column, term, 2, add, rows, length)
            elif stop - term == 3:
                _sum_lines(group, column, term, 3, add, rows, length)
            else:
                _sum_lines(group, column, term, 4, add, rows, length)
            term, add = term + 4, True


@kernel
def transpose_lines(group: TreeGroup, rows: int, length: int, strides: Pointer) -> None:
    """Move a plane of lines that have these `strides` in the trees read, a register's width at a time."""
    zero, size = zeros(group.target), lanes(group.target)
    for tree in range(group.n_writes):
        column = group.n_reads + tree
        target, to = ahead(group.target, group.origins[column]), ahead(group.table, column)
        for term in range(group.terms[tree], group.terms[tree + 1]):
            (weight, x, at), stride = _term(group, term), strides[group.sources[term]]
            add = group.add or term > group.terms[tree]
            for i in range(0, length, size):
                count = min(length - i, size)
                for row in range(rows):
                    line = ahead(target, to[row * group.pitch])
                    entries = load_strided(ahead(x, at[row * group.pitch] + i * stride), stride, count)
                    total = fma(weight, entries, load_part(line, i, count, zero) if add else zero)
                    if count == size:
                        store(line, i, total)
                    else:
                        store_part(line, i, count, total)


@kernel
def move_entries(group: TreeGroup, rows: int) -> None:
    """Move a plane of single entries, for a group that reads one tree and writes one."""
    (weight, x, at), y = _term(group, group.terms[0]), ahead(group.target, group.origins[1])
    if group.add:
        for row in range(rows):
            y[at[row * group.pitch + 1]] += weight * x[at[row * group.pitch]]
    else:
        for row in range(rows):
            y[at[row * group.pitch + 1]] = weight * x[at[row * group.pitch]]


@kernel
def mix_entries(group: TreeGroup, rows: int, tiles: Pointer) -> None:
    """Move a plane of single entries: gather each tree into a contiguous tile, mix the tiles, and scatter."""
    half, pitch = lanes(tiles), group.pitch
    size = (rows + 2 * half - 1) // (2 * half) * (2 * half)
    for tree in range(group.n_reads):
        x, tile = ahead(group.source, group.origins[tree]), ahead(tiles, tree * size)
        store(tile, size - 2 * half, store(tile, size - half, zeros(tiles)))
        for row in range(rows):
            tile[row] = x[group.table[row * pitch + tree]]
    total = ahead(tiles, group.n_reads * size)
    for tree in range(group.n_writes):
        for i in range(0, size, 2 * half):
            low = high = zeros(tiles)
            for term in range(group.terms[tree], group.terms[tree + 1]):
                w, x = group.weights[term], ahead(tiles, group.sources[term] * size + i)
                low, high = fma(w, load(x, 0), low), fma(w, load(x, half), high)
            store(total, i, low)
            store(total, i + half, high)
        column = group.n_reads + tree
        y, to = ahead(group.target, group.origins[column]), ahead(group.table, column)
        if group.add:
            for row in range(rows):
                y[to[row * pitch]] += total[row]
        else:
            for row in range(rows):
                y[to[row * pitch]] = total[row]
