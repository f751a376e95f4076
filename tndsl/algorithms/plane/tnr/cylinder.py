"""The transfer matrix of a checkerboard on a thin cylinder, in each topological sector.

The states of a sector Z are those of two legs with the total charge Z, as in `algorithms/sectors.py`. A line
that closes round the cylinder crosses Z by its half-braiding, so the faces themselves need no braiding.
"""

import math
from functools import partial
from typing import Literal

import numpy as np

from tndsl.algorithms.conformal import spin_from_twist
from tndsl.linalg.eigensolver import eigs
from tndsl.operators.legs import line
from tndsl.operators.terms import library, real_if_close
from tndsl.support.errors import Error
from tndsl.symmetry.base import Braiding, Charge, Symmetry
from tndsl.symmetry.center.drinfeld import Center
from tndsl.tensor.space import Space, fused
from tndsl.tensor.tensor import Tensor

Shape = Literal["rows", "diagonal"]

FACES: dict[Shape, int] = {"rows": 4, "diagonal": 2}  # in one transfer matrix
FAINT = 1e-6  # a transfer matrix this small may be mere rounding, in which `eigs` finds nothing


class Cylinders:
    """The sectors are the charges of the centre. A symmetry with too many has those of its own braiding."""

    def __init__(self, symmetry: Symmetry) -> None:
        self._symmetry, self._center = symmetry, _center_of(symmetry)
        self.labels: Symmetry = self._center or symmetry
        self._crossings: dict[tuple[Charge, Space], Tensor] = {}

    def sectors(self, face: Tensor) -> list[Charge]:
        charges = self._center.charges if self._center else fused(*face.inputs).sectors
        return sorted(charges or (), key=self.labels.order)

    def spin(self, sector: Charge) -> float:
        return spin_from_twist(self.labels.twist(sector))

    def levels(self, a: Tensor, b: Tensor, shape: Shape, sector: Charge, count: int) -> list[float]:
        """ln |λ| of the leading eigenvalues, the largest first. There are fewer if the legs hold no more."""
        networks = library("tnr")
        legs: tuple[Space, ...]
        if shape == "rows":
            network, legs, closing = networks.rows, (a.inputs[0], b.inputs[0]), b.outputs[0]
        else:
            network, legs, closing = networks.diagonal, a.inputs, b.outputs[1]
        start = Tensor.random(legs, [self._space(sector)], seed=0)
        if not start.size:
            return []
        crossings = (self._crossing(sector, leg.dual) for leg in (a.outputs[0], closing))
        transfer = partial(network, a, b, *crossings)
        try:
            values, _ = eigs(transfer, start, count, tolerance=1e-9)
        except Error:
            if transfer(start).norm() > FAINT * start.norm():
                raise
            return []
        return [math.log(abs(value)) for value in values if value]

    def _space(self, sector: Charge) -> Space:
        return Space(self._symmetry, self._center.underlying(sector) if self._center else {sector: 1})

    def _crossing(self, sector: Charge, leg: Space) -> Tensor:
        """The half-braiding c[w z; z w] of a whole leg w."""
        if (sector, leg) not in self._crossings:
            z = self._space(sector)
            if self._center:
                crossing = _half_braiding(self._center, sector, z, leg)
            else:
                crossing = library("tnr").braided(leg, z)
            self._crossings[sector, leg] = real_if_close(crossing)
        return self._crossings[sector, leg]


def _half_braiding(center: Center, sector: Charge, z: Space, leg: Space) -> Tensor:
    total = Tensor.zeros([leg, z], [z, leg])
    for charge, count in leg.sectors.items():
        one = line(leg.symmetry, charge)
        crossing = Tensor.from_blocks([one, z], [z, one], center.half_braiding(sector, charge))
        for column in np.eye(count)[:, :, None]:
            total += library("tnr").lifted(crossing, Tensor.from_blocks([leg], [one], {charge: column}))
    return total


def _center_of(symmetry: Symmetry) -> Center | None:
    try:
        center = Center(symmetry)
        center.half_braiding(center.vacuum, symmetry.vacuum)  # which refuses a tube algebra that is too large
    except Error:
        if symmetry.braiding is Braiding.NONE:
            raise
        return None
    return center
