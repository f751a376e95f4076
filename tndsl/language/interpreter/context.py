"""A place in a program, with all that an expression there can see."""

from abc import ABC, abstractmethod
from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from tndsl.ir.diagram import Variable
from tndsl.ir.notation import Polynomial
from tndsl.language.interpreter.algebra import Algebra
from tndsl.language.interpreter.literals import TensorType
from tndsl.language.interpreter.scope import Definition, GlobalName, Scope, StatementRun
from tndsl.language.syntax import tree
from tndsl.language.values.kinds import UNKNOWN, Item, known, wrong_kind
from tndsl.support.errors import Span
from tndsl.tensor.space import Space

MISSING = object()


@dataclass(frozen=True)
class Context(ABC):
    """The top of a file, or the inside of a network that was called.

    `Evaluator` adds the rules for each kind of expression. Calls, attributes and built-in functions are among
    those rules and evaluate expressions in turn, so they know only this class.
    """

    scope: Scope
    run: StatementRun
    arguments: Mapping[str, Any] = field(default_factory=dict)
    caller: Span | None = None
    active: tuple[Definition, ...] = ()  # the networks that are being inlined, outermost first
    variables: Mapping[GlobalName, Variable] = field(default_factory=dict)  # globals that `env` rebinds
    declared: TensorType | None = None  # the type that `random(…)` and block literals take

    @abstractmethod
    def item(self, node: tree.SyntaxNode) -> Item:
        """The value of a node, in which diagrams are not yet evaluated."""

    @abstractmethod
    def body(self, node: tree.SyntaxNode, legs: tree.Brackets | None) -> Item:
        """The right side of a definition, whose open legs are `legs`."""

    @cached_property
    def algebra(self) -> Algebra:
        return Algebra(self.run.engine, ChainMap(dict(self.arguments), self.scope.names))

    def span(self, node: tree.SyntaxNode) -> Span:
        return node.span.under(self.caller)

    def value(self, node: tree.SyntaxNode) -> Any:
        return self.algebra.force(self.item(node))

    def closed(self, item: Item) -> Item:
        """Indices end here, so index notation must be closed."""
        return Item(self.algebra.diagram(item), item.span) if isinstance(item.value, Polynomial) else item

    def lookup(self, name: str) -> Any:
        """What the user has bound to a name, or MISSING."""
        if name in self.arguments:
            return self.arguments[name]
        if self.variables and (variable := self.variables.get(GlobalName(self.scope, name))):
            return variable
        return self.scope.names.get(name, MISSING)

    def charge(self, node: tree.SyntaxNode) -> Any:
        """Where a charge is expected, the symmetry's names win."""
        symmetry = self.scope.symmetry
        if isinstance(node, tree.Tuple | tree.List):
            parts = [self.charge(part) for part in node.items]
            return tuple(parts) if isinstance(node, tree.Tuple) else parts
        if isinstance(node, tree.Name):
            is_charge = symmetry is not None and node.name in symmetry.named_charges
            if is_charge or self.lookup(node.name) is MISSING:
                return node.name
        return known(self.value(node))

    def space(self, node: tree.SyntaxNode) -> Any:
        item = replace(self, declared=None).item(node)
        if not isinstance(item.value, Space) and item.value is not UNKNOWN:
            raise wrong_kind(item, "a space")
        return item.value
