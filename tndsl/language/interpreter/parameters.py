"""Matching the arguments of a call with the parameters of a network or of a Python function."""

import re
from dataclasses import dataclass
from inspect import Parameter

from tndsl.language.interpreter.scope import Definition
from tndsl.language.syntax import tree
from tndsl.language.values.callables import Function
from tndsl.support.errors import Error, Span, counted, did_you_mean

_CHARGE_PARAMETERS = ("front", "back", "total", "charge", "channel")

_POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
_NAMED = (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY)
_OTHER_SPELLING = {"optimiser": "optimizer", "optimizer": "optimiser"}

Callee = Definition | tree.NetworkDeclaration | Function


@dataclass(frozen=True)
class _Parameters:
    callee: str
    positional: list[str]
    named: list[str]
    required: list[str]
    rest: str | None = None  # the one that takes all further arguments
    takes_any_keyword: bool = False

    @property
    def usage(self) -> str:
        listed = [p if p in self.required else f"{p}=…" for p in dict.fromkeys(self.positional + self.named)]
        if self.rest:
            listed.append("…")
        return f"it is called as `{self.callee}({', '.join(listed)})`"

    def error(self, fault: str, span: Span, *notes: str) -> Error:
        return Error(f"`{self.callee}` {fault}", *notes, self.usage).at(span)


def _parameters_of(callee: Callee) -> _Parameters:
    if isinstance(callee, Definition):
        names = list(callee._parameters)
        return _Parameters(callee._node.name.name, names, names, names)
    if isinstance(callee, tree.NetworkDeclaration):
        names = [parameter.name for parameter in callee.parameters]
        return _Parameters(callee.name.name, names, names, names)
    parameters = callee.parameters.values()
    plain = [p for p in parameters if p.kind in (*_POSITIONAL, *_NAMED)]
    return _Parameters(
        callee.name,
        positional=[p.name for p in plain if p.kind in _POSITIONAL],
        named=[p.name for p in plain if p.kind in _NAMED and not p.name.startswith("_")],
        required=[p.name for p in plain if p.default is p.empty and p.name != "symmetry"],
        rest=next((p.name for p in parameters if p.kind is p.VAR_POSITIONAL), None),
        takes_any_keyword=any(p.kind is p.VAR_KEYWORD for p in parameters),
    )


def match_arguments(
    callee: Callee, node: tree.Call, caller: Span | None
) -> list[tuple[str, tree.SyntaxNode]]:
    """Each argument with the name of its parameter, in the order in which they were written."""
    parameters = _parameters_of(callee)
    positional, named, count = parameters.positional, parameters.named, len(node.arguments)
    if count > len(positional) and not parameters.rest:
        most = counted(len(positional), "argument")
        if len(parameters.required) < len(positional):
            most = f"at most {most}"
        surplus = node.arguments[len(positional)].span.under(caller)
        raise parameters.error(f"takes {most}, but is given {count}", surplus)
    matched = list(zip(positional + [parameters.rest or ""] * count, node.arguments, strict=False))
    for keyword in node.keywords:
        word, span = keyword.name.name, keyword.name.span.under(caller)
        if word not in named and _OTHER_SPELLING.get(word) in named:
            word = _OTHER_SPELLING[word]
        if word not in named and not parameters.takes_any_keyword:
            raise parameters.error(f"has no parameter `{word}`", span, *did_you_mean(word, named))
        if word in dict(matched):
            raise parameters.error(f"is given `{word}` twice", span)
        matched.append((word, keyword.value))
    if missing := [f"`{name}`" for name in parameters.required if name not in dict(matched)]:
        noun = "argument" if len(missing) == 1 else "arguments"
        raise parameters.error(f"lacks its {noun} {', '.join(missing)}", node.span.under(caller))
    if isinstance(callee, Function) and callee.name == "env" and callee.draws:
        _check_targets(node, caller)
    return matched


def unquoted_word(callee: object, name: str, argument: tree.Name) -> list[str]:
    """A note for an undefined name where a string belongs, as in `scheme=binary`; or no note."""
    if isinstance(callee, Function):
        parameter = callee.parameters.get(name)
        words = re.findall(r"\w+", str(parameter.annotation)) if parameter else []
        if parameter is None or not (isinstance(parameter.default, str) or {"str", "Literal"} & {*words}):
            return []
    elif callee is not None or not name:
        return []
    return [f'if it is meant as a word, put it in quotes: `{name}="{argument.name}"`']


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


def takes_charge(callee: object, parameter: str) -> bool:
    """Whether this argument is read as a charge. The `flux` of a user's own function may well be a number."""
    is_ours = isinstance(callee, Function) and not callee.is_foreign
    return parameter in _CHARGE_PARAMETERS or (parameter == "flux" and is_ours)
