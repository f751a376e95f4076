"""Matching the arguments of a call with the parameters of a network or of a Python function."""

import inspect
from collections.abc import Mapping
from inspect import Parameter

from tndsl.language.interpreter.functions import Function
from tndsl.language.interpreter.scope import Definition
from tndsl.language.syntax import tree
from tndsl.support.errors import Error, Span, counted, did_you_mean

_POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
_NAMED = (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY)


def parameters_of(function: Function) -> Mapping[str, Parameter]:
    """Those that the user gives."""
    supplied = 1 if function.draws else 2 if function.needs_place else 0
    return dict(list(inspect.signature(function.function).parameters.items())[supplied:])


def match_arguments(
    callee: Definition | tree.Network | Function, node: tree.Call, caller: Span | None
) -> list[tuple[str, tree.Node]]:
    """Each argument with the name of its parameter, in the order in which they were written."""
    rest, any_keyword = None, False
    if isinstance(callee, Function):
        name, parameters = callee.name, parameters_of(callee).values()
        positional = [p.name for p in parameters if p.kind in _POSITIONAL]
        named = [p.name for p in parameters if p.kind in _NAMED and not p.name.startswith("_")]
        required = [p.name for p in parameters if p.default is p.empty and p.kind in (*_POSITIONAL, *_NAMED)]
        required = [parameter for parameter in required if parameter != "symmetry"]
        rest = next((p.name for p in parameters if p.kind is p.VAR_POSITIONAL), None)
        any_keyword = any(p.kind is p.VAR_KEYWORD for p in parameters)
    else:
        declaration = callee._node if isinstance(callee, Definition) else callee
        name = declaration.name.name
        positional = named = required = [parameter.name for parameter in declaration.parameters]
    listed = [p if p in required else f"{p}=…" for p in dict.fromkeys(positional + named)] + ["…"] * bool(
        rest
    )
    usage = f"it is called as `{name}({', '.join(listed)})`"

    if len(node.arguments) > len(positional) and not rest:
        most = "at most " * (len(required) < len(positional)) + counted(len(positional), "argument")
        message = f"`{name}` takes {most}, but is given {len(node.arguments)}"
        raise Error(message, usage).at(node.arguments[len(positional)].span.under(caller))
    matched = list(zip(positional + [rest or ""] * len(node.arguments), node.arguments, strict=False))
    for keyword in node.keywords:
        word, span = keyword.name.name, keyword.name.span.under(caller)
        if word not in named and not any_keyword:
            raise Error(f"`{name}` has no parameter `{word}`", *did_you_mean(word, named), usage).at(span)
        if word in positional[: len(node.arguments)]:
            raise Error(f"`{name}` is given `{word}` twice", usage).at(span)
        matched.append((word, keyword.value))
    given = {parameter for parameter, _ in matched}
    if missing := [f"`{parameter}`" for parameter in required if parameter not in given]:
        message = f"`{name}` lacks its argument{'s' * (len(missing) > 1)} {', '.join(missing)}"
        raise Error(message, usage).at(node.span.under(caller))
    if isinstance(callee, Function) and callee.name == "env" and callee.draws:
        _check_targets(node, caller)
    return matched


def _check_targets(node: tree.Call, caller: Span | None) -> None:
    seen = set()
    for target in node.arguments[1:]:
        if not isinstance(target, tree.Name):
            note = "to take out a part of a diagram, pass it to a network as an argument"
            message = f"`env` takes out a tensor by its name, and `{target.span.brief}` is not a name"
            raise Error(message, note).at(target.span.under(caller))
        if target.name in seen:
            raise Error(f"`{target.name}` is listed twice").at(target.span.under(caller))
        seen.add(target.name)
