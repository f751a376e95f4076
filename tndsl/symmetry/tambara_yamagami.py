"""The Tambara-Yamagami categories: Z(n), and the Kramers-Wannier duality of the n-state clock model."""

import math

from tndsl.support.errors import Error
from tndsl.symmetry.abelian import whole_number
from tndsl.symmetry.base import Braiding, Charge, Symmetry
from tndsl.symmetry.derived import derived, recomputed
from tndsl.symmetry.labels import quote, read_label
from tndsl.symmetry.phases import phase

MAX_STATES = 1000
SIGMA = "sigma"


class TambaraYamagami(Symmetry):
    """The integers modulo n, and a charge `sigma` with σ ⊗ σ = 0 ⊕ 1 ⊕ … ⊕ (n - 1). Wires cannot cross.

    With χ(a, b) = e^(2πi a b / n), F(a, σ, b; σ) = F(σ, a, σ; b) = χ(a, b), and F(σ, σ, σ; σ) is the matrix
    sign χ(e, f)* / √n. Every other F symbol is 1.

    Parameters
    ----------
    n : int
    sign : int
        1 or -1, the Frobenius-Schur indicator of σ.

    Examples
    --------
    >>> tn.symmetry("TambaraYamagami(3, 1)").fuse("sigma", "sigma")
    {0: 1, 1: 1, 2: 1}
    """

    braiding = Braiding.NONE

    def __init__(self, n: int, sign: int) -> None:
        self.n = whole_number(n, "the n of TambaraYamagami", MAX_STATES)
        self.sign = None if isinstance(sign, str) else read_label(sign)
        if self.sign not in (1, -1):
            raise Error(f"the sign of TambaraYamagami is 1 or -1, not {quote(sign)}")

    @derived
    def charges(self) -> tuple[Charge, ...]:
        return (*range(self.n), SIGMA)

    @recomputed
    def named_charges(self) -> dict[str, Charge]:
        return {SIGMA: SIGMA, "σ": SIGMA}

    def charge(self, value: object) -> Charge:
        label = read_label(value)
        return label % self.n if isinstance(label, int) else super().charge(value)

    def fuse(self, a: Charge, b: Charge) -> dict[Charge, int]:
        if a == b == SIGMA:
            return dict.fromkeys(range(self.n), 1)
        return {SIGMA if SIGMA in (a, b) else (a + b) % self.n: 1}

    def dual(self, a: Charge) -> Charge:
        return a if a == SIGMA else -a % self.n

    def dim(self, a: Charge) -> float:
        return math.sqrt(self.n) if a == SIGMA else 1.0

    def f_symbol(self, a: Charge, b: Charge, c: Charge, d: Charge, e: Charge, f: Charge) -> complex:
        match a == SIGMA, b == SIGMA, c == SIGMA:
            case False, True, False:
                return phase(a * c, self.n)
            case True, False, True:
                return phase(b * d, self.n)
            case True, True, True:
                return self.sign * phase(-e * f, self.n) / math.sqrt(self.n)
        return 1.0

    def __repr__(self) -> str:
        return f"TambaraYamagami({self.n}, {self.sign})"
