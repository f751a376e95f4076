"""Executing statements, those of imported files too."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tndsl.ir.blame import SpaceMismatch
from tndsl.language.engine.engines import Engine, Survey
from tndsl.language.interpreter import parenthesised
from tndsl.language.interpreter.access import is_sequence
from tndsl.language.interpreter.evaluator import Evaluator
from tndsl.language.interpreter.literals import TensorType
from tndsl.language.interpreter.names import standard_modules
from tndsl.language.interpreter.notices import at_place
from tndsl.language.interpreter.scope import Definition, Module, Scope, StatementRun
from tndsl.language.interpreter.symmetries import evaluate_symmetry
from tndsl.language.networks.network import Network
from tndsl.language.programs.comparison import check_assertion
from tndsl.language.programs.lint import lint
from tndsl.language.syntax import tree
from tndsl.language.syntax.parser import parse_program, parse_value, source_of
from tndsl.language.values.callables import as_argument, given_value
from tndsl.language.values.kinds import UNKNOWN, Item, Placeholder, is_unknown, wrong_kind
from tndsl.support import limits
from tndsl.support.errors import Error, Span, counted, did_you_mean
from tndsl.support.limits import exhaustion_refused
from tndsl.support.resources import resource
from tndsl.support.text import read_text
from tndsl.tensor.signature import checked_signature
from tndsl.tensor.space import Space

Printer = Callable[[Sequence[tuple[str, Any]]], None]  # takes the (source text, value) pairs of one `print`


@dataclass(frozen=True)
class Setting:
    """A param's value as text, which is read as an expression where the param is declared."""

    text: str

    def read(self, param: tree.Param, evaluator: Evaluator) -> Any:
        wants_string = isinstance(param.value, tree.Literal) and isinstance(param.value.value, str)
        if wants_string and not self.text.startswith('"'):
            return self.text  # a shell has taken the quotes
        return evaluator.value(parse_value(source_of(self.text, f"<the value of {param.name.name}>")))


