"""New symmetries from old: products, and the opposite braiding."""

import math
from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property, reduce
from itertools import product
from typing import Any

import numpy as np

from tndsl.support.cache import cached
from tndsl.support.errors import Error
from tndsl.symmetry.base import Braiding, Charge, Symmetry
from tndsl.symmetry.labels import read_label

MAX_FACTORS = 32
MAX_LISTED = 1_000_000


class Product(Symmetry):
    """Independent symmetries side by side. Charges are flat tuples, however the product is bracketed."""

    def __init__(self, *factors: Symmetry) -> None:
        self.factors: tuple[Symmetry, ...] = tuple(
            part
            for factor in factors
            for part in (factor.factors if isinstance(factor, Product) else [factor])
        )
        if not 2 <= len(self.factors) <= MAX_FACTORS:
            raise Error(f"a product has from 2 to {MAX_FACTORS} symmetries, not {len(self.factors)}")
        self.ensure_valid()
        self.vacuum = tuple(factor.vacuum for factor in self.factors)
        self.braiding = min((factor.braiding for factor in self.factors), key=list(Braiding).index)
        self.plain = all(factor.plain for factor in self.factors)
        self.has_dense = all(factor.has_dense for factor in self.factors)

    @cached_property
    def charges(self) -> tuple[Charge, ...] | None:
        lists = [factor.charges or () for factor in self.factors]
        return tuple(product(*lists)) if 0 < math.prod(map(len, lists)) <= MAX_LISTED else None

    @cached_property
    def named_charges(self) -> Mapping[str, Charge]:
        """Each name stands for itself, until `charge` reads it in its slot."""
        return {name: name for factor in self.factors for name in factor.named_charges}

    @cached(size=lambda outcomes: 200 + 150 * len(outcomes))
    def fuse(self, a: Charge, b: Charge) -> Mapping[Charge, int]:
        parts = [factor.fuse(x, y) for factor, x, y in zip(self.factors, a, b, strict=True)]
        counts = product(*[part.values() for part in parts])
        return dict(zip(product(*parts), map(math.prod, counts), strict=True))

    def f_symbol(self, a: Charge, b: Charge, c: Charge, d: Charge, e: Charge, f: Charge) -> np.ndarray:
        return _kron(_f_array(*slot) for slot in zip(self.factors, a, b, c, d, e, f, strict=True))

    def r_symbol(self, a: Charge, b: Charge, c: Charge) -> np.ndarray:
        return _kron(s.r_array(*slot) for s, *slot in zip(self.factors, a, b, c, strict=True))

    def clebsch_gordan(self, a: Charge, b: Charge, c: Charge) -> np.ndarray:
        return reduce(
            np.kron, (s.clebsch_gordan(*slot) for s, *slot in zip(self.factors, a, b, c, strict=True))
        )

    def dual(self, a: Charge) -> Charge:
        return tuple([factor.dual(x) for factor, x in zip(self.factors, a, strict=True)])

    def dim(self, a: Charge) -> float:
        return math.prod([factor.dim(x) for factor, x in zip(self.factors, a, strict=True)])

    def order(self, a: Charge) -> Any:
        return tuple([factor.order(x) for factor, x in zip(self.factors, a, strict=True)])

    def format(self, a: Charge) -> str:
        return f"({', '.join(factor.format(x) for factor, x in zip(self.factors, a, strict=True))})"

    def charge(self, value: object) -> Charge:
        parts = value if isinstance(value, tuple | list) else read_label(value)
        if not isinstance(parts, tuple | list) or len(parts) != len(self.factors):
            example = self.format(self.vacuum)
            raise self._no_charge(value, f"its charges have {len(self.factors)} parts, as in {example}")
        try:
            return tuple(factor.charge(x) for factor, x in zip(self.factors, parts, strict=True))
        except Error as error:
            raise self._no_charge(value, error.message, *error.notes) from None

    def sample(self) -> tuple[Charge, ...]:
        samples = [factor.sample() for factor in self.factors]
        return tuple(dict.fromkeys(tuple(s[i % len(s)] for s in samples) for i in (0, 1, 2, -1)))

    def ensure_valid(self) -> None:
        for factor in self.factors:
            factor.ensure_valid()

    def __repr__(self) -> str:
        return " * ".join(map(repr, self.factors))

    @cached_property
    def _identity(self) -> Hashable:
        return ("product", *(factor._identity for factor in self.factors))


class Mirror(Symmetry):
    """The same F symbols, with over and under exchanged. Made by `mirror`."""

    braiding = Braiding.ANYONIC

    def __init__(self, original: Symmetry) -> None:
        self.original = original
        self.vacuum = original.vacuum
        self.named_charges = original.named_charges

    @cached_property
    def charges(self) -> tuple[Charge, ...] | None:
        return self.original.charges

    def r_symbol(self, a: Charge, b: Charge, c: Charge) -> np.ndarray:
        return self.original.r_array(b, a, c).conj().T

    def f_symbol(self, a: Charge, b: Charge, c: Charge, d: Charge, e: Charge, f: Charge) -> Any:
        return self.original.f_symbol(a, b, c, d, e, f)

    def fuse(self, a: Charge, b: Charge) -> Mapping[Charge, int]:
        return self.original.fuse(a, b)

    def dual(self, a: Charge) -> Charge:
        return self.original.dual(a)

    def dim(self, a: Charge) -> float:
        return self.original.dim(a)

    def order(self, a: Charge) -> Any:
        return self.original.order(a)

    def format(self, a: Charge) -> str:
        return self.original.format(a)

    def charge(self, value: object) -> Charge:
        return self.original.charge(value)

    def sample(self) -> tuple[Charge, ...]:
        return self.original.sample()

    def __repr__(self) -> str:
        return f"mirror({self.original})"

    @cached_property
    def _identity(self) -> Hashable:
        return ("mirror", self.original._identity)


def mirror(symmetry: Symmetry) -> Symmetry:
    """The same category with the opposite braiding. Bosons and fermions are their own mirror images."""
    symmetry.ensure_valid()
    if symmetry.braiding is Braiding.NONE:
        raise Error(f"{symmetry} has no braiding for `mirror` to reverse")
    if isinstance(symmetry, Product):
        return Product(*map(mirror, symmetry.factors))
    if isinstance(symmetry, Mirror):
        return symmetry.original
    return Mirror(symmetry) if symmetry.braiding is Braiding.ANYONIC else symmetry


_ONE = np.ones((1, 1, 1, 1))


def _f_array(factor: Symmetry, *charges: Charge) -> np.ndarray:
    return _ONE if factor.plain else _shared_f_array(factor, *charges)


@cached(size=lambda array: array.nbytes)
def _shared_f_array(factor: Symmetry, *charges: Charge) -> np.ndarray:
    """One symbol of a factor serves many symbols of the product."""
    return factor.f_array(*charges)


def _kron(arrays: Iterable[np.ndarray]) -> np.ndarray:
    return reduce(lambda x, y: x * y if 1 in (x.size, y.size) else np.kron(x, y), arrays)
