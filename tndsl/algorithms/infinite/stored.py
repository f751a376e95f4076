"""Checks that stored values form an infinite MPS and the MPO of its cell."""

from collections.abc import Mapping, Sequence
from typing import Any

from tndsl.algorithms.infinite.canonical import UniformMPS, shifted
from tndsl.algorithms.mps.validation import require_isometries
from tndsl.operators.arguments import real_number
from tndsl.operators.automaton import RESERVED
from tndsl.operators.legs import line
from tndsl.operators.mpo import Pieces
from tndsl.support.errors import Error
from tndsl.tensor.space import Space, fused


def checked_state(stored: Mapping[str, Any], sites: Sequence[Space], what: str) -> UniformMPS:
    """`sites` include the background."""
    state = UniformMPS(tuple(stored["left"]), tuple(stored["bonds"]), tuple(stored["right"]))
    if [a.outputs[1] for a in state.left] != list(sites):
        raise Error(f"{what} has other sites than the cell, or another total charge")
    spaces = [c.outputs[0] for c in state.bonds]
    for a, c, b, left, site, right in zip(*vars(state).values(), spaces, sites, shifted(spaces), strict=True):
        types = [(t.outputs, t.inputs) for t in (a, c, b)]
        if types != [((left, site), (right,)), ((left,), (left,)), ((right, site.dual), (left,))]:
            raise Error(f"the tensors of {what} do not join")
        if not abs(c.norm() - 1) < 1e-8:
            raise Error(f"a bond matrix of {what} does not have norm 1")
    require_isometries(state.left)
    require_isometries(state.right)
    return state


def checked_cell(sites: Any, background: Any, h: Any) -> tuple[tuple[Space, ...], Space, Pieces]:
    unit, pieces = real_number(h[0], "unit", 0), tuple(h[1])
    symmetry = background.symmetry
    last = sites[-1] if background == line(symmetry) else fused(sites[-1], background)
    channels = [piece.outputs[0] for piece in pieces]
    for piece, left, site, right in zip(
        pieces, channels, [*sites[:-1], last], shifted(channels), strict=True
    ):
        is_joined = (piece.outputs, piece.inputs) == ((left, site), (site, right))
        if not is_joined or left.sectors.get(symmetry.vacuum, 0) < RESERVED or abs(background.dim - 1) > 1e-9:
            raise Error("the Hamiltonian that is stored with the state does not fit its sites")
    return tuple(sites), background, Pieces(unit, pieces)
