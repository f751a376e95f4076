"""A tensor with every leg bent up: one tree whose root is the vacuum, and the moves that reshape it."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from tndsl.fusion import symbols
from tndsl.fusion.basis import Basis
from tndsl.fusion.combinations import Alphabet, Combinations
from tndsl.fusion.symbols import Outcomes
from tndsl.fusion.trees import Layout, Leg, Node, Tree
from tndsl.symmetry.base import Braiding, Symmetry


@dataclass(eq=False)
class Edge:
    """A leaf, or an inner edge with the vertex above it; `charge` and `vertex` are columns of labels."""

    leaves: frozenset[int]
    is_dual: bool
    charge: int
    vertex: int
    children: tuple["Edge", ...] = ()

    def walk(self) -> Iterator["Edge"]:
        pending = [self]
        while pending:
            yield (edge := pending.pop())
            pending += edge.children[::-1]

    def tree(self) -> Tree:
        if not self.children:
            return min(self.leaves)
        return Node(self.children[0].tree(), self.children[1].tree(), self.is_dual)


class State:
    """Each tree of a basis, followed through a run of moves."""

    def __init__(self, symmetry: Symmetry, basis: Basis, alphabet: Alphabet, columns: int) -> None:
        self.symmetry = symmetry
        self.alphabet = alphabet
        self.counts: Counter[str] = Counter()
        self.before_mixing: Callable[[], None] = lambda: None
        self._columns = columns
        self._unused = list(range(columns))[::-1]
        sides = [self._grow(tree, basis.legs) for tree in basis.layout if tree is not None]
        self.root = self.vertex(*sides) if len(sides) == 2 else sides[0] if sides else None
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

    def edges(self) -> list[Edge]:
        return list(self.root.walk()) if self.root else []

    def columns(self) -> list[int]:
        """The columns that tell labellings apart. Where fusion is plain, the leaves decide the rest."""
        if self.symmetry.plain:
            return [edge.charge for edge in sorted(self.edges(), key=_first_leaf) if not edge.children]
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
        """The F move ((a b) c) → (a (b c)), or its inverse. At the root it only bends a leg."""
        if edge is not self.root:
            self.before_mixing()
        self.counts["bend" if edge is self.root else "F move"] += 1
        inner = edge.children[0 if rightwards else 1]
        a, b, c = (*inner.children, edge.children[1]) if rightwards else (edge.children[0], *inner.children)
        inner.children = (b, c) if rightwards else (a, b)
        inner.leaves = inner.children[0].leaves | inner.children[1].leaves
        edge.children = (a, inner) if rightwards else (inner, c)

        def rule(*labels: Any) -> Outcomes:
            return symbols.f_matrices(self.symmetry, *labels[:4])[not rightwards][labels[4:]]

        changed = [inner.charge, inner.vertex, edge.vertex]
        self._recouple([a.charge, b.charge, c.charge, edge.charge, *changed], changed, rule)

    def exchange(self, edge: Edge, over: bool = True) -> None:
        """The R move (a b) → (b a)."""
        self.counts["braid"] += 1
        a, b = edge.children
        edge.children = (b, a)
        rule = partial(symbols.braid, self.symmetry, over)
        self._recouple([a.charge, b.charge, edge.charge, edge.vertex], [edge.vertex], rule)

    def reroot(self, leg: int) -> None:
        """Rotate the tree in the plane until it is (leg, the rest). No two labellings mix."""
        root = self.root
        while root and root.children and root.children[0].leaves != {leg}:
            if leg in root.children[0].leaves:
                self.associate(root, rightwards=True)
            else:
                root.children = root.children[::-1]
                first = root.children[1].charge
                self._recouple([first], [], lambda a: [((), symbols.indicator(self.symmetry, a))])

    def gather(self, edge: Edge, wanted: frozenset[int]) -> None:
        """Make `wanted` the left branch. Subtrees wholly inside or outside it stay as they are."""
        left, right = edge.children
        if wanted == left.leaves:
            return
        if wanted.isdisjoint(left.leaves) or right.leaves <= wanted:
            assert self.symmetry.braiding is Braiding.BOSONIC, "a planar step tried to cross wires"
            self.exchange(edge)
            self.gather(edge, wanted)
        elif left.leaves < wanted:
            self.gather(right, wanted - left.leaves)
            self.associate(edge, rightwards=False)
        else:
            self.gather(left, wanted & left.leaves)
            self.associate(edge, rightwards=True)
            self.gather(edge, wanted)

    def reshape(self, edge: Edge, model: Edge) -> None:
        if model.children:
            self.gather(edge, model.children[0].leaves)
            for child, model_child in zip(edge.children, model.children, strict=True):
                self.reshape(child, model_child)

    def pair(self, left: int, right: int) -> Edge:
        """Make two neighbouring legs the branches of one vertex."""
        order = [min(edge.leaves) for edge in self.edges() if not edge.children]
        if order.index(left) > order.index(right):
            self.reroot(left)
        edge = [edge for edge in self.edges() if {left, right} <= edge.leaves][-1]
        if edge.children[0].children:
            self.gather(edge.children[0], edge.children[0].leaves - {left})
            self.associate(edge, rightwards=True)
            edge = edge.children[1]
        if edge.children[1].children:
            self.gather(edge.children[1], frozenset([right]))
            self.associate(edge, rightwards=False)
            edge = edge.children[0]
        return edge

    def find(self, leg: int) -> Edge:
        return next(edge for edge in self.edges() if edge.leaves == {leg})

    def parent(self, child: Edge) -> Edge | None:
        return next((edge for edge in self.edges() if child in edge.children), None)

    def graft(self, old: Edge, new: Edge) -> None:
        """Put one subtree in the place of another."""
        if parent := self.parent(old):
            parent.children = tuple(new if child is old else child for child in parent.children)
        else:
            self.root = new
        for edge in reversed(self.edges()):
            if edge.children:
                edge.leaves = edge.children[0].leaves | edge.children[1].leaves


def _first_leaf(edge: Edge) -> int:
    return min(edge.leaves)
