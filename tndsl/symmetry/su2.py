"""Spins: SU2 and its deformation SU2k(k). Both recouple by Racah's sum, whose terms nearly cancel."""

import math
import operator
from collections.abc import Callable
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext
from typing import Any

import numpy as np

from tndsl.support.cache import cached
from tndsl.symmetry.abelian import whole_number
from tndsl.symmetry.base import Braiding, Charge, Symmetry
from tndsl.symmetry.derived import derived, recomputed
from tndsl.symmetry.labels import format_label, halve, read_label
from tndsl.symmetry.phases import phase

MAX_SPIN = 1000
MAX_LEVEL = 1_000_000


class _Spins(Symmetry):
    vacuum = 0
    _level: float = math.inf

    @recomputed
    def named_charges(self) -> dict[str, Charge]:
        return {}

    def fuse(self, a: Charge, b: Charge) -> dict[Charge, int]:
        low, high = int(2 * abs(a - b)), int(2 * min(a + b, self._level - a - b))
        if low & 1:
            return {twice / 2: 1 for twice in range(low, high + 1, 2)}
        return dict.fromkeys(range(low >> 1, (high >> 1) + 1), 1)

    def dual(self, a: Charge) -> Charge:
        return a

    def order(self, a: Charge) -> float:
        return a

    def charge(self, value: object) -> Charge:
        label, largest = read_label(value), min(self._level / 2, MAX_SPIN)
        if isinstance(label, int | float) and 0 <= label <= largest:
            return label
        raise self._no_charge(value, f"its charges are the spins 0, 1/2, … up to {format_label(largest)}")


class SU2(_Spins):
    """Spins in the Condon-Shortley convention. Symbols are exact up to one final square root."""

    braiding = Braiding.BOSONIC
    has_dense = True

    def dim(self, a: Charge) -> float:
        return 2.0 * a + 1

    def f_symbol(self, a: Charge, b: Charge, c: Charge, d: Charge, e: Charge, f: Charge) -> float:
        return _recoupling(math.factorial, operator.floordiv, a, b, c, d, e, f)

    def r_symbol(self, a: Charge, b: Charge, c: Charge) -> float:
        return -1.0 if (a + b - c) % 2 else 1.0

    def clebsch_gordan(self, a: Charge, b: Charge, c: Charge) -> np.ndarray:
        """Each axis runs from m = +j down to -j."""
        if c not in self.fuse(a, b):
            return np.zeros((int(2 * a + 1), int(2 * b + 1), int(2 * c + 1), 0))
        return _clebsch_gordan(int(2 * a), int(2 * b), int(2 * c)).copy()


class SU2k(_Spins):
    """Spins up to k/2, with every number n replaced by [n] = sin(nπ/(k+2)) / sin(π/(k+2))."""

    braiding = Braiding.ANYONIC

    def __init__(self, k: int) -> None:
        self.k = self._level = whole_number(k, "the k of SU2k", MAX_LEVEL)

    @derived
    def charges(self) -> tuple[Charge, ...]:
        return tuple(map(halve, range(self.k + 1)))

    def sample(self) -> tuple[Charge, ...]:
        return tuple(map(halve, range(min(self.k, 3) + 1)))

    def dim(self, a: Charge) -> float:
        angle = math.pi / (self.k + 2)
        return math.sin((min(2 * a, self.k - 2 * a) + 1) * angle) / math.sin(angle)

    def f_symbol(self, a: Charge, b: Charge, c: Charge, d: Charge, e: Charge, f: Charge) -> float:
        count = 1 << int(a + b + c + d + 16).bit_length()
        with localcontext(_context(count)):
            return _recoupling(_q_factorials(self.k, count).__getitem__, operator.truediv, a, b, c, d, e, f)

    def r_symbol(self, a: Charge, b: Charge, c: Charge) -> complex:
        casimirs = int(4 * (c * (c + 1) - a * (a + 1) - b * (b + 1)))
        return phase(casimirs + 4 * (self.k + 2) * int(a + b - c), 8 * (self.k + 2))

    def __repr__(self) -> str:
        return f"SU2k({self.k})"


