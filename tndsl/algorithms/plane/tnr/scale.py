"""The lattice after a step of coarse-graining."""

import math
from dataclasses import dataclass
from typing import Self

from tndsl.algorithms.plane.faces import cancelled
from tndsl.algorithms.plane.tnr.cutting import CUTOFF
from tndsl.operators.terms import library
from tndsl.tensor.tensor import Tensor


@dataclass(frozen=True)
class Scale:
    """A checkerboard of two faces, kept as the triangles that they are made of, which take far less room.

    Four triangles stand for two equal faces. A face covers two of the step before, and has been divided by
    exp(`log_norm`). `discarded_weight` is the squared relative error of the step.
    """

    triangles: tuple[Tensor, ...]
    log_norm: float
    discarded_weight: float

    @classmethod
    def normalised(cls, triangles: tuple[Tensor, ...], discarded_weight: float) -> Self:
        norms = [face.norm() for face in cls(triangles, 0.0, 0.0).faces()]
        for k, norm in enumerate(norms[: len(triangles) // 4]):
            if not norm > CUTOFF * math.prod(y.norm() for y in triangles[4 * k : 4 * k + 4]):
                raise cancelled()
        scaled = tuple(y / norms[i // 4] ** 0.25 for i, y in enumerate(triangles))
        return cls(scaled, sum(map(math.log, norms)) / 2, discarded_weight)

    def faces(self) -> tuple[Tensor, Tensor]:
        networks = library("tnr")
        a = networks.square(*self.triangles[:4])
        if len(self.triangles) == 4:
            return a, a
        return a, networks.turned(networks.square(*self.triangles[4:]))
