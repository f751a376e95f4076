"""Tensors whose type has parentheses. `fuse` factors lead to that basis, and bring the F moves."""

from numbers import Integral
from typing import Any

import numpy as np

from tndsl.ir import wiring
from tndsl.ir.diagram import Diagram, Pin, Recipe
from tndsl.ir.wiring import Written
from tndsl.language.engine.engines import Engine
from tndsl.language.interpreter.algebra import Algebra
from tndsl.language.values.kinds import Item
from tndsl.support.errors import Error, Source, Span
from tndsl.tensor.labellings import Tree, leaves, left_nested
from tndsl.tensor.parentheses import labelled_blocks
from tndsl.tensor.printing import LabelledBlocks
from tndsl.tensor.signature import Signature
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor


class Parenthesised(Tensor):
    """The same map as any tensor, whose blocks are read and printed in the basis of other trees."""

    __slots__ = ("_trees",)

    def __init__(self, signature: Signature, data: np.ndarray, trees: tuple[Tree, Tree]) -> None:
        super().__init__(signature, data)
        self._trees = trees

    def _labelled(self) -> LabelledBlocks:
        algebra, span = Algebra(Engine(), {}), Span(Source("<type>", "t"), 0, 1)
        top, bottom = _fusions(algebra, self._signature, self._trees, span)
        parts = [top, algebra.diagram(Item(self, span)), bottom and bottom.adjoint()]
        fused = algebra.force(Item(_composed(algebra, parts, span), span))
        return labelled_blocks(fused, self.outputs, self.inputs, *self._trees)

    def __reduce__(self) -> tuple[Any, ...]:
        return Parenthesised, (self._signature, self._data, self._trees)


def parenthesise(t: Tensor, outputs: Any = None, inputs: Any = None) -> Tensor:
    """Read a tensor in the basis of other fusion trees.

    Parameters
    ----------
    t
        Any tensor.
    outputs, inputs
        The tree of that side, as nested tuples of leg positions: `(0, (1, 2))` is `V (V V)`. The default is
        left-nested.

    Returns
    -------
    Tensor
        The same map, whose `block`, `blocks`, `labels` and printed form are in the new basis. Tensors that
        are computed from it are left-nested again.

    Examples
    --------
    >>> tau = tn.Space(tn.symmetry("Fibonacci"), {"tau": 1})
    >>> one = tn.Tensor.identity([tau, tau, tau])
    >>> tn.parenthesise(one, outputs=(0, (1, 2))).block("tau").round(3)  # the F matrix
    array([[ 0.618,  0.786],
           [ 0.786, -0.618]])
    """
    if not isinstance(t, Tensor):
        raise Error(f"parenthesise takes a tensor, not {type(t).__name__}")
    chosen = []
    for tree, count in ((outputs, len(t.outputs)), (inputs, len(t.inputs))):
        chosen.append(
            left_nested(count) if tree is None or tree == () == left_nested(count) else binary(tree)
        )
        if list(leaves(chosen[-1])) != list(range(count)):
            raise Error(f"the tree {tree} must hold each of the {count} legs once, in order")
    if chosen == [left_nested(len(t.outputs)), left_nested(len(t.inputs))]:
        return Tensor(t._signature, t._data)
    return Parenthesised(t._signature, t._data, (chosen[0], chosen[1]))


def binary(tree: Any) -> Tree:
    """Branches that stand side by side nest to the left."""
    if isinstance(tree, Integral) and not isinstance(tree, bool):
        return int(tree)
    if not isinstance(tree, tuple | list) or not tree:
        raise Error(f"a tree is nested tuples of leg positions, such as (0, (1, 2)), not {tree!r}")
    nested = binary(tree[0])
    for branch in tree[1:]:
        nested = (nested, binary(branch))
    return nested


def split(algebra: Algebra, fused: Item, signature: Signature, trees: tuple[Tree, Tree]) -> Diagram:
    """The tensor with all its legs, from the one whose sides are fused along the trees."""
    top, bottom = _fusions(algebra, signature, trees, fused.span)
    return _composed(algebra, [top and top.adjoint(), algebra.diagram(fused), bottom], fused.span)


def _composed(algebra: Algebra, parts: list[Diagram | None], span: Span) -> Diagram:
    return wiring.compose([Written(part, span) for part in parts if part], algebra.settle)


def _fusions(
    algebra: Algebra, signature: Signature, trees: tuple[Tree, Tree], span: Span
) -> list[Diagram | None]:
    """For each side that has legs, the map from them to their fused leg."""

    def fusion(tree: Tree, legs: tuple[Space, ...]) -> Diagram:
        if isinstance(tree, int):
            return wiring.built_in("id", span).pinned([Pin(0, Recipe(legs[tree]), "the type", span)])
        branches = wiring.kron([fusion(branch, legs) for branch in tree], algebra.settle)
        return _composed(algebra, [wiring.built_in("fuse", span), branches], span)

    sides = zip(trees, (signature.outputs, signature.inputs), strict=True)
    return [fusion(tree, legs) if legs else None for tree, legs in sides]
