"""The four ways in which wires may cross."""

from enum import Enum
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from tndsl.symmetry.base import Symmetry

TOLERANCE = 1e-6  # lets symbols of eight digits pass


class Braiding(Enum):
    """From the most restrictive to the least."""

    NONE = "none"  # no crossings at all
    ANYONIC = "anyonic"  # over and under differ
    FERMIONIC = "fermionic"  # over and under agree, but some twist is -1
    BOSONIC = "bosonic"  # wires cross freely


def classify(symmetry: "Symmetry") -> Braiding:
    """Read the kind of braiding off the R symbols."""
    charges = symmetry.charges or symmetry.sample()
    for a, b in product(charges, repeat=2):
        for c, count in symmetry.fuse(a, b).items():
            monodromy = symmetry.r_array(a, b, c) @ symmetry.r_array(b, a, c)
            if abs(monodromy - np.eye(count)).max() > TOLERANCE:
                return Braiding.ANYONIC
    return Braiding.BOSONIC if all(symmetry.twist(a).real > 0 for a in charges) else Braiding.FERMIONIC
