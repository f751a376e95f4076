"""A program run backwards: from the gradients of its results to those of its operands.

Every step is linear in each buffer that it reads. So the gradient passes a Γ map by the adjoint map, and a
product by one more product for each factor. That contracts the environments of all operands by the program's
own tree, and takes at most twice as long as the program, if the factors of its products have been kept.

A gradient here is one of flat buffers: df = Re Σ conj(g) dx, with no quantum dimensions.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

from tndsl.runtime import arena
from tndsl.runtime import program as p
from tndsl.runtime.adjoint_steps import AdjointSteps, placed
from tndsl.runtime.program import Program


class Reversal:
    """The two passes for the gradients of the `wanted` operands.

    `forward` is the program, with its results followed by the intermediates that the way back needs.
    """

    def __init__(self, program: Program, wanted: Sequence[int]) -> None:
        self._program, self._wanted, self._steps = program, wanted, program.steps.tolist()
        memories = program.buffers[:, p.MEMORY].tolist()
        self._varying = {b for b, memory in enumerate(memories) if memory - p.FIRST_OPERAND in wanted}
        factors = set()
        for step in self._steps:
            if self._varying.intersection(_sources(step)):
                self._varying.add(step[p.TARGET])
            if step[p.KIND] == p.GEMM:
                first, second = _sources(step)
                factors |= {a for a, b in ((first, second), (second, first)) if b in self._varying}
        self._kept = sorted(b for b in factors if memories[b] == p.ARENA)
        buffers = program.buffers.copy()
        sizes = [program.results_size, *buffers[self._kept, p.SIZE].tolist()]
        *starts, end = accumulate(map(arena.aligned, sizes))
        buffers[self._kept, p.MEMORY], buffers[self._kept, p.OFFSET] = p.RESULTS, starts
        self.forward = placed(replace(program, buffers=buffers, results_size=end))

    def backward(self, operands: Sequence[int], results: Sequence[int], reached: Sequence[int]) -> Program:
        """The way back, given the sizes of the operands and of the results.

        It takes the operands, all that `forward` gave, and the gradients of the results that are `reached`.
        It gives the gradient of each wanted operand.
        """
        program, way = self._program, AdjointSteps(self.forward)
        for buffer in self._kept:
            way.buffers[buffer][p.MEMORY] = p.FIRST_OPERAND + len(operands)
        starts = list(accumulate(results, initial=0))
        given = {(starts[k], results[k]): place for place, k in enumerate(reached, len(operands) + 1)}
        gradients, found, total = {}, {}, 0
        for k in self._wanted:
            found[p.FIRST_OPERAND + k] = way.buffer(operands[k], p.RESULTS, total)
            total += operands[k]
        for buffer, (memory, offset, size) in enumerate(program.buffers.tolist()):
            if memory == p.RESULTS and (offset, size) in given:
                gradients[buffer] = way.buffer(size, p.FIRST_OPERAND + given[offset, size])
            elif memory in found:
                gradients[buffer] = found[memory]

        for number, step in reversed(list(enumerate(self._steps))):
            if step[p.TARGET] not in gradients:
                continue
            for side, source in enumerate(_sources(step)):
                if source in self._varying:
                    if source not in gradients:
                        gradients[source] = way.buffer(way.buffers[source][p.SIZE])
                    way.pull(number, side, gradients[step[p.TARGET]], gradients[source])
        for buffer in found.values():
            way.open(buffer, is_filled=False)
        return way.program(total)


def _sources(step: Sequence[int]) -> Sequence[int]:
    return step[p.SOURCE : p.SOURCE + {p.CLEAR: 0, p.GEMM: 2}.get(step[p.KIND], 1)]
