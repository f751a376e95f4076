"""Symmetries: charges, and the N, F and R symbols that say how they fuse, recouple and cross.

Start with `ring.py` (charges and fusion), `category.py` (F and R) and `base.py`, whose `Symmetry` adds what
makes them a value. `anyons.py` is the shortest built-in family. A user's class or category file is checked by
`checks.py`, compared by `identity.py` and stored by `record.py`.
"""

from tndsl.symmetry.a4 import A4
from tndsl.symmetry.abelian import U1, Fermion, Trivial, Z, ZAnyon
from tndsl.symmetry.anyons import Fibonacci, Ising
from tndsl.symmetry.base import Braiding, Charge, Product, Symmetry
from tndsl.symmetry.center.drinfeld import Center
from tndsl.symmetry.checks import verify
from tndsl.symmetry.gauge import unitary_gauge
from tndsl.symmetry.groups.dihedral import O2, Dihedral
from tndsl.symmetry.groups.finite import Group
from tndsl.symmetry.groups.special_unitary import SU
from tndsl.symmetry.mirroring import mirror
from tndsl.symmetry.su2 import SU2, SU2k
from tndsl.symmetry.tambara_yamagami import TambaraYamagami

__all__ = [
    "A4",
    "O2",
    "SU",
    "SU2",
    "U1",
    "Braiding",
    "Center",
    "Charge",
    "Dihedral",
    "Fermion",
    "Fibonacci",
    "Group",
    "Ising",
    "Product",
    "SU2k",
    "Symmetry",
    "TambaraYamagami",
    "Trivial",
    "Z",
    "ZAnyon",
    "mirror",
    "unitary_gauge",
    "verify",
]
