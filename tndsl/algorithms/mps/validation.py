"""Checks that tensors from a user or a file form the state of a given chain."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tndsl.operators.legs import line
from tndsl.operators.mpo import Pieces, reserved_channels
from tndsl.support.errors import Error
from tndsl.tensor.space import Space, fused
from tndsl.tensor.tensor import Tensor


def require_joined(tensors: Sequence[Any]) -> None:
    """Refuse tensors that do not form a chain from the vacuum to a single charge."""
    if not tensors:
        raise Error("an MPS needs a tensor for each site, and there is none")
    for i, a in enumerate(tensors):
        if not isinstance(a, Tensor) or (len(a.outputs), len(a.inputs)) != (2, 1):
            raise Error(f"tensor {i} of the MPS must have the type `Left Site <- Right`")
        if a.outputs[0] != (bond := tensors[i - 1].inputs[0] if i else line(a.symmetry)):
            raise Error(f"the left bond of tensor {i} of the MPS must be {bond}, not {a.outputs[0]}")
    if (end := tensors[-1].inputs[0]).is_dual or list(end.sectors.values()) != [1]:
        raise Error(f"the last bond of an MPS is its total charge, once, and cannot be {end}")


def require_fit(tensors: Sequence[Tensor], sites: Sequence[Space], end: Space, what: str) -> None:
    """Refuse a state of another chain or of another total charge."""
    require_joined(tensors)
    if len(tensors) != len(sites):
        raise Error(f"{what} has {len(tensors)} sites, and the chain has {len(sites)}")
    for i, (a, site) in enumerate(zip(tensors, sites, strict=True)):
        if (leg := a.outputs[1]) != site:
            raise Error(
                f"site {i} is {leg} of {leg.symmetry} in {what}, and {site} of {site.symmetry} in `h`"
            )
    if (found := tensors[-1].inputs[0]) != end:
        charges = [end.symmetry.format(*leg.sectors) for leg in (found, end)]
        raise Error(f"{what} has the total charge {charges[0]}, not {charges[1]}")


def require_isometries(tensors: Sequence[Tensor]) -> None:
    for i, a in enumerate(tensors):
        rows, columns = fused(*a.outputs).sectors, a.inputs[0].sectors
        fits = columns and all(rows.get(charge, 0) >= n for charge, n in columns.items())
        with np.errstate(over="ignore", invalid="ignore"):
            if not (fits and (a.adjoint() @ a - Tensor.identity(a.inputs)).norm() < 1e-8):
                raise Error(f"tensor {i} of the MPS is not an isometry")


def require_operator_on(stored: tuple[Any, ...], sites: Sequence[Space]) -> Pieces:
    """Refuse stored values that are not the unit and the pieces of an MPO on these sites."""
    unit, tensors = stored if len(stored) == 2 else (None, None)
    if (
        isinstance(unit, float)
        and np.isfinite(unit)
        and isinstance(tensors, tuple)
        and len(tensors) == len(sites)
    ):
        channel = ends = reserved_channels(sites[0].symmetry)
        for piece, site in zip(tensors, sites, strict=True):
            if (
                not isinstance(piece, Tensor)
                or piece.outputs != (channel, site)
                or piece.inputs[:-1] != (site,)
            ):
                break
            channel = piece.inputs[-1]
        else:
            if channel == ends:
                return Pieces(unit, tensors)
    raise Error("the Hamiltonian that is stored with the MPS does not fit its sites")
