"""The Fibonacci and Ising anyons."""

import math

from tndsl.symmetry.base import Braiding, Charge, Symmetry
from tndsl.symmetry.derived import recomputed
from tndsl.symmetry.phases import phase

PHI = (1 + math.sqrt(5)) / 2


class Fibonacci(Symmetry):
    """τ ⊗ τ = 1 ⊕ τ."""

    charges = (1, "tau")
    braiding = Braiding.ANYONIC

    @recomputed
    def named_charges(self) -> dict[str, Charge]:
        return {"tau": "tau", "τ": "tau"}

    def fuse(self, a: Charge, b: Charge) -> dict[Charge, int]:
        if a == 1 or b == 1:
            return {b if a == 1 else a: 1}
        return {1: 1, "tau": 1}

    def dim(self, a: Charge) -> float:
        return 1.0 if a == 1 else PHI

    def f_symbol(self, a: Charge, b: Charge, c: Charge, d: Charge, e: Charge, f: Charge) -> float:
        if 1 in (a, b, c, d):
            return 1.0
        if e != f:
            return PHI**-0.5
        return 1 / PHI if e == 1 else -1 / PHI

    def r_symbol(self, a: Charge, b: Charge, c: Charge) -> complex:
        if a == 1 or b == 1:
            return 1.0
        return phase(-2, 5) if c == 1 else phase(3, 10)


class Ising(Symmetry):
    """σ ⊗ σ = 1 ⊕ ψ, σ ⊗ ψ = σ and ψ ⊗ ψ = 1."""

    charges = (1, "sigma", "psi")
    braiding = Braiding.ANYONIC

    @recomputed
    def named_charges(self) -> dict[str, Charge]:
        return {"sigma": "sigma", "psi": "psi", "σ": "sigma", "ψ": "psi"}

    def fuse(self, a: Charge, b: Charge) -> dict[Charge, int]:
        if a == 1 or b == 1:
            return {b if a == 1 else a: 1}
        if a != b:
            return {"sigma": 1}
        return {1: 1, "psi": 1} if a == "sigma" else {1: 1}

    def dim(self, a: Charge) -> float:
        return math.sqrt(2) if a == "sigma" else 1.0

    def f_symbol(self, a: Charge, b: Charge, c: Charge, d: Charge, e: Charge, f: Charge) -> float:
        if a == b == c == d == "sigma":
            return -math.sqrt(0.5) if e == f == "psi" else math.sqrt(0.5)
        return -1.0 if a == c and b == d and {a, b} == {"sigma", "psi"} else 1.0

    def r_symbol(self, a: Charge, b: Charge, c: Charge) -> complex:
        if a == 1 or b == 1:
            return 1.0
        if a != b:
            return -1j
        if a == "psi":
            return -1.0
        return phase(-1, 16) if c == 1 else phase(3, 16)
