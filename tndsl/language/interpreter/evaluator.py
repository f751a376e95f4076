"""The value of an expression."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from tndsl.ir import notation, wiring
from tndsl.ir.diagram import Pin, Recipe
from tndsl.ir.notation import Placed, Polynomial
from tndsl.language.interpreter import access, built_ins, calls
from tndsl.language.interpreter.context import MISSING, Context
from tndsl.language.interpreter.exponents import power
from tndsl.language.interpreter.names import CONSTANTS, undefined
from tndsl.language.interpreter.scope import Definition
from tndsl.language.syntax import tree
from tndsl.language.values.callables import Function, find_installed
from tndsl.language.values.kinds import (
    UNKNOWN,
    Drawable,
    Item,
    bounded,
    is_number,
    is_unknown,
    known,
    wrong_kind,
)
from tndsl.support.errors import Error, Span
from tndsl.tensor.space import Space

FILLINGS = ("identity", "zeros")  # functions of a declared type that need no parentheses


class Evaluator(Context):
    """The rules: one for each kind of node."""

    def item(self, node: tree.SyntaxNode) -> Item:
        span = node.span.under(self.caller)
        try:
            value = _RULES[type(node)](self, node, span)
            if value is UNKNOWN and not self.run.engine.is_abstract:
                raise Error("a number in this is NaN")
            return Item(self.run.engine.adopted(value), span)
        except Error as error:
            error.at(span)
            raise

    def body(self, node: tree.SyntaxNode, legs: tree.Brackets | None) -> Item:
        item = self.item(node)
        try:
            if legs is None or not (legs.outputs or legs.inputs):
                return self.closed(item)
            pins = self._pins(legs)
            if item.value is UNKNOWN or pins is None:
                return Item(UNKNOWN, item.span)
            if not isinstance(item.value, Polynomial):
                raise Error(
                    "open legs are listed, but the right side has no indices",
                    "leave out the brackets, or give the right side indices",
                ).at(self.span(legs), item.span)
            return Item(
                notation.bind(item.value, self._legs(legs), self.algebra.settle).pinned(pins), item.span
            )
        except Error as error:
            error.at(item.span)
            raise

    def sectors(self, node: tree.Braces) -> Any:
        """The entries of braces by their charges."""
        symmetry = self.scope.require_symmetry()
        plain = replace(self, declared=None)
        entries: dict[Any, Any] = {}
        places: dict[Any, Span] = {}
        for key, entry in zip(node.charges, node.values, strict=True):
            written, span = plain.charge(key), self.span(key)
            if self.run.engine.is_abstract and is_unknown(written):
                return UNKNOWN
            try:
                charge = symmetry.charge(written)
            except Error as error:
                raise error.at(span) from None
            if charge in entries:
                raise Error(f"charge {symmetry.format(charge)} is given twice").at(span, places[charge])
            entries[charge], places[charge] = Item(known(plain.value(entry)), self.span(entry)), span
        is_known = not (self.run.engine.is_abstract and is_unknown([item.value for item in entries.values()]))
        return entries if is_known else UNKNOWN

    def _legs(self, node: tree.Brackets) -> notation.IndexRows:
        return notation.IndexRows(
            *(
                tuple([notation.Index(i.name, self.span(i)) for i in row])
                for row in (node.outputs, node.inputs)
            )
        )

    def _pins(self, legs: tree.Brackets) -> list[Pin] | None:
        """The annotations of some indices; None if a check does not know one."""
        pins = []
        for position, index in enumerate(legs.outputs + legs.inputs):
            if index.space is not None:
                if (space := self.space(index.space)) is UNKNOWN:
                    return None
                pins.append(
                    Pin(position, Recipe(space), f"the annotation of `{index.name}`", self.span(index.space))
                )
        return pins

    def _name(self, node: tree.Name, span: Span, is_called: bool) -> Any:
        name = node.name
        if (value := self.lookup(name)) is not MISSING:
            return value
        if name in wiring.BUILT_IN_FACTORS:
            return wiring.built_in(name, span)
        if name in CONSTANTS:
            return CONSTANTS[name]
        if name in FILLINGS:
            return calls.call(self, built_ins.find(name), tree.Call(node.span, node, (), ()), span)
        if self.scope.symmetry is not None and name in self.scope.symmetry.named_charges:
            return name
        if function := built_ins.find(name) or find_installed(name):
            return function
        raise undefined(name, self.scope, [*self.arguments, *self.scope.names], is_called)

    def _reference(self, node: tree.Name | tree.Attribute, span: Span) -> Any:
        """A network without parameters needs no parentheses."""
        value = self._named(node, span)
        if isinstance(value, Definition) and not value._parameters:
            return calls.inline(self, value, {}, span)
        return value

    def _named(self, node: tree.Name | tree.Attribute, span: Span, is_called: bool = False) -> Any:
        if isinstance(node, tree.Attribute):
            return access.attribute(self, node)
        return self._name(node, span, is_called)

    def _call(self, node: tree.Call, span: Span) -> Any:
        callee, place = node.function, self.span(node.function)
        if isinstance(callee, tree.Name) and (function := built_ins.find(callee.name)):
            # Only what can be called takes a function's name away; `let norm = norm(t)` does not.
            own = self.lookup(callee.name)
            if not isinstance(own, Definition | Function) and own is not UNKNOWN:
                return calls.call(self, function, node, span)
        if not isinstance(callee, tree.Name | tree.Attribute):
            return calls.call(self, self.item(callee).value, node, span)
        try:
            value = self._named(callee, place, is_called=True)
        except Error as error:
            raise error.at(place) from None
        return calls.call(self, value, node, span)

    def _indexed(self, node: tree.Indexed, span: Span) -> Any:
        item, pins = self.closed(self.item(node.value)), self._pins(node.legs)
        if item.value is UNKNOWN or pins is None:
            return UNKNOWN
        if is_number(item.value) and not (node.legs.outputs or node.legs.inputs):
            return item.value
        if isinstance(item.value, Definition):
            example = f"{item.span.brief}({', '.join(item.value._parameters)})[…]"
            raise wrong_kind(item, "a tensor", f"give it its arguments first: `{example}`")
        placed = self.algebra.place(item, self._legs(node.legs), span)
        return Polynomial.of(Placed(placed.diagram.pinned(pins), placed.legs, span))

    def _braces(self, node: tree.Braces, span: Span) -> Any:
        entries = self.sectors(node)
        if self.declared and (entries is UNKNOWN or not entries or _holds_lists(entries)):
            return self.declared.blocks(entries, span, self.algebra)
        if entries is UNKNOWN:
            return UNKNOWN
        if _holds_lists(entries):
            raise Error("blocks need a type", "declare the tensor, as in `tensor t : V <- V = {0: [[1]]}`")
        for item in entries.values():
            if type(item.value) is not int or not 0 <= item.value < 2**62:
                notes = [] if self.declared is None else ["a block is a matrix, as in `[[-1]]`"]
                message = f"a degeneracy is a whole number from 0 to 2^62, and `{item.span.brief}` is not"
                raise Error(message, *notes).at(item.span)
        return Space._of(self.scope.require_symmetry(), {a: n.value for a, n in entries.items() if n.value})

    def _tuple(self, node: tree.Tuple, span: Span) -> Any:
        return bounded(tuple(self.closed(self.item(part)).value for part in node.items))

    def _list(self, node: tree.List, span: Span) -> Any:
        return bounded([self.value(part) for part in node.items])


def _holds_lists(entries: Mapping[Any, Item]) -> bool:
    return any(isinstance(item.value, list | Drawable) for item in entries.values())


_RULES: dict[type, Any] = {
    tree.Literal: lambda self, node, span: node.value,
    tree.Name: Evaluator._reference,
    tree.Attribute: Evaluator._reference,
    tree.List: Evaluator._list,
    tree.Tuple: Evaluator._tuple,
    tree.Braces: Evaluator._braces,
    tree.Call: Evaluator._call,
    tree.Indexed: Evaluator._indexed,
    tree.Subscript: access.subscript,
    tree.Adjoint: lambda self, node, span: self.algebra.adjoint(self.item(node.value)),
    tree.Power: lambda self, node, span: power(self.algebra, self.item(node.base), self.item(node.exponent)),
    tree.Sum: lambda self, node, span: self.algebra.sum([*map(self.item, node.terms)], node.signs),
    tree.Multiplication: lambda self, node, span: self.algebra.product(
        [*map(self.item, node.factors)], node.operators, span
    ),
}
