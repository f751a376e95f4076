"""Prove that a program from a file cannot take the kernels outside their memory.

Kernels follow offsets without looking. Whatever the compiler made is sound by construction; anything else
passes through here first. Sizes are compared in floating point, where no product wraps round.
"""

from collections.abc import Sequence

import numpy as np

from tndsl.runtime import program as p
from tndsl.runtime.program import Program
from tndsl.support.errors import Error

MAX_SIZE = 2**50


def _require(condition: object, what: str) -> None:
    if not np.all(condition):  # type: ignore[call-overload]
        raise Error(f"a stored plan is damaged: {what}")


def validate(
    program: Program, operand_sizes: Sequence[int], result_sizes: Sequence[int], is_complex: bool
) -> None:
    """`is_complex` says whether any operand will be."""
    _check_arrays(program, is_complex)
    _require(program.results_size == sum(result_sizes), "its results have another size")
    memory, offset, size = program.buffers.T
    capacity = np.array([program.arena_size, program.results_size, 1, *operand_sizes])
    _require((memory >= 0) & (memory < len(capacity)), "a buffer lies in no memory")
    _require(
        (offset >= 0) & (size >= 0) & (offset + size.astype(float) <= capacity[memory]), "a buffer overruns"
    )
    used = program.steps[:, p.TARGET : p.SECOND + 1]
    _require((used >= 0) & (used < len(memory)), "a step names no buffer")
    _require(memory[used[:, 0]] <= p.RESULTS, "a step writes to an operand")
    _require((program.steps >= 0) & (program.steps < MAX_SIZE), "a step is out of range")
    _require(program.steps[:, p.ADD] <= 1, "a step neither adds nor assigns")
    for step in program.steps.tolist():
        target, source, second = size[step[p.TARGET : p.SECOND + 1]].tolist()
        if step[p.KIND] == p.GEMM:
            _check_gemm(program, step, source, second, target)
        elif step[p.KIND] == p.GAMMA:
            _check_gamma(program, step, source, target)
        else:
            _require(
                step[p.KIND] == p.CLEAR or (step[p.KIND] == p.CONJUGATE and source >= target), "a bad step"
            )


def _check_arrays(program: Program, is_complex: bool) -> None:
    numbers = (np.complex128,) if is_complex else (np.float64, np.complex128)
    for array, dtypes, row in (
        (program.steps, (np.int64,), (p.STEP_WIDTH,)),
        (program.buffers, (np.int64,), (3,)),
        (program.links, (np.int32,), ()),
        (program.tables, (np.int64,), ()),
        (program.coefficients, numbers, ()),
        (program.seconds, (np.float64,), ()),
    ):
        _require(isinstance(array, np.ndarray) and array.dtype in dtypes, "a table has the wrong type")
        _require(
            array.ndim and array.shape[1:] == row and array.flags.c_contiguous, "a table has the wrong shape"
        )
    for count in (program.arena_size, program.results_size, program.widest):
        _require(type(count) is int and 0 <= count < MAX_SIZE, "a size is out of range")
    _require((program.tables >= 0) & (program.tables < MAX_SIZE), "an offset is out of range")
    _require(np.isfinite(program.coefficients), "a coefficient is not a number")
    _require(len(program.seconds) == len(program.steps), "steps and times differ in number")
    _require((program.seconds >= 0) & (program.seconds < 1e12), "a time is out of range")


def _rows(array: np.ndarray, start: int, count: int, width: int) -> np.ndarray:
    _require(count >= 0 and start + count * width <= len(array), "a step reads past a table")
    return array[start : start + count * width].reshape(count, width)


def _check_gemm(program: Program, step: list[int], left: int, right: int, target: int) -> None:
    _require({step[p.FORM], step[p.SECOND_FORM]} <= set(b"NTC"), "an unknown form of matrix")
    _rows(program.coefficients, step[p.COEFFICIENTS], step[p.COUNT], 1)
    table = _rows(program.tables, step[p.TABLE], step[p.COUNT], 6).astype(float)
    m, n, k, a, b, c = table.T
    _require(table[:, :3] <= p.MAX_BLAS, "a matrix is too large")
    _require(
        (a + m * k <= left) & (b + k * n <= right) & (c + m * n <= target), "a matrix overruns its buffer"
    )


def _check_gamma(program: Program, step: list[int], source: int, target: int) -> None:
    groups, rank = step[p.COUNT], step[p.RANK]
    starts = _rows(program.links, step[p.GROUPS], groups + 1, 2).astype(np.int64)
    counts = np.diff(starts, axis=0)
    _require((starts[0] == 0).all() and (counts > 0).all(), "a group has no trees")
    _require(counts.sum(axis=1) <= program.widest, "a group is too wide")
    extents = _rows(program.tables, step[p.TABLE], groups, rank).astype(float)
    filled = extents.min(axis=1, initial=1) > 0
    _require(np.log2(extents[filled]).sum(axis=1) < np.log2(MAX_SIZE), "a group is too large")
    for side, (column, size) in enumerate(((p.READS, source), (p.WRITES, target))):
        rows = _rows(program.tables, step[column], int(starts[-1, side]), rank + 1).astype(float)
        group = np.repeat(np.arange(groups), counts[:, side])
        last = rows[:, 0] + (rows[:, 1:] * (extents[group] - 1)).sum(axis=1)
        _require(last[filled[group]] < size, "a tree overruns its buffer")
    terms = _rows(program.links, step[p.TERMS], int(starts[-1, 1]) + 1, 1)[:, 0].astype(np.int64)
    _require(terms[0] == 0 and (np.diff(terms) > 0).all(), "a tree has no terms")
    _rows(program.coefficients, step[p.COEFFICIENTS], int(terms[-1]), 1)
    sources = _rows(program.links, step[p.TERM_SOURCES], int(terms[-1]), 1)[:, 0]
    available = np.repeat(np.repeat(counts[:, 0], counts[:, 1]), np.diff(terms))
    _require((sources >= 0) & (sources < available), "a term reads no tree")
