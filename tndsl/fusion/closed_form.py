"""Γ maps in closed form, for a factor of the symmetry whose charges are Abelian and whose F symbols are 1.

Its leaves decide all the labels of a tree, and bends and F moves bring no phase. So its Γ map is a
permutation, with an R symbol for each crossing and a θ for each twist. For fermion parity these are the
signs; for U1 nothing is left at all.
"""

from collections.abc import Sequence

import numpy as np

from tndsl.fusion import symbols
from tndsl.fusion.charges import ChargeColumn, ChargeSet, conjugated
from tndsl.fusion.moves import Braid, Twist
from tndsl.fusion.recoupling import Recoupling
from tndsl.support.cache import cached
from tndsl.symmetry.base import Braiding, Symmetry
from tndsl.symmetry.structure import has_trivial_f, has_trivial_symbols


def has_closed_form(factor: Symmetry) -> bool:
    """Bosons also change places where no crossing is written, so they qualify only if that costs no sign."""
    return has_trivial_symbols(factor) if factor.braiding is Braiding.BOSONIC else has_trivial_f(factor)


def crossing_phases(recoupling: Recoupling, axes: Sequence[ChargeColumn]) -> np.ndarray | float:
    """The phase of each group, given this factor's charge on each axis of each group."""

    def charges_on(leg: int) -> ChargeColumn:
        axis, is_conjugate = recoupling.axis_of[leg]
        return conjugated(axes[axis]) if is_conjugate else axes[axis]

    phases: np.ndarray | float = 1.0
    for move in recoupling.moves:
        if isinstance(move, Braid):
            (left, i), (right, j) = charges_on(move.left), charges_on(move.right)
            phases = phases * _r_symbols(left, right, move.over)[i, j]
        elif isinstance(move, Twist):
            charges, i = charges_on(move.leg)
            twists = np.array([charges.symmetry.twist(a) for a in charges.charges])
            phases = phases * (twists.conj() if move.inverse else twists)[i]
    return phases


@cached(lambda table: table.nbytes + 200)
def _r_symbols(left: ChargeSet, right: ChargeSet, over: bool) -> np.ndarray:
    symmetry, known = left.symmetry, symbols.Symbols(left.symmetry)
    table = np.empty((len(left), len(right)), complex)
    for i, a in enumerate(left.charges):
        for j, b in enumerate(right.charges):
            (total,) = symmetry.fuse(a, b)
            ((_, table[i, j]),) = symbols.braid.outcomes(known, over, a, b, total, 0)
    return table if table.imag.any() else table.real
