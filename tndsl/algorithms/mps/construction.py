"""Matrix product states made from tensors of the user's."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

from tndsl.algorithms.mps.canonical import MixedCanonicalMPS, as_isometry
from tndsl.algorithms.mps.state import MPS
from tndsl.algorithms.mps.validation import require_joined
from tndsl.algorithms.truncation import Truncation
from tndsl.operators.arguments import site_count
from tndsl.operators.legs import line
from tndsl.operators.terms import library, type_of
from tndsl.support.errors import Error
from tndsl.tensor.factorizations import qr
from tndsl.tensor.space import Space, fused
from tndsl.tensor.tensor import Tensor


def matrix_product_state(tensors: Sequence[Tensor]) -> MPS:
    """Make a state from your own tensors. They need not be isometries.

    Parameters
    ----------
    tensors : list of Tensor
        One tensor `Left Site <- Right` for each site. The first bond is the vacuum, and the last holds the
        total charge once.

    Returns
    -------
    MPS
        The state, scaled to norm 1.

    Examples
    --------
    >>> su2 = tn.symmetry("SU2")
    >>> vacuum, half = tn.Space(su2, {0: 1}), tn.Space(su2, {"1/2": 1})
    >>> a = tn.Tensor.random([vacuum, half], [half], seed=1)
    >>> b = tn.Tensor.random([half, half], [vacuum], seed=2)
    >>> round(tn.matrix_product_state([a, b]).expectation(tn.heisenberg(), 0), 10)
    -0.75
    """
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
    """Set states of a few sites each side by side.

    Parameters
    ----------
    cells : Tensor or list of Tensor
        Each has its sites as outputs. It has no input, or one that holds its charge once. A single cell may
        be the state of a whole short chain.
    sites : int, optional
        The cells are repeated to fill so many sites. By default each is used once.

    Returns
    -------
    MPS
        The state, scaled to norm 1.

    Examples
    --------
    >>> h = tn.heisenberg()
    >>> singlet = tn.Tensor.from_blocks(h.outputs, [], {0: [[1]]})
    >>> round(sum(tn.product_state(singlet, sites=4).expectation(h)), 10)
    -1.5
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
            f"cell {number} is {type_of(cell)}, which is not a state of some sites",
            "its outputs are the sites; it has no input, or one with a single charge of degeneracy 1",
        )
    if not cell.norm():
        raise Error(f"cell {number} is zero")
    return cell if cell.inputs else cell.regroup(cell.outputs, [line(cell.symmetry)])


def _split(cell: Tensor, bond: Space, first: int) -> tuple[Tensor, ...]:
    """The isometries of a cell that follows `bond`."""
    legs = bond, cell.inputs[0]
    if sum((after := fused(*legs)).sectors.values()) != 1:
        raise Error(
            f"the cell on site {first} can fuse with those before it in several ways, to {after}",
            "put these sites into one cell, whose entries then say how they fuse",
        )
    block = library("mps").act(cell, Tensor.identity(legs, [after]))
    state = MixedCanonicalMPS([block] * len(cell.outputs), Truncation())
    state.place(block / block.norm(), 0, rightwards=True)
    return state.finished()
