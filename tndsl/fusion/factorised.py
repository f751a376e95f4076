"""The Γ map of a symmetry, put together from those of its factors.

Within one group, the matrix of a product is the Kronecker product of its factors' matrices. A factor is of
one of two kinds:

- It has a closed form (see `closed_form`), and its matrix is a phase.
- Its matrices are looked up in a table, which tree moves make for that factor's charges alone.

So the coefficients of Fermion * U1 * SU2 come from one small table of spins, and when the U1 charge drifts
along a chain no symbol is asked for again.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tndsl.fusion import tree_moves
from tndsl.fusion.charges import ChargeColumn, ChargeSet, conjugated
from tndsl.fusion.closed_form import crossing_phases, has_closed_form
from tndsl.fusion.columns import find_rows, first_rows, row_keys, runs, starts_of
from tndsl.fusion.factor_tables import factor_table
from tndsl.fusion.gamma_map import GammaMap, real_if_possible
from tndsl.fusion.labelled import LabelledTrees, TreeBasis
from tndsl.fusion.moves import NAMES
from tndsl.fusion.recoupling import Recoupling
from tndsl.fusion.tree_moves import LoopDegeneracies, by_tree_moves
from tndsl.fusion.trees import Node
from tndsl.support.cache import cached
from tndsl.symmetry.base import Symmetry
from tndsl.symmetry.structure import factors_of, has_trivial_symbols


def gamma_maps(
    symmetry: Symmetry, recoupling: Recoupling, legs: tuple[ChargeSet, ...], loops: LoopDegeneracies = ()
) -> tuple[GammaMap, ...]:
    """The Γ maps that make a recoupling, given the charges of each leg. Nearly always there is just one.

    Tree moves on the whole symmetry serve where the factors cannot: a closed loop sums over charges that
    tie the factors together, and a map that fills in is better cut into several.
    """
    if not recoupling.loop_legs and (found := from_factors(symmetry, recoupling, legs)):
        return (found,)
    return _cached_tree_moves(symmetry, recoupling, legs, loops)


_cached_tree_moves = cached(lambda stages: sum(stage.nbytes for stage in stages))(by_tree_moves)


@dataclass(frozen=True)
class _Lookup:
    """The table of one factor, and for each group of the whole symmetry its group in that table."""

    table: GammaMap
    group: np.ndarray


def from_factors(symmetry: Symmetry, recoupling: Recoupling, legs: tuple[ChargeSet, ...]) -> GammaMap | None:
    """The Γ map of a recoupling without closed loops, or None if it would be too dense.

    It lists the groups, finds each in every factor's table, and multiplies what it finds there.
    """
    factors, tables = factors_of(symmetry), {}
    for slot, factor in enumerate(factors):
        if not has_closed_form(factor):
            table_legs, stages = factor_table(factor, recoupling, tuple(leg.factors[slot][0] for leg in legs))
            if len(stages) > 1:
                return None
            if table_legs == legs:  # the symmetry has one factor, and its table has just these charges
                return stages[0]
            tables[slot] = stages[0]

    source, target = (TreeBasis(symmetry, layout, legs) for layout in (recoupling.source, recoupling.target))
    target_trees = target.all_trees()
    groups = _Groups(recoupling, legs, target_trees, is_abelian=not tables)
    lookups = groups.look_up(tables)
    if _fills_in(lookups):
        return None
    read, read_starts, _ = _trees_of(groups, source, lookups, written=False)
    if tables or recoupling.joins:
        written, written_starts, written_rows = _trees_of(groups, target, lookups, written=True)
    else:  # a permutation, with one group for each tree of the target
        written, written_starts, written_rows = target_trees, read_starts, []

    phases = np.ones(groups.count)
    moves = Counter(NAMES[type(move)] for move in recoupling.moves)
    for slot, factor in enumerate(factors):
        if slot in tables:
            moves |= tables[slot].moves
        elif (moves["braid"] or moves["twist"]) and not has_trivial_symbols(factor):
            phases = phases * crossing_phases(recoupling, groups.of_factor(slot))
    term_starts, term_source, coefficient = _kronecker(lookups, written_starts, written_rows, phases)
    return GammaMap(
        axes=recoupling.axes,
        group_charges=tuple(groups.charges[axis.leg] for axis in recoupling.axes),
        read=read,
        read_starts=read_starts,
        written=written,
        written_starts=written_starts,
        term_starts=term_starts,
        term_source=term_source,
        coefficient=real_if_possible(coefficient),
        target_trees=len(target_trees),
        moves=moves,
    )


class _Groups:
    """Each way to give the axes charges that both layouts allow: `charges[leg]` has an entry for each."""

    def __init__(
        self, recoupling: Recoupling, legs: Sequence[ChargeSet], target: LabelledTrees, is_abelian: bool
    ) -> None:
        self.recoupling, self.legs = recoupling, legs
        self.charges = {leg: target.charge[leg] for axis in recoupling.axes for leg in axis.target}
        self.count = len(target)
        if not is_abelian:
            bounds = [len(legs[leg]) for leg in self.charges]
            self._keep(first_rows(row_keys(list(self.charges.values()), bounds, self.count)))
        for axis in recoupling.axes if recoupling.joins else ():
            if not axis.target:  # a trace runs over all the charges of its leg
                rows, charges = runs(0, np.full(self.count, len(legs[axis.leg])), len(legs))
                self._keep(rows)
                self.charges[axis.leg] = charges
            for leg in axis.source + axis.target:
                if leg != axis.leg:
                    self._carry(axis.leg, leg)

    def _carry(self, start: int, end: int) -> None:
        """Carry the charge along a wire to its other end, and keep the groups in which it fits there."""
        column = self.legs[start], self.charges[start]
        charges, positions = conjugated(column) if self.recoupling.axis_of[end][1] else column
        arriving = charges.positions_in(self.legs[end])[positions]
        fits = self.charges.setdefault(end, arriving) == arriving
        self._keep((fits & (arriving >= 0)).nonzero()[0])

    def _keep(self, rows: np.ndarray) -> None:
        self.charges = {leg: column[rows] for leg, column in self.charges.items()}
        self.count = len(rows)

    def of_factor(self, slot: int) -> list[ChargeColumn]:
        """One factor's part of the charge of each axis."""
        parts = [(self.legs[axis.leg].factors[slot], axis.leg) for axis in self.recoupling.axes]
        return [(charges, positions[self.charges[leg]]) for (charges, positions), leg in parts]

    def look_up(self, tables: dict[int, GammaMap]) -> list[_Lookup]:
        """Find each group in each factor's table. One that a table lacks has no terms, and is dropped."""
        found = []
        for slot, table in tables.items():
            wanted, bounds = [], []
            for axis, (charges, positions) in zip(table.axes, self.of_factor(slot), strict=True):
                listed = (table.written if axis.target else table.read).basis.charges[axis.leg]
                wanted.append(positions if listed is charges else charges.positions_in(listed)[positions])
                bounds.append(len(listed))
            found.append(find_rows(table.group_charges, wanted, bounds, (table.groups, self.count)))
        if any(group.min(initial=0) < 0 for group in found):
            (rows,) = (np.min(found, axis=0) >= 0).nonzero()
            self._keep(rows)
            found = [group[rows] for group in found]
        return [_Lookup(table, group) for table, group in zip(tables.values(), found, strict=True)]


