"""Calls: a network is inlined, `env` rebinds names, and any other function is given values."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import dropwhile
from typing import Any

from tndsl.ir.inference import Unfixed
from tndsl.ir.notation import UnlistedLegs
from tndsl.language.interpreter.context import Context
from tndsl.language.interpreter.environments import environments
from tndsl.language.interpreter.parameters import match_arguments
from tndsl.language.interpreter.python_calls import call_python
from tndsl.language.interpreter.scope import Definition
from tndsl.language.syntax import tree
from tndsl.language.values.callables import Function
from tndsl.language.values.kinds import UNKNOWN, Drawable, Item, has_data, wrong_kind
from tndsl.support import limits
from tndsl.support.errors import Error, Span


def call(context: Context, callee: Any, node: tree.Call, span: Span) -> Any:
    if callee is UNKNOWN:
        # A check must still learn which files the arguments load. A name among them may be a charge.
        for argument in (*node.arguments, *(keyword.value for keyword in node.keywords)):
            with suppress(Error):
                context.item(argument)
        return UNKNOWN
    if isinstance(callee, Binder):
        return _bind(context, callee.network, node, span)
    if not isinstance(callee, Definition | Function):
        notes = ["indices stand in square brackets: `t[a b; c]`"] if isinstance(callee, Drawable) else []
        raise wrong_kind(Item(callee, context.span(node.function)), "a network or a function", *notes)
    matched = match_arguments(callee, node, context.caller)
    if isinstance(callee, Definition):
        arguments = {name: context.closed(context.item(given)).value for name, given in matched}
        return apply_network(context, callee, arguments, span)
    if not callee.draws:
        return call_python(context, callee, matched, len(node.arguments), span)
    if callee.name == "env":
        return environments(context, node, lambda network, place: inline(context, network, {}, place))
    items = [context.closed(context.item(given)) for _, given in matched]
    if any(item.value is UNKNOWN for item in items):
        return UNKNOWN
    return callee.function(context.algebra, *items)


def apply_network(context: Context, network: Any, arguments: Mapping[str, Any], span: Span) -> Any:
    """A network is inlined, so that the planner sees the whole diagram.

    But a bound one holds what it has computed already, and so is called, once its arguments have values.
    """
    is_concrete = not context.run.engine.is_abstract and not context.variables
    if not (network._fixed and is_concrete and has_data([network, *arguments.values()])):
        return inline(context, network, arguments, span)
    _require_depth(context, network)
    try:
        values = {name: context.algebra.force(Item(value, span)) for name, value in arguments.items()}
        return network(**values)
    except Unfixed:  # its spaces come from the rest of the diagram
        return inline(context, network, arguments, span)
    except Error as error:
        raise error.through(span) from error.__cause__


def inline(context: Context, network: Definition, arguments: Mapping[str, Any], span: Span | None) -> Any:
    """The network's body, with these values for its parameters."""
    _require_depth(context, network)
    context.run.calls += 1
    if context.run.calls > limits.MAX_NETWORK_CALLS:
        message = f"this statement inlines more than {limits.MAX_NETWORK_CALLS:,} networks"
        raise Error(message, "evaluate a part of it first, with `let`")
    if network._fixed:
        context.run.engine.note_fixed([*network._fixed.values(), *network._scope.names.values()])
    inside = replace(
        context,
        scope=network._scope,
        arguments={**network._fixed, **arguments},
        caller=span,
        active=(*context.active, network),
        declared=None,
    )
    try:
        return inside.body(network._node.body, network._node.legs).value
    except UnlistedLegs as error:
        raise error.inside(None if network._scope.is_formula else heading(network._node)) from None


def heading(node: tree.NetworkDeclaration) -> str:
    """What stands before a network's open legs."""
    parameters = ", ".join(parameter.name for parameter in node.parameters)
    return f"network {node.name.name}({parameters})" if parameters else f"network {node.name.name}"


def _require_depth(context: Context, network: Definition) -> None:
    node, active = network._node, context.active
    if any(other._node is node for other in active):
        inner = dropwhile(lambda other: other._node is not node, (*active, network))
        raise calls_itself([other._node.name.name for other in inner])
    if len(active) >= limits.MAX_CALL_DEPTH:
        raise Error(f"networks call each other more than {limits.MAX_CALL_DEPTH} deep")


def calls_itself(cycle: list[str]) -> Error:
    shown = cycle if len(cycle) <= 8 else [*cycle[:4], "…", *cycle[-3:]]
    note = f"the language has no conditions, so this would never end: {' → '.join(shown)}"
    return Error(f"network `{cycle[0]}` calls itself", note)


@dataclass(frozen=True)
class Binder:
    """`network.bind`, before it is called."""

    network: Definition

    _kind = "a function"

    def __repr__(self) -> str:
        return "function bind"


def _bind(context: Context, network: Any, node: tree.Call, span: Span) -> Any:
    """The fixed arguments are evaluated now, as by `let`, unless their spaces come from the network."""
    if node.arguments:
        example = f"{context.span(node.function).brief}({next(iter(network._parameters), 'name')}=…)"
        raise Error("`bind` takes its arguments by name", f"as in `{example}`").at(
            context.span(node.arguments[0])
        )
    values = {}
    for keyword in node.keywords:
        item = context.closed(context.item(keyword.value))
        values[keyword.name.name] = item.value
        if has_data(item.value):
            with suppress(Unfixed):
                values[keyword.name.name] = context.algebra.force(item)
    try:
        return network.bind(**values)
    except Error as error:
        error.spans = []  # the slip is here, and not in the network's declaration
        raise error.at(span) from None
