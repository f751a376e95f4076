"""What a bound network computes once: whatever depends on its fixed arguments alone."""

import inspect
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from tndsl.ir.contraction import Contraction, Typing
from tndsl.ir.diagram import Diagram
from tndsl.ir.hoisting import HoistingStage, cuts
from tndsl.ir.lowering import Lowered
from tndsl.language.engine.compilation import compiled, in_force
from tndsl.language.values.kinds import OPAQUE, exact_key, is_complex, is_result
from tndsl.support.cache import CACHE
from tndsl.support.errors import Error
from tndsl.tensor.tensor import Tensor

if TYPE_CHECKING:
    from tndsl.compiler import Options

_SMALL = 4096  # entries; a sum this small is worth computing, however small its terms are


class _Varying(Exception):
    """A value depends on an argument that is not fixed."""


@dataclass(frozen=True)
class _Remembered:
    fingerprint: Hashable
    inputs: Sequence[Any]  # kept alive, since the fingerprint holds their ids
    value: Any


class Invariants:
    """The fixed tensors, and the last value computed from them at each place in the text."""

    def __init__(self) -> None:
        self._fixed: dict[int, Any] = {}  # by id
        self._remembered: dict[Hashable, _Remembered] = {}

    def add(self, values: Iterable[Any]) -> None:
        self._fixed.update((id(member), member) for value in values for member in _members(value))

    def is_fixed(self, value: Any) -> bool:
        return id(value) in self._fixed

    def once(self, place: Hashable, inputs: Sequence[Any], compute: Callable[[], Any]) -> Any:
        """What `compute` makes of the inputs. It is not called again while they are fixed and the same."""
        try:
            fingerprint = self._fingerprint(tuple(inputs))
        except _Varying:
            return compute()
        last = self._remembered.get(place)
        if last is not None and last.fingerprint == fingerprint:
            return last.value
        value = compute()
        for member in _members(last and last.value):
            self._fixed.pop(id(member), None)
        self._remembered[place] = _Remembered(fingerprint, inputs, value)
        self.add([value])
        return value

    def is_worth_adding(self, diagram: Diagram) -> bool:
        """Whether a sum holds only fixed tensors, and is not much larger than they are.

        `kron(h, id, id) + kron(id, id, h)` is better applied term by term.
        """
        operands: list[Any] = []
        if not all(isinstance(p.coefficient, int | float | complex) for p in diagram.unscaled().products):
            return False
        try:
            lowered = Lowered([diagram], operands)
            if not operands or not all(map(self.is_fixed, operands)):
                return False
            (result,) = lowered.typing([t._signature for t in operands], False, {}).results
        except Error:  # its spaces come from outside, or the fault is reported with the whole diagram
            return False
        return result.size <= max(_SMALL, sum(t.size for t in operands))

    def _fingerprint(self, value: Any) -> Hashable:
        if self.is_fixed(value):
            return id(value)
        if type(value) in (list, tuple):
            return type(value), *map(self._fingerprint, value)
        if inspect.ismethod(value):
            return value.__func__, self._fingerprint(value.__self__)
        if inspect.isfunction(value) or isinstance(value, Contraction | Typing):
            return value
        if (key := exact_key(value)) is OPAQUE:
            raise _Varying
        return key


def _members(value: Any) -> Iterator[Any]:
    """The tensors and results in a value, such as an SVD and its three factors."""
    if isinstance(value, Tensor) or is_result(value):
        yield value
    if isinstance(value, list | tuple):
        for item in value:
            yield from _members(item)
    elif is_result(value):
        yield from (item for item in getattr(value, "__dict__", {}).values() if isinstance(item, Tensor))


def hoisted(
    contraction: Contraction, typing: Typing, fixed: Sequence[Tensor | None], options: "Options | None"
) -> tuple[HoistingStage, Sequence[Tensor]]:
    """Contract the pieces that hold only `fixed` operands, as far as that pays. Returns the stage that is
    left, and those pieces."""
    stages = _best_cut(contraction, typing, tuple(t is not None for t in fixed), options)
    if stages is None:
        return HoistingStage(contraction, typing, tuple(range(len(fixed)))), ()
    first, rest = stages
    operands: list[Any] = [fixed[position] for position in first.operands]
    first_typing = replace(first.typing, is_complex=any(map(is_complex, operands)))
    pieces = compiled(first.contraction, first_typing, options).run(operands)
    any_complex = typing.is_complex or is_complex(pieces[0])  # a braiding can make it so
    return replace(rest, typing=replace(rest.typing, is_complex=any_complex)), pieces


def _best_cut(
    contraction: Contraction, typing: Typing, is_fixed: tuple[bool, ...], options: "Options | None"
) -> tuple[HoistingStage, HoistingStage] | None:
    """The cut whose second stage has the cheapest plan; None if no cut beats the whole."""

    def cost(stage: HoistingStage) -> int:
        plan = compiled(stage.contraction, stage.typing, options).plan
        return plan.flops + 4 * plan.bytes_moved  # about what a core does in the same time

    key = (_best_cut, contraction, typing, is_fixed, in_force(options))
    if (found := CACHE.get(key)) is None:
        best, least = None, None
        with suppress(Error):  # a piece may pass the memory limit
            for first, rest in cuts(contraction, typing, is_fixed):
                least = cost(HoistingStage(contraction, typing, ())) if least is None else least
                if cost(rest) < least:
                    compiled(first.contraction, first.typing, options)
                    best, least = (first, rest), cost(rest)
        found = CACHE.put(key, (best,), 4000)
    return found[0]
