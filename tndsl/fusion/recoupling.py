"""Compose a run of moves, and the change of layout around it, into one Γ map."""

from collections import Counter

import numpy as np

from tndsl.fusion import symbols
from tndsl.fusion.basis import Basis
from tndsl.fusion.combinations import Alphabet, keys
from tndsl.fusion.gamma import Axis, Gamma, grouped
from tndsl.fusion.moves import Braid, Cap, Cup, Flip, Move, Twist
from tndsl.fusion.state import State
from tndsl.fusion.symbols import Outcomes
from tndsl.fusion.trees import Layout, Leg
from tndsl.support.cache import cached
from tndsl.symmetry.base import Charge, Symmetry

# Long runs of F moves fill the matrix in. Past this many terms per tree, two sparse maps beat one.
MAX_FILL = 32
MIN_TERMS_TO_CUT = 20_000
MAX_PIVOTS = 10  # legs, up to which every rooting is tried


@cached(lambda stages: sum(stage.nbytes for stage in stages))
def recouple(
    symmetry: Symmetry, legs: tuple[Leg, ...], source: Layout, moves: tuple[Move, ...], target: Layout
) -> tuple[Gamma, ...]:
    """The Γ map from `source`, whose legs are 0, 1, …, through `moves` to `target`; seldom several."""
    run = _Run(symmetry, dict(enumerate(legs)), source, moves)
    for move in moves:
        run.make(move)
    return run.finish(target)


