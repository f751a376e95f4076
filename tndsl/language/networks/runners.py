"""From a trace to the closure that a cached call runs. All that can be decided beforehand is."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from math import inf
from operator import itemgetter
from typing import TYPE_CHECKING, Any, NamedTuple

from tndsl.language.engine.compilation import compile_anew, compiled, in_force
from tndsl.language.engine.engines import Application, Engine, map_leaves, unwrapped
from tndsl.language.engine.invariants import hoisted
from tndsl.language.engine.weights import (
    Weights,
    all_finite,
    finiteness_check,
    require_finite,
    weighted_sum,
    weighted_sums,
)
from tndsl.language.networks.tracing import Trace
from tndsl.language.values.arithmetic import play
from tndsl.language.values.formulas import Coefficient
from tndsl.language.values.kinds import is_complex
from tndsl.support.errors import Error, Span
from tndsl.tensor.tensor import Tensor

if TYPE_CHECKING:
    from tndsl.compiler import Compiled, Plan

Runner = Callable[[Sequence[Any]], Any]  # from a network's arguments to its value
_Run = Callable[[Any], list[Tensor]]
_Pick = Callable[[Sequence[Any]], Any]
_Recipe = tuple[Any, int | None]  # a weight is a factor, times the number in a slot of the tape if it has one
Sources = Sequence[int | Tensor]  # for each operand, the position of an argument, or the tensor itself


class Specialisation(NamedTuple):
    """A trace, typed for the spaces of some arguments."""

    trace: Trace
    application: Application
    engine: Engine

    @staticmethod
    def of(
        trace: Trace, arguments: Sequence[Any], span: Span, names: Mapping[str, Any], engine: Engine
    ) -> "Specialisation":
        lowered = trace.lowered
        operands = [arguments[k] if isinstance(k, int) else k for k in trace.operands]
        any_complex = any(map(is_complex, operands[: lowered.contracted]))
        typing = lowered.typing([t._signature for t in operands], any_complex, names)
        return Specialisation(trace, Application(span, lowered.contraction, typing, lowered.names), engine)

    def plan(self, arguments: Sequence[Any], parameters: Sequence[str]) -> "Plan":
        weights = _all_weights(self.trace, arguments)
        if not all_finite(weights):
            raise Error("a scalar factor of this diagram is not finite")
        application, _ = self.engine.arrange(self.application, self.trace.parts, weights)
        program, numbers, sources = self._compile(application)
        labels = [*application.names, *(f"piece {k}" for k in range(1, len(sources) + 1))]
        pairs = zip(numbers, sources, strict=True)
        return program.explain([parameters[s] if isinstance(s, int) else labels[k] for k, s in pairs])

    def runner(self, count: int, interpret: Runner, finite: bool = True) -> tuple[Runner, int]:
        """What serves calls with `count` arguments of these types, and its size in bytes.

        A call with numbers that fails is left to `interpret`, which says where. Unless the result must be
        `finite`, infinities and NaN pass as they do in NumPy.
        """
        trace, span = self.trace, self.application.span
        if not trace.parts.fit(self.application.typing, in_force(self.engine.options)):
            pick = _picker(trace.operands[: trace.lowered.contracted], count)

            def contract(arguments: Sequence[Any], weights: Weights) -> Any:
                results = self.engine.contract(self.application, trace.parts, weights, pick(arguments))
                return _nested(results, trace.nesting)

            return _with_weights(contract, trace, interpret), 1000
        application, _ = self.engine.arrange(self.application, trace.parts, trace.parts.weights)
        program, _, sources = self._compile(application)
        run, pick = program.run, _picker(sources, count)
        size = program.nbytes + 1000
        if trace.is_bound:
            size += sum(t._data.nbytes for t in sources if isinstance(t, Tensor))
        if not finite:
            return lambda arguments: unwrapped(run(pick(arguments))[0]), size
        if trace.nesting is not ...:

            def several(arguments: Sequence[Any], weights: Weights) -> Any:
                return _nested(weighted_sums(run(pick(arguments)), weights), trace.nesting)

            return _with_weights(several, trace, interpret), size
        result = application.typing.results[0]
        if trace.parts.is_plain and not trace.tape.operations:
            check = finiteness_check(result.size, program.is_complex)
            runner = _unweighted(run, pick, check, span)
        else:
            runner = _weighted(run, pick, trace, interpret)
        if result.outputs or result.inputs:
            return runner, size
        return lambda arguments: _as_number(runner(arguments)), size

    def _compile(self, application: Application) -> tuple["Compiled", Sequence[int], Sources]:
        """The program, and for each of its operands the number among the diagram's, and the source."""
        sources, options = self.trace.operands[: self.trace.lowered.contracted], self.engine.options
        contraction, typing = application.contraction, application.typing
        if not self.trace.is_bound:
            return compile_anew(contraction, typing, options), range(len(sources)), sources
        fixed = [source if isinstance(source, Tensor) else None for source in sources]
        rest, pieces = hoisted(contraction, typing, fixed, options)
        available = (*sources, *pieces)
        program = compiled(rest.contraction, rest.typing, options)
        return program, rest.operands, [available[k] for k in rest.operands]


