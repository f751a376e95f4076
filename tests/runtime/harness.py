"""Run programs where a stray access shows, and make pipelines of tensors too small to gain by them."""

from contextlib import ExitStack, contextmanager
from unittest.mock import patch

import numpy as np

from tndsl.runtime import executor
from tndsl.runtime.arena import aligned
from tndsl.runtime.pipelines import selection, slices, stages
from tndsl.runtime.runner import Runner

GUARD = 4096


def run_between_guards(program, operands, threads=1, arena_holds=np.nan):
    """Every memory lies between guards of NaN, which a stray read would spread and a stray write erase."""
    arena_size = program.arena_size + threads * aligned(program.scratch_size)
    sizes = [arena_size, program.results_size, *map(len, operands)]
    padded = [np.full(size + 2 * GUARD, np.nan, program.coefficients.dtype) for size in sizes]
    arena, results, *given = (memory[GUARD:-GUARD] for memory in padded)
    for memory, content in zip((arena, results, *given), (arena_holds, arena_holds, *operands), strict=True):
        memory[:] = content
    Runner(program).run_steps([x.ctypes.data for x in given], arena, results, threads, 0, len(program.steps))
    assert all(np.isnan(memory[:GUARD]).all() and np.isnan(memory[-GUARD:]).all() for memory in padded)
    assert all((x == y).all() for x, y in zip(given, operands, strict=True))
    return results


@contextmanager
def eager_pipelines(much_larger=1.5, slice_bytes=200, always_fits=64_000):
    """Every pipeline that can be made is, at the first call, and of small slices."""
    settings = {
        executor: {"PAYBACK": 0},
        selection: {"MIN_ENTRIES": 0, "WORTHWHILE": 1e9},
        slices: {"SLICE_BYTES": slice_bytes, "BLOCK_ENTRIES": 0, "ALWAYS_FITS": always_fits},
        stages: {"MUCH_LARGER": much_larger},
    }
    with ExitStack() as stack:
        for module, values in settings.items():
            stack.enter_context(patch.multiple(module, **values))
        yield
