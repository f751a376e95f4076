"""`xs[0]` and `state.energy`. Only public attributes of tndsl's own objects are in reach."""

import inspect
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from tndsl.language.interpreter.abstract import Factors
from tndsl.language.interpreter.functions import Function, guarded
from tndsl.language.interpreter.scope import Module
from tndsl.language.interpreter.values import (
    UNKNOWN,
    Drawable,
    Item,
    Number,
    Placeholder,
    from_python,
    is_number,
    is_unknown,
    kind_of,
    wrong_kind,
)
from tndsl.language.syntax import tree
from tndsl.language.syntax.faults import missing_semicolon
from tndsl.support.errors import Error, Span, counted, did_you_mean
from tndsl.symmetry.base import Symmetry
from tndsl.tensor.tensor import Tensor

if TYPE_CHECKING:
    from tndsl.language.interpreter.evaluator import Evaluator


def is_sequence(value: object) -> bool:
    """A list, a tuple, or a result that unpacks like one."""
    if isinstance(value, str | Mapping):
        return False
    return isinstance(value, Sequence) or (_is_ours(value) and hasattr(type(value), "__getitem__"))


def subscript(evaluator: "Evaluator", node: tree.Subscript, span: Span) -> Any:
    item = evaluator.item(node.value)
    value = item.value
    if isinstance(value, Drawable):
        raise missing_semicolon().at(evaluator.span(node.position))
    if isinstance(value, Mapping):
        return _entry(evaluator, value, node.position)
    if value is UNKNOWN:
        return UNKNOWN
    if not is_sequence(value):
        raise wrong_kind(item, "a list")
    position = Item(evaluator.value(node.position), evaluator.span(node.position))
    if is_unknown(position.value):
        return UNKNOWN
    if type(position.value) is not int:
        raise Error(f"a position in a list is a whole number, and `{position.span.brief}` is not").at(
            position.span
        )
    if not -len(value) <= position.value < len(value):
        message = f"there is no position {position.value} in a list of {counted(len(value), 'value')}"
        raise Error(message, "positions count from 0").at(position.span)
    return from_python(value[position.value])


def _entry(evaluator: "Evaluator", table: Mapping[Any, Any], node: tree.Node) -> Any:
    """An entry of a table that a result holds, by its name or its charge."""
    key = evaluator.charge(node)
    if evaluator.scope.symmetry is not None and not any(key == known for known in table):
        key = evaluator.scope.symmetry.charge(key)
    if not any(key == known for known in table):
        raise Error(f"there is no entry `{node.span.brief}`").at(evaluator.span(node))
    return from_python(table[key])


def attribute(evaluator: "Evaluator", node: tree.Attribute) -> Any:
    owner, name = evaluator.value(node.value), node.name.name
    if isinstance(owner, Placeholder) and name in public_names(Tensor):
        evaluator.run.engine.require_abstract()
        return getattr(owner._signature, name) if name in ("outputs", "inputs") else UNKNOWN
    if owner is UNKNOWN:
        return UNKNOWN
    if isinstance(owner, Module):
        return member(owner, node, evaluator.span(node.name))
    available = ["real", "imag"] if is_number(owner) else public_names(owner) if _is_ours(owner) else []
    if name in available:
        value = guarded(name, getattr, owner, name)
        if inspect.ismethod(value) and value.__func__.__module__.startswith("tndsl."):
            return Function(name, value, is_solver=not isinstance(owner, Tensor))
        if value is None or value is UNKNOWN or _is_ours(value) or isinstance(value, _DATA):
            return from_python(value)
    notes = did_you_mean(name, available) or [f"it has: {', '.join(available)}"] * bool(available)
    message = f"`{node.value.span.brief}` is {kind_of(owner)}, and has no attribute `{name}`"
    raise Error(message, *notes).at(evaluator.span(node.name))


def member(module: Module, node: tree.Attribute, span: Span) -> Any:
    names, name = module._scope.names, node.name.name
    if name not in names:
        raise Error(f"`{node.value.span.brief}` defines no `{name}`", *did_you_mean(name, names)).at(span)
    return names[name]


_DATA = Placeholder | Number | str | list | tuple | Mapping | np.ndarray | np.generic


def _is_ours(value: object) -> bool:
    """A tensor, a space or a solver's result, rather than machinery."""
    home = type(value).__module__
    if isinstance(value, Tensor | Factors):
        return True
    return home.startswith("tndsl.") and not home.startswith(("tndsl.language", "tndsl.api", "tndsl.ir"))


def public_names(value: object) -> list[str]:
    if isinstance(value, Symmetry):
        return []
    inherited = {*dir(list), *dir(tuple)} - set(getattr(value, "__dict__", ()))
    names = [name for name in dir(value) if not name.startswith("_") and name not in inherited]
    return [name for name in names if not isinstance(inspect.getattr_static(value, name), staticmethod)]
