"""The boundaries from which CTMRG can start.

A boundary whose bond holds several charges is a sum of boundaries, which share `max_dim` and compete for it.
So a single charge is tried first, then two that alternate, and only then all of them together.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from tndsl.algorithms.plane.environment import Environment, Grid, turns
from tndsl.algorithms.plane.tiling import SIDES, Tiling
from tndsl.operators.legs import line
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor


def needs_sublattices(faces: Sequence[Tensor]) -> bool:
    """Whether the charges must alternate along a boundary, as they do if every leg is a spin 1/2."""
    turned = turns(faces)
    return not any(_fits(bond, bond, turned) for bond in _lines(turned))


def first_boundaries(tiling: Tiling, faces: Grid) -> Iterator[Environment]:
    """Every boundary that the legs allow, the simplest first."""
    lines = _lines(faces)
    choices = [(bond, bond) for bond in lines]
    if tiling.checkered() == tiling:
        choices += [(lines[0], bond) for bond in lines[1:]]
    choices.append((sum(lines[1:], lines[0]),) * 2)
    for even, odd in choices:
        if _fits(even, odd, faces):
            boundary = Environment([[] for _ in SIDES], [[] for _ in SIDES])
            for side, site in np.ndindex(4, len(tiling.sites)):
                before, after = (odd, even) if (side + sum(tiling.place_of(site))) % 2 else (even, odd)
                boundary.corners[side].append(_positive([before], [before]))
                boundary.edges[side].append(_positive([before], [faces[side][site].outputs[1], after]))
            yield boundary


def _lines(faces: Grid) -> list[Space]:
    """The vacuum, and each charge that a leg carries."""
    symmetry = faces[0][0].symmetry
    charges = {symmetry.vacuum, *(c for leg in _legs(faces) for c in leg.sectors)}
    return [line(symmetry, charge) for charge in sorted(charges, key=symmetry.order)]


def _legs(faces: Grid) -> set[Space]:
    return {t.outputs[1] for side in faces for t in side}


def _fits(even: Space, odd: Space, faces: Grid) -> bool:
    return all(
        Tensor.zeros([a], [leg, b]).size for a, b in ((even, odd), (odd, even)) for leg in _legs(faces)
    )


def _positive(outputs: list[Space], inputs: list[Space]) -> Tensor:
    """The entries differ, to break any symmetry that the charges do not hold, and alike on all four sides."""
    like = Tensor.zeros(outputs, inputs)
    return Tensor.from_vector(1 / (1 + np.arange(like.size)), like)
