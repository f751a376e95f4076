"""A contraction that keeps its intermediates, so that the way back need not compute them again."""

import weakref
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from tndsl.compiler.compiled import CompiledProgram
from tndsl.ir.contraction import Contraction, Typing
from tndsl.language.engine.compilation import compiled
from tndsl.language.engine.weights import require_finite
from tndsl.runtime.executor import calls_to_repay_pipelines, pipelined
from tndsl.runtime.program import FUSED, KIND
from tndsl.runtime.reversal import Reversal
from tndsl.support.cache import CACHE
from tndsl.support.quota import available_memory
from tndsl.support.threads import get_threads
from tndsl.tensor.signature import signature
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

if TYPE_CHECKING:
    from tndsl.compiler import Options

MOST_BYTES = 1 << 29  # that all contractions keep together; the later ones of a long record keep nothing
_UNCHECKED_BYTES = 1 << 24  # asking the system for its memory would cost more than so few risk
_MEMORY_LEFT = 4  # times what is kept, since the way back takes as much again
_LEFT_PLAIN = 0.5  # of a program's time; if pipelines leave less, four passes with them beat three without


class KeepingProgram:
    """Both passes of one program, for the gradients of the `wanted` operands."""

    bytes_kept = 0  # by the pullbacks that are alive

    def __init__(self, plain: CompiledProgram, typing: Typing, wanted: tuple[int, ...]) -> None:
        self._plain, self._typing, self._wanted = plain, typing, wanted
        self._reversal = Reversal(plain.program, wanted)
        program, symmetry = self._reversal.forward, typing.symmetry
        entries = signature(symmetry, (Space(symmetry, {symmetry.vacuum: program.results_size}),), ())
        self._forward = CompiledProgram(program, [entries], plain.explain, plain.constants)
        self._bytes = program.results_size * program.coefficients.itemsize
        self._calls_left = calls_to_repay_pipelines(plain.program)
        self._has_lost = False

    @staticmethod
    def of(
        contraction: Contraction, typing: Typing, options: "Options | None", wanted: tuple[int, ...]
    ) -> "KeepingProgram | None":
        """None where keeping does not pay, or the caller has limited the memory or asked for workers."""
        if options is not None and (options.memory_limit or options.scheduler):
            return None
        key = KeepingProgram, contraction, typing, options, wanted
        if (found := CACHE.get(key)) is None:
            plain = compiled(contraction, typing, options)
            if not isinstance(plain, CompiledProgram):
                return None
            found = CACHE.put(key, KeepingProgram(plain, typing, wanted), plain.nbytes)
        return found if found._has_room() and not found._loses_to_pipelines() else None

    def _has_room(self) -> bool:
        if KeepingProgram.bytes_kept + self._bytes > MOST_BYTES:
            return False
        return self._bytes <= _UNCHECKED_BYTES or _MEMORY_LEFT * self._bytes <= available_memory()

    def _loses_to_pipelines(self) -> bool:
        """Pipelines are fast because they write no intermediates. They are weighed once, when due."""
        self._calls_left -= 1
        if -1 <= self._calls_left < 0:
            plain = self._plain.program
            if faster := pipelined(plain, get_threads()):
                left = faster.seconds[faster.steps[:, KIND] != FUSED].sum()
                self._has_lost = left < _LEFT_PLAIN * plain.seconds.sum()
        return self._has_lost

    def run(self, operands: Sequence[Tensor]) -> tuple[list[Tensor], Callable[..., list[Any]]]:
        """The results, and the pullback from a gradient or None for each of them."""
        (kept,) = self._forward.run(operands)
        _count(self._bytes)
        weakref.finalize(kept._data, _count, -self._bytes)
        results, start = [], 0
        for made in self._typing.results:
            results.append(Tensor(made, kept._data[start : start + made.size].copy()))
            require_finite(results[-1])
            start += made.size

        def pullback(*gradients: Any) -> list[Any]:
            given = {
                k: _by_entries(g) if type(g) is Tensor else Tensor(self._typing.results[k], np.array([g]))
                for k, g in enumerate(gradients)
                if g is not None
            }
            sources = [*operands, *self._plain.constants, kept, *given.values()]
            found = dict(zip(self._wanted, self._backward(tuple(given)).run(sources), strict=True))
            for g in found.values():
                require_finite(g)
                g._signature.weighted(g._data, -1)
            return [found.get(k) for k in range(len(operands))]

        return results, pullback

    def _backward(self, reached: tuple[int, ...]) -> CompiledProgram:
        if (found := CACHE.get((self, reached))) is None:
            typing = self._typing
            sizes = [made.size for made in typing.operands] + [t.size for t in self._plain.constants]
            program = self._reversal.backward(sizes, [made.size for made in typing.results], reached)
            found = CompiledProgram(program, [typing.operands[k] for k in self._wanted], self._plain.explain)
            CACHE.put((self, reached), found, found.nbytes + self._plain.nbytes)
        return found


def _count(size: int) -> None:
    KeepingProgram.bytes_kept += size


def _by_entries(g: Tensor) -> Tensor:
    """The gradient by the entries of a buffer, in which a block counts d_c times."""
    if all(dim == 1 for _, dim in g._signature.weights):
        return g
    return Tensor(g._signature, g._signature.weighted(g._data.copy(), 1))
