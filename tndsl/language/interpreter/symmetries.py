"""The expression after `symmetry`."""

import operator
from functools import reduce
from typing import Any

from tndsl.language.interpreter.evaluator import Evaluator
from tndsl.language.interpreter.values import is_unknown
from tndsl.language.syntax import tree
from tndsl.support.errors import Error
from tndsl.symmetry.base import Symmetry
from tndsl.symmetry.spelling import build


def evaluate_symmetry(evaluator: Evaluator, node: tree.Node) -> Symmetry:
    try:
        match node:
            case tree.Product() if set(node.operators) == {"*"}:
                return reduce(operator.mul, [evaluate_symmetry(evaluator, factor) for factor in node.factors])
            case tree.Name():
                given = evaluator.lookup(node.name)
                return given if isinstance(given, Symmetry) else build(node.name, (), {}, None)
            case tree.Call(function=tree.Name(name=name)):
                arguments = [_argument(evaluator, name, argument) for argument in node.arguments]
                keywords = {word.name.name: _argument(evaluator, name, word.value) for word in node.keywords}
                return build(name, arguments, keywords, None)
        raise Error(
            f"`{node.span.brief}` is not a symmetry",
            "symmetries look like `U1`, `Z(3)`, `Fermion * SU2` and `mirror(Fibonacci)`",
        )
    except Error as error:
        raise error.at(node.span) from None


def _argument(evaluator: Evaluator, function: str, node: tree.Node) -> Any:
    if function.casefold() == "mirror":
        return evaluate_symmetry(evaluator, node)
    if is_unknown(value := evaluator.value(node)):
        raise Error("a symmetry cannot depend on a computed value").at(node.span)
    scope = evaluator.scope
    return scope.files.source(scope.path(value)) if isinstance(value, str) else value
