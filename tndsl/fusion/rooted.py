"""A rooted tree over all the legs of a tensor, and which elementary moves bring it into another shape."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from tndsl.fusion.trees import Node, Tree, leaves, subtrees
from tndsl.support.cache import cached

MAX_PIVOTS = 10  # legs, up to which every rooting is tried


@dataclass(eq=False, slots=True)
class Edge:
    """A leaf, or an inner edge with the vertex above it; `charge` and `vertex` are columns of labels."""

    leaves: frozenset[int]
    is_dual: bool
    charge: int
    vertex: int
    children: tuple["Edge", ...] = ()

    def walk(self) -> Iterator["Edge"]:
        """This edge and all above it, parents first and from left to right."""
        pending = [self]
        while pending:
            edge = pending.pop()
            yield edge
            pending += reversed(edge.children)

    def tree(self) -> Tree:
        if not self.children:
            return min(self.leaves)
        return Node(self.children[0].tree(), self.children[1].tree(), self.is_dual)

    @staticmethod
    def of(tree: Tree) -> "Edge":
        """A bare shape, with no columns."""
        if not isinstance(tree, Node):
            return Edge(frozenset([tree]), False, -1, -1)
        left, right = Edge.of(tree.left), Edge.of(tree.right)
        return Edge(left.leaves | right.leaves, tree.is_dual, -1, -1, (left, right))


class RootedTree:
    """A tree with three elementary moves, `associate`, `exchange` and `turn`, from which the rest are made.

    Here they change only its shape. `TrackedTree` applies them to labelled trees as well.
    """

    def __init__(self, root: Edge | None, may_cross: bool) -> None:
        self.root = root
        self.may_cross = may_cross
        self.counts: Counter[str] = Counter()

    def associate(self, edge: Edge, rightwards: bool) -> None:
        """The F move ((a b) c) → (a (b c)), or its inverse. At the root it only bends a leg."""
        self.counts["bend" if edge is self.root else "F move"] += 1
        inner, a, b, c = branches(edge, rightwards)
        inner.children = (b, c) if rightwards else (a, b)
        inner.leaves = inner.children[0].leaves | inner.children[1].leaves
        edge.children = (a, inner) if rightwards else (inner, c)

    def exchange(self, edge: Edge, over: bool = True) -> None:
        """The R move (a b) → (b a)."""
        self.counts["braid"] += 1
        edge.children = edge.children[::-1]

    def turn(self, root: Edge) -> None:
        """Half a turn of the root in the plane, (a ā) → (ā a), which crosses nothing."""
        root.children = root.children[::-1]

    def edges(self) -> list[Edge]:
        return list(self.root.walk()) if self.root else []

    def legs(self) -> list[int]:
        return sorted(self.root.leaves) if self.root else []

    def reroot(self, leg: int) -> None:
        """Rotate the tree in the plane until it is (leg, the rest). No two labellings mix."""
        root = self.root
        while root and root.children and root.children[0].leaves != {leg}:
            if leg in root.children[0].leaves:
                self.associate(root, rightwards=True)
            else:
                self.turn(root)

    def gather(self, edge: Edge, wanted: frozenset[int]) -> None:
        """Make `wanted` the left branch. Subtrees wholly inside or outside it stay as they are."""
        left, right = edge.children
        if wanted == left.leaves:
            return
        if wanted.isdisjoint(left.leaves) or right.leaves <= wanted:  # the two must change places
            assert self.may_cross, "a planar step tried to cross wires"
            self.exchange(edge)
            self.gather(edge, wanted)
        elif left.leaves < wanted:  # take the rest from the right branch
            self.gather(right, wanted - left.leaves)
            self.associate(edge, rightwards=False)
        else:  # hand what is not wanted over to the right branch
            self.gather(left, wanted & left.leaves)
            self.associate(edge, rightwards=True)
            self.gather(edge, wanted)

    def match(self, model: "RootedTree", pivot: int) -> None:
        """Root both trees at one leg, and then give this one the other's shape."""
        self.reroot(pivot)
        model.reroot(pivot)
        pending = [(self.root, model.root)]
        for edge, wanted in pending:
            if edge and wanted and wanted.children:
                self.gather(edge, wanted.children[0].leaves)
                pending += zip(edge.children, wanted.children, strict=True)

    def pair(self, left: int, right: int) -> Edge:
        """Make two neighbouring legs the branches of one vertex."""
        order = [min(edge.leaves) for edge in self.edges() if not edge.children]
        if order.index(left) > order.index(right):  # they are neighbours across the root
            self.reroot(left)
        *_, edge = (edge for edge in self.edges() if {left, right} <= edge.leaves)  # where their paths meet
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
        """The leaf of a leg."""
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


def branches(edge: Edge, rightwards: bool) -> tuple[Edge, ...]:
    """The inner edge that an F move replaces, and the three branches a, b, c round it."""
    left, right = edge.children
    return (left, *left.children, right) if rightwards else (right, left, *right.children)


@cached(lambda pivot: 1000)
def best_pivot(tree: Tree, model: Tree, may_cross: bool) -> int:
    """The leg at which to root two trees, so that the fewest F moves, and then bends, make them alike."""

    def moves(pivot: int) -> tuple[int, int]:
        mine, theirs = RootedTree(Edge.of(tree), may_cross), RootedTree(Edge.of(model), may_cross)
        mine.match(theirs, pivot)
        return mine.counts["F move"], mine.counts["bend"] + theirs.counts["bend"]

    depths = Counter(leg for whole in (tree, model) for part in subtrees(whole) for leg in leaves(part))
    pivots = sorted(depths, key=lambda leg: (depths[leg], leg))
    return min(pivots, key=moves) if 4 < len(pivots) <= MAX_PIVOTS else pivots[0]
