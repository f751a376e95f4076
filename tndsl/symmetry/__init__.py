"""Symmetries: charges, and the N, F and R symbols that say how they fuse, recouple and cross."""

from tndsl.symmetry.a4 import A4
from tndsl.symmetry.abelian import U1, Fermion, Trivial, Z, ZAnyon
from tndsl.symmetry.anyons import Fibonacci, Ising
from tndsl.symmetry.base import Braiding, Charge, Symmetry
from tndsl.symmetry.checks import verify
from tndsl.symmetry.product import Product, mirror
from tndsl.symmetry.su2 import SU2, SU2k

__all__ = [
    "A4",
    "SU2",
    "U1",
    "Braiding",
    "Charge",
    "Fermion",
    "Fibonacci",
    "Ising",
    "Product",
    "SU2k",
    "Symmetry",
    "Trivial",
    "Z",
    "ZAnyon",
    "mirror",
    "verify",
]
