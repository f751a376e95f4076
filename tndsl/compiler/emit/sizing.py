"""The kernels that size a program's tensors and place them in memory. Importing them loads Numba."""

from tndsl.compiler.emit.recipes import (
    BLOCK_COUNT,
    BLOCKS,
    CHANNELS,
    COLUMNS,
    FAST,
    FIRSTS,
    MAX_ENTRIES,
    NO_LIST,
    ROWS,
    SLOW,
    TOTAL_COUNT,
    TOTAL_OF,
    TOTALS,
)
from tndsl.runtime.arena import ALIGNMENT
from tndsl.runtime.kernels.intrinsics import Pointer, ahead, kernel
from tndsl.runtime.program import ARENA, BUFFER_WIDTH, MEMORY, OFFSET, SIZE


@kernel
def size_fusion(sizing: Pointer, recipes: Pointer, values: Pointer, live: Pointer) -> None:
    """Go through the channels in the order of storage. Only the charges that are present cost time."""
    totals, offsets = ahead(values, sizing[TOTALS]), ahead(values, sizing[CHANNELS])
    slow, fast = ahead(sizing, SLOW), ahead(sizing, FAST)
    for total in range(sizing[TOTAL_COUNT]):
        totals[total] = 0
    present = 0
    for place in range(fast[2]):
        live[present] = recipes[fast[1] + place]
        present += values[fast[0] + live[present]] != 0
    for place in range(slow[2]):
        a = recipes[slow[1] + place]
        for other in range(present if values[slow[0] + a] else 0):
            first = a * slow[3] + live[other] * fast[3]
            stop, size = first + 1, values[slow[0] + a] * values[fast[0] + live[other]]
            if sizing[FIRSTS] != NO_LIST:
                first, stop = recipes[sizing[FIRSTS] + first], recipes[sizing[FIRSTS] + stop]
            for channel in range(first, stop):
                total = recipes[sizing[TOTAL_OF] + channel]
                offsets[channel] = totals[total]
                totals[total] += size


@kernel
def size_matrix(sizing: Pointer, recipes: Pointer, values: Pointer) -> None:
    offsets, apart, size = ahead(values, sizing[BLOCKS]), sizing[BLOCK_COUNT] + 1, 0.0
    offsets[-1] = offsets[apart - 1] = offsets[2 * apart - 1] = 0
    for block in range(apart - 1):
        m = offsets[apart + block] = values[sizing[ROWS] + recipes[sizing[ROWS + 1] + block]]
        n = offsets[2 * apart + block] = values[sizing[COLUMNS] + recipes[sizing[COLUMNS + 1] + block]]
        offsets[block] = size
        size += m * n
    offsets[3 * apart - 1] = size


@kernel
def place_buffers(buffers: Pointer, count: int, rivals: Pointer, values: Pointer) -> int:
    """Put numbers for the registers of `buffers`. Returns the arena's size, or -1 if a buffer is too large.

    As in `arena.place`, the largest intermediate goes first, and each into the lowest gap that holds it.
    """
    for number in range(count):
        row = ahead(buffers, number * BUFFER_WIDTH)
        if not values[row[SIZE]] < MAX_ENTRIES:
            return -1
        row[OFFSET], row[SIZE] = -1 if row[MEMORY] == ARENA else values[row[OFFSET]], values[row[SIZE]]
    arena_size = 0
    while True:
        chosen = size = -1
        for number in range(count):
            row = ahead(buffers, number * BUFFER_WIDTH)
            if row[OFFSET] < 0 and row[SIZE] > size:
                chosen, size = number, row[SIZE]
        if chosen < 0:
            return arena_size
        offset, place = 0, rivals[chosen]
        while place < rivals[chosen + 1]:
            row = ahead(buffers, rivals[place] * BUFFER_WIDTH)
            place += 1
            if 0 <= row[OFFSET] < offset + size and offset < row[OFFSET] + row[SIZE]:
                offset, place = (row[OFFSET] + row[SIZE] + ALIGNMENT - 1) & -ALIGNMENT, rivals[chosen]
        buffers[chosen * BUFFER_WIDTH + OFFSET] = offset
        arena_size = max(arena_size, (offset + size + ALIGNMENT - 1) & -ALIGNMENT)
