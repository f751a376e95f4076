"""The table of a product: for each block of the result, its shape and where its three matrices start."""

import numpy as np

from tndsl.compiler.emit.atoms import arrow_is_dual
from tndsl.compiler.emit.offsets import OffsetBuilder, SizedBlocks
from tndsl.compiler.layout.steps import Multiply, Stored
from tndsl.fusion.charges import ChargeSet
from tndsl.fusion.symbols import transposition_phase
from tndsl.support.cache import cached
from tndsl.symmetry.structure import has_trivial_f


def gemm_table(
    step: Multiply, left: SizedBlocks, right: SizedBlocks, target: SizedBlocks, offsets: OffsetBuilder
) -> tuple[list[int], np.ndarray]:
    """The columns m, n, k, a, b, c and again m, n; and each block's coefficient. With no terms, k is 0."""
    a, b = _facing(left, step.left_swapped, target), _facing(right, step.right_swapped, target)
    own, of_left, of_right = offsets.counting(len(a)), offsets.recipes.append(a), offsets.recipes.append(b)
    columns = [
        target.rows,
        own,
        target.columns,
        own,
        left.rows if step.left_swapped else left.columns,
        of_left,
    ]
    columns += left.offsets, of_left, right.offsets, of_right, target.offsets, own, *columns[:4]
    coefficients = np.full(len(a), step.coefficient, complex)
    for stored, swapped, blocks, chosen in (
        (step.left, step.left_swapped, left, a),
        (step.right, step.right_swapped, right, b),
    ):
        if swapped and not has_trivial_f(blocks.row_charges.symmetry):
            arrows = (arrow_is_dual(side, stored.ports) for side in stored.layout)
            (present,) = (np.minimum(a, b) >= 0).nonzero()
            phases = _swap_phases(blocks.row_charges, *arrows)
            coefficients[present] *= phases[blocks.charges.rows[chosen[present]]]
    return columns, coefficients


def blas_form(stored: Stored, swapped: bool) -> int:
    """The letter by which BLAS takes an operand: as it is, transposed, or transposed and conjugated."""
    if stored.transposed == swapped:
        return ord("N")
    return ord("C") if stored.conjugated else ord("T")


def _facing(operand: SizedBlocks, swapped: bool, target: SizedBlocks) -> np.ndarray:
    """For each block of the result, the operand's block of the same charge, or -1."""
    if swapped:
        charges, block_of = operand.column_charges, operand.charges.of_column
    else:
        charges, block_of = operand.row_charges, operand.charges.of_row
    if charges is target.row_charges:
        return block_of[target.charges.rows]
    return np.append(block_of, -1)[target.row_charges.positions_in(charges)[target.charges.rows]]


@cached(lambda phases: phases.nbytes + 200)
def _swap_phases(charges: ChargeSet, rows_dual: bool, columns_dual: bool) -> np.ndarray:
    """The phase that the block of each row charge gains when rows and columns change places."""
    phases = np.ones(len(charges), complex)
    for part, positions in charges.factors:
        if not has_trivial_f(part.symmetry):
            own = [transposition_phase(part.symmetry, c, rows_dual, columns_dual) for c in part.charges]
            phases *= np.array(own, complex)[positions]
    return phases
