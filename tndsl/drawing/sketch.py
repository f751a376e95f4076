"""The diagrams of a network, with stand-ins for its arguments."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from tndsl.drawing.ranks import LegCounter, LegCounts
from tndsl.ir.diagram import Diagram, Rank
from tndsl.language.engine.engines import Engine, Survey, leaves
from tndsl.language.interpreter import calls
from tndsl.language.interpreter.evaluator import Evaluator
from tndsl.language.interpreter.parameters import match_arguments
from tndsl.language.interpreter.scope import Definition, Scope, StatementRun
from tndsl.language.syntax import tree
from tndsl.language.syntax.parser import parse_program
from tndsl.language.values.kinds import UNKNOWN, Drawable, Item, Placeholder, is_unknown, wrong_kind
from tndsl.support.errors import Error, Span
from tndsl.support.limits import exhaustion_refused
from tndsl.symmetry import Braiding, Trivial
from tndsl.tensor.signature import signature
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor


@dataclass(frozen=True)
class Sketch:
    title: str
    diagrams: Sequence[Diagram]
    legs: Sequence[str]  # the names of the open legs, outputs first; empty if they have none
    names: Mapping[int, str]  # of operands, by their ids


class Generic(Placeholder):
    """A tensor of which only the number of legs is known."""

    @staticmethod
    def of(rank: Rank) -> "Generic":
        leg = Space(Trivial(), {0: 1})
        return Generic(signature(leg.symmetry, (leg,) * rank.outputs, (leg,) * rank.inputs))


class _Sketcher(Engine):
    """Where a value is wanted, as by `exp` or `norm`, gives a stand-in and checks no space."""

    is_abstract = True

    def evaluate(self, diagrams: Sequence[Diagram], span: Span, names: Mapping[str, Any]) -> list[Any]:
        return [Generic.of(diagram.rank) if sum(diagram.rank) else math.nan for diagram in diagrams]


def sketch_expression(node: tree.SyntaxNode, scope: Scope) -> Sketch:
    """A network by its name, or any expression in the names of a file."""
    evaluator = Evaluator(scope, StatementRun(_Sketcher()))
    with exhaustion_refused():
        if network := _network(evaluator, node):
            return sketch_network(network, [scope])
        whole = tree.NetworkDeclaration(node.span, tree.Name(node.span, node.span.brief), (), None, node)
        return sketch_network(Definition(whole, scope), [])


def sketch_network(network: Definition, callers: Sequence[Scope]) -> Sketch:
    """Arguments take their legs from a call in the sources of `callers`, or else from the text."""
    node, scope, counter = network._node, network._scope, LegCounter()
    with exhaustion_refused():
        found = [given for caller in callers for given in _calls_in_file(network, caller)]
        found = [{name: given[name] for name in network._parameters if name in given} for given in found]
        best = min(found, key=lambda given: len(_unknown(given)), default={})
        given = dict.fromkeys(network._parameters, UNKNOWN) | best
        counts = {name: counter.of(value) for name, value in given.items()}
        legs = counter.read(network, counts).names
        arguments = {
            name: _stand_in(name, counter, counts[name], network) if value is UNKNOWN else value
            for name, value in given.items()
        }
        unknown: Any = {key: _stand_in(key.name, counter, c, network) for key, c in counter.globals.items()}
        evaluator = Evaluator(scope, StatementRun(_Sketcher()), variables=unknown)
        value = calls.inline(evaluator, network, arguments, None)
        diagrams = [_diagram(evaluator, Item(leaf, node.body.span)) for leaf in leaves(value)]
    for diagram in diagrams:
        if diagram.tangle and scope.symmetry and scope.symmetry.braiding is not Braiding.BOSONIC:
            raise diagram.tangle.error(scope.symmetry)
    named = (
        scope.names | {key.name: value for key, value in unknown.items()} | {**network._fixed, **arguments}
    )
    names = {id(value): name for name, value in named.items() if isinstance(value, Tensor | Placeholder)}
    if any(sum(diagram.rank) != len(legs) for diagram in diagrams):
        legs = ()
    return Sketch(node.name.name, diagrams, legs, names)


def _diagram(evaluator: Evaluator, item: Item) -> Diagram:
    if is_unknown(item.value):
        note = "draw the network that gives the diagram, before a solver or a function takes its value"
        raise Error(f"`{item.span.brief}` is not known until the program is run", note).at(item.span)
    if not isinstance(item.value, Drawable):
        raise wrong_kind(item, "a diagram")
    return evaluator.algebra.diagram(item)


def _stand_in(name: str, counter: LegCounter, counts: LegCounts, network: Definition) -> Any:
    if counts.is_space:
        return Space._of(Trivial(), {0: math.nan})  # type: ignore[dict-item]  # so that `dim` is unknown
    rank = counter.rank(counts)
    if rank is None or counts.is_called:
        call = f"{network._node.name.name}({', '.join(network._parameters)})"
        what = f"which network `{name}` is" if counts.is_called else f"how many legs `{name}` has"
        places = [parameter.span for parameter in network._node.parameters if parameter.name == name]
        raise Error(
            f"nothing tells {what}, so `{network._node.name.name}` cannot be drawn",
            f"call it in the file, or draw a call such as `{call}` with the file's own tensors",
        ).at(*places or [network._node.body.span])
    return Generic.of(rank)


def _network(evaluator: Evaluator, node: tree.SyntaxNode) -> Definition | None:
    with suppress(Error):
        if isinstance(node, tree.Name | tree.Attribute):
            value = evaluator._named(node, node.span)
            return value if isinstance(value, Definition) else None
    return None


def _calls_in_file(network: Definition, scope: Scope) -> Iterator[dict[str, Any]]:
    if network._parameters and scope.declared:  # the text of `contract` is no program
        visited: set[tuple[Any, ...]] = set()
        for statement in parse_program(scope.source):
            if not isinstance(statement, tree.NetworkDeclaration) or not statement.parameters:
                yield from _calls(network, statement, Evaluator(scope, StatementRun(Survey())), visited)


def _calls(
    network: Definition, body: tree.SyntaxNode, evaluator: Evaluator, visited: set[tuple[Any, ...]]
) -> Iterator[dict[str, Any]]:
    """The arguments with which `body` calls the network, directly or through others."""
    for node in body.walk():
        if not isinstance(node, tree.Call) or not (callee := _network(evaluator, node.function)):
            continue
        arguments = {name: _typed(evaluator, given) for name, given in match_arguments(callee, node, None)}
        if (visit := (callee._node, *_unknown(arguments))) not in visited:
            visited.add(visit)
            if callee._node is network._node:
                yield arguments
            inside = replace(evaluator, scope=callee._scope, arguments=arguments)
            yield from _calls(network, callee._node.body, inside, visited)


def _unknown(arguments: Mapping[str, Any]) -> list[str]:
    return [name for name, value in arguments.items() if value is UNKNOWN]


def _typed(evaluator: Evaluator, node: tree.SyntaxNode) -> Any:
    """An argument, as far as a check knows it. A tensor is a stand-in of its own, so that it can be named."""
    try:
        value = evaluator.value(node)
    except Error:  # the hole of an `env`
        return UNKNOWN
    if isinstance(value, Tensor | Placeholder):
        return Placeholder(value._signature)
    return UNKNOWN if is_unknown(value) else value
