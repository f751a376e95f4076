"""A contraction as the sum of its slices, which are run here or handed to a cluster in batches."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from math import ceil, sqrt

import numpy as np

from tndsl.compiler.compiled import Compiled
from tndsl.compiler.explain import Plan
from tndsl.compiler.options import Scheduler
from tndsl.compiler.slicing.loop import Loop
from tndsl.support.limits import require_memory
from tndsl.support.progress import Advance, progress
from tndsl.tensor.signature import Signature
from tndsl.tensor.tensor import Tensor

LONG_SECONDS = 1.0  # a contraction that is predicted to be quicker needs no cluster and no progress bar
BATCH_SECONDS = 0.25  # far more than it takes to hand a batch out
RESULT_SECONDS = 1e-6  # and for each entry of the results, far more than it takes to bring that back
FEW_BATCHES = 24  # beyond which their number and their length grow alike


def batch_seconds(seconds: float, results_size: int) -> float:
    """How long a batch of a contraction of so many seconds should take."""
    grown = sqrt(BATCH_SECONDS * seconds / FEW_BATCHES)
    return max(BATCH_SECONDS, grown, RESULT_SECONDS * results_size)


@dataclass(frozen=True)
class SliceSum:
    """The loops of all terms, and the entries of all results: what a worker needs beside the operands."""

    loops: tuple[Loop, ...]
    size: int

    @property
    def slices(self) -> int:
        return sum(loop.slicing.slices for loop in self.loops)

    @property
    def seconds(self) -> float:
        return sum(loop.seconds for loop in self.loops)

    @cached_property
    def is_complex(self) -> bool:
        """Whether any program that it holds is."""
        return any(np.iscomplexobj(p.coefficients) for loop in self.loops for p in loop.programs.values())

    @cached_property
    def batches(self) -> list[tuple[Loop, range]]:
        """Runs of slices. They follow from the plan alone, so every cluster adds the same numbers."""
        each, found = batch_seconds(self.seconds, self.size), []
        for loop in self.loops:
            count = min(loop.slicing.slices, ceil(loop.seconds / each))
            ends = (loop.slicing.slices * k // count for k in range(count + 1))
            found += [(loop, range(*pair)) for pair in pairwise(ends)]
        return found

    def total(
        self, batches: range, operands: Sequence[np.ndarray], advance: Advance | None = None
    ) -> np.ndarray:
        """The sum of the slices of these batches."""
        dtype = np.dtype(complex if self.is_complex else float)
        require_memory(self.size * dtype.itemsize, "the result of this contraction")
        total = np.zeros(self.size, dtype)
        for number in batches:
            loop, slices = self.batches[number]
            operands = [np.require(data, total.dtype, ["C", "A"]) for data in operands]
            total = loop.add(slices, operands, total)
            if advance:
                advance()
        return total


class CompiledSlices(Compiled):
    """A sum of slices with the signatures of its results. A long one runs on the `scheduler`, if given."""

    def __init__(
        self,
        slices: SliceSum,
        results: Sequence[Signature],
        explain: Callable[[Sequence[str]], Plan],
        scheduler: Scheduler | None = None,
    ) -> None:
        self.slices = slices
        self.explain = explain
        self.is_complex = slices.is_complex
        self.nbytes = sum(
            program.nbytes + 3000 for loop in slices.loops for program in loop.programs.values()
        )
        self._results = results
        self._scheduler = scheduler

    def run(self, operands: Sequence[Tensor]) -> list[Tensor]:
        slices, arrays = self.slices, [operand._data for operand in operands]
        batches = range(len(slices.batches))
        if slices.seconds < LONG_SECONDS:
            data = slices.total(batches, arrays)
        else:
            words = "slices" if slices.slices == len(batches) else f"{slices.slices:,} slices, in batches"
            with progress(words, len(batches)) as advance:
                if self._scheduler is None:
                    data = slices.total(batches, arrays, advance)
                else:
                    data = self._scheduler.total(slices, arrays, advance)
        ends = pairwise([0, *accumulate(result.size for result in self._results)])
        return [
            Tensor(result, data[start:end]) for result, (start, end) in zip(self._results, ends, strict=True)
        ]
