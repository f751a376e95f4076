"""The instructions that the tasks of a FUSED step consist of, and the kernel that carries them out.

In `tables`, the step has the start of each task's list of passages, and the end of the last. A passage is the
start and the end of some instructions; slices of one shape share most of theirs.
"""

from functools import cache
from typing import Any

import numpy as np
from numba import from_dtype, types

from tndsl.runtime.kernels.caching import cached_callback
from tndsl.runtime.kernels.intrinsics import Pointer, ahead, inlined, kernel, locate, prefetch
from tndsl.runtime.kernels.tiles import TILE_ROWS, as_indices, multiply_panel
from tndsl.runtime.kernels.vectors import lanes, load, load_part, store, store_part, zeros
from tndsl.runtime.program import BUFFER_WIDTH, MEMORY, OFFSET, SERIAL, TABLE

OWN_BUFFERS = (
    SERIAL  # the column of a FUSED step that says from which row of `buffers` its instructions count
)

# What an instruction does. A run is a start and a length, and the runs are taken one after another.
MULTIPLY = 0  # target[i, :] (+)= Σ_p source[index[p, i]] · matrix[p, :]
GATHER_RUNS = 1  # target[runs] (+)= weight · source[index]
LOAD_RUNS = 2  # target[:] = source[runs]

# The columns of an instruction. FROM, TO and MATRIX are buffers, and each is followed by an offset in it.
ACTION, FROM, TO, MATRIX = 0, 1, 3, 5  # a weight is a matrix of one entry
INDEX, RUNS = 7, 8  # in `links`
LENGTH = 9  # how many rows, or runs
ADDS, CONJUGATES = 10, 11
DEPTH, MATRIX_STRIDE, TO_STRIDE = 12, 13, 14
INSTRUCTION_WIDTH = 15

# Two more memories that a buffer may lie in.
SCRATCH, CONSTANTS = -1, -2

CHUNK = 24  # rows that meet all the panels of a wide matrix while they are in the first cache
RUNS_AHEAD = 8


@inlined
def _find(place: Pointer, memory: tuple[Pointer, ...], scratch: Pointer, constants: Pointer) -> Pointer:
    """Where a buffer and an offset point."""
    row = ahead(memory[0], place[0] * BUFFER_WIDTH)
    if row[MEMORY] >= 0:
        return ahead(locate(place[0], *memory), place[1])
    return ahead(scratch if row[MEMORY] == SCRATCH else constants, row[OFFSET] + place[1])


@kernel
def _gather_runs(row: Pointer, links: Pointer, source: Pointer, weight: complex, target: Pointer) -> None:
    index, runs = as_indices(ahead(links, row[INDEX])), ahead(links, row[RUNS])
    for run in range(row[LENGTH]):
        if run + RUNS_AHEAD < row[LENGTH]:
            prefetch(ahead(target, runs[2 * (run + RUNS_AHEAD)]))
        line, length = ahead(target, runs[2 * run]), runs[2 * run + 1]
        if row[ADDS] or row[CONJUGATES]:
            for i in range(length):
                entry = weight * (source[index[i]].conjugate() if row[CONJUGATES] else source[index[i]])
                line[i] = line[i] + entry if row[ADDS] else entry
        else:
            for i in range(0, length - 1, 2):  # loads before stores, so that none waits on another
                a, b = source[index[i]], source[index[i + 1]]
                line[i], line[i + 1] = weight * a, weight * b
            line[length - 1] = weight * source[index[length - 1]]
        index = ahead(index, length)


@kernel
def _load_runs(row: Pointer, links: Pointer, source: Pointer, target: Pointer) -> None:
    runs = ahead(links, row[RUNS])
    for run in range(row[LENGTH]):
        if run + RUNS_AHEAD < row[LENGTH]:
            prefetch(ahead(source, runs[2 * (run + RUNS_AHEAD)]))
        line, length = ahead(source, runs[2 * run]), runs[2 * run + 1]
        rest = length % lanes(line)
        for i in range(0, length - rest, lanes(line)):
            store(target, i, load(line, i))
        if rest:
            store_part(target, length - rest, rest, load_part(line, length - rest, rest, zeros(line)))
        target = ahead(target, length)


@cache
def task_kernel(dtype: np.dtype, width: int) -> Any:
    """The C function that does one task, with vectors of `width` doubles."""
    parts, most_vectors = dtype.itemsize // 8, len(TILE_ROWS[width])

    def run_task(
        step: Pointer,
        tables: Pointer,
        links: Pointer,
        coefficients: Pointer,
        buffers: Pointer,
        arena: Pointer,
        results: Pointer,
        addresses: Pointer,
        scratch: Pointer,
        task: int,
    ) -> None:
        memory = ahead(buffers, step[OWN_BUFFERS] * BUFFER_WIDTH), arena, results, addresses
        for passage in range(tables[step[TABLE] + task], tables[step[TABLE] + task + 1], 2):
            for start in range(tables[passage], tables[passage + 1], INSTRUCTION_WIDTH):
                row = ahead(tables, start)
                source = _find(ahead(row, FROM), memory, scratch, coefficients)
                target = _find(ahead(row, TO), memory, scratch, coefficients)
                matrix = _find(ahead(row, MATRIX), memory, scratch, coefficients)
                if row[ACTION] == GATHER_RUNS:
                    _gather_runs(row, links, source, matrix[0], target)
                    continue
                if row[ACTION] == LOAD_RUNS:
                    _load_runs(row, links, source, target)
                    continue
                rows, depth, stride = row[LENGTH], row[DEPTH], row[TO_STRIDE]
                vectors = row[MATRIX_STRIDE] * parts // width
                panels = max((vectors + most_vectors - 1) // most_vectors, 1)
                chunk = rows if panels == 1 else CHUNK
                first = 0
                while first < rows:
                    count = min(chunk, rows - first)
                    index = ahead(as_indices(ahead(links, row[INDEX])), first), rows
                    # The last panel goes first, since it may write over the start of the next row.
                    stop = vectors
                    for left in range(panels, 0, -1):
                        size = stop if left == 1 else np.int32(stop) // np.int32(left)
                        stop -= size
                        column = stop * (width // parts)
                        s = ahead(matrix, column), row[MATRIX_STRIDE] * parts
                        y = ahead(target, first * stride + column), stride * parts
                        multiply_panel(width, size, (count, depth, source, *index, *s, *y, row[ADDS]))
                    first += count

    integers, entries = types.CPointer(types.int64), types.CPointer(from_dtype(dtype))
    links = types.CPointer(types.int32)
    pointers = integers, integers, links, entries, integers, entries, entries, integers, entries
    return cached_callback(run_task, types.void(*pointers, types.int64), f"{dtype.name}_{width}")
