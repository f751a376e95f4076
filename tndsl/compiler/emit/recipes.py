"""The layout of a template's `recipes`: one array of integers that tells `filling` what to compute.

Sizes and offsets live in *registers*, the entries of one array of numbers. A *column* is two integers, a
first register and the place of a list in `recipes`. Its entry i is the register `first + list[i]`.
"""

ZERO, ONE = 0, 1  # the registers that hold these numbers
FIRST_INPUT = 2  # the degeneracies of each wire follow, and then the offset and size of each result
NO_LIST = -1
MAX_ENTRIES = 2.0**50  # registers hold floating-point numbers, which are exact this far

# A *sizing* computes some registers from earlier ones. It is a row of integers, and the first is its kind.
FUSION, MATRIX = range(2)
# FUSION: the degeneracies of two fused legs, and where each channel starts within its total charge.
TOTALS, TOTAL_COUNT, CHANNELS = 1, 2, 3  # first registers, and how many totals there are
FIRSTS, TOTAL_OF = 4, 5  # lists: `ChannelTable.first`, or NO_LIST if it is Abelian; and `ChannelTable.total`
# Each of the two legs is a column of its degeneracies in the order of storage, its length, and how far apart
# its charges are among the table's pairs.
SLOW, FAST = 6, 10
# MATRIX: the offsets, rows and columns of a tensor's blocks, each list after a 0; then its size.
BLOCKS, BLOCK_COUNT = 1, 2
ROWS, COLUMNS = 3, 5  # columns of their degeneracies
SIZING_WIDTH = 14

GEMM_ROW = 6  # m, n, k, a, b, c
BATCH = 64  # labelled trees, whose offsets are computed together

# The entries of `filled`: how much of each array has been written, the most trees in a group, and the arena.
FILLED = 5
IN_TABLES, IN_LINKS, IN_KEPT, WIDEST, IN_ARENA = range(FILLED)
# What is counted of each step: its multiplications, the entries that it reads and writes, the blocks of a
# product, and the terms of a Γ map.
WORK_WIDTH = 4
MULTIPLICATIONS, ENTRIES, PRODUCTS, TERM_COUNT = range(WORK_WIDTH)
