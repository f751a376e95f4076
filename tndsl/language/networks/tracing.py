"""Tracing: a network's body is evaluated once with stand-ins for its arguments, which gives its diagrams."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from tndsl.ir.lowering import Lowered
from tndsl.language.engine.engines import Engine, NeedsData, leaves, map_leaves
from tndsl.language.engine.invariants import Invariants
from tndsl.language.engine.weights import WeightedParts, all_finite, split_weights
from tndsl.language.interpreter import calls
from tndsl.language.interpreter.evaluator import Evaluator
from tndsl.language.interpreter.scope import Definition, StatementRun
from tndsl.language.values.callables import given_value
from tndsl.language.values.formulas import Coefficient, NeedsNumber, Tape
from tndsl.language.values.kinds import (
    OPAQUE,
    Drawable,
    Item,
    Placeholder,
    argument_key,
    from_python,
    is_number,
)
from tndsl.support.errors import Error
from tndsl.tensor.tensor import Tensor

if TYPE_CHECKING:
    from tndsl.compiler import Options

Exact = frozenset[int]  # the positions of the numbers whose values a trace depends on


@dataclass(frozen=True)
class Trace:
    lowered: Lowered
    operands: tuple[int | Tensor, ...]  # the position of an argument, or a tensor that every call shares
    nesting: Any  # the nested tuples of the value, with `...` for each result
    parts: WeightedParts
    tape: Tape
    is_bound: bool  # whether what depends on the shared tensors alone is to be computed once

    @property
    def nbytes(self) -> int:
        shared = sum(t._data.nbytes for t in self.operands if isinstance(t, Tensor))
        return self.lowered.nbytes + shared + 300 * len(self.tape.slots)


class Tracer(Engine):
    """Computes what needs no argument. A trace made `for_one_use` may hold what could change by the next."""

    def __init__(self, options: "Options | None", invariants: Invariants | None, for_one_use: bool) -> None:
        super().__init__(options, invariants)
        self._for_one_use = for_one_use

    def note_volatile(self) -> None:
        if not self._for_one_use:
            raise NeedsData

    def note_fixed(self, values: Iterable[Any]) -> None:
        self.invariants = self.invariants or Invariants()
        self.invariants.add(values)


def trace_key(arguments: Sequence[Any], exact: Exact) -> tuple[Any, ...]:
    """All that a trace depends on: of a tensor only how many legs it has."""
    keys = [
        argument._signature.rank
        if isinstance(argument, Tensor)
        else argument_key(argument, position in exact)
        for position, argument in enumerate(arguments)
    ]
    return tuple(keys)


def trace(
    network: Definition, arguments: Sequence[Any], exact: Exact, engine: Tracer
) -> Trace | Exact | None:
    """The trace; or a larger set of numbers whose values it needs; or None if the body is no diagram."""
    if OPAQUE in trace_key(arguments, exact):
        return None
    numbers = {k: from_python(x) for k, x in enumerate(arguments) if k not in exact}
    numbers = {k: x for k, x in numbers.items() if is_number(x)}
    try:
        return _traced(network, arguments, numbers, engine, every_number=bool(exact))
    except NeedsData:
        return None
    except NeedsNumber as need:
        return exact | need.positions
    except Error as error:
        if not numbers:
            error.at(network._node.body.span)
            raise
        # A formula was refused where a plain number may do; most likely a whole one, as a position in a list.
        return exact.union([k for k, x in numbers.items() if isinstance(x, int)] or numbers)


def _traced(
    network: Definition, arguments: Sequence[Any], numbers: Iterable[int], engine: Tracer, every_number: bool
) -> Trace | None:
    tape = Tape()
    stand_ins = [Placeholder(a._signature) if isinstance(a, Tensor) else a for a in arguments]
    for position in numbers:
        stand_ins[position] = tape.argument(position)
    evaluator, item = draw(network, stand_ins, engine)
    values = list(leaves(item.value))
    if not values or not all(isinstance(value, Drawable) for value in values):
        return None
    is_bound = engine.invariants is not None
    diagrams = [evaluator.algebra.diagram(Item(value, item.span)) for value in values]
    # Values that differ from trace to trace stay out of the contraction too, so that these share a plan.
    diagrams, parts = split_weights(diagrams, every_number or is_bound)
    factors = [[w.factor if isinstance(w, Coefficient) else w for w in weights] for weights in parts.weights]
    if not all_finite(factors) or not all(diagram.is_finite for diagram in diagrams):
        return None
    operands: list[Any] = []
    lowered = Lowered(diagrams, operands)
    positions = {id(value): k for k, value in enumerate(stand_ins) if isinstance(value, Placeholder)}
    sources = tuple(positions.get(id(operand), operand) for operand in operands)
    return Trace(lowered, sources, map_leaves(lambda leaf: ..., item.value), parts, tape, is_bound)


def draw(network: Definition, arguments: Sequence[Any], engine: Engine) -> tuple[Evaluator, Item]:
    """The body's value for arguments from Python, with its diagrams not yet evaluated."""
    evaluator = Evaluator(network._scope, StatementRun(engine))
    pairs = zip(network._parameters, arguments, strict=True)
    values = {name: given_value(name, argument) for name, argument in pairs}
    return evaluator, Item(calls.inline(evaluator, network, values, None), network._node.body.span)
