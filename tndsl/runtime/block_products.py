"""A product of two buffers block by block, as a program of one step: one call, which threads share."""

from collections.abc import Sequence

import numpy as np

from tndsl.runtime import program as p
from tndsl.runtime.arena import address_of
from tndsl.runtime.runner import Runner


def block_products(
    left: np.ndarray, right: np.ndarray, table: Sequence[Sequence[int]], size: int, seconds: float
) -> np.ndarray:
    """`table` has m, n, k and the three offsets of each block of the result, which has `size` entries."""
    step = {p.KIND: p.GEMM, p.SOURCE: 1, p.SECOND: 2, p.COUNT: len(table)}
    step[p.FORM] = step[p.SECOND_FORM] = ord("N")
    buffers = [p.RESULTS, 0, size], [p.FIRST_OPERAND, 0, len(left)], [p.FIRST_OPERAND + 1, 0, len(right)]
    program = p.Program(
        steps=np.array([[step.get(column, 0) for column in range(p.STEP_WIDTH)]]),
        links=np.empty(0, np.int32),
        coefficients=np.ones(len(table), left.dtype),
        tables=np.array(table).ravel(),
        buffers=np.array(buffers),
        seconds=np.array([seconds]),
        arena_size=0,
        results_size=size,
        widest=0,
    )
    return Runner(program).run([address_of(left), address_of(right)])
