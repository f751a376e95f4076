"""A symmetry is a fusion category that is checked, compared, copied and multiplied as a value."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from fractions import Fraction
from functools import cached_property, lru_cache, reduce
from itertools import product
from numbers import Real
from typing import Any

import numpy as np

from tndsl.support.cache import cached
from tndsl.support.errors import Error
from tndsl.symmetry import identity
from tndsl.symmetry.braiding import Braiding
from tndsl.symmetry.category import FusionCategory
from tndsl.symmetry.checks import verify
from tndsl.symmetry.derived import derived, recomputed
from tndsl.symmetry.labels import Charge, format_label, quote, read_label

__all__ = ["Braiding", "Charge", "Product", "Symmetry"]

MAX_FACTORS = 32
MAX_LISTED = 1_000_000


class Symmetry(FusionCategory):
    """A symmetry: a unitary fusion category. `tn.symmetry` makes the built-in ones; subclass this for others.

    A subclass gives `charges` (the vacuum first), `fuse`, `f_symbol` and, if it has crossings, `r_symbol`.
    One with infinitely many charges gives `vacuum`, `dual`, `charge` and `order` in place of `charges`.
    The first `Space` checks the symbols. From then on the instance must not change; a copy of it may, until
    it is used itself. `A * B` is the product of two symmetries.

    Examples
    --------
    >>> class Semion(tn.Symmetry):
    ...     charges = (1, "s")
    ...     def fuse(self, a, b):
    ...         return {1 if a == b else "s": 1}
    ...     def f_symbol(self, a, b, c, d, e, f):
    ...         return -1 if a == b == c == "s" else 1
    ...     def r_symbol(self, a, b, c):
    ...         return 1j if a == b == "s" else 1
    >>> Semion().twist("s")
    1j
    """

    def ensure_valid(self) -> None:
        """Raise an Error if the symbols are inconsistent. Only the first call costs anything.

        Examples
        --------
        >>> tn.symmetry("Ising").ensure_valid()
        """
        _ = self._valid

    def __mul__(self, other: "Symmetry") -> "Symmetry":
        return Product(self, other) if isinstance(other, Symmetry) else NotImplemented

    def __eq__(self, other: object) -> bool:
        if self is other:
            return True
        try:
            return isinstance(other, Symmetry) and self._identity == other._identity
        except identity.NotYetKnown:
            return False

    def __hash__(self) -> int:
        try:
            return self._hash
        except identity.NotYetKnown:
            return id(self)

    def __init_subclass__(cls) -> None:
        # A dataclass would otherwise compare by its fields, and differ from its own stored copy.
        for name in ("__eq__", "__hash__"):
            if name not in vars(cls):
                setattr(cls, name, getattr(cls, name))

    def __repr__(self) -> str:
        shown = [
            f"{name}={format_label(value)}"
            for name, value in identity.attributes(self).items()
            if isinstance(value, int | float | str | Fraction)
            and not name.startswith("_")
            and name != "vacuum"
        ]
        return type(self).__name__ + (f"({', '.join(shown)})" if shown else "")

    def __getstate__(self) -> Any:
        return identity.state_for_copy(self)

    def __setstate__(self, state: Any) -> None:
        identity.fill_copy(self, state)

    @property
    def _built_in(self) -> bool:
        return type(self).__module__.startswith("tndsl.symmetry.")

    @derived
    def _valid(self) -> bool:
        return self._built_in or _verify_once(type(self), self)

    @derived
    def _identity(self) -> Hashable:
        return repr(self) if self._built_in else identity.identify(self)

    @derived
    def _hash(self) -> int:
        return hash(self._identity)


class Product(Symmetry):
    """Independent symmetries side by side, as `A * B` makes them.

    Charges are flat tuples, however the product is bracketed.

    Parameters
    ----------
    *factors : Symmetry

    Examples
    --------
    >>> (tn.symmetry("Fermion") * tn.symmetry("U1")).factors
    (Fermion, U1)
    """

    def __init__(self, *factors: Symmetry) -> None:
        flat: list[Symmetry] = []
        for factor in factors:
            if not isinstance(factor, Symmetry):
                raise Error(f"the factors of a product are symmetries, and {quote(factor)} is not one")
            flat += factor.factors if isinstance(factor, Product) else [factor]
        if not 2 <= len(flat) <= MAX_FACTORS:
            raise Error(f"a product has from 2 to {MAX_FACTORS} symmetries, not {len(flat)}")
        self.factors: tuple[Symmetry, ...] = tuple(flat)
        self.ensure_valid()
        self.plain = all(factor.plain for factor in flat)
        self.has_dense = all(factor.has_dense for factor in flat)

    @derived
    def vacuum(self) -> Charge:
        return tuple(factor.vacuum for factor in self.factors)

    @derived
    def braiding(self) -> Braiding:
        return min((factor.braiding for factor in self.factors), key=list(Braiding).index)

    @derived
    def charges(self) -> tuple[Charge, ...] | None:
        lists = [factor.charges or () for factor in self.factors]
        return tuple(product(*lists)) if 0 < math.prod(map(len, lists)) <= MAX_LISTED else None

    @recomputed
    def named_charges(self) -> Mapping[str, Charge]:
        """Each name stands for itself, until `charge` reads it in its slot."""
        return {name: name for factor in self.factors for name in factor.named_charges}

    def fuse(self, a: Charge, b: Charge) -> Mapping[Charge, int]:
        return _outcomes(self, a, b).copy()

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
        return self._dim(a)

    @cached_property
    def _dim(self) -> Callable[[Charge], float]:
        """A sweep asks for the same few, for each block of each tensor."""
        factors = self.factors
        return lru_cache(1000)(lambda a: math.prod([s.dim(x) for s, x in zip(factors, a, strict=True)]))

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

    @derived
    def _identity(self) -> Hashable:
        return ("product", *(factor._identity for factor in self.factors))


@cached()
def _verify_once(kind: type, symmetry: Symmetry) -> bool:
    """Classes with equal symbols can still differ in what they declare, so the class is in the key."""
    verify(symmetry)
    return True


@cached(size=lambda outcomes: 200 + 150 * len(outcomes))
def _outcomes(symmetry: Product, a: Charge, b: Charge) -> dict[Charge, int]:
    parts = []
    for factor, x, y in zip(symmetry.factors, a, b, strict=True):
        parts.append(factor.fuse(_canonical(factor, x), _canonical(factor, y)))
    counts = product(*[part.values() for part in parts])
    return dict(zip(product(*parts), map(math.prod, counts), strict=True))


def _canonical(factor: Symmetry, a: Charge) -> Charge:
    """1.0 and np.int64(1) are the same key of the cache as 1, so they must not show in the cached answer."""
    is_usual = type(a) is int or (type(a) is float and a % 1) or not isinstance(a, Real)
    return a if is_usual or not factor._built_in else factor.charge(a)


_ONE = np.ones((1, 1, 1, 1))


def _f_array(factor: Symmetry, *charges: Charge) -> np.ndarray:
    return _ONE if factor.plain else _shared_f_array(factor, *charges)


@cached(size=lambda array: array.nbytes)
def _shared_f_array(factor: Symmetry, *charges: Charge) -> np.ndarray:
    """One symbol of a factor serves many symbols of the product."""
    return factor.f_array(*charges)


def _kron(arrays: Iterable[np.ndarray]) -> np.ndarray:
    return reduce(lambda x, y: x * y if 1 in (x.size, y.size) else np.kron(x, y), arrays)