def _picker(sources: Sources, count: int) -> _Pick:
    """From `count` arguments to the operands."""
    if len(sources) > 1 and set(map(type, sources)) == {int}:
        return itemgetter(*sources)
    shared = tuple(source for source in sources if isinstance(source, Tensor))
    appended = iter(range(count, count + len(shared)))
    positions = [source if isinstance(source, int) else next(appended) for source in sources]
    if len(positions) < 2:
        return lambda arguments: [(*arguments, *shared)[k] for k in positions]
    pick = itemgetter(*positions)
    return lambda arguments: pick((*arguments, *shared))


def _unweighted(run: _Run, pick: _Pick, check: Callable[[Any], float], span: Span) -> Runner:
    """The commonest call: one result, and no number to apply."""

    def runner(arguments: Sequence[Any]) -> Tensor:
        result = run(pick(arguments))[0]
        if not check(result._data) < inf:
            try:
                require_finite(result)
            except Error as error:
                raise error.at(span) from None
        return result

    return runner


def _weighted(run: _Run, pick: _Pick, trace: Trace, interpret: Runner) -> Runner:
    """One result, with weights."""
    tape, (recipes,) = trace.tape, _recipes(trace)

    def runner(arguments: Sequence[Any]) -> Any:
        try:
            weights = _weights(recipes, play(tape, arguments))
            return weighted_sum(run(pick(arguments)), weights)
        except (Error, OverflowError):
            pass
        return interpret(arguments)

    return runner


def _with_weights(
    contract: Callable[[Sequence[Any], Weights], Any], trace: Trace, interpret: Runner
) -> Runner:
    """Any number of results, with weights."""

    def runner(arguments: Sequence[Any]) -> Any:
        with suppress(Error, OverflowError):
            if all_finite(weights := _all_weights(trace, arguments)):
                return contract(arguments, weights)
        return interpret(arguments)

    return runner


def _recipes(trace: Trace) -> list[list[_Recipe]]:
    return [
        [(w.factor, w.formula.slot) if isinstance(w, Coefficient) else (w, None) for w in weights]
        for weights in trace.parts.weights
    ]


def _weights(recipes: Sequence[_Recipe], slots: Sequence[Any]) -> list[complex]:
    """A weight without an imaginary part leaves a real result real."""
    weights = []
    for factor, slot in recipes:
        weight = factor if slot is None else factor * slots[slot]
        weights.append(weight if weight.imag else weight.real)
    return weights


def _all_weights(trace: Trace, arguments: Sequence[Any]) -> Weights:
    slots = play(trace.tape, arguments)
    return [_weights(recipes, slots) for recipes in _recipes(trace)]


def _as_number(value: Any) -> Any:
    return value._data.item(0) if isinstance(value, Tensor) else value


def _nested(results: Sequence[Tensor], nesting: Any) -> Any:
    remaining = iter(results)
    return map_leaves(lambda leaf: unwrapped(next(remaining)), nesting)
