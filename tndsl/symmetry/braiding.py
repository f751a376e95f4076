"""The four ways in which wires may cross."""

from collections.abc import Sequence
from enum import Enum
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from tndsl.support.errors import Error
from tndsl.symmetry.labels import Charge

if TYPE_CHECKING:
    from tndsl.symmetry.base import Symmetry

TOLERANCE = 1e-6  # lets symbols of eight digits pass


class Braiding(Enum):
    """From the most restrictive to the least."""

    NONE = "none"  # no crossings at all
    ANYONIC = "anyonic"  # over and under differ
    FERMIONIC = "fermionic"  # over and under agree, but some twist is -1
    BOSONIC = "bosonic"  # wires cross freely


def classify(symmetry: "Symmetry", charges: Sequence[Charge]) -> Braiding:
    """Read the kind of braiding off the R symbols."""
    symmetric = True
    for a, b in product(charges, repeat=2):
        for c, count in symmetry.fuse(a, b).items():
            if symmetry.fuse(b, a).get(c) != count:
                x, y = symmetry.format(a), symmetry.format(b)
                raise Error(f"{symmetry} cannot have R symbols, because {x} ⊗ {y} is not {y} ⊗ {x}")
            monodromy = symmetry.r_array(a, b, c) @ symmetry.r_array(b, a, c)
            if abs(monodromy - np.eye(count)).max() > TOLERANCE:
                symmetric = False
    if not symmetric:
        return Braiding.ANYONIC
    return Braiding.BOSONIC if all(symmetry.twist(a).real > 0 for a in charges) else Braiding.FERMIONIC
