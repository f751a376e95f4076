"""Run a program on operands given by their addresses."""

from collections.abc import Sequence

import numpy as np

from tndsl.runtime.flattening import flattened
from tndsl.runtime.program import COUNT, GEMM, KIND, MAX_BLAS, SIZE, TABLE, Program
from tndsl.support.errors import Error
from tndsl.support.limits import require_memory
from tndsl.support.threads import crew, get_threads, serial_blas

QUICK_SECONDS = 6e-6  # a program this short has no product that BLAS would divide among threads
LONG_STEP_SECONDS = 1.5e-4  # shorter steps lose, in passing their data between cores, what they gain
SHARED_SECONDS = 4e-4  # of long steps: waking another thread pays from here on
STRETCH_SECONDS = 0.2  # compiled code returns about this often, so that Ctrl-C is noticed
HOT_CALLS = 40  # after which the Γ maps of small blocks are flattened
MAX_KEPT_ARENA = 1 << 30  # bytes; fresh memory costs a page fault for every few entries

_arenas: dict[np.dtype, np.ndarray] = {}
_ONES = {np.dtype(dtype): np.ones(1, dtype) for dtype in (float, complex)}


def release_arenas() -> None:
    _arenas.clear()


def _arrays(program: Program) -> tuple[np.ndarray, ...]:
    return (
        program.steps,
        program.links,
        program.coefficients,
        program.tables,
        program.buffers,
        program.seconds,
    )


class Executor:
    def __init__(self, program: Program) -> None:
        from tndsl.runtime.kernels import execute as kernels

        self.program = program
        self.dtype = program.coefficients.dtype
        self._execute = kernels.execute
        self._arrays = _arrays(program)
        self._calls = 0
        self._head = 0, 0, _ONES[self.dtype].ctypes.data
        self._tail = kernels.GEMM_ADDRESS[self.dtype], kernels.YIELD_ADDRESS
        self._seconds = float(program.seconds.sum())
        self._long_seconds = float(program.seconds @ (program.seconds >= LONG_STEP_SECONDS))
        self._scratch = program.scratch_size
        self._stretches = [(0, len(program.steps))]
        if self._seconds > STRETCH_SECONDS:
            cuts = np.flatnonzero(np.diff(np.cumsum(program.seconds) // STRETCH_SECONDS)) + 1
            self._stretches = list(
                zip([0, *cuts.tolist()], [*cuts.tolist(), len(program.steps)], strict=True)
            )

    def run(self, operands: Sequence[int]) -> np.ndarray:
        """All the results, in one buffer. The caller keeps the operands alive."""
        program = self.program
        self._calls += 1
        if self._calls == HOT_CALLS:
            self._arrays = _arrays(flattened(program, lambda part, x: Executor(part).run([x.ctypes.data])))
        threads = get_threads() if self._long_seconds >= SHARED_SECONDS else 1
        needed = program.arena_size + threads * self._scratch
        arena = _arenas.pop(self.dtype, None)  # taken out, so that no other thread uses it meanwhile
        if arena is None or len(arena) < needed:
            del arena
            require_memory((needed + program.results_size) * self.dtype.itemsize, "this contraction")
            arena = np.empty(needed, self.dtype)
        if self._seconds > STRETCH_SECONDS:
            self._check_size()
        results = np.empty(program.results_size, self.dtype)
        if self._seconds < QUICK_SECONDS:
            addresses = np.array((*self._head, *operands, *self._tail))
            self._execute(
                *self._arrays, addresses, arena, results, program.arena_size, 1, *self._stretches[0]
            )
        else:
            with serial_blas:
                for stretch in self._stretches:
                    self._share(operands, arena, results, threads, stretch)
        if arena.nbytes <= MAX_KEPT_ARENA:
            _arenas[self.dtype] = arena
        return results

    def _check_size(self) -> None:
        program = self.program
        require_memory(program.results_size * self.dtype.itemsize, "the result of this contraction")
        if program.buffers[:, SIZE].max() <= MAX_BLAS:
            return
        for step in program.steps[program.steps[:, KIND] == GEMM]:
            blocks = program.tables[step[TABLE] :][: 6 * step[COUNT]].reshape(-1, 6)
            if blocks[:, :3].max(initial=0) > MAX_BLAS:
                raise Error(f"this contraction needs a matrix with more than {MAX_BLAS:,} rows or columns")

    def _share(
        self,
        operands: Sequence[int],
        arena: np.ndarray,
        results: np.ndarray,
        threads: int,
        stretch: tuple[int, int],
    ) -> None:
        # Read once: another caller may flatten the program meanwhile, and the crew must agree on its steps.
        arrays, addresses = self._arrays, np.array((*self._head, *operands, *self._tail))

        def work(rank: int) -> None:
            scratch = self.program.arena_size + rank * self._scratch
            self._execute(*arrays, addresses, arena, results, scratch, threads, *stretch)

        crew.run(work, threads)
