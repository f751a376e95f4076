"""Faults that show in the text alone: found before anything runs, even in networks never called."""

import itertools
import math
from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter

from tndsl.ir import notation, wiring
from tndsl.ir.blame import same_arrows
from tndsl.ir.diagram import Rank
from tndsl.language.interpreter import access, built_ins
from tndsl.language.interpreter.calls import calls_itself, heading
from tndsl.language.interpreter.names import built_in_names, undefined
from tndsl.language.interpreter.parameters import match_arguments, takes_charge, unquoted_word
from tndsl.language.interpreter.scope import Definition, Module, Scope
from tndsl.language.interpreter.symmetries import is_spelling
from tndsl.language.syntax import tree
from tndsl.language.syntax.faults import missing_semicolon
from tndsl.language.values.callables import Function, find_installed
from tndsl.support import limits
from tndsl.support.errors import Error, Span
from tndsl.symmetry.base import Braiding


def lint(statements: Sequence[tree.SyntaxNode], scope: Scope) -> Error | None:
    """Check names, arguments and indices. The symmetry and the imports must be in the scope already.

    The first forbidden crossing is returned and not raised, since a mismatch of spaces may lie behind it.
    """
    linter = _Linter(statements, scope)
    for statement in statements:
        linter.statement(statement)
    linter.check_cycles()
    return linter.crossing


def defined_names(statement: tree.SyntaxNode) -> list[tree.Name]:
    if isinstance(statement, tree.Let):
        return [node for node in statement.target.walk() if isinstance(node, tree.Name)]
    if isinstance(
        statement,
        tree.Import | tree.Param | tree.SpaceDeclaration | tree.TensorDeclaration | tree.NetworkDeclaration,
    ):
        return [statement.name]
    return []


