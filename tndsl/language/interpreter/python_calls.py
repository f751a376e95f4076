"""Calling a Python function. The names of its parameters say how its arguments are read."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from tndsl.language.interpreter.context import MISSING, Context
from tndsl.language.interpreter.notices import at_place
from tndsl.language.interpreter.parameters import takes_charge, unquoted_word
from tndsl.language.interpreter.symmetries import evaluate_symmetry, is_spelling
from tndsl.language.syntax import tree
from tndsl.language.values.callables import Function, as_argument, guarded
from tndsl.language.values.kinds import (
    UNKNOWN,
    Placeholder,
    constituents,
    from_python,
    is_number,
    is_unknown,
    known,
)
from tndsl.support.errors import Error, Span


def call_python(
    context: Context,
    callee: Function,
    matched: list[tuple[str, tree.SyntaxNode]],
    positional: int,
    span: Span,
) -> Any:
    """`matched` holds each argument with its parameter's name; the first `positional` have no keyword."""
    scope, engine = context.scope, context.run.engine
    plain = replace(context, declared=None) if callee.is_solver else context
    values = [_argument(plain, callee, name, given) for name, given in matched]
    named = {name: value for (name, _), value in zip(matched, values, strict=True)}
    keywords = {name: named[name] for name, _ in matched[positional:]}
    symmetry = callee.parameters.get("symmetry")
    if symmetry and "symmetry" not in named and (scope.symmetry or symmetry.default is symmetry.empty):
        keywords["symmetry"] = scope.require_symmetry()
    arguments = [context, span, *values[:positional]] if callee.needs_place else values[:positional]
    lacks_data = _lacks_data(values, engine.is_abstract)
    if lacks_data:
        engine.require_abstract()
    if engine.is_abstract and callee.abstract and not is_unknown(values):
        return guarded(replace(callee, function=callee.abstract), *arguments, **keywords)
    if lacks_data or (engine.is_abstract and callee.is_solver):
        gives_number = callee.gives_number or (callee.takes_formulas and all(map(is_number, values)))
        return math.nan if gives_number else UNKNOWN
    if not callee.takes_formulas:
        known(values)

    def compute() -> Any:
        with at_place(span):
            return from_python(guarded(callee, *arguments, **keywords))

    try:
        if _is_volatile(callee, named):
            engine.note_volatile()
            return compute()
        return engine.once(span, [callee.function, values], compute)
    except Error as error:
        if error.spans and not callee.needs_place:
            error.through(span)
        raise


def _is_volatile(callee: Function, named: dict[str, Any]) -> bool:
    """Whether the same arguments may give another value next time: it reads files, or has no seed."""
    seed = callee.parameters.get("seed")
    is_unseeded = seed is not None and named.get("seed", seed.default) is None
    takes_function = any(callable(value) for value in named.values())
    return callee.is_volatile or is_unseeded or takes_function or named.get("checkpoint") is not None


def _argument(context: Context, callee: Function, name: str, node: tree.SyntaxNode) -> Any:
    scope = context.scope
    if takes_charge(callee, name):
        return _charge(context, node)
    if name == "symmetry" and is_spelling(node, lambda word: context.lookup(word) is not MISSING):
        return evaluate_symmetry(context, node)
    try:
        value = context.value(node)
    except Error as error:
        if isinstance(node, tree.Name) and context.lookup(node.name) is MISSING:
            error.notes = unquoted_word(callee, name, node) or error.notes
        raise
    if name == "checkpoint" and isinstance(value, str | Path):
        return scope.files.destination(scope.path(value) if isinstance(value, str) else value)
    return as_argument(value, exact=not callee.is_foreign)


def _charge(context: Context, node: tree.SyntaxNode) -> Any:
    symmetry, value = context.scope.symmetry, context.charge(node)
    if symmetry is None or value is None or is_unknown(value):
        return value
    try:
        charge = symmetry.charge(value)
    except Error as error:
        if isinstance(value, list):  # it may hold several charges, which is for the function to say
            return value
        raise error.at(context.span(node)) from None
    return value if isinstance(value, list) and type(charge) is tuple else charge


def _lacks_data(values: list[Any], is_abstract: bool) -> bool:
    parts = constituents(values)
    return any(isinstance(part, Placeholder) or (is_abstract and is_unknown(part)) for part in parts)
