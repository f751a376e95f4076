"""A tensor with every leg bent up: one tree whose root is the vacuum, with its labellings."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from tndsl.fusion import symbols
from tndsl.fusion.basis import Basis
from tndsl.fusion.combinations import Alphabet, Combinations
from tndsl.fusion.shape import Edge, Shape, branches
from tndsl.fusion.symbols import Outcomes
from tndsl.fusion.trees import Layout, Leg, Node, Tree
from tndsl.symmetry.base import Braiding, Symmetry


class State(Shape):
    """Each tree of a basis, followed through a run of moves."""

    def __init__(self, symmetry: Symmetry, basis: Basis, alphabet: Alphabet, columns: int) -> None:
        self.symmetry = symmetry
        self.alphabet = alphabet
        self.before_mixing: Callable[[], None] = lambda: None
        self._columns = columns
        self._unused = list(range(columns))[::-1]
        sides = [self._grow(tree, basis.legs) for tree in basis.layout if tree is not None]
        root = self.vertex(sides[0], sides[1]) if len(sides) == 2 else next(iter(sides), None)
        super().__init__(root, may_cross=symmetry.braiding is Braiding.BOSONIC)
        self.restart(basis)

    def _grow(self, tree: Tree, legs: Mapping[Tree | None, Leg]) -> Edge:
        if isinstance(tree, Node):
            return self.vertex(self._grow(tree.left, legs), self._grow(tree.right, legs), tree.is_dual)
        return self.leaf(tree, legs[tree].is_dual)

    def leaf(self, leg: int, is_dual: bool) -> Edge:
        return Edge(frozenset([leg]), is_dual, self._unused.pop(), -1)

    def vertex(self, left: Edge, right: Edge, is_dual: bool = False) -> Edge:
        return Edge(
            left.leaves | right.leaves, is_dual, self._unused.pop(), self._unused.pop(), (left, right)
        )

    def release(self, *columns: int) -> None:
        self._unused += columns

    def columns(self) -> list[int]:
        """The columns that tell labellings apart. Where fusion is plain, the leaves decide the rest."""
        if self.symmetry.plain:
            return [
                edge.charge for edge in sorted(self.edges(), key=lambda e: min(e.leaves)) if not edge.children
            ]
        return [column for edge in self.edges() for column in (edge.charge, edge.vertex) if column >= 0]

    def layout(self) -> Layout:
        assert self.root is not None
        return Layout(*(child.tree() for child in self.root.children))

    def restart(self, basis: Basis) -> None:
        """Start from the trees of a basis of the present shape, each bent up by a cup on its block."""
        labels = np.zeros((self._columns, len(basis)), dtype=np.int32)
        encode = self.alphabet.encode
        two_sided = None not in basis.layout
        for edge in self.edges():
            if two_sided and edge is self.root:
                labels[edge.charge] = encode([self.symmetry.vacuum])
                continue
            tree = edge.tree()
            labels[edge.charge] = encode(basis.legs[tree].charges)[basis.charge[tree]]
            if isinstance(tree, Node):
                labels[edge.vertex] = encode(basis.vertices[tree].vertex.tolist())[basis.channel[tree]]
        self.terms = Combinations(self.alphabet, labels)
        if self.root and two_sided:
            rows, columns = self.root.children
            self._recouple(
                [rows.charge], [], lambda c: [((), symbols.cup(self.symmetry, c, not columns.is_dual))]
            )

    def _recouple(self, reads: Sequence[int], writes: Sequence[int], rule: Callable[..., Outcomes]) -> None:
        if not self.symmetry.plain and self.terms.apply(reads, writes, rule):
            self.terms.collect(self.columns())

    def undual(self) -> None:
        """Turn every dual vertex into a splitting vertex, parents first."""
        for edge in self.edges():
            if edge.children and edge.is_dual:
                left, right = edge.children
                rule = partial(symbols.undual, self.symmetry, left.is_dual, right.is_dual)
                self._recouple([left.charge, right.charge, edge.charge, edge.vertex], [edge.vertex], rule)
                edge.is_dual = False

    def associate(self, edge: Edge, rightwards: bool) -> None:
        if edge is not self.root:
            self.before_mixing()
        inner, a, b, c = branches(edge, rightwards)
        super().associate(edge, rightwards)

        def rule(*labels: Any) -> Outcomes:
            return symbols.f_matrices(self.symmetry, *labels[:4])[not rightwards][labels[4:]]

        changed = [inner.charge, inner.vertex, edge.vertex]
        self._recouple([a.charge, b.charge, c.charge, edge.charge, *changed], changed, rule)

    def exchange(self, edge: Edge, over: bool = True) -> None:
        a, b = edge.children
        super().exchange(edge, over)
        rule = partial(symbols.braid, self.symmetry, over)
        self._recouple([a.charge, b.charge, edge.charge, edge.vertex], [edge.vertex], rule)

    def turn(self, root: Edge) -> None:
        self._recouple([root.children[0].charge], [], lambda a: [((), symbols.indicator(self.symmetry, a))])
        super().turn(root)
