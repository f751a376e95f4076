"""A tensor with every leg bent up: one tree whose root is the vacuum, and what its labellings have become."""

from collections.abc import Callable, Hashable, Sequence

import numpy as np

from tndsl.fusion import symbols
from tndsl.fusion.combinations import Combinations
from tndsl.fusion.labelled import LabelledTrees
from tndsl.fusion.rooted import Edge, RootedTree, branches
from tndsl.fusion.rule_tables import ChargeCodes
from tndsl.fusion.symbols import Rule
from tndsl.fusion.trees import Layout, Node, Tree
from tndsl.symmetry.base import Braiding


class TrackedTree(RootedTree):
    """A rooted tree that applies each of its moves to `terms`, a combination for each tree it started from.

    Every edge owns a column of `terms.labels` for its charge, and an inner edge another for its vertex.
    """

    def __init__(
        self, codes: ChargeCodes, trees: LabelledTrees, is_dual: Sequence[bool], most_legs: int
    ) -> None:
        self.codes = codes
        self.before_mixing: Callable[[], None] | None = None  # called before each F move that mixes trees
        self._column_count = 3 * most_legs
        self._unused = list(reversed(range(self._column_count)))
        sides = [self._grow(tree, is_dual) for tree in trees.basis.layout if tree is not None]
        root = self.vertex(sides[0], sides[1]) if len(sides) == 2 else next(iter(sides), None)
        super().__init__(root, may_cross=codes.symmetry.braiding is Braiding.BOSONIC)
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
        self.terms = Combinations(np.zeros((self._column_count, len(trees)), dtype=np.int32))
        layout = trees.basis.layout
        if self.root and None in layout:
            self._label(self.root, layout.columns if layout.rows is None else layout.rows, trees)
        elif self.root:
            rows, columns = self.root.children
            self.terms.labels[self.root.charge] = self.codes.code(self.codes.symmetry.vacuum)
            self._label(rows, layout.rows, trees)
            self._label(columns, layout.columns, trees)
            self.rewrite(symbols.bend_up, [not columns.is_dual], [rows.charge])

    def _label(self, edge: Edge, tree: Tree | None, trees: LabelledTrees) -> None:
        self.terms.labels[edge.charge] = self.codes.encode(trees.basis.charges[tree])[trees.charge[tree]]
        if isinstance(tree, Node):
            if (vertex := trees.basis.channels[tree].vertex) is not None:
                self.terms.labels[edge.vertex] = vertex[trees.channel[tree]]
            self._label(edge.children[0], tree.left, trees)
            self._label(edge.children[1], tree.right, trees)

    def rewrite(
        self, rule: Rule, settings: Sequence[Hashable], reads: Sequence[int], writes: Sequence[int] = ()
    ) -> None:
        """Apply a rule to the labels in these columns."""
        self.terms.apply(self.codes.table(rule, *settings), reads, writes)

    def _mix(self, rule: Rule, settings: Sequence[Hashable], reads: list[int], writes: list[int]) -> None:
        self.rewrite(rule, settings, reads, writes)
        if self.terms.is_worth_collecting:
            self.terms.collect(self.columns())

    def undual(self) -> None:
        """Turn every dual vertex into a splitting vertex, parents first."""
        for edge in self.edges():
            if edge.children and edge.is_dual:
                left, right = edge.children
                reads = [left.charge, right.charge, edge.charge, edge.vertex]
                self._mix(symbols.undual, [left.is_dual, right.is_dual], reads, [edge.vertex])
                edge.is_dual = False

    def associate(self, edge: Edge, rightwards: bool) -> None:
        if edge is not self.root and self.before_mixing:
            self.before_mixing()
        inner, a, b, c = branches(edge, rightwards)
        super().associate(edge, rightwards)
        rule = symbols.f_move if rightwards else symbols.inverse_f_move
        changed = [inner.charge, inner.vertex, edge.vertex]
        self._mix(rule, [], [a.charge, b.charge, c.charge, edge.charge, *changed], changed)

    def exchange(self, edge: Edge, over: bool = True) -> None:
        a, b = edge.children
        super().exchange(edge, over)
        self._mix(symbols.braid, [over], [a.charge, b.charge, edge.charge, edge.vertex], [edge.vertex])

    def turn(self, root: Edge) -> None:
        self.rewrite(symbols.turn, [], [root.children[0].charge])
        super().turn(root)
