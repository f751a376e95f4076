"""`assert A ~ B`."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from tndsl.ir.diagram import Diagram
from tndsl.ir.inference import Unfixed
from tndsl.language.interpreter.access import is_sequence
from tndsl.language.interpreter.evaluator import Evaluator
from tndsl.language.interpreter.literals import TensorType
from tndsl.language.syntax import tree
from tndsl.language.values.kinds import (
    UNKNOWN,
    Item,
    Placeholder,
    is_number,
    is_unknown,
    kind_of,
    wrong_kind,
)
from tndsl.language.values.output import as_text
from tndsl.support.errors import Error, counted
from tndsl.tensor.mismatch import require_same_type
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

ROUNDING = 1e-10  # relative to the larger value, or to 1 if that is larger still


def check_assertion(evaluator: Evaluator, node: tree.Assert) -> None:
    if node.right is None:
        value = evaluator.value(node.left)
        if not isinstance(value, bool) and value is not UNKNOWN:
            raise wrong_kind(
                Item(value, node.left.span), "true or false", "`assert A ~ B` compares two values"
            )
        if not value:
            raise Error(f"assertion failed: `{node.left.span.brief}` is false").at(node.left.span)
        return
    try:
        left = evaluator.value(node.left)
        right = _like(evaluator, node.right, left)
    except Unfixed:
        right = evaluator.value(node.right)
        left = _like(evaluator, node.left, right)
    tolerance: Any = None if node.tolerance is None else evaluator.value(node.tolerance)
    if evaluator.run.engine.is_abstract and is_unknown(tolerance):
        return
    if node.tolerance and (not is_number(tolerance) or isinstance(tolerance, complex) or not tolerance >= 0):
        raise Error("a tolerance is a real number that is not negative").at(node.tolerance.span)
    try:
        for where, a, b in _pairs(left, right, ""):
            if not (evaluator.run.engine.is_abstract and (is_unknown(a) or is_unknown(b))):
                _compare(a, b, tolerance, where)
    except Error as error:
        raise error.at(node.left.span, node.right.span) from None


def _like(evaluator: Evaluator, node: tree.SyntaxNode, other: Any) -> Any:
    """One side takes the spaces that it leaves open from the other, as in `assert u' @ u ~ id`."""
    if not isinstance(other, Tensor | Placeholder):
        try:
            return evaluator.value(node)
        except Error:
            if other is UNKNOWN:  # the type that it would have lent is not known
                return UNKNOWN
            raise
    declared = TensorType.of(other)
    item = evaluator.closed(replace(evaluator, declared=declared).item(node))
    if isinstance(item.value, Diagram) and item.value.rank == declared.rank:
        item = Item(item.value.pinned(declared.pins("the other side", node.span, weak=True)), item.span)
    return evaluator.algebra.force(item)


def _pairs(left: Any, right: Any, where: str) -> Iterator[tuple[str, Any, Any]]:
    if not (is_sequence(left) and is_sequence(right)):
        yield where, left, right
        return
    if len(left) != len(right):
        raise Error(
            f"assertion failed{where}: a list of {counted(len(left), 'value')} meets one of {len(right)}"
        )
    for position, (a, b) in enumerate(zip(left, right, strict=True)):
        yield from _pairs(a, b, f"{where or ' at '}[{position}]")


def _compare(a: Any, b: Any, tolerance: Any, where: str) -> None:
    tensors: list[Any] = [value for value in (a, b) if isinstance(value, Tensor | Placeholder)]
    if len(tensors) == 2:
        require_same_type("compare these tensors", a._signature, b._signature)
    if len(tensors) == 2 or (tensors and any(is_number(value) and value == 0 for value in (a, b))):
        if any(isinstance(tensor, Placeholder) for tensor in tensors):
            return
        sizes = [tensor.norm() for tensor in tensors]
        distance = (a - b).norm() if len(tensors) == 2 else sizes[0]
        shown = f"the tensors differ by {distance:.3g} in norm"
    elif is_number(a) and is_number(b):
        sizes, distance = [abs(a), abs(b)], float(abs(a - b))
        shown = f"{as_text(a)} and {as_text(b)} differ by {distance:.3g}"
    elif kind_of(a) == kind_of(b) and isinstance(a, bool | str | Space):
        if a != b:
            raise Error(f"assertion failed{where}: {as_text(a)} is not {as_text(b)}")
        return
    else:
        raise Error(f"cannot compare these{where}: one is {kind_of(a)}, and the other {kind_of(b)}")
    allowed = float(ROUNDING * max(1, *sizes) if tolerance is None else tolerance)
    if not distance <= allowed:
        raise Error(f"assertion failed{where}: {shown}", f"the tolerance is {allowed:.3g}")
