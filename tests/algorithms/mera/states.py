"""Small optimised states that several test files share."""

from functools import cache

import numpy as np

import tndsl as tn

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
    h = tn.ising(symmetry=tn.symmetry(spelling))
    return tn.scale_invariant_mera(h, {0: 2, 1: 2}, 100, scheme="modified_binary", layers=2, attempts=2)