def _recoupling(factorial: Callable[[int], Any], divide: Callable[[Any, Any], Any], *spins: Charge) -> float:
    """F = (-1)^(a+b+c+d) √([2e+1][2f+1]) {a b e; c d f}.

    Each term of the sum is (z + 1) times a multinomial coefficient, so integers divide exactly.
    """
    if 0 in spins[:4]:  # one tree on either side, and they are the same
        return 1.0
    a, b, c, d, e, f = [int(2 * spin) for spin in spins]  # doubled, so that all that follows is in integers
    lows = p, q, r, s = (a + b + e) // 2, (e + c + d) // 2, (b + c + f) // 2, (a + f + d) // 2
    u, v, w = (a + b + c + d) // 2, (a + c + e + f) // 2, (b + d + e + f) // 2
    total = 0
    for z in range(max(lows), min(u, v, w) + 1):
        term = divide(
            factorial(z + 1), math.prod(map(factorial, (z - p, z - q, z - r, z - s, u - z, v - z, w - z)))
        )
        total += -term if (z + u) % 2 else term
    # The three sides of the four triads, each taken from its half perimeter.
    gaps = u - p, u - q, u - r, u - s, v - p, v - q, v - r, v - s, w - p, w - q, w - r, w - s
    above = total * total * math.prod(map(factorial, (e + 1, f + 1, *gaps)))
    below = math.prod(map(factorial, (e, f, p + 1, q + 1, r + 1, s + 1)))
    return math.sqrt(above / below) * (-1.0 if total < 0 else 1.0)


def _context(count: int) -> Context:
    """Racah's terms stay below 7^count, so their cancellation costs fewer than `count` digits."""
    return Context(prec=count + 20, Emin=MIN_EMIN, Emax=MAX_EMAX)


@cached(size=lambda table: len(table) * (130 + len(table) // 2))
def _q_factorials(k: int, count: int) -> list[Decimal]:
    """[0]!, [1]!, … [count]!, to the precision of the current context. They vanish from [k+2]! on."""
    pi = Decimal(math.pi)
    for _ in range(count.bit_length() - 3):  # each step triples the number of correct digits
        pi += _sin(pi)
    two = _sin(2 * pi / (k + 2)) / _sin(pi / (k + 2))
    table, previous, number = [Decimal(1)], Decimal(0), Decimal(1)
    for n in range(1, count + 1):
        table.append(table[-1] * number if n < k + 2 else Decimal(0))
        previous, number = number, two * number - previous
    return table


def _sin(x: Decimal) -> Decimal:
    total, term, n = Decimal(0), x, 1
    while total + term != total:
        total += term
        term *= -x * x / ((n + 1) * (n + 2))
        n += 2
    return total


@cached(size=lambda array: array.nbytes)
def _clebsch_gordan(a: int, b: int, c: int) -> np.ndarray:
    """Racah's formula in binomials, for doubled spins; i, j, k count the steps down from m = +j."""
    comb, gap = math.comb, (a + b - c) // 2
    vertex = np.zeros((a + 1, b + 1, c + 1, 1))
    for i in range(a + 1):
        for j in range(max(0, gap - i), min(b, c + gap - i) + 1):
            k = i + j - gap
            total = sum(
                (-1) ** z * comb(gap, z) * comb(a - gap, i - z) * comb(b - gap, b - j - z)
                for z in range(min(gap, i, b - j) + 1)
            )
            above = total * total * comb(a, gap) * comb(b, gap)
            below = comb(c + gap + 1, gap) * comb(a, i) * comb(b, j) * comb(c, k)
            vertex[i, j, k] = math.sqrt(above / below) * (-1.0 if total < 0 else 1.0)
    vertex.flags.writeable = False
    return vertex
