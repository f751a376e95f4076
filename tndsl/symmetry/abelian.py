"""Symmetries whose charges add: Trivial, Z(n), U1, Fermion and the Abelian anyons."""

import numpy as np

from tndsl.support.errors import Error
from tndsl.symmetry.base import Braiding, Charge, Symmetry
from tndsl.symmetry.derived import derived, recomputed
from tndsl.symmetry.labels import format_label, halve, quote, read_label
from tndsl.symmetry.phases import phase

MAX_ORDER = 1_000_000
MAX_CHARGE = 10**12  # sums of half-integers stay exact as floats


def whole_number(value: object, what: str, largest: int, smallest: int = 1) -> int:
    """A family's parameter, from `smallest` to `largest`."""
    number = None if isinstance(value, str) else read_label(value)
    if not isinstance(number, int) or not smallest <= number <= largest:
        raise Error(f"{what} is a whole number from {smallest} to {largest}, not {quote(value)}")
    return number


class _Abelian(Symmetry):
    vacuum = 0
    braiding = Braiding.BOSONIC
    plain = True
    has_dense = True

    @recomputed
    def named_charges(self) -> dict[str, Charge]:
        return {}

    def f_symbol(self, a: Charge, b: Charge, c: Charge, d: Charge, e: Charge, f: Charge) -> float:
        return 1.0

    def r_symbol(self, a: Charge, b: Charge, c: Charge) -> complex:
        return 1.0

    def dim(self, a: Charge) -> float:
        return 1.0

    def clebsch_gordan(self, a: Charge, b: Charge, c: Charge) -> np.ndarray:
        if not self.has_dense:
            return super().clebsch_gordan(a, b, c)
        return np.ones((1, 1, 1, self.fuse(a, b).get(c, 0)))


class U1(_Abelian):
    """A conserved number, whole or half-integer."""

    def fuse(self, a: Charge, b: Charge) -> dict[Charge, int]:
        c = a + b
        return {c if c % 1 else int(c): 1}

    def dual(self, a: Charge) -> Charge:
        return -a

    def order(self, a: Charge) -> float:
        return a or -np.inf

    def charge(self, value: object) -> Charge:
        label = read_label(value)
        if isinstance(label, int | float) and abs(label) <= MAX_CHARGE:
            return label
        raise self._no_charge(
            value, f"its charges are the integers and half-integers up to ±{MAX_CHARGE:.0e}"
        )


class Z(_Abelian):
    """The integers modulo n."""

    def __init__(self, n: int) -> None:
        self.n = whole_number(n, f"the n of {type(self).__name__}", MAX_ORDER)

    @derived
    def charges(self) -> tuple[int, ...]:
        return tuple(range(self.n))

    def fuse(self, a: int, b: int) -> dict[int, int]:
        return {(a + b) % self.n: 1}

    def dual(self, a: int) -> int:
        return -a % self.n

    def order(self, a: int) -> int:
        return a

    def charge(self, value: object) -> int:
        label = read_label(value)
        if isinstance(label, int):
            return label % self.n
        raise self._no_charge(value, f"its charges are the integers modulo {self.n}")

    def __repr__(self) -> str:
        return f"Z({self.n})"


class Trivial(Z):
    """No symmetry: plain dense tensors."""

    def __init__(self) -> None:
        super().__init__(1)

    def charge(self, value: object) -> int:
        if read_label(value) != 0:
            raise self._no_charge(value, "its only charge is 0")
        return 0

    def __repr__(self) -> str:
        return "Trivial"


class Fermion(Z):
    """Fermion parity: exchanging two odd charges gives -1."""

    braiding = Braiding.FERMIONIC
    plain = False

    def __init__(self) -> None:
        super().__init__(2)

    def r_symbol(self, a: int, b: int, c: int) -> float:
        return -1.0 if a and b else 1.0

    def __repr__(self) -> str:
        return "Fermion"


class ZAnyon(Z):
    """Z(n) with R = e^(2πi p a b / n). A half-integer p needs F = -1 where a is odd and b + c wraps."""

    plain = False
    has_dense = False

    def __init__(self, n: int, p: float) -> None:
        super().__init__(n)
        number = None if isinstance(p, str) else read_label(p)
        if not isinstance(number, int | float):
            raise Error(f"the p of ZAnyon is an integer or a half-integer, not {quote(p)}")
        self._twice_p = int(2 * number) % (2 * self.n)
        if self._twice_p % 2 and self.n % 2:
            raise Error(f"the p of ZAnyon can be a half-integer only when n is even, and n is {self.n}")
        self.p = halve(self._twice_p)
        symmetric = {0: Braiding.BOSONIC, self.n: Braiding.FERMIONIC}
        self.braiding = symmetric.get(self._twice_p, Braiding.ANYONIC)

    def f_symbol(self, a: int, b: int, c: int, d: int, e: int, f: int) -> float:
        return -1.0 if self._twice_p * a % 2 and b + c >= self.n else 1.0

    def r_symbol(self, a: int, b: int, c: int) -> complex:
        return phase(self._twice_p * a * b, 2 * self.n)

    def __repr__(self) -> str:
        return f"ZAnyon({self.n}, {format_label(self.p)})"
