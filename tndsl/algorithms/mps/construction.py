"""Matrix product states made from tensors of the user's."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

from tndsl.algorithms.mps.gates import Truncation, Workpiece, as_isometry
from tndsl.algorithms.mps.state import MPS, require_joined
from tndsl.operators.legs import line, regrouped
from tndsl.operators.mpo import site_count
from tndsl.operators.terms import identity, library
from tndsl.support.errors import Error
from tndsl.tensor.factorizations import qr
from tndsl.tensor.space import Space, fuse
from tndsl.tensor.tensor import Tensor


def matrix_product_state(tensors: Sequence[Tensor]) -> MPS:
    """The state of tensors `Left Site <- Right`, from the vacuum to the total charge, scaled to norm 1."""
    if not isinstance(tensors, list | tuple):
        raise Error(f"`tensors` must be a list of tensors, not {type(tensors).__name__}")
    require_joined(tensors)
    isometries, centre = [], tensors[0]
    for a in tensors[1:]:
        isometry, rest = qr(centre)
        isometries.append(isometry)
        centre = library("mps").absorb(rest / (rest.norm() or 1), a)
    return MPS((*isometries, as_isometry(centre)))


def product_state(cells: Tensor | Sequence[Tensor], sites: int | None = None) -> MPS:
    """States of a few sites each, side by side, and repeated to fill `sites`.

    A cell has its sites as outputs. It has no input, or one that holds its charge once.
    """
    listed = list(cells) if isinstance(cells, list | tuple) else [cells]
    if not listed:
        raise Error("`cells` is an empty list")
    checked = [_cell(cell, i, listed[0]) for i, cell in enumerate(listed)]
    length = sum(len(cell.outputs) for cell in checked) if sites is None else site_count(sites)
    tensors: list[Tensor] = []
    bond = line(checked[0].symmetry)
    for cell in cycle(checked):
        if len(tensors) + len(cell.outputs) > length:
            break
        tensors += _split(cell, bond, len(tensors))
        bond = tensors[-1].inputs[0]
    if len(tensors) != length:
        raise Error(f"whole cells fill {len(tensors)} sites, and the next would pass the {length} asked for")
    return MPS(tuple(tensors))


def _cell(cell: Any, number: int, first: Any) -> Tensor:
    if not isinstance(cell, Tensor):
        raise Error(f"cell {number} must be a tensor, not {type(cell).__name__}")
    if cell.symmetry != first.symmetry:
        raise Error(f"cell {number} has the symmetry {cell.symmetry}, and cell 0 has {first.symmetry}")
    if not cell.outputs or [list(leg.sectors.values()) for leg in cell.inputs] not in ([], [[1]]):
        raise Error(
            f"cell {number} is {cell._signature}, which is not a state of some sites",
            "its outputs are the sites; it has no input, or one with a single charge of degeneracy 1",
        )
    if not cell.norm():
        raise Error(f"cell {number} is zero")
    return cell if cell.inputs else regrouped(cell, cell.outputs, [line(cell.symmetry)])


def _split(cell: Tensor, bond: Space, first: int) -> tuple[Tensor, ...]:
    """The isometries of a cell that follows `bond`."""
    legs = bond, cell.inputs[0]
    if sum((after := fuse(*legs)).sectors.values()) != 1:
        raise Error(
            f"the cell on site {first} can fuse with those before it in several ways, to {after}",
            "put these sites into one cell, whose entries then say how they fuse",
        )
    block = library("mps").act(cell, identity(cell.symmetry, legs, [after]))
    piece = Workpiece([block] * len(cell.outputs), Truncation())
    piece.place(block / block.norm(), 0, rightwards=True)
    return piece.finished()
