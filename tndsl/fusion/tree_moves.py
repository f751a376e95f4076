"""The Γ map of any symmetry, found by following every labelled tree through bends, F moves and R moves.

The source is bent up into one tree with the vacuum at its root, and the diagram's moves are made on it.
The target is bent up too. Once F moves have given the two the same shape, their overlap is the map.
"""

from collections import Counter
from typing import TypeAlias

from tndsl.fusion import symbols
from tndsl.fusion.charges import ChargeSet
from tndsl.fusion.gamma_map import GammaMap, grouped
from tndsl.fusion.labelled import LabelledTrees, TreeBasis
from tndsl.fusion.moves import Braid, Cap, Cup, Flip, Move, Twist
from tndsl.fusion.recoupling import Recoupling, WireEnds
from tndsl.fusion.rooted import best_pivot
from tndsl.fusion.rule_tables import charge_codes
from tndsl.fusion.tracking import TrackedTree
from tndsl.fusion.trees import Layout
from tndsl.symmetry.base import Symmetry

# Long runs of F moves fill the matrix in. Past this many terms per tree, two sparse maps beat one.
MAX_FILL = 32
MIN_TERMS_TO_CUT = 20_000

# For each of `Recoupling.loop_legs`, the degeneracy of each of its charges.
LoopDegeneracies: TypeAlias = tuple[tuple[int, ...], ...]


def is_filled(terms: float, trees: float) -> bool:
    """Whether a map with so many terms for so many trees is better cut in two."""
    return terms >= max(MIN_TERMS_TO_CUT, MAX_FILL * trees)


def by_tree_moves(
    symmetry: Symmetry, recoupling: Recoupling, legs: tuple[ChargeSet, ...], loops: LoopDegeneracies = ()
) -> tuple[GammaMap, ...]:
    """The Γ map of a recoupling or, if it fills in, several that are applied in turn."""
    composer = _Composer(symmetry, recoupling, legs, loops)
    for move in recoupling.moves:
        composer.make(move)
    return composer.finish(recoupling.target)


class _Composer:
    """Makes the moves one after another, and keeps their product."""

    def __init__(
        self, symmetry: Symmetry, recoupling: Recoupling, legs: tuple[ChargeSet, ...], loops: LoopDegeneracies
    ) -> None:
        self.symmetry = symmetry
        self.legs = legs
        self.is_dual = list(recoupling.is_dual)
        self.loop_degeneracies = dict(zip(recoupling.loop_legs, loops, strict=True))
        self.stages: list[GammaMap] = []
        open_legs = self.most_legs = len(recoupling.source_legs)
        for move in recoupling.joins:
            open_legs += 2 if isinstance(move, Cup) else -2
            self.most_legs = max(self.most_legs, open_legs)
        self.codes = charge_codes(symmetry)
        self.source = self._all_trees(recoupling.source)
        self.tree = self._bent_up(self.source)
        self.tree.before_mixing = self._cut_if_filled
        self.tree.undual()
        self.wires = WireEnds(recoupling.source_legs)

    def _all_trees(self, layout: Layout) -> LabelledTrees:
        return TreeBasis(self.symmetry, layout, self.legs).all_trees()

    def _bent_up(self, trees: LabelledTrees) -> TrackedTree:
        return TrackedTree(self.codes, trees, self.is_dual, self.most_legs)

    def make(self, move: Move) -> None:
        tree = self.tree
        match move:
            case Braid(left, right, over):
                tree.exchange(tree.pair(left, right), over)
            case Twist(leg, inverse):
                tree.counts["twist"] += 1
                tree.rewrite(symbols.twist, [inverse], [tree.find(leg).charge])
            case Flip(leg, turned):
                edge = tree.find(leg)
                if turned:
                    tree.rewrite(symbols.flip, [edge.is_dual], [edge.charge])
                self.is_dual[leg] = edge.is_dual = not edge.is_dual
            case Cup():
                self._cup(move)
            case Cap():
                self._cap(move)

    def _cup(self, cup: Cup) -> None:
        """x  →  (x (a ā)1)x, summed over the charges a of the new wire."""
        tree, is_dual = self.tree, self.is_dual[cup.left]
        tree.counts["bend"] += 1
        self.wires.open(cup)
        left, right = tree.leaf(cup.left, is_dual), tree.leaf(cup.right, not is_dual)
        pair = tree.vertex(left, right)
        written = [left.charge, right.charge, pair.charge, pair.vertex]
        tree.rewrite(symbols.open_cup, [is_dual, self.legs[cup.left].charges], [], written)
        if cup.anchor is None:
            tree.root = pair
            return
        anchor = tree.find(cup.anchor)
        joint = tree.vertex(pair, anchor) if cup.before else tree.vertex(anchor, pair)
        tree.terms.labels[joint.charge] = tree.terms.labels[anchor.charge]
        tree.terms.labels[joint.vertex] = 0
        tree.graft(anchor, joint)

    def _cap(self, cap: Cap) -> None:
        """(x (a ā)c)y  →  x if c is the vacuum, and nothing otherwise."""
        tree = self.tree
        tree.counts["bend"] += 1
        pair = tree.pair(cap.left, cap.right)
        first, second = pair.children
        tree.rewrite(symbols.close_cap, [first.is_dual], [first.charge, second.charge, pair.charge])
        if self.wires.close(cap):
            leg = min(first.leaves)
            copies = tuple(zip(self.legs[leg].charges, self.loop_degeneracies[leg], strict=True))
            tree.rewrite(symbols.count_copies, [copies], [first.charge])
        tree.release(first.charge, second.charge, pair.charge, pair.vertex)
        if parent := tree.parent(pair):
            tree.release(parent.charge, parent.vertex)
            (sibling,) = (child for child in parent.children if child is not pair)
            tree.graft(parent, sibling)
        else:
            tree.root = None
        tree.terms.collect(tree.columns())

    def _cut_if_filled(self) -> None:
        """End a stage here if the map has filled in, and start the next from the present shape."""
        terms = self.tree.terms
        if is_filled(len(terms), len(self.source)) and is_filled(
            len(terms), terms.trees(self.tree.columns())
        ):
            reached = self._all_trees(self.tree.layout())
            self._end_stage(reached, self._dual_basis(reached))
            self.source = reached
            self.tree.restart(reached)
            self.wires = WireEnds(self.tree.legs())

    def _dual_basis(self, trees: LabelledTrees) -> TrackedTree:
        """The states whose overlaps with a tensor are its entries on these trees."""
        duals = self._bent_up(trees)
        duals.terms.coefficient = 1 / duals.terms.coefficient.conj()
        duals.undual()
        return duals

    def _end_stage(self, target: LabelledTrees, duals: TrackedTree) -> None:
        terms = self.tree.terms.overlap(self.tree.columns(), duals.terms, duals.columns())
        self.stages.append(
            grouped(self.source, target, self.wires.axes(), terms, self.tree.counts + duals.counts)
        )
        self.tree.counts = Counter()

    def finish(self, layout: Layout) -> tuple[GammaMap, ...]:
        """Meet the target half way, rooted at the leg from which the trees differ by the fewest F moves."""
        tree, target = self.tree, self._all_trees(layout)
        duals = self._dual_basis(target)
        if tree.root and duals.root and tree.root.tree() != duals.root.tree():
            tree.match(duals, best_pivot(tree.root.tree(), duals.root.tree(), tree.may_cross))
        self._end_stage(target, duals)
        tree.before_mixing = None  # a cycle would keep the tables until the garbage collector came
        return tuple(self.stages)
