"""Keep real data real until a phase or a complex operand reaches it.

One braiding makes a whole program complex, but the steps that come before it need only a quarter of the
arithmetic. They are run by the real kernel, in the same arena: a real intermediate takes the second half of
its complex buffer, and is widened in place when a complex step first needs it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tndsl.runtime import program as p
from tndsl.runtime import runner
from tndsl.runtime.kernels.caching import cached_kernel
from tndsl.runtime.program import Program
from tndsl.runtime.runner import Runner
from tndsl.runtime.step_tables import coefficients_of
from tndsl.support.threads import serial_blas

REAL_SAVES = 0.6  # of the time of a complex step
STRETCH_COST, WIDENING_COST = 5e-6, 4e-10  # seconds for a call of the kernel, and for widening an entry


@dataclass
class Stretch:
    """Steps of one type, and the buffers to widen before them."""

    is_real: bool
    begin: int
    end: int
    seconds: float = 0.0
    widened: list[int] = field(default_factory=list)


def stretches(program: Program, real_operands: Sequence[bool]) -> list[Stretch]:
    """Divide a complex program into real and complex stretches. Results are always written as complex."""
    memory = program.buffers[:, p.MEMORY].tolist()
    is_real = [m == p.UNIT or (m >= p.FIRST_OPERAND and real_operands[m - p.FIRST_OPERAND]) for m in memory]
    found: list[Stretch] = []
    for number, (step, seconds) in enumerate(
        zip(program.steps.tolist(), program.seconds.tolist(), strict=True)
    ):
        target, needed = step[p.TARGET], _needed(step)
        real = (
            memory[target] == p.ARENA and all(is_real[b] for b in needed) and _has_no_phase(program, number)
        )
        widened = [] if real else [b for b in needed if is_real[b] and memory[b] == p.ARENA]
        if widened or not found or found[-1].is_real != real or found[-1].seconds > runner.STRETCH_SECONDS:
            found.append(Stretch(real, number, number, widened=widened))
        found[-1].end = number + 1
        found[-1].seconds += seconds
        for buffer in widened:
            is_real[buffer] = False
        is_real[target] = real
    return found


def _needed(step: list[int]) -> set[int]:
    """The buffers whose entries a step uses."""
    if step[p.KIND] == p.CLEAR:
        return set()
    needed = {step[p.SOURCE], step[p.SECOND]} if step[p.KIND] == p.GEMM else {step[p.SOURCE]}
    return needed | {step[p.TARGET]} if step[p.ADD] else needed


def _has_no_phase(program: Program, number: int) -> bool:
    """Whether a step's coefficients are real, but for rounding."""
    coefficients = coefficients_of(program, number)
    return bool((np.abs(coefficients.imag) <= 1e-15 * np.abs(coefficients.real)).all())


@cached_kernel
def _widen(doubles: np.ndarray, start: int, size: int) -> None:
    for i in range(size):
        value = doubles[start + size + i]
        doubles[start + 2 * i], doubles[start + 2 * i + 1] = value, 0.0


class PartlyRealRunner(Runner):
    """Runs a complex program with its real stretches in real arithmetic.

    It takes the addresses of all the operands as complex numbers, and then those of the real originals.
    """

    def __init__(self, program: Program, real_operands: Sequence[bool]) -> None:
        super().__init__(program)
        self._stretches = stretches(program, real_operands)
        buffers = program.buffers.copy()
        in_arena = buffers[:, p.MEMORY] == p.ARENA
        buffers[in_arena, p.OFFSET] = 2 * buffers[in_arena, p.OFFSET] + buffers[in_arena, p.SIZE]
        coefficients, arena_size = program.coefficients.real.copy(), 2 * program.arena_size
        self._real = Runner(
            replace(program, coefficients=coefficients, buffers=buffers, arena_size=arena_size)
        )
        real_seconds = sum(stretch.seconds for stretch in self._stretches if stretch.is_real)
        widened = sum(int(buffers[stretch.widened, p.SIZE].sum()) for stretch in self._stretches)
        extra = STRETCH_COST * len(self._stretches) + WIDENING_COST * widened
        self.seconds_saved = REAL_SAVES * real_seconds - extra

    def _run_all(self, operands: Sequence[int], arena: np.ndarray, results: np.ndarray, threads: int) -> None:
        count, doubles = len(operands) // 2, arena.view(float)
        with serial_blas:
            for stretch in self._stretches:
                for buffer in stretch.widened:
                    _, offset, size = self.program.buffers[buffer].tolist()
                    _widen(doubles, 2 * offset, size)
                crew = threads if stretch.seconds >= runner.LONG_STEP_SECONDS else 1
                steps = crew, stretch.begin, stretch.end
                if stretch.is_real:
                    self._real.run_steps(operands[count:], doubles, results.view(float), *steps)
                else:
                    self.run_steps(operands[:count], arena, results, *steps)
