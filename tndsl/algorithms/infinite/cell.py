"""The unit cell of an infinite chain, and its MPO.

A state that repeats can hold no net charge per cell. So a cell with the charge `total` gets a background:
a line of the opposite charge, fused onto its last site, on which nothing acts.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import gcd
from typing import Any, Self

from tndsl.operators.arguments import site_count
from tndsl.operators.automaton import RESERVED, automaton
from tndsl.operators.chain import Chain, spaces_of
from tndsl.operators.components import components_of
from tndsl.operators.hermiticity import require_hermitian
from tndsl.operators.legs import line
from tndsl.operators.mpo import Column, Pieces
from tndsl.operators.strings import passing
from tndsl.operators.sums import OperatorSum, PlacedTerm
from tndsl.operators.terms import checked_on_any_sites, library
from tndsl.support.errors import AccuracyWarning, Error, counted
from tndsl.symmetry.base import Charge
from tndsl.tensor.space import Space, fused
from tndsl.tensor.tensor import Tensor

_MAX_PERIOD = 24  # cells, within which the charges must be seen to repeat


@dataclass(frozen=True)
class UnitCell:
    chain: Chain  # its sites, and the terms that begin on them
    background: Space
    h: Pieces  # on the sites with their background

    @classmethod
    def of(cls, h: Any, cell: Any, total: Any) -> Self:
        """Check a user's arguments."""
        chain = _chain(h, None if cell is None else site_count(cell, 1, "cell"))
        symmetry = chain.symmetry
        charge = symmetry.vacuum if total is None else symmetry.charge(total)
        if symmetry.dim(charge) > 1 + 1e-9:
            raise Error(
                f"a cell cannot have the total charge {symmetry.format(charge)}, which is not Abelian",
                "`total` fixes what adds up from cell to cell, such as the number of particles",
            )
        background = line(symmetry, symmetry.dual(charge))
        _require_repeating(chain.sites, background, total is None)
        components = automaton(chain.sites, chain.terms, chain.scale)
        pieces = [column.piece for column in map(Column, chain.sites, components)]
        if charge != symmetry.vacuum:
            pieces[-1] = library("infinite").fuse_sites(pieces[-1], passing(pieces[-1].inputs[1], background))
        return cls(chain, background, Pieces(chain.scale, tuple(pieces)))

    @property
    def sites(self) -> list[Space]:
        """With the background."""
        return [piece.outputs[1] for piece in self.h.tensors]


def apart_from_background(a: Tensor, site: Space, background: Space) -> tuple[Tensor, Tensor]:
    """The isometry of a cell's last site as two: one for the site, and one for the background."""
    split = Tensor.identity([site, background], [a.outputs[1]])
    whole, legs = library("mps").act(split, a), (a.outputs[0], site)
    return Tensor.identity(legs, [fused(*legs)]), whole.regroup([fused(*legs), background], a.inputs)


def reach_in_cells(pieces: Sequence[Tensor]) -> int:
    """After how many cells every term that has begun has also ended."""
    links = [_links(piece, piece.symmetry.vacuum) for piece in pieces]
    still_open = {a for a, _ in links[0]}
    for cells in range(1, len(still_open) + 2):
        for pairs in links:
            still_open = {b for a, b in pairs if a in still_open}
        if not still_open:
            return cells
    raise Error("the terms of the Hamiltonian never end")


def _links(piece: Tensor, vacuum: Charge) -> set[tuple[Any, Any]]:
    """The pairs of open channels that a piece joins. The first two of the vacuum are not open."""
    return {
        ((a, i), (b, j))
        for (a, b), array in components_of(piece).items()
        for i, j in zip(*abs(array).max(axis=1).nonzero(), strict=True)
        if (a != vacuum or i >= RESERVED) and (b != vacuum or j >= RESERVED)
    }


def _chain(h: Any, cell: int | None) -> Chain:
    if isinstance(h, OperatorSum):
        terms = list(h._terms)
        if not terms:
            raise Error("`h` is an empty sum")
        cell = cell or 1 + max(term.places[0] for term in terms)
        for term in terms:
            if term.places[0] >= cell:
                raise Error(
                    f"{term} begins outside the cell of {counted(cell, 'site')}",
                    "a sum holds the terms that begin in one cell, and they may reach into the next ones",
                )
    else:
        listed = list(h) if isinstance(h, list | tuple) else [h]
        if not listed:
            raise Error("`h` is an empty list")
        checked = [checked_on_any_sites(o, f"h[{i}]" if o is not h else "h") for i, o in enumerate(listed)]
        cell = cell or len(checked)
        if cell % len(checked):
            raise Error(
                f"`h` lists {len(checked)} terms, which cannot repeat in a cell of {counted(cell, 'site')}",
                f"make `cell` a multiple of {len(checked)}",
            )
        operators = checked * (cell // len(checked))
        terms = [PlacedTerm(o, tuple(range(i, i + len(o.outputs)))) for i, o in enumerate(operators)]
    folded = [replace(term, places=tuple(place % cell for place in term.places)) for term in terms]
    chain = Chain(spaces_of(folded, cell), tuple(terms), is_sum=True)
    cells = 1 + max(term.places[-1] for term in terms) // cell
    require_hermitian(replace(chain, sites=chain.sites * (cells + 1)))
    return chain


def _require_repeating(sites: Sequence[Space], background: Space, is_default: bool) -> None:
    """The charges of a bond must be able to come back after any large number of cells."""
    symmetry, step = background.symmetry, fused(*sites, background).sectors
    reached, returns = {symmetry.vacuum}, []
    for cells in range(1, _MAX_PERIOD + 1):
        reached = {c for a in reached for b in step for c in symmetry.fuse(a, b)}
        if symmetry.vacuum in reached:
            returns.append(cells)
            if gcd(*returns) == 1:
                break
        if len(reached) > 2000:
            break
    (total,) = background.dual.sectors
    if gcd(*returns) != 1:
        cure = f"take cell={gcd(*returns) * len(sites)}" if returns else "change `total` or `cell`"
        raise Error(
            f"a cell of {counted(len(sites), 'site')} with the total charge {symmetry.format(total)} cannot "
            "repeat: the charges on its two ends would differ",
            cure,
        )
    is_empty = step.get(symmetry.vacuum) == 1 and all(
        symmetry.dual(a) not in step for a in step if a != total
    )
    if is_default and is_empty and len(step) > 1 and symmetry.charges is None:
        warnings.warn(
            "vumps was given no `total`, so it takes the vacuum, which only the empty chain has; "
            "give the charge of one cell, such as its number of particles",
            AccuracyWarning,
            stacklevel=4,
        )
