"""A tensor with every leg bent up: one tree whose root is the vacuum, and what its labellings have become."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from tndsl.fusion import symbols
from tndsl.fusion.combinations import Combinations, LabelCodes
from tndsl.fusion.labelled import LabelledTrees
from tndsl.fusion.rooted import Edge, RootedTree, branches
from tndsl.fusion.symbols import Outcomes
from tndsl.fusion.trees import Layout, Node, Tree
from tndsl.symmetry.base import Braiding, Symmetry


class TrackedTree(RootedTree):
    """A rooted tree that applies each of its moves to `terms`, a combination for each tree it started from.

    Every edge owns a column of `terms.labels` for its charge, and an inner edge another for its vertex.
    """

    def __init__(
        self,
        symmetry: Symmetry,
        trees: LabelledTrees,
        is_dual: Sequence[bool],
        codes: LabelCodes,
        most_legs: int,
    ) -> None:
        self.symmetry = symmetry
        self.codes = codes
        self.before_mixing: Callable[[], None] = lambda: None  # called before each F move that mixes trees
        self._column_count = 3 * most_legs
        self._unused = list(reversed(range(self._column_count)))
        sides = [self._grow(tree, is_dual) for tree in trees.basis.layout if tree is not None]
        root = self.vertex(sides[0], sides[1]) if len(sides) == 2 else next(iter(sides), None)
        super().__init__(root, may_cross=symmetry.braiding is Braiding.BOSONIC)
        self.restart(trees)

    def _grow(self, tree: Tree, is_dual: Sequence[bool]) -> Edge:
        if isinstance(tree, Node):
            return self.vertex(self._grow(tree.left, is_dual), self._grow(tree.right, is_dual), tree.is_dual)
        return self.leaf(tree, is_dual[tree])

    def leaf(self, leg: int, is_dual: bool) -> Edge:
        return Edge(frozenset([leg]), is_dual, self._unused.pop(), -1)

    def vertex(self, left: Edge, right: Edge, is_dual: bool = False) -> Edge:
        charge, vertex = self._unused.pop(), self._unused.pop()
        return Edge(left.leaves | right.leaves, is_dual, charge, vertex, (left, right))

    def release(self, *columns: int) -> None:
        """Give back the columns of edges that have gone."""
        self._unused += columns

    def columns(self) -> list[int]:
        """The columns in use, in an order that only the shape of the tree decides."""
        return [column for edge in self.edges() for column in (edge.charge, edge.vertex) if column >= 0]

    def layout(self) -> Layout:
        """The present shape, with the two branches of the root as rows and columns."""
        assert self.root is not None
        return Layout(*(child.tree() for child in self.root.children))

    def restart(self, trees: LabelledTrees) -> None:
        """Start from labelled trees of the present shape, each bent up by a cup on its block's charge."""
        labels = np.zeros((self._column_count, len(trees)), dtype=np.int32)
        basis, encode = trees.basis, self.codes.encode
        two_sided = None not in basis.layout
        for edge in self.edges():
            if two_sided and edge is self.root:
                labels[edge.charge] = encode([self.symmetry.vacuum])
                continue
            tree = edge.tree()
            labels[edge.charge] = encode(basis.charges[tree].charges)[trees.charge[tree]]
            if isinstance(tree, Node) and not basis.channels[tree].is_abelian:
                vertex = basis.channels[tree].vertex
                labels[edge.vertex] = encode(range(vertex.max() + 1))[vertex[trees.channel[tree]]]
        self.terms = Combinations(self.codes, labels)
        if self.root and two_sided:
            rows, columns = self.root.children
            self.terms.scale(rows.charge, lambda c: symbols.cup(self.symmetry, c, not columns.is_dual))

    def _rewrite(self, reads: Sequence[int], writes: Sequence[int], rule: Callable[..., Outcomes]) -> None:
        has_branched = self.terms.apply(reads, writes, rule)
        if has_branched:
            self.terms.collect(self.columns())

    def undual(self) -> None:
        """Turn every dual vertex into a splitting vertex, parents first."""
        for edge in self.edges():
            if edge.children and edge.is_dual:
                left, right = edge.children
                rule = partial(symbols.undual, self.symmetry, left.is_dual, right.is_dual)
                self._rewrite([left.charge, right.charge, edge.charge, edge.vertex], [edge.vertex], rule)
                edge.is_dual = False

    def associate(self, edge: Edge, rightwards: bool) -> None:
        if edge is not self.root:
            self.before_mixing()
        inner, a, b, c = branches(edge, rightwards)
        super().associate(edge, rightwards)

        matrices: dict[tuple[Any, ...], symbols.Matrix] = {}  # by the four outer charges

        def rule(*labels: Any) -> Outcomes:
            outer = labels[:4]
            if outer not in matrices:
                forward, backward = symbols.f_matrices(self.symmetry, *outer)
                matrices[outer] = forward if rightwards else backward
            return matrices[outer][labels[4:]]

        changed = [inner.charge, inner.vertex, edge.vertex]
        self._rewrite([a.charge, b.charge, c.charge, edge.charge, *changed], changed, rule)

    def exchange(self, edge: Edge, over: bool = True) -> None:
        a, b = edge.children
        super().exchange(edge, over)
        rule = partial(symbols.braid, self.symmetry, over)
        self._rewrite([a.charge, b.charge, edge.charge, edge.vertex], [edge.vertex], rule)

    def turn(self, root: Edge) -> None:
        self.terms.scale(root.children[0].charge, partial(symbols.indicator, self.symmetry))
        super().turn(root)
