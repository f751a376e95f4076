"""How many legs a network's arguments have, from its text alone.

Indices count legs outright. `@`, `kron`, `trace`, `inner` and `+` give linear equations between the counts,
which are solved as they are met. An equation that cannot hold is passed over: evaluation words that fault.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import count
from typing import Any

from tndsl.drawing.linear import Linear
from tndsl.ir import wiring
from tndsl.ir.diagram import CLOSED, Rank
from tndsl.language.interpreter.holes import known_rank
from tndsl.language.interpreter.scope import Definition, GlobalName, Module, Scope
from tndsl.language.syntax import tree
from tndsl.language.values.kinds import UNKNOWN
from tndsl.support import limits


@dataclass(eq=False)
class LegCounts:
    """The legs of an expression. Numbers and index notation have none."""

    outputs: Linear = field(default_factory=Linear)
    inputs: Linear = field(default_factory=Linear)
    names: tuple[str, ...] = ()  # of the legs, outputs first, where a network lists them
    is_space: bool = False
    is_called: bool = False

    def adjoint(self) -> "LegCounts":
        split = self.outputs.constant
        return LegCounts(self.inputs, self.outputs, self.names and self.names[split:] + self.names[:split])


class LegCounter:
    """Reads networks, and solves for the unknown counts that it has handed out."""

    def __init__(self) -> None:
        self.globals: dict[GlobalName, LegCounts] = {}  # those that have no value until the program is run
        self._unknowns = count()
        self._solved: dict[int, Linear] = {}
        self._used: set[int] = set()
        self._products: list[list[LegCounts]] = []
        self._calls = self._depth = 0

    def of(self, value: Any) -> Any:
        """Counts that stand for a value, or the network or module that it is."""
        if value is UNKNOWN:
            return LegCounts(Linear(0, {next(self._unknowns): 1}), Linear(0, {next(self._unknowns): 1}))
        if isinstance(value, Definition | Module):
            return value
        rank = known_rank(value) or CLOSED
        return LegCounts(Linear(rank.outputs), Linear(rank.inputs))

    def read(self, network: Definition, arguments: Mapping[str, Any]) -> LegCounts:
        """The legs of a network's value. Afterwards `rank` knows all that its text implies."""
        result = self._inline(network, arguments)
        self._used.update(result.outputs.terms, result.inputs.terms)
        for factors in self._products * 2:  # under `*` only one factor has legs
            if opened := next((f for f in factors if self._settled(f) not in (None, CLOSED)), None):
                for factor in factors:
                    self._equate(factor, factor if factor is opened else LegCounts())
        return result

    def rank(self, counts: LegCounts) -> Rank | None:
        """None if it is open. What is never drawn, as the argument of `cos` is not, counts as a number."""
        unknowns = {*counts.outputs.terms, *counts.inputs.terms}
        return CLOSED if unknowns and self._used.isdisjoint(unknowns) else self._settled(counts)

    def _settled(self, counts: LegCounts) -> Rank | None:
        forms = self._reduced(counts.outputs), self._reduced(counts.inputs)
        if any(
            form.terms or form.constant % 1 or not 0 <= form.constant <= limits.MAX_LEGS for form in forms
        ):
            return None
        return Rank(*(int(form.constant) for form in forms))

    def _reduced(self, form: Linear) -> Linear:
        while known := [k for k in form.terms if k in self._solved]:
            form += (self._solved[known[0]] - Linear(0, {known[0]: 1})) * form.terms[known[0]]
        return form

    def _equal(self, one: Linear, other: Linear) -> None:
        self._used.update(one.terms, other.terms)
        if (difference := self._reduced(one - other)).terms:
            unknown, factor = next(iter(difference.terms.items()))
            self._solved[unknown] = Linear(0, {unknown: 1}) - difference * (1 / Fraction(factor))

    def _equate(self, one: LegCounts, other: LegCounts) -> None:
        self._equal(one.outputs, other.outputs)
        self._equal(one.inputs, other.inputs)

    def _inline(self, network: Definition, arguments: Mapping[str, Any]) -> LegCounts:
        self._calls += 1
        if self._calls > limits.MAX_NETWORK_CALLS or self._depth > limits.MAX_CALL_DEPTH:
            return self.of(UNKNOWN)
        self._depth += 1
        node, scope = network._node, network._scope
        arguments = {**{name: self.of(value) for name, value in network._fixed.items()}, **arguments}
        body = self._counts(node.body, scope, arguments)
        self._depth -= 1
        return self._listed(node.legs, scope, arguments) if node.legs else body

    def _listed(self, legs: tree.Brackets, scope: Scope, local: Mapping[str, Any]) -> LegCounts:
        for index in legs.outputs + legs.inputs:
            for node in index.space.walk() if index.space else ():
                if isinstance(node, tree.Name) and isinstance(local.get(node.name), LegCounts):
                    local[node.name].is_space = True
        names = tuple(index.name for index in legs.outputs + legs.inputs)
        return LegCounts(Linear(len(legs.outputs)), Linear(len(legs.inputs)), names)

    def _named(self, node: tree.SyntaxNode, scope: Scope, local: Mapping[str, Any]) -> Any:
        """What a name, or a name in a module, stands for; None if the user has not bound it."""
        if isinstance(node, tree.Attribute) and isinstance(
            owner := self._named(node.value, scope, local), Module
        ):
            return self._named(node.name, owner._scope, {})
        if not isinstance(node, tree.Name):
            return None
        if node.name in local:
            return local[node.name]
        if scope.names.get(node.name) is UNKNOWN:
            return self.globals.setdefault(GlobalName(scope, node.name), self.of(UNKNOWN))
        return self.of(scope.names[node.name]) if node.name in scope.names else None

    def _counts(self, node: tree.SyntaxNode, scope: Scope, local: Mapping[str, Any]) -> LegCounts:
        def counts(part: tree.SyntaxNode) -> LegCounts:
            return self._counts(part, scope, local)

        match node:
            case tree.Name() | tree.Attribute():
                value = self._named(node, scope, local)
                if isinstance(value, Definition) and not value._parameters:
                    return self._inline(value, {})
                if value is None and isinstance(node, tree.Name) and node.name in wiring.BUILT_IN_FACTORS:
                    return self.of(wiring.built_in(node.name, node.span))
                return value if isinstance(value, LegCounts) else LegCounts()
            case tree.Adjoint():
                return counts(node.value).adjoint()
            case tree.Indexed():
                self._equate(counts(node.value), self._listed(node.legs, scope, local))
            case tree.Sum():
                first, *others = map(counts, node.terms)
                for other in others:
                    self._equate(first, other)
                return first
            case tree.Multiplication():
                return self._product(node, [*map(counts, node.factors)])
            case tree.Power():
                return self._square(counts(node.base))
            case tree.Call():
                return self._call(node, scope, local)
            case _:
                for child in node.children():
                    counts(child)
        return LegCounts()

    def _square(self, counts: LegCounts) -> LegCounts:
        if counts.outputs.terms or counts.inputs.terms:
            self._equal(counts.outputs, counts.inputs)
        return counts

    def _product(self, node: tree.Multiplication, factors: list[LegCounts]) -> LegCounts:
        chains: list[LegCounts] = []
        for factor, symbol in zip(factors, node.operators, strict=True):
            if symbol == "@":
                self._equal(chains[-1].inputs, factor.outputs)
                chains[-1] = LegCounts(chains[-1].outputs, factor.inputs)
            elif symbol == "/" or any(isinstance(part, tree.Indexed) for part in node.factors):
                self._equate(factor, LegCounts())
            else:
                chains.append(factor)
            chains = chains or [LegCounts()]
        self._products.append(chains)
        return _side_by_side(chains)

    def _call(self, node: tree.Call, scope: Scope, local: Mapping[str, Any]) -> LegCounts:
        callee, name = self._named(node.function, scope, local), node.function.span.text
        if isinstance(callee, Definition):
            given = dict(zip(callee._parameters, node.arguments, strict=False))
            given |= {keyword.name.name: keyword.value for keyword in node.keywords}
            return self._inline(callee, {k: self._argument(v, scope, local) for k, v in given.items()})
        if isinstance(callee, LegCounts) and name in local:
            callee.is_called = True
            return self.of(UNKNOWN)
        if name == "env":
            holes = {h.span.text: local.get(h.span.text) or self.of(UNKNOWN) for h in node.arguments[1:]}
            local = {**local, **holes}
        found = [self._counts(argument, scope, local) for argument in node.arguments]
        match name, found:
            case "kron", _:
                return _side_by_side(found)
            case "env", [_, hole]:
                return hole.adjoint()
            case "inv", [t]:
                return t.adjoint()
            case "exp", [t]:
                return self._square(t)
            case "trace", [t]:
                self._square(t)
            case "inner", [a, b]:
                self._equate(a, b)
            case "dim", [space]:
                space.is_space = True
        return LegCounts()

    def _argument(self, node: tree.SyntaxNode, scope: Scope, local: Mapping[str, Any]) -> Any:
        value = self._named(node, scope, local)
        is_network = isinstance(value, Definition) and value._parameters
        return value if is_network else self._counts(node, scope, local)


def _side_by_side(parts: list[LegCounts]) -> LegCounts:
    opened = [part for part in parts if (part.outputs, part.inputs) != (Linear(), Linear())]
    if len(opened) == 1:
        return opened[0]
    return LegCounts(sum((p.outputs for p in opened), Linear()), sum((p.inputs for p in opened), Linear()))
