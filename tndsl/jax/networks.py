"""Calling a network with traced arguments.

A network that is a single diagram is typed once, as for any call, and enters JAX's record as one step. Any
other is interpreted, and each of its contractions and functions is a step.
"""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import jax

from tndsl.ir.diagram import Diagram
from tndsl.jax.contractions import contracted
from tndsl.jax.formulas import TracedNumbers, played
from tndsl.jax.rules import holds_traced
from tndsl.jax.steps import is_traced, value_of
from tndsl.language.engine.engines import Application, Engine, map_leaves
from tndsl.language.engine.weights import WeightedParts
from tndsl.language.networks.network import BoundNetwork, Network
from tndsl.language.networks.runners import Runner, Specialisation
from tndsl.language.networks.tracing import Trace, draw
from tndsl.language.values.callables import as_argument
from tndsl.language.values.formulas import Coefficient, NeedsNumber
from tndsl.language.values.kinds import OPAQUE, argument_key, constituents
from tndsl.support.cache import CACHE
from tndsl.support.errors import Error
from tndsl.support.limits import exhaustion_refused

if TYPE_CHECKING:
    from tndsl.compiler import Options


def runner(network: Network, arguments: tuple[Any, ...]) -> Runner | None:
    """None if no call with arguments of these types can hold anything of JAX's."""
    if _is_traced_call(network, arguments) or OPAQUE in map(argument_key, arguments):
        return partial(_call, network)
    return None


def _is_traced_call(network: Network, arguments: Sequence[Any]) -> bool:
    return holds_traced(list(constituents([network, *arguments])))


def _call(network: Network, arguments: Sequence[Any]) -> Any:
    if not _is_traced_call(network, arguments):
        if any(isinstance(x, jax.Array) for x in arguments):
            return network(*map(value_of, arguments))
        return network._interpret(arguments)
    if isinstance(network, BoundNetwork):
        named = {**network._fixed, **dict(zip(network._parameters, arguments, strict=True))}
        return _call(network._whole, [named[name] for name in network._whole._parameters])
    with exhaustion_refused():
        try:
            if (typed := _single_diagram(network, arguments)) is None:
                return _interpreted(network, arguments)
            trace, application, engine = typed
            operands = [
                arguments[k] if type(k) is int else k for k in trace.operands[: trace.lowered.contracted]
            ]
            slots = played(trace.tape, arguments)
            results = iter(_weighted(application, trace.parts, slots, operands, engine.options))
            return map_leaves(lambda _: next(results), trace.nesting)
        except Error as error:
            raise error.at(network._node.body.span) from error.__cause__


def _single_diagram(network: Network, arguments: Sequence[Any]) -> Specialisation | None:
    values = tuple(map(value_of, arguments))
    key = (Specialisation, network._token, *map(argument_key, values))
    if OPAQUE in key or _is_traced_call(network, values):
        return None
    if (found := CACHE.get(key)) is None:
        trace = network._trace(values, frozenset())
        found = CACHE.put(key, [network._typed(trace, values) if isinstance(trace, Trace) else None], 2000)
    return found[0]


def _weighted(
    application: Application,
    parts: WeightedParts,
    slots: Sequence[Any],
    operands: Sequence[Any],
    options: "Options | None",
) -> list[Any]:
    """Contract the parts of each result, and add them with their weights."""
    contraction, typing = application.contraction, application.typing
    if not parts.is_undivided:
        contraction, typing = parts.apart(contraction, typing)
    values = iter(contracted(contraction, typing, operands, options))

    def weighted(weight: Any) -> Any:
        if isinstance(weight, Coefficient):
            return next(values) * (weight.factor * slots[weight.formula.slot])
        return next(values) if weight == 1 and not isinstance(weight, complex) else next(values) * weight

    return [sum(map(weighted, others), weighted(first)) for first, *others in parts.weights]


class _TracingEngine(Engine):
    """Contracts traced tensors, and hands the traced numbers that arise to the language as formulas."""

    def __init__(self, options: "Options | None") -> None:
        super().__init__(options)
        self.numbers = TracedNumbers()

    def adopted(self, value: Any) -> Any:
        return self.numbers.to_language(value)

    def _values(
        self, diagrams: Sequence[Diagram], application: Application, parts: WeightedParts, operands: list[Any]
    ) -> list[Any]:
        factors = [weight for weights in parts.weights for weight in weights]
        if not any(map(is_traced, operands)) and Coefficient not in map(type, factors):
            return super()._values(diagrams, application, parts, operands)
        return self.numbers.to_language(
            _weighted(application, parts, self.numbers.slots, operands, self.options)
        )


def _interpreted(network: Network, arguments: Sequence[Any]) -> Any:
    engine = _TracingEngine(network._options)
    try:
        evaluator, item = draw(network, arguments, engine)
        return as_argument(engine.numbers.to_python(evaluator.algebra.force(item)), exact=True)
    except NeedsNumber:
        raise Error(
            "a number that JAX is tracing stands where it has no gradient",
            "it may scale a diagram or enter arithmetic, but not be an exponent, a bound or in a list",
            "to treat it as a constant, pass jax.lax.stop_gradient(x)",
        ) from None
