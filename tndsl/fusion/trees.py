"""Unlabelled trees over the legs of a tensor.

Every leg is taken to leave the tensor, an input V as V', and the legs run clockwise. A leg is known by
an integer. A subtree is itself a leg: the one that its leaves fuse into.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple, TypeAlias


class Node(NamedTuple):
    """Two neighbouring legs fused into one.

    A plain node is the leg `left ⊗ right`, stored with `right` fastest. A dual node is the dual of the
    plain node `right' ⊗ left'`, in the dual basis, and so is stored with `left` fastest.
    """

    left: "Tree"
    right: "Tree"
    is_dual: bool = False


Tree: TypeAlias = int | Node


class Layout(NamedTuple):
    """A tensor as a matrix per charge: the map from `columns'` to `rows`. None is a side without legs."""

    rows: Tree | None
    columns: Tree | None


def leaves(tree: Tree | None) -> tuple[int, ...]:
    """The legs of a tree, in clockwise order."""
    if isinstance(tree, Node):
        return leaves(tree.left) + leaves(tree.right)
    return () if tree is None else (tree,)


def subtrees(tree: Tree | None) -> Iterator[Tree]:
    """A tree and everything in it, parents first."""
    pending = [] if tree is None else [tree]
    while pending:
        tree = pending.pop()
        yield tree
        if isinstance(tree, Node):
            pending += [tree.right, tree.left]


def substitute(tree: Tree | None, replacements: Mapping[Tree, Tree]) -> Tree | None:
    """Replace subtrees, the outermost first."""
    return None if tree is None else _substitute(tree, replacements)


def _substitute(tree: Tree, replacements: Mapping[Tree, Tree]) -> Tree:
    if tree in replacements or not isinstance(tree, Node):
        return replacements.get(tree, tree)
    return Node(_substitute(tree.left, replacements), _substitute(tree.right, replacements), tree.is_dual)


def mirror(tree: Tree | None, partners: Mapping[int, int]) -> Tree | None:
    """The dual leg: the same tree as the other ends of its wires see it."""
    return None if tree is None else _mirror(tree, partners)


def _mirror(tree: Tree, partners: Mapping[int, int]) -> Tree:
    if isinstance(tree, Node):
        return Node(_mirror(tree.right, partners), _mirror(tree.left, partners), not tree.is_dual)
    return partners[tree]


def by_stride(layout: Layout, transposed: bool = False) -> list[int]:
    """The legs from the smallest stride to the largest."""
    slow, fast = (layout.columns, layout.rows) if transposed else layout
    legs, pending = [], [tree for tree in (slow, fast) if tree is not None]
    while pending:
        tree = pending.pop()
        if isinstance(tree, Node):
            pending += [tree.right, tree.left] if tree.is_dual else [tree.left, tree.right]
        else:
            legs.append(tree)
    return legs


def left_nested(outputs: int, inputs: int) -> Layout:
    """How a stored tensor lays out its legs, numbered clockwise from the first output."""

    def nest(count: int) -> Tree | None:
        tree: Tree | None = None
        for leg in range(count):
            tree = leg if tree is None else Node(tree, leg)
        return tree

    return Layout(nest(outputs), mirror(nest(inputs), {i: outputs + inputs - 1 - i for i in range(inputs)}))