def _fills_in(lookups: Sequence[_Lookup]) -> bool:
    """Whether a Kronecker product has so many terms for each tree that tree moves would cut it."""
    if len(lookups) < 2:
        return False
    trees = terms = np.ones(len(lookups[0].group))
    for lookup in lookups:
        starts = lookup.table.written_starts
        first, last = starts[lookup.group], starts[lookup.group + 1]
        trees = trees * (last - first)
        terms = terms * (lookup.table.term_starts[last] - lookup.table.term_starts[first])
    return tree_moves.is_filled(terms.sum(), trees.sum())


def _trees_of(
    groups: _Groups, basis: TreeBasis, lookups: Sequence[_Lookup], written: bool
) -> tuple[LabelledTrees, np.ndarray, list[np.ndarray]]:
    """The trees that each group reads or writes: one for each choice of a tree from every factor.

    Returns them, where each group's start, and which tree of each factor's table they are made of.
    """
    leaves = {leg: column for leg, column in groups.charges.items() if leg in basis.charges}
    if not lookups:
        return basis.trees_with(groups.count, leaves, {}), np.arange(groups.count + 1), []
    group = np.arange(groups.count)
    table_rows: list[np.ndarray] = []
    for lookup in lookups:
        starts = lookup.table.written_starts if written else lookup.table.read_starts
        own = lookup.group[group]
        first = starts[own]
        rows, listed = runs(first, starts[own + 1] - first, len(basis.charges))
        group = group[rows]
        table_rows = [*(earlier[rows] for earlier in table_rows), listed]
    choices: dict[Node, np.ndarray] = {}
    for lookup, rows in zip(lookups, table_rows, strict=True):
        trees = lookup.table.written if written else lookup.table.read
        for node, (choice, options) in trees.choices.items():
            choices[node] = choices[node] * options[rows] + choice[rows] if node in choices else choice[rows]
    found = basis.trees_with(len(group), {leg: column[group] for leg, column in leaves.items()}, choices)
    return found, starts_of(np.bincount(group, minlength=groups.count)), table_rows


def _kronecker(
    lookups: Sequence[_Lookup], written_starts: np.ndarray, written_rows: list[np.ndarray], phases: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The terms of each written tree: one for each choice of a term from every factor.

    Returns `term_starts`, `term_source` and `coefficient`, as `GammaMap` has them.
    """
    count = int(written_starts[-1])
    if not lookups:
        return np.arange(count + 1), np.zeros(count, np.intp), phases
    group = np.arange(len(phases)).repeat(written_starts[1:] - written_starts[:-1])
    tree, source, coefficient = np.arange(count), np.zeros(count, np.intp), phases[group]
    for lookup, table_rows in zip(lookups, written_rows, strict=True):
        table, own = lookup.table, table_rows[tree]
        first = table.term_starts[own]
        rows, term = runs(first, table.term_starts[own + 1] - first, 4)
        reads = (table.read_starts[lookup.group + 1] - table.read_starts[lookup.group])[group[tree]]
        tree = tree[rows]
        source = (source * reads)[rows] + table.term_source[term]
        coefficient = coefficient[rows] * table.coefficient[term]
    return starts_of(np.bincount(tree, minlength=count)), source, coefficient
