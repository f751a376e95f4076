"""The Γ maps of single factors, kept so that one table serves every set of charges that it covers."""

from typing import NamedTuple

from tndsl.fusion.charges import ChargeSet
from tndsl.fusion.gamma_map import GammaMap
from tndsl.fusion.recoupling import Recoupling
from tndsl.fusion.tree_counts import rough_tree_count
from tndsl.fusion.tree_moves import by_tree_moves
from tndsl.support.cache import CACHE
from tndsl.symmetry.base import Symmetry

MAX_TABLES = 8  # of one recoupling and one factor
CHEAP_TREES = 300  # labelled trees, which take about as long to move as a few do
SURPLUS = 1.5  # beyond those, a table may hold this many times the trees that are needed now


class FactorTable(NamedTuple):
    legs: tuple[ChargeSet, ...]  # the charges that it covers
    stages: tuple[GammaMap, ...]


def factor_table(factor: Symmetry, recoupling: Recoupling, legs: tuple[ChargeSet, ...]) -> FactorTable:
    """A table for at least these charges. A new one also takes in those of the last, if that costs little."""
    key = FactorTable, factor, recoupling
    tables: tuple[FactorTable, ...] = CACHE.get(key) or ()
    for table in tables:
        if all(map(ChargeSet.covers, table.legs, legs)) and (len(table.stages) == 1 or table.legs == legs):
            return table
    if tables:
        united = tuple(map(ChargeSet.union, tables[0].legs, legs))
        if rough_tree_count(united) <= max(CHEAP_TREES, SURPLUS * rough_tree_count(legs)):
            legs, tables = united, tables[1:]
    tables = (FactorTable(legs, by_tree_moves(factor, recoupling, legs)), *tables)[:MAX_TABLES]
    CACHE.put(key, tables, sum(stage.nbytes for table in tables for stage in table.stages))
    return tables[0]
