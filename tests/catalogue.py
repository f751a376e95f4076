"""Every symmetry, for the suites that run over all of them.

`@every_case` runs a test over them. The public categories are not part of the repository: without them
`CASES` is shorter, and `@every_case` reports them as skipped.
"""

from dataclasses import dataclass
from pathlib import Path

import pytest

from tndsl.symmetry import (
    A4,
    O2,
    SU,
    SU2,
    U1,
    Center,
    Dihedral,
    Fermion,
    Fibonacci,
    Group,
    Ising,
    SU2k,
    Symmetry,
    TambaraYamagami,
    Trivial,
    Z,
    ZAnyon,
    mirror,
)
from tndsl.symmetry.category_files import load_category

PUBLIC = Path(__file__).resolve().parents[2] / "shared" / "reference" / "categories"


@dataclass(frozen=True)
class Case:
    name: str
    symmetry: Symmetry
    charges: tuple  # a few that make a small leg interesting

    def __str__(self):
        return self.name


def _case(symmetry, *charges, name=None):
    return Case(name or repr(symmetry).replace(" ", ""), symmetry, tuple(map(symmetry.charge, charges)))


CASES = [
    _case(Trivial(), 0),
    _case(Z(2), 0, 1),
    _case(Z(3), 0, 1, 2),
    _case(U1(), 0, 1, -0.5),
    _case(SU2(), 0, 0.5, 1),
    _case(Fermion(), 0, 1),
    _case(Fibonacci(), 1, "tau"),
    _case(Ising(), 1, "sigma", "psi"),
    _case(SU2k(3), 0, 0.5, 1),
    _case(ZAnyon(2, 0.5), 0, 1),
    _case(ZAnyon(3, 1), 0, 1, 2),
    _case(ZAnyon(4, 0.5), 0, 1, 2),
    _case(A4(), "omega", 3),
    _case(mirror(Fibonacci()), 1, "tau"),
    _case(Fermion() * U1() * SU2(), (0, 0, 0), (1, 1, 0.5), (0, 2, 0)),
    _case(Fibonacci() * mirror(Ising()), (1, 1), ("tau", "sigma"), (1, "psi")),
]

# Families whose symbols are computed from vertices, or are a formula in n. They add no new kind of symbol to
# those above, so they join only the suites that test a symmetry itself.
QUATERNIONS = Group([[[1j, 0], [0, -1j]], [[0, 1], [-1, 0]]])
FAMILIES = [
    _case(SU(3), [0, 0], [1, 0]),
    _case(Dihedral(3), "A2", "E1"),
    _case(O2(), "odd", 0.5),
    _case(QUATERNIONS, 1, 4, name="quaternions"),
    _case(TambaraYamagami(3, -1), 1, "sigma"),
    _case(Center(Dihedral(3)), 8, 5),
]


def _public(name, *charges):
    r = PUBLIC / f"{name}.R.txt"
    return _case(load_category(PUBLIC / f"{name}.F.txt", r if r.exists() else None), *charges, name=name)


_PUBLIC_CHARGES = {"RepA4": (2, 4), "halfE6": (2, 3), "H3": (2, 4), "VecZ3_omega": (1, 2, 3), "Fib": (1, 2)}
needs_public = pytest.mark.skipif(not PUBLIC.is_dir(), reason="the public category data is absent")
if PUBLIC.is_dir():
    CASES += [_public(name, *charges) for name, charges in _PUBLIC_CHARGES.items()]

BY_NAME = {case.name: case for case in CASES}
_ABSENT = [pytest.param(None, id=name, marks=needs_public) for name in _PUBLIC_CHARGES if name not in BY_NAME]
every_case = pytest.mark.parametrize("case", [*CASES, *_ABSENT], ids=str)
every_family = pytest.mark.parametrize("case", [*CASES, *FAMILIES, *_ABSENT], ids=str)
