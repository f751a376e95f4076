"""Small optimised states that several test files share."""

from functools import cache
from pathlib import Path

import numpy as np

import tndsl as tn

BOUNDARY_FIXTURE = Path(__file__).parent / "fixtures" / "boundary_mera_v1.npz"
FIBONACCI = tn.symmetry("Fibonacci")
GOLDEN = tn.anyon_chain("tau", symmetry=FIBONACCI)
GOLDEN_ENERGY, ISING_ENERGY = 5**0.5 - 3, -4 / np.pi


@cache
def golden():
    return tn.scale_invariant_mera(GOLDEN, {1: 2, "tau": 3}, 60, layers=2, attempts=2)


def ising(spelling="Z(2)"):
    return _ising(spelling)


@cache
def _ising(spelling):
    """Bond {0: 2, 1: 2}, modified binary. By Jordan and Wigner, fermions have the same blocks as spins."""
    symmetry, stored = tn.symmetry(spelling), tn.load(BOUNDARY_FIXTURE).bulk._to_stored()

    def respelled(t):
        legs = ([tn.Space(symmetry, leg.sectors) for leg in side] for side in (t.outputs, t.inputs))
        return tn.Tensor.from_blocks(*legs, t.blocks)

    layers = [list(map(respelled, layer)) for layer in stored["layers"]]
    return tn.ScaleInvariantMERA._from_stored(stored | {"h": tn.ising(1, symmetry), "layers": layers}, 1)
