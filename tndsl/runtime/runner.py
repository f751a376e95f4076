"""Run one program as it stands: find its memory, choose its threads, and call the kernel."""

from collections.abc import Sequence
from contextlib import nullcontext
from functools import cache
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from tndsl.runtime.arena import aligned, aligned_empty
from tndsl.runtime.program import GEMM, KIND, MAX_BLAS, SIZE, Program
from tndsl.runtime.step_tables import product_table
from tndsl.support.errors import Error
from tndsl.support.limits import require_memory
from tndsl.support.threads import get_threads, serial_blas

if TYPE_CHECKING:
    from tndsl.runtime.helpers import Helpers

QUICK_SECONDS = 6e-6  # a product this short is not one that BLAS would divide among threads
LONG_STEP_SECONDS = 2e-5  # shorter steps lose, in passing their data between cores, what they gain
SHARED_SECONDS = 5e-5  # of long steps: another thread pays from here on
STRETCH_SECONDS = 0.2  # compiled code returns about this often, so that Ctrl-C is noticed
ALIGNED_RESULTS = 1 << 16  # entries: larger results begin with a cache line, as the arena does
GROWTH = 1.25  # an arena grows by at least this factor, since sizes creep up in a sweep
MAX_KEPT_ARENA = 1 << 30  # bytes; fresh memory costs a page fault for every few entries

_arenas: dict[np.dtype, np.ndarray] = {}
_NOT_DRAWN = np.zeros(0, np.int64)
_ONES = {np.dtype(dtype): np.ones(1, dtype) for dtype in (float, complex)}
_ADDRESS_OF_ONE = {dtype: one.ctypes.data for dtype, one in _ONES.items()}


def borrow_arena(size: int, dtype: np.dtype, what: str, besides: int = 0) -> np.ndarray:
    """At least so many entries, which no other thread uses until they are returned.

    A new arena must leave room for the entries `besides`.
    """
    arena = _arenas.pop(dtype, None)
    if arena is not None and len(arena) >= size:
        return arena
    room = size if arena is None else max(size, int(GROWTH * len(arena)))
    del arena
    require_memory((size + besides) * dtype.itemsize, what)
    return aligned_empty(room if room * dtype.itemsize <= MAX_KEPT_ARENA else size, dtype)


def return_arena(arena: np.ndarray) -> None:
    if arena.nbytes <= MAX_KEPT_ARENA:
        _arenas[arena.dtype] = arena


def release_arenas() -> None:
    """Free the memory that is kept for intermediates between calls."""
    _arenas.clear()


@cache
def _machine_code(dtype: np.dtype) -> tuple[Any, "Helpers", tuple[int, int]]:
    """The kernel, what starts it, and the addresses of the functions that it calls. This loads Numba."""
    from tndsl.runtime.helpers import HELPERS
    from tndsl.runtime.kernels import execute, relay

    return execute.program_kernel(dtype), HELPERS, (execute.GEMM_ADDRESS[dtype], relay.YIELD_ADDRESS)


class Runner:
    def __init__(self, program: Program) -> None:
        self.program = program
        self.dtype = program.coefficients.dtype
        times = program.seconds.tolist()  # a sweep makes thousands of short programs, so lists beat NumPy
        self.seconds = sum(times)
        self._kernel, self._helpers, functions = _machine_code(self.dtype)
        self._scratch = aligned(program.scratch_size)
        arrays = program.steps, program.links, program.coefficients, program.tables, program.buffers
        self._job = *arrays, program.seconds, *functions, program.arena_size, self._scratch
        self._head = 0, 0, _ADDRESS_OF_ONE[self.dtype]  # what comes before the addresses of the operands
        self._is_shared = sum(time for time in times if time >= LONG_STEP_SECONDS) >= SHARED_SECONDS
        steps = zip(program.steps[:, KIND].tolist(), times, strict=True)
        self._blas_may_spread = any(kind == GEMM and time >= QUICK_SECONDS for kind, time in steps)
        self._cuts = [0, len(program.steps)]
        if self.seconds > STRETCH_SECONDS:
            stretch = np.cumsum(program.seconds) // STRETCH_SECONDS
            self._cuts[1:1] = (np.flatnonzero(np.diff(stretch)) + 1).tolist()

    def run(self, operands: Sequence[int], results: np.ndarray | None = None) -> np.ndarray:
        """Compute all the results, in one array. The caller keeps the operands at these addresses alive.

        A program whose steps only add to the results is given the `results` so far.
        """
        program = self.program
        threads = get_threads() if self._is_shared else 1
        needed = program.arena_size + threads * self._scratch
        arena = borrow_arena(needed, self.dtype, "this contraction", program.results_size)
        if self.seconds > STRETCH_SECONDS:
            self._check_size()
        if results is None:
            empty = aligned_empty if program.results_size > ALIGNED_RESULTS else np.empty
            results = empty(program.results_size, self.dtype)
        self._run_all(operands, arena, results, threads)
        return_arena(arena)
        return results

    def _run_all(self, operands: Sequence[int], arena: np.ndarray, results: np.ndarray, threads: int) -> None:
        if not self._blas_may_spread and self.seconds <= STRETCH_SECONDS:
            self.run_steps(operands, arena, results, threads, 0, self._cuts[-1])
            return
        with serial_blas if self._blas_may_spread else nullcontext():
            for begin, end in pairwise(self._cuts):
                self.run_steps(operands, arena, results, threads, begin, end)

    def run_steps(
        self,
        operands: Sequence[int],
        arena: np.ndarray,
        results: np.ndarray,
        threads: int,
        begin: int,
        end: int,
    ) -> None:
        """Run steps `begin` to `end` in the given memory. Each thread's scratch follows the arena."""
        drawn = np.zeros(end * threads, np.int64) if threads > 1 else _NOT_DRAWN
        job = *self._job, np.array((*self._head, *operands)), arena, results, threads, begin, end, drawn
        self._helpers.run(self._kernel, job, threads, self.seconds)

    def _check_size(self) -> None:
        program = self.program
        require_memory(program.results_size * self.dtype.itemsize, "the result of this contraction")
        if program.buffers[:, SIZE].max() <= MAX_BLAS:
            return
        for number in np.flatnonzero(program.steps[:, KIND] == GEMM).tolist():
            if product_table(program, number)[:, :3].max(initial=0) > MAX_BLAS:
                raise Error(f"this contraction needs a matrix with more than {MAX_BLAS:,} rows or columns")