class _Linter:
    def __init__(self, statements: Sequence[tree.SyntaxNode], scope: Scope) -> None:
        self._scope = scope
        self._networks = {s.name.name: s for s in statements if isinstance(s, tree.NetworkDeclaration)}
        self._tensors = {s.name.name: s for s in statements if isinstance(s, tree.TensorDeclaration)}
        self._rebound = {n.name for s in statements if isinstance(s, tree.Let) for n in defined_names(s)}
        self._globals = {*scope.names, *(name.name for s in statements for name in defined_names(s))}
        for node in itertools.chain.from_iterable(statement.walk() for statement in statements):
            if isinstance(node, tree.Call) and node.function.span.text == "env":
                self._rebound |= {hole.name for hole in node.arguments[1:] if isinstance(hole, tree.Name)}
        self._known = {*self._globals, *self._rebound, *built_in_names(scope.symmetry)}
        # A library that only inherits a symmetry may hold networks that are meant for others.
        symmetry = (
            scope.symmetry if any(isinstance(s, tree.SymmetryDeclaration) for s in statements) else None
        )
        self._planar = (
            symmetry if symmetry is not None and symmetry.braiding is not Braiding.BOSONIC else None
        )
        self.crossing: Error | None = None
        self._locals: set[str] = set()
        self._calls: dict[str, dict[str, Span]] = {name: {} for name in self._networks}
        self._called: dict[str, Span] = {}

    def statement(self, node: tree.SyntaxNode) -> None:
        self._locals, self._called = set(), {}
        if isinstance(node, tree.NetworkDeclaration):
            self._locals = {parameter.name for parameter in node.parameters}
            self._called = self._calls[node.name.name]
            try:
                self._definition(node.body, node.legs)
            except notation.UnlistedLegs as error:
                raise error.inside(heading(node)) from None
        elif isinstance(node, tree.Let):
            self._definition(node.value, node.legs)
        elif not isinstance(node, tree.SymmetryDeclaration | tree.Import):
            for child in node.children():
                self._definition(child, None)

    def _definition(self, body: tree.SyntaxNode, legs: tree.Brackets | None) -> None:
        self._expression(body)
        if legs:
            self._expression(legs)
        terms = _terms(body)
        if not terms or not any(terms):
            return
        declared = _legs(legs) if legs else None
        notation.check_indices([([_legs(f.legs) for f in term], body.span) for term in terms], declared)
        for term in terms:
            if self._planar is None or self.crossing is not None:
                return
            factors = [(_legs(factor.legs), factor.span) for factor in term]
            if tangle := notation.find_tangle(factors, declared or notation.IndexRows()):
                self.crossing = self._leg_joined_to_itself(term) or tangle.error(self._planar)

    def _leg_joined_to_itself(self, term: list[tree.Indexed]) -> Error | None:
        """In `w[c d; a] * w[c d; b]` the arrows are wrong whatever `w` is, so no call is needed to see it."""
        seen: dict[tuple[str, str, int], Span] = {}
        for factor in term:
            name, rank = factor.value.span.brief, _legs(factor.legs).rank
            if name.rstrip("'") not in self._locals | self._globals:
                continue
            for position, index in enumerate(factor.legs.outputs + factor.legs.inputs):
                first = seen.setdefault((name, index.name, position), index.span)
                if first is not index.span:
                    side, leg = rank.leg(position).split()[0], f"{rank.leg(position)} of `{name}`"
                    bend = "a bend joins a space V to its dual V'"
                    return same_arrows(f"wire `{index.name}`", side, leg, leg, bend).at(first, index.span)
        return None

    def _expression(self, node: tree.SyntaxNode) -> None:
        match node:
            case tree.Name(name=name):
                if not self._is_known(name):
                    raise undefined(name, self._scope, [*self._locals, *self._globals]).at(node.span)
                if (
                    name in self._networks
                    and name not in self._locals
                    and not self._networks[name].parameters
                ):
                    self._called.setdefault(name, node.span)
            case tree.Adjoint(value=tree.Indexed() as factor):
                self._expression(factor)
                try:
                    notation.check_indices([([_legs(factor.legs)], factor.span)], None)
                except Error as error:
                    raise notation.misplaced_prime(error) from None
            case tree.Attribute():
                if isinstance(node.value, tree.Name) and not self._is_known(node.value.name):
                    access.refuse_file_name(node, node.span)
                self._expression(node.value)
                self._member(node)
            case tree.Braces():
                for key in node.charges:
                    self._charge(key)
                for value in node.values:
                    self._expression(value)
            case tree.Subscript():
                self._subscript(node)
            case tree.Indexed():
                self._expression(node.value)
                self._expression(node.legs)
                rank, given = self._rank(node.value), _legs(node.legs).rank
                if rank is not None and rank != given:
                    raise notation.wrong_leg_count(node.value.span, rank, given).at(node.span)
            case tree.Call():
                self._call(node)
            case _:
                for child in node.children():
                    self._expression(child)

    def _rank(self, node: tree.SyntaxNode) -> Rank | None:
        """The legs of a factor, where its declaration alone tells them."""
        if isinstance(node, tree.Adjoint):
            rank = self._rank(node.value)
            return rank and Rank(rank.inputs, rank.outputs)
        callee = node.function if isinstance(node, tree.Call) else node
        if not isinstance(callee, tree.Name) or callee.name in self._locals or callee.name in self._rebound:
            return None
        name, network = callee.name, self._networks.get(callee.name)
        if network and network.legs and (callee is not node or not network.parameters):
            return _legs(network.legs).rank
        if callee is node and name in self._tensors:
            return Rank(_count(self._tensors[name].outputs), _count(self._tensors[name].inputs))
        if (
            callee is node
            and name in wiring.BUILT_IN_FACTORS
            and name != "fuse"
            and name not in self._globals
        ):
            return wiring.built_in(name, node.span).rank
        return None

    def _is_known(self, name: str) -> bool:
        return name in self._locals or name in self._known or find_installed(name) is not None

    def _subscript(self, node: tree.Subscript) -> None:
        self._expression(node.value)
        position = node.position
        if isinstance(position, tree.Name) and not self._is_known(position.name):
            owner = node.value.name if isinstance(node.value, tree.Name) else None
            if owner in self._tensors or owner in self._locals or isinstance(node.value, tree.Adjoint):
                raise missing_semicolon().at(position.span)
        else:
            self._expression(position)

    def _charge(self, node: tree.SyntaxNode) -> None:
        """The symmetry has more to say about a name that is no charge."""
        if isinstance(node, tree.Tuple | tree.List):
            for part in node.items:
                self._charge(part)
        elif not isinstance(node, tree.Name):
            self._expression(node)
        elif self._scope.symmetry is not None and not self._is_known(node.name):
            try:
                self._scope.symmetry.charge(node.name)
            except Error as error:
                if not any(note.startswith("did you mean") for note in error.notes):
                    error.notes += undefined(node.name, self._scope, list(self._globals)).notes
                raise error.at(node.span) from None

    def _member(self, node: tree.SyntaxNode) -> object:
        """What a name in an imported module stands for, or None."""
        if isinstance(node, tree.Name):
            return None if node.name in self._locals else self._scope.names.get(node.name)
        if isinstance(node, tree.Attribute) and isinstance(module := self._member(node.value), Module):
            return access.member(module, node, node.name.span)
        return None

    def _call(self, node: tree.Call) -> None:
        if isinstance(node.function, tree.Name) and not self._is_known(node.function.name):
            known = [*self._locals, *self._networks, *self._scope.names]
            raise undefined(node.function.name, self._scope, known, is_called=True).at(node.function.span)
        self._expression(node.function)
        callee: object = self._member(node.function)
        if isinstance(node.function, tree.Name) and (name := node.function.name) not in self._locals:
            if name in self._networks:
                callee = self._networks[name]
                self._called.setdefault(name, node.span)
            elif name not in self._globals:
                callee = built_ins.find(name) or find_installed(name)
        if isinstance(callee, Definition | tree.NetworkDeclaration | Function):
            matched = match_arguments(callee, node, None)
        else:
            matched = [
                *(("", given) for given in node.arguments),
                *((k.name.name, k.value) for k in node.keywords),
            ]
        for parameter, given in matched:
            if takes_charge(callee, parameter):
                self._charge(given)
            elif not (parameter == "symmetry" and is_spelling(given, self._is_known)):
                self._argument(callee, parameter, given)

    def _argument(self, callee: object, parameter: str, given: tree.SyntaxNode) -> None:
        try:
            self._definition(given, None)
        except Error as error:
            if isinstance(given, tree.Name):
                hint = unquoted_word(callee, parameter, given)
                error.notes = hint if hint and callee is not None else [*error.notes, *hint]
            raise

    def check_cycles(self) -> None:
        try:
            TopologicalSorter(self._calls).prepare()
        except CycleError as error:
            cycle = error.args[1][::-1]
            raise calls_itself(cycle).at(self._calls[cycle[-2]][cycle[-1]]) from None


def _count(branch: tree.SyntaxNode) -> int:
    return sum(map(_count, branch.items)) if isinstance(branch, tree.Tuple) else 1


def _legs(node: tree.Brackets) -> notation.IndexRows:
    return notation.IndexRows(
        *(tuple(notation.Index(i.name, i.span) for i in row) for row in (node.outputs, node.inputs))
    )


def _terms(node: tree.SyntaxNode) -> list[list[tree.Indexed]] | None:
    """The indexed factors of each term of a sum of products; None if the terms are too many to list."""
    if isinstance(node, tree.Indexed):
        return [[node]]
    if isinstance(node, tree.Sum):
        sums = [_terms(term) for term in node.terms]
        return None if None in sums else [term for terms in sums for term in terms or ()]
    if isinstance(node, tree.Multiplication):
        if "@" in node.operators:
            return None
        factors = [
            _terms(f) or [] for f, symbol in zip(node.factors, node.operators, strict=True) if symbol == "*"
        ]
        if not 0 < math.prod(map(len, factors)) <= limits.MAX_INLINED_TERMS:
            return None
        return [[factor for part in choice for factor in part] for choice in itertools.product(*factors)]
    return [[]]