@dataclass
class Execution:
    scope: Scope
    engine: Engine
    given: dict[str, Any]
    printer: Printer | None
    imported: dict[tuple[Any, ...], Module]
    importing: tuple[str, ...]  # the identities of the files that are being imported, outermost first

    def run(self, statements: Sequence[tree.SyntaxNode]) -> None:
        symmetries = [s for s in statements if isinstance(s, tree.SymmetryDeclaration)]
        if len(symmetries) > 1:
            note = "symmetries are combined as `symmetry Fermion * U1`"
            raise Error("a file has at most one symmetry", note).at(symmetries[1].span, symmetries[0].span)
        heading = [
            k for k, s in enumerate(statements) if isinstance(s, tree.SymmetryDeclaration | tree.Import)
        ]
        start = heading[-1] + 1 if heading else 0
        self._execute(statements[:start])
        with _blaming(Span(self.scope.source, 0, 0)):
            crossing = lint(statements, self.scope)
        if crossing is not None:
            raise self._mismatch_beside(crossing, statements[start:]) or crossing
        self._execute(statements[start:])

    def _mismatch_beside(self, crossing: Error, statements: Sequence[tree.SyntaxNode]) -> Error | None:
        """A wrong wire often makes a crossing too. It is the fault to report, but only spaces show it."""
        scope, place = self.scope, crossing.spans[0]
        scratch = replace(scope, names=dict(scope.names), declared=dict(scope.declared))
        check = Execution(scratch, Survey(), dict(self.given), lambda printed: None, {}, self.importing)
        try:
            check._execute(statements)
        except SpaceMismatch as mismatch:
            wire = mismatch.spans[0]
            if any(_holds(s.span, place) and _holds(s.span, wire) for s in statements):
                return mismatch
        except Error:
            pass
        return None

    def _execute(self, statements: Sequence[tree.SyntaxNode]) -> None:
        for statement in statements:
            with _blaming(statement.span):
                evaluator = Evaluator(self.scope, StatementRun(self.engine))
                keyword = type(statement).__name__.removesuffix("Declaration").lower()
                getattr(self, f"_{keyword}")(statement, evaluator)

    def _define(self, name: tree.Name, value: Any, again: bool = False) -> None:
        names, declared = self.scope.names, self.scope.declared
        if name.name in declared:
            held = names[name.name]
            if not again or isinstance(held, Module) or (isinstance(held, Definition) and not held._fixed):
                raise Error(f"`{name.name}` is already defined").at(name.span, declared[name.name])
            for network in names.values():
                if isinstance(network, Definition) and network._scope is self.scope:
                    network._token = object()
        names[name.name], declared[name.name] = value, name.span

    def _symmetry(self, node: tree.SymmetryDeclaration, evaluator: Evaluator) -> None:
        self.scope.symmetry = evaluate_symmetry(evaluator, node.value)

    def _import(self, node: tree.Import, evaluator: Evaluator) -> None:
        scope = self.scope
        if node.is_file:
            path = scope.path(node.target)
        elif node.target in standard_modules():
            path = resource("stdlib") / f"{node.target}.tn"
        else:
            python = (
                ["a program never imports Python"]
                if node.target in ("numpy", "scipy", "math", "tndsl")
                else []
            )
            raise Error(
                f"the standard library has no `{node.target}`",
                *python,
                *did_you_mean(node.target, standard_modules()),
                f'it has: {", ".join(standard_modules())}; your own file is imported as "{node.target}.tn"',
            )
        identity = scope.files.identity(path)
        if identity in self.importing:
            raise Error(f"{path} imports itself", "the imports below form a cycle")
        if len(self.importing) >= limits.MAX_CALL_DEPTH:
            raise Error(f"imports nest more than {limits.MAX_CALL_DEPTH} deep")
        if (identity, scope.symmetry) not in self.imported:
            text = scope.files.text(path) if node.is_file else read_text(path)
            source = source_of(text, str(path) if node.is_file else f"stdlib/{path.name}")
            inner = Scope(source, path.parent, scope.files, scope.symmetry, seeds=scope.seeds)
            inner.rebuild = lambda: (getattr, (Module(scope), node.name.name))
            try:
                execution = Execution(
                    inner, self.engine, {}, None, self.imported, (*self.importing, identity)
                )
                execution.run(parse_program(source))
            except Error as error:
                raise error.through(node.span, "imported from") from None
            self.imported[identity, scope.symmetry] = Module(inner)
        self._define(node.name, self.imported[identity, scope.symmetry])

    def _param(self, node: tree.Param, evaluator: Evaluator) -> None:
        name = node.name.name
        value = given_value(name, self.given[name]) if name in self.given else evaluator.value(node.value)
        if isinstance(value, Setting):
            value = value.read(node, evaluator)
        elif isinstance(value, dict) and isinstance(node.value, tree.Braces):
            value = Space(self.scope.require_symmetry(), value)
        self._define(node.name, value)

    def _space(self, node: tree.SpaceDeclaration, evaluator: Evaluator) -> None:
        self._define(node.name, evaluator.space(node.value))

    def _tensor(self, node: tree.TensorDeclaration, evaluator: Evaluator) -> None:
        name, span = node.name.name, node.outputs.span.to(node.inputs.span)
        outputs, output_tree = _side(node.outputs, evaluator)
        inputs, input_tree = _side(node.inputs, evaluator)
        if is_unknown(outputs + inputs):
            return self._define(node.name, UNKNOWN)
        symmetry = None if outputs or inputs else self.scope.require_symmetry()
        declared = TensorType(checked_signature(outputs, inputs, symmetry), (output_tree, input_tree))
        if node.value is None:
            item = Item(self._input(node, declared), node.name.span)
        elif isinstance(node.value, tree.Braces):
            blocks = declared.blocks(evaluator.sectors(node.value), node.value.span, evaluator.algebra)
            item = Item(blocks, node.value.span)
        else:
            item = replace(evaluator, declared=declared).item(node.value)
        return self._define(node.name, declared.cast(item, name, span, evaluator.algebra))

    def _input(self, node: tree.TensorDeclaration, declared: TensorType) -> Any:
        name = node.name.name
        if name not in self.given:
            if self.engine.is_abstract:
                return Placeholder(declared.signature)
            note = f"pass `--input {name}=FILE`, or `{name}=…` from Python"
            raise Error(f"input `{name}` is not given", note).at(node.name.span)
        value = self.given[name]
        if isinstance(value, os.PathLike):
            from tndsl.storage import load

            value = self.given[name] = load(value)  # so that a module pickles without the file
        return declared.dense(value) if isinstance(value, np.ndarray | list) else value

    def _network(self, node: tree.NetworkDeclaration, evaluator: Evaluator) -> None:
        self._define(node.name, Network(node, self.scope))

    def _let(self, node: tree.Let, evaluator: Evaluator) -> None:
        self._unpack(
            node.target, evaluator.algebra.force(evaluator.body(node.value, node.legs)), node.value.span
        )

    def _unpack(self, target: tree.SyntaxNode, value: Any, span: Span) -> None:
        if isinstance(target, tree.Name):
            return self._define(target, value, again=True)
        assert isinstance(target, tree.Tuple)
        wanted = len(target.items)
        value = [UNKNOWN] * wanted if value is UNKNOWN else value
        if not is_sequence(value):
            raise wrong_kind(Item(value, span), f"{wanted} values")
        if len(value) != wanted:
            raise Error(f"{wanted} names are given {counted(len(value), 'value')}").at(target.span, span)
        for part, item in zip(target.items, value, strict=True):
            self._unpack(part, item, span)
        return None

    def _print(self, node: tree.Print, evaluator: Evaluator) -> None:
        if self.printer:
            self.printer([(value.span.text, evaluator.value(value)) for value in node.values])

    def _save(self, node: tree.Save, evaluator: Evaluator) -> None:
        if not self.printer:
            return
        path = Item(evaluator.value(node.path), node.path.span)
        if not isinstance(path.value, str) and path.value is not UNKNOWN:
            raise wrong_kind(path, "a file's name in quotes")
        value = evaluator.value(node.value)
        if isinstance(path.value, str):
            destination = self.scope.files.destination(self.scope.path(path.value))
            if not self.engine.is_abstract:
                from tndsl.storage import save

                save(as_argument(value, exact=True), destination)

    def _assert(self, node: tree.Assert, evaluator: Evaluator) -> None:
        check_assertion(evaluator, node)


def _holds(outer: Span, inner: Span) -> bool:
    return outer.source == inner.source and outer.start <= inner.start < outer.end


def _side(node: tree.Tuple, evaluator: Evaluator) -> tuple[list[Any], Any]:
    """The spaces on one side of a type, and their tree."""
    legs: list[Any] = []

    def positions(branch: tree.SyntaxNode) -> Any:
        if isinstance(branch, tree.Tuple):
            return [positions(part) for part in branch.items]
        legs.append(evaluator.space(branch))
        return len(legs) - 1

    nested = positions(node)
    return legs, parenthesised.binary(nested) if legs else ()


@contextmanager
def _blaming(span: Span) -> Iterator[None]:
    try:
        with exhaustion_refused(), at_place(span):
            yield
    except Error as error:
        error.at(span)
        raise
