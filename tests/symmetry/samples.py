"""Symmetries as users write them, and category files made from any symmetry."""

import cmath
from dataclasses import dataclass
from itertools import permutations, product

import numpy as np

from tndsl.symmetry import A4, Symmetry

LONG = "a b c d e f alpha beta mu nu"
INTERLEAVED = "a b c d alpha e beta mu f nu"
SHORT = "a b c d e f"


class Semion(Symmetry):
    charges = (1, "s")

    def fuse(self, a, b):
        return {1 if a == b else "s": 1}

    def f_symbol(self, a, b, c, d, e, f):
        return -1 if a == b == c == "s" else 1

    def r_symbol(self, a, b, c):
        return 1j if a == b == "s" else 1


@dataclass(frozen=True)
class Clock(Symmetry):
    n: int
    p: int

    @property
    def charges(self):
        return range(self.n)

    def fuse(self, a, b):
        return {(a + b) % self.n: 1}

    def f_symbol(self, a, b, c, d, e, f):
        return 1

    def r_symbol(self, a, b, c):
        return cmath.exp(2j * cmath.pi * self.p * a * b / self.n)


class Permutations(Symmetry):
    """Fusion is the product in S3, which does not commute."""

    charges = tuple(permutations(range(3)))

    def fuse(self, a, b):
        return {tuple(a[i] for i in b): 1}

    def f_symbol(self, a, b, c, d, e, f):
        return 1


class Flux(Symmetry):
    """Infinitely many charges, with any exchange angle."""

    vacuum = 0

    def __init__(self, angle):
        self.angle = angle

    def fuse(self, a, b):
        return {a + b: 1}

    def f_symbol(self, a, b, c, d, e, f):
        return 1

    def r_symbol(self, a, b, c):
        return cmath.exp(1j * self.angle * a * b)

    def dual(self, a):
        return -a

    def order(self, a):
        return abs(a), a

    def charge(self, value):
        return int(value)


class RotatedA4(Symmetry):
    """A4 in a random complex basis of vertices, where no transpose or conjugate goes unnoticed."""

    charges = A4.charges
    has_dense = True

    def __init__(self):
        self._group = A4()
        self._vertices = {}
        random = np.random.default_rng(1)
        for a, b in product(self.charges, repeat=2):
            for c, n in self.fuse(a, b).items():
                unitary = np.linalg.qr(random.normal(size=(n, n)) + 1j * random.normal(size=(n, n)))[0]
                self._vertices[a, b, c] = self._group.clebsch_gordan(a, b, c) @ (
                    np.eye(1) if 1 in (a, b) else unitary
                )

    def fuse(self, a, b):
        return self._group.fuse(a, b)

    def clebsch_gordan(self, a, b, c):
        return self._vertices[a, b, c]

    def f_symbol(self, a, b, c, d, e, f):
        v = self._vertices
        trees = v[a, b, e], v[e, c, d], v[b, c, f].conj(), v[a, f, d].conj()
        return np.einsum("abeA,ecdB,bcfM,afdN->ABMN", *trees) / self.dim(d)

    def r_symbol(self, a, b, c):
        v = self._vertices
        return np.einsum("abcM,bacN->MN", v[a, b, c], v[b, a, c].conj()) / self.dim(c)


def listing(symmetry, layout, digits=17):
    """The text of a category file: of F if the layout has a column `d`, and else of R."""
    columns = layout.split()
    symbol, letters, vertices = (
        (symmetry.f_array, "abcdef", ["alpha", "beta", "mu", "nu"])
        if "d" in columns
        else (symmetry.r_array, "abc", ["mu", "nu"])
    )
    lines = []
    for labelled in product(enumerate(symmetry.charges), repeat=len(letters)):
        numbers, charges = zip(*labelled, strict=True)
        for place, value in np.ndenumerate(symbol(*charges)):
            index = dict(zip([*letters, *vertices], numbers + place, strict=True))
            cells = [str(index[name] + 1) for name in columns]
            lines.append(" ".join([*cells, f"{value.real:.{digits}f}", f"{value.imag:.{digits}f}"]))
    return "\n".join(lines) + "\n"
