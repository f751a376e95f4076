"""`xs[0]` and `state.energy`. In reach are the public attributes of tensors, spaces and solvers' results."""

import inspect
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from tndsl.language.interpreter import abstract
from tndsl.language.interpreter.calls import Binder
from tndsl.language.interpreter.context import Context
from tndsl.language.interpreter.notices import at_place
from tndsl.language.interpreter.scope import Definition, Module
from tndsl.language.syntax import tree
from tndsl.language.syntax.faults import missing_semicolon
from tndsl.language.values import arithmetic
from tndsl.language.values.callables import Function, guarded
from tndsl.language.values.formulas import Formula
from tndsl.language.values.kinds import (
    UNKNOWN,
    Drawable,
    Item,
    Number,
    Placeholder,
    from_python,
    is_complex,
    is_foreign_module,
    is_number,
    is_result,
    is_unknown,
    kind_of,
    known,
    wrong_kind,
)
from tndsl.language.values.output import as_text
from tndsl.support.errors import Error, Span, counted, did_you_mean
from tndsl.symmetry.base import Symmetry
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

_DATA = (
    *(Tensor, Placeholder, Space, Symmetry, Definition),
    *(Number, str, list, tuple, range, Mapping, np.ndarray, np.generic),
)


def is_sequence(value: object) -> bool:
    """A list, a tuple, or a result that unpacks like one."""
    if isinstance(value, str | Mapping):
        return False
    return isinstance(value, Sequence) or (
        is_result(value) and all(hasattr(type(value), method) for method in ("__getitem__", "__len__"))
    )


def subscript(context: Context, node: tree.Subscript, span: Span) -> Any:
    item = context.item(node.value)
    value = item.value
    if isinstance(value, Drawable):
        if isinstance(node.position, tree.Name):
            raise missing_semicolon().at(context.span(node.position))
        note = "an entry is read from a block: `block(t, charge)[row, column]`; indices are names: `t[a; b]`"
        raise wrong_kind(item, "a list", note)
    if isinstance(value, Mapping):
        return _entry(context, value, node.position)
    if value is UNKNOWN:
        return UNKNOWN
    if not is_sequence(value):
        raise wrong_kind(item, "a list")
    position = Item(known(context.value(node.position)), context.span(node.position))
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


def _entry(context: Context, table: Mapping[Any, Any], node: tree.SyntaxNode) -> Any:
    """An entry of a table that a result holds, by its name or its charge."""
    key, symmetry = context.charge(node), context.scope.symmetry
    if symmetry is not None and not any(key == listed for listed in table):
        with suppress(Error):
            key = symmetry.charge(key)
    if not any(key == listed for listed in table):
        keys = ", ".join(map(as_text, islice(table, 20))) or "none"
        raise Error(f"there is no entry `{node.span.brief}`", f"it has: {keys}").at(context.span(node))
    return from_python(table[key])


def attribute(context: Context, node: tree.Attribute) -> Any:
    owner, name, span = context.value(node.value), node.name.name, context.span(node.name)
    if isinstance(owner, Placeholder) and name in _public_names(Tensor):
        context.run.engine.require_abstract()
        return abstract.attribute(owner, name)
    if owner is UNKNOWN:
        return UNKNOWN
    if isinstance(owner, Module):
        return member(owner, node, span)
    if isinstance(owner, Definition) and name == "bind":
        return Binder(owner)
    if isinstance(owner, Formula) and name in ("real", "imag"):
        return arithmetic.calculate(getattr(arithmetic, name), owner)
    available = _attributes(owner)
    if name not in available:
        refuse_file_name(node, context.span(node))
        notes = did_you_mean(name, available) or ([f"it has: {', '.join(available)}"] if available else [])
        if name in ("T", "H", "dag", "dagger") and isinstance(owner, Tensor | Placeholder):
            notes = ["the adjoint is written `t'`, and legs are rearranged by their indices"]
        message = f"`{node.value.span.brief}` is {kind_of(owner)}, and has no attribute `{name}`"
        raise Error(message, *notes).at(span)
    is_foreign = is_foreign_module(str(type(owner).__module__))
    read = Function(name, partial(_read, owner, name), is_foreign=is_foreign)
    if is_foreign:
        context.run.engine.note_volatile()
    with at_place(span):
        if isinstance(owner, Tensor):
            value = context.run.engine.once(span, [owner], lambda: guarded(read))
        else:
            value = guarded(read)
    if inspect.ismethod(value) and str(value.__module__).startswith("tndsl."):
        if isinstance(owner, Tensor) and name in ("conj", "regroup"):  # they contract, which a check does not
            in_a_check = abstract.attribute(Placeholder(owner._signature, is_complex(owner)), name)
            return Function(name, value, getattr(in_a_check, "function", None), is_solver=True)
        return Function(name, value, is_solver=not isinstance(owner, Tensor))
    if inspect.ismethod(value) and is_foreign_module(str(value.__module__)):
        return Function.foreign(name, value)
    if value is None or value is UNKNOWN or is_result(value) or isinstance(value, _DATA):
        return from_python(value)
    raise Error(f"`{node.span.brief}` is {kind_of(value)}, which a program cannot use").at(span)


def refuse_file_name(node: tree.Attribute, span: Span) -> None:
    """`load(t.npz)` reads as an attribute of `t`."""
    if node.name.name in ("npz", "npy", "txt"):
        raise Error(f'the name of a file stands in quotes: "{span.brief}"').at(span)


def _read(owner: Any, name: str) -> Any:
    return owner[name] if type(owner) is dict else getattr(owner, name)


def member(module: Module, node: tree.Attribute, span: Span) -> Any:
    names, name = module._scope.names, node.name.name
    if name not in names:
        raise Error(f"`{node.value.span.brief}` defines no `{name}`", *did_you_mean(name, names)).at(span)
    return names[name]


def _attributes(value: object) -> list[str]:
    """The names that a program may read of a value."""
    if is_number(value):
        return ["real", "imag"]
    if isinstance(value, Definition):
        return ["bind"]
    if type(value) is dict:
        return [key for key in value if isinstance(key, str) and key.isidentifier()]
    if isinstance(value, Placeholder):
        return _public_names(Tensor)
    if is_result(value) or isinstance(
        value, Tensor | Space | abstract.AbstractSVD | abstract.AbstractEigensystem
    ):
        return _public_names(value)
    return []


def _public_names(value: object) -> list[str]:
    own = {*getattr(value, "__dict__", ()), *getattr(value, "_fields", ())}
    inherited = {*dir(list), *dir(tuple)} - own if isinstance(value, list | tuple) else set()
    names = [name for name in dir(value) if not name.startswith("_") and name not in inherited]
    return [name for name in names if not isinstance(inspect.getattr_static(value, name, None), staticmethod)]