class _Run:
    def __init__(
        self, symmetry: Symmetry, legs: dict[int, Leg], source: Layout, moves: tuple[Move, ...]
    ) -> None:
        self.symmetry = symmetry
        self.legs = legs
        self.source = Basis(symmetry, source, legs)
        self.stages: list[Gamma] = []
        self.degeneracies: dict[int, dict[Charge, int]] = {}
        growth = np.cumsum([0, *(2 * (isinstance(move, Cup) - isinstance(move, Cap)) for move in moves)])
        self.columns = 3 * (len(legs) + int(growth.max()))
        self.state = State(symmetry, self.source, Alphabet(), self.columns)
        self.state.before_mixing = self._cut_if_filled
        self.state.undual()
        self._start_axes()

    def _start_axes(self) -> None:
        # For each open leg, the other end of its wire: (whether in the source, which leg).
        self.other_end = {leg: (True, leg) for leg in self.legs}
        self.traced: list[Axis] = []

    def make(self, move: Move) -> None:
        state, symmetry = self.state, self.symmetry
        match move:
            case Braid(left, right, over):
                state.exchange(state.pair(left, right), over)
            case Twist(leg, inverse):
                state.counts["twist"] += 1
                power = -1 if inverse else 1
                state.terms.apply([state.find(leg).charge], [], lambda a: [((), symmetry.twist(a) ** power)])
            case Flip(leg, turned):
                edge = state.find(leg)
                if turned:
                    phase = symbols.flip_phase
                    state.terms.apply([edge.charge], [], lambda a: [((), phase(symmetry, a, edge.is_dual))])
                edge.is_dual = not edge.is_dual
                self.legs[leg] = Leg(self.legs[leg].charges, edge.is_dual)
            case Cup():
                self._cup(move)
            case Cap(left, right):
                self._cap(left, right)

    def _cup(self, cup: Cup) -> None:
        """x  →  (x (a ā)1)x, summed over the charges a of the new wire."""
        state, symmetry = self.state, self.symmetry
        state.counts["bend"] += 1
        self.degeneracies[cup.left] = dict(cup.sectors)
        self.degeneracies[cup.right] = {symmetry.dual(a): n for a, n in cup.sectors}
        for leg, is_dual in ((cup.left, cup.is_dual), (cup.right, not cup.is_dual)):
            self.legs[leg] = Leg(tuple(sorted(self.degeneracies[leg], key=symmetry.order)), is_dual)
        self.other_end |= {cup.left: (False, cup.right), cup.right: (False, cup.left)}
        left, right = state.leaf(cup.left, cup.is_dual), state.leaf(cup.right, not cup.is_dual)
        pair = state.vertex(left, right)
        outcomes: Outcomes = [
            ((a, symmetry.dual(a), symmetry.vacuum, 0), symbols.cup(symmetry, a, cup.is_dual))
            for a, _ in cup.sectors
        ]
        state.terms.apply([], [left.charge, right.charge, pair.charge, pair.vertex], lambda: outcomes)
        if cup.anchor is None:
            state.root = pair
            return
        anchor = state.find(cup.anchor)
        joint = state.vertex(pair, anchor) if cup.before else state.vertex(anchor, pair)
        state.terms.labels[joint.charge] = state.terms.labels[anchor.charge]
        state.terms.labels[joint.vertex] = 0
        state.graft(anchor, joint)

    def _cap(self, left: int, right: int) -> None:
        """(x (a ā)c)y  →  x if c is the vacuum, and nothing otherwise."""
        state, symmetry = self.state, self.symmetry
        state.counts["bend"] += 1
        pair = state.pair(left, right)
        first, second = pair.children
        loop = self._join_ends(left, right)

        def rule(a: Charge, b: Charge, total: Charge = symmetry.vacuum) -> Outcomes:
            if b != symmetry.dual(a) or total != symmetry.vacuum:
                return []
            copies = self.degeneracies[left][a] if loop else 1
            return [((), copies * symbols.cup(symmetry, a, first.is_dual).conjugate())]

        state.terms.apply([first.charge, second.charge, pair.charge][: 2 if symmetry.plain else 3], [], rule)
        state.release(first.charge, second.charge, pair.charge, pair.vertex)
        if parent := state.parent(pair):
            state.release(parent.charge, parent.vertex)
            state.graft(parent, parent.children[parent.children[0] is pair])
        else:
            state.root = None
        del self.legs[left], self.legs[right]
        state.terms.collect(state.columns())

    def _join_ends(self, left: int, right: int) -> bool:
        """Splice two wires; say whether that closes a loop that meets no data."""
        ends = self.other_end.pop(left), self.other_end.pop(right)
        if ends[0] == (False, right):
            return True
        if ends[0][0] and ends[1][0]:
            self.traced.append(Axis((ends[0][1], ends[1][1]), ()))
        for (in_source, leg), other in (ends, ends[::-1]):
            if not in_source:
                self.other_end[leg] = other
        return False

    def _cut_if_filled(self) -> None:
        terms = self.state.terms
        if len(terms) < max(MIN_TERMS_TO_CUT, MAX_FILL * len(self.source)):
            return
        if len(terms) >= MAX_FILL * len(np.unique(keys(terms.labels[self.state.columns()]))):
            basis = Basis(self.symmetry, self.state.layout(), self.legs)
            self._record(basis, self._dual_basis(basis))
            self.source = basis
            self.state.restart(basis)
            self._start_axes()

    def _dual_basis(self, basis: Basis) -> State:
        """The states whose overlaps with a tensor are its entries in this basis."""
        model = State(self.symmetry, basis, self.state.alphabet, self.columns)
        model.terms.coefficient = 1 / model.terms.coefficient.conj()
        model.undual()
        return model

    def _record(self, target: Basis, model: State) -> None:
        of, to, coefficient = self.state.terms.overlap(self.state.columns(), model.terms, model.columns())
        if np.all(np.abs(coefficient.imag) <= 1e-13 * np.abs(coefficient)):
            coefficient = coefficient.real
        axes = self.traced + [
            Axis((other,), (leg,)) if in_source else Axis((), (leg, other))
            for leg, (in_source, other) in self.other_end.items()
            if in_source or leg < other
        ]
        counts = self.state.counts + model.counts
        self.stages.append(grouped(self.source, target, tuple(axes), of, to, coefficient, counts))
        self.state.counts = Counter()

    def finish(self, layout: Layout) -> tuple[Gamma, ...]:
        """Meet the target half way, in a rooting where the two trees differ by as few F moves as can be."""
        state = self.state
        target = Basis(self.symmetry, layout, self.legs)
        model = self._dual_basis(target)
        if state.root and model.root and state.root.tree() != model.root.tree():
            edges = state.edges() + model.edges()
            pivots = sorted(self.legs, key=lambda leg: sum(leg in edge.leaves for edge in edges))
            if 4 < len(pivots) <= MAX_PIVOTS and not self.symmetry.plain:
                pivots.sort(key=lambda leg: state.moves_to(model, leg))
            state.match(model, pivots[0])
        self._record(target, model)
        return tuple(self.stages)
