"""The expression after `symmetry`, or in an argument of that name."""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

from tndsl.language.interpreter.context import Context
from tndsl.language.syntax import tree
from tndsl.language.values.kinds import is_unknown
from tndsl.support.errors import Error
from tndsl.symmetry.base import Symmetry
from tndsl.symmetry.spelling import CONSTRUCTORS, build, takes_symmetry


def is_spelling(node: tree.SyntaxNode, is_defined: Callable[[str], bool]) -> bool:
    """Whether an argument spells a symmetry out, as in `s_matrix(SU2(4))`, rather than computes it."""
    if isinstance(node, tree.Multiplication):
        return True
    if isinstance(node, tree.Name):
        return not is_defined(node.name)
    name = node.function if isinstance(node, tree.Call) else None
    return isinstance(name, tree.Name) and name.name in CONSTRUCTORS and not is_defined(name.name)


def evaluate_symmetry(context: Context, node: tree.SyntaxNode) -> Symmetry:
    try:
        match node:
            case tree.Multiplication() if set(node.operators) == {"*"}:
                return reduce(operator.mul, [evaluate_symmetry(context, factor) for factor in node.factors])
            case tree.Name():
                given = context.lookup(node.name)
                if isinstance(given, Symmetry):
                    return given
                if node.name == "symmetry":
                    return context.scope.require_symmetry()
                return build(node.name, (), {}, None)
            case tree.Call(function=tree.Name(name=name)):
                arguments = [_argument(context, name, argument) for argument in node.arguments]
                keywords = {word.name.name: _argument(context, name, word.value) for word in node.keywords}
                return build(name, arguments, keywords, None)
        raise Error(
            f"`{node.span.brief}` is not a symmetry",
            "symmetries look like `U1`, `Z(3)`, `Fermion * SU2` and `mirror(Fibonacci)`",
        )
    except Error as error:
        raise error.at(node.span) from None


def _argument(context: Context, function: str, node: tree.SyntaxNode) -> Any:
    if takes_symmetry(function):
        return evaluate_symmetry(context, node)
    if is_unknown(value := context.value(node)):
        raise Error("a symmetry cannot depend on a computed value").at(node.span)
    scope = context.scope
    return scope.files.source(scope.path(value)) if isinstance(value, str) else value
