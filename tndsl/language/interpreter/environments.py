"""`env(CLOSED, x, …)`: draw CLOSED with a fresh variable for each name, then take each out in turn."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from tndsl.ir.diagram import CLOSED, Variable
from tndsl.ir.environment import environment
from tndsl.language.interpreter.context import Context
from tndsl.language.interpreter.scope import Definition, GlobalName
from tndsl.language.syntax import tree
from tndsl.language.values.kinds import UNKNOWN, Drawable, Item, is_number, wrong_kind
from tndsl.support.errors import Error, Span


def environments(context: Context, node: tree.Call, inline: Callable[[Definition, Span], Any]) -> Any:
    """One environment, or a tuple of them. `inline` gives the body of a network without parameters."""
    arguments, rebound = dict(context.arguments), dict(context.variables)
    variables: list[Variable] = []
    targets = node.arguments[1:]
    unknown = UNKNOWN if len(targets) == 1 else (UNKNOWN,) * len(targets)
    for target in targets:
        assert isinstance(target, tree.Name)
        name, span = target.name, context.span(target)
        is_parameter = name in arguments
        value = context.lookup(name)
        if isinstance(value, Definition) and not value._parameters:
            value = inline(value, span)
        if value is UNKNOWN:
            return unknown
        if not isinstance(value, Variable):
            has_value = is_parameter or isinstance(value, Drawable)
            value = context.algebra.diagram(Item(value, span)) if has_value else None
        variables.append(Variable(name, span, value, is_hole=not is_parameter))
        if is_parameter:
            arguments[name] = variables[-1]
        else:
            rebound[GlobalName(context.scope, name)] = variables[-1]
    item = replace(context, arguments=arguments, variables=rebound).item(node.arguments[0])
    if item.value is UNKNOWN:
        return unknown
    if is_number(item.value):
        note = "a value made by `let` is already evaluated; `env` needs the diagram, or a network"
        raise wrong_kind(item, f"a diagram with `{variables[0].name}` in it", note)
    closed = context.algebra.diagram(item)
    if closed.rank != CLOSED:
        message = f"`env` takes a closed diagram, but `{item.span.brief}` has {closed.rank}"
        raise Error(message, "close it with `trace`, or with more factors").at(item.span)
    found = tuple(environment(closed, variable, variables, context.algebra.settle) for variable in variables)
    return found[0] if len(found) == 1 else found
