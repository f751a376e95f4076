"""Calls: a network is inlined, `env` rebinds names, and any other function is given values."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import dropwhile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tndsl.ir.diagram import CLOSED, Variable
from tndsl.ir.environment import environment
from tndsl.language.interpreter.functions import Function, guarded
from tndsl.language.interpreter.parameters import match_arguments, parameters_of
from tndsl.language.interpreter.scope import Binding, Definition
from tndsl.language.interpreter.values import (
    UNKNOWN,
    Drawable,
    Item,
    Placeholder,
    from_python,
    is_unknown,
    wrong_kind,
)
from tndsl.language.syntax import tree
from tndsl.support import limits
from tndsl.support.errors import Error, Span
from tndsl.support.resources import resource

if TYPE_CHECKING:
    from tndsl.language.interpreter.evaluator import Evaluator

CHARGE_PARAMETERS = ("front", "back", "total", "charge", "channel")


@cache
def standard_modules() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in resource("stdlib").glob("*.tn")))


def call(evaluator: "Evaluator", callee: Any, node: tree.Call, span: Span) -> Any:
    if callee is UNKNOWN:
        # A check must still learn which files the arguments load. A name among them may be a charge.
        for argument in (*node.arguments, *(keyword.value for keyword in node.keywords)):
            with suppress(Error):
                evaluator.item(argument)
        return UNKNOWN
    if not isinstance(callee, Definition | Function):
        notes = ["indices stand in square brackets: `t[a b; c]`"] * isinstance(callee, Drawable)
        raise wrong_kind(Item(callee, evaluator.span(node.function)), "a network or a function", *notes)
    matched = match_arguments(callee, node, evaluator.caller)
    if isinstance(callee, Definition):
        arguments = {name: evaluator.closed(evaluator.item(given)).value for name, given in matched}
        return inline(evaluator, callee, arguments, span)
    if callee.name == "env" and callee.draws:
        return _environments(evaluator, node)
    if callee.draws:
        items = [evaluator.closed(evaluator.item(given)) for _, given in matched]
        return (
            UNKNOWN if any(i.value is UNKNOWN for i in items) else callee.function(evaluator.algebra, *items)
        )
    return _apply(evaluator, callee, matched, len(node.arguments), span)


def inline(
    evaluator: "Evaluator", network: Definition, arguments: Mapping[str, Any], span: Span | None
) -> Any:
    """The network's body, with these values for its parameters."""
    node, active = network._node, evaluator.active
    if any(other._node is node for other in active):
        inner = dropwhile(lambda other: other._node is not node, (*active, network))
        raise calls_itself([other._node.name.name for other in inner])
    if len(active) >= limits.MAX_CALL_DEPTH:
        raise Error(f"networks call each other more than {limits.MAX_CALL_DEPTH} deep")
    evaluator.run.calls += 1
    if evaluator.run.calls > limits.MAX_NETWORK_CALLS:
        message = f"this statement inlines more than {limits.MAX_NETWORK_CALLS:,} networks"
        raise Error(message, "evaluate a part of it first, with `let`")
    inside = replace(
        evaluator,
        scope=network._scope,
        arguments=arguments,
        caller=span,
        active=(*active, network),
        declared=None,
    )
    return inside.body(node.body, node.legs).value


def calls_itself(cycle: list[str]) -> Error:
    shown = cycle if len(cycle) <= 8 else [*cycle[:4], "…", *cycle[-3:]]
    note = f"the language has no conditions, so this would never end: {' → '.join(shown)}"
    return Error(f"network `{cycle[0]}` calls itself", note)


def _environments(evaluator: "Evaluator", node: tree.Call) -> Any:
    """`env(CLOSED, x, …)`: draw CLOSED with a fresh variable for each name, then take each out in turn."""
    arguments, rebound = dict(evaluator.arguments), dict(evaluator.variables)
    variables: list[Variable] = []
    unknown = UNKNOWN if len(node.arguments) == 2 else (UNKNOWN,) * (len(node.arguments) - 1)
    for target in node.arguments[1:]:
        assert isinstance(target, tree.Name)
        name, span = target.name, evaluator.span(target)
        is_parameter = name in arguments
        value = arguments[name] if is_parameter else rebound.get(Binding(evaluator.scope, name))
        value = evaluator.scope.names.get(name) if value is None else value
        if isinstance(value, Definition) and not value._parameters:
            value = inline(evaluator, value, {}, span)
        if value is UNKNOWN:
            return unknown
        if not isinstance(value, Variable):
            value = (
                evaluator.algebra.diagram(Item(value, span))
                if is_parameter or isinstance(value, Drawable)
                else None
            )
        variables.append(Variable(name, span, value, is_hole=not is_parameter))
        if is_parameter:
            arguments[name] = variables[-1]
        else:
            rebound[Binding(evaluator.scope, name)] = variables[-1]
    item = replace(evaluator, arguments=arguments, variables=rebound).item(node.arguments[0])
    if item.value is UNKNOWN:
        return unknown
    if isinstance(item.value, int | float | complex):
        note = "a value made by `let` is already evaluated; `env` needs the diagram, or a network"
        raise wrong_kind(item, f"a diagram with `{variables[0].name}` in it", note)
    closed = evaluator.algebra.diagram(item)
    if closed.rank != CLOSED:
        message = f"`env` takes a closed diagram, but `{item.span.brief}` has {closed.rank}"
        raise Error(message, "close it with `trace`, or with more factors").at(item.span)
    found = tuple(
        environment(closed, variable, variables, evaluator.algebra.settle) for variable in variables
    )
    return found[0] if len(found) == 1 else found


def _apply(
    evaluator: "Evaluator",
    callee: Function,
    matched: list[tuple[str, tree.Node]],
    positional: int,
    span: Span,
) -> Any:
    scope, engine = evaluator.scope, evaluator.run.engine
    plain = replace(evaluator, declared=None) if callee.is_solver else evaluator
    values = [_argument(plain, name, given) for name, given in matched]
    keywords = {
        name: value for (name, _), value in zip(matched[positional:], values[positional:], strict=True)
    }
    symmetry = parameters_of(callee).get("symmetry")
    is_left_out = "symmetry" not in dict(matched)
    if symmetry and is_left_out and (scope.symmetry is not None or symmetry.default is symmetry.empty):
        keywords["symmetry"] = scope.require_symmetry()
    arguments = [evaluator, span] * callee.needs_place + values[:positional]
    if _lacks_data(values, engine.is_abstract):
        engine.require_abstract()
        if callee.abstract and not is_unknown(values):
            return callee.abstract(*arguments, **keywords)
        return math.nan if callee.gives_number else UNKNOWN
    if engine.is_abstract and callee.is_solver:
        return UNKNOWN
    try:
        if engine.is_abstract and callee.abstract:
            return callee.abstract(*arguments, **keywords)
        return from_python(guarded(callee.name, callee.function, *arguments, **keywords))
    except Error as error:
        if error.spans and not callee.needs_place:
            error.through(span)
        raise


def _argument(evaluator: "Evaluator", name: str, node: tree.Node) -> Any:
    symmetry = evaluator.scope.symmetry
    if name not in CHARGE_PARAMETERS:
        value = evaluator.value(node)
        if name == "checkpoint" and isinstance(value, str):
            return evaluator.scope.files.destination(evaluator.scope.path(value))
        if name == "checkpoint" and isinstance(value, Path):
            return evaluator.scope.files.destination(value)
        return value
    value = evaluator.charge(node)
    if symmetry is None or is_unknown(value) or isinstance(value, list):
        return value
    try:
        return symmetry.charge(value)
    except Error as error:
        raise error.at(evaluator.span(node)) from None


def _lacks_data(value: Any, is_abstract: bool) -> bool:
    if type(value) in (list, tuple):
        return any(_lacks_data(item, is_abstract) for item in value)
    return isinstance(value, Placeholder) or (is_abstract and is_unknown(value))
