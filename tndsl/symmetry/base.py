"""What a symmetry is: a unitary fusion category, given by its charges and its N, F and R symbols."""

import cmath
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tndsl.support.cache import cached
from tndsl.support.errors import Error
from tndsl.symmetry.braiding import Braiding, classify
from tndsl.symmetry.checks import verify
from tndsl.symmetry.identity import attributes, identify
from tndsl.symmetry.labels import Charge, format_label, near_miss, quote, read_label

__all__ = ["Braiding", "Charge", "Symmetry", "phase"]

_ROUNDING = 1e-14  # an imaginary part below this is the rounding error of a real symbol


class Symmetry(ABC):
    """Vertices are isometric, and an F symbol with the vacuum among a, b, c is the identity.

    A subclass gives `charges` (the vacuum first), `fuse`, `f_symbol` and, if it has crossings, `r_symbol`.
    One with infinitely many charges gives `vacuum`, `dual`, `charge` and `order` in place of `charges`.
    Instances are values: they must not change once they are in use.
    """

    plain: bool = False  # fusion is unique and every F and R symbol is 1
    has_dense: bool = False  # `clebsch_gordan` is defined

    @abstractmethod
    def fuse(self, a: Charge, b: Charge) -> Mapping[Charge, int]:
        """The charges c in a ⊗ b, each with its multiplicity N."""

    @abstractmethod
    def f_symbol(self, a: Charge, b: Charge, c: Charge, d: Charge, e: Charge, f: Charge) -> ArrayLike:
        """|((a b)e c)d; α β⟩ = Σ F[α, β, μ, ν] |(a (b c)f)d; μ ν⟩, for splitting trees.

        Asked only where all four vertices exist. Without multiplicities a number will do.
        """

    def r_symbol(self, a: Charge, b: Charge, c: Charge) -> ArrayLike:
        """With a passing in front of b, |(a b)c; μ⟩ becomes Σ R[μ, ν] |(b a)c; ν⟩."""
        raise Error(f"{self} has no R symbols, so its wires cannot cross")

    def clebsch_gordan(self, a: Charge, b: Charge, c: Charge) -> np.ndarray:
        """The splitting vertices c → a ⊗ b as isometries, indexed [m_a, m_b, m_c, μ]."""
        raise Error(f"tensors of {self} have no dense form")

    # Charges

    @cached_property
    def charges(self) -> tuple[Charge, ...] | None:
        """Every charge, the vacuum first; None if they are infinitely many, or too many to list."""
        return None

    @cached_property
    def vacuum(self) -> Charge:
        return next(iter(self._positions))

    @cached_property
    def named_charges(self) -> Mapping[str, Charge]:
        """The names that mean a charge in the language."""
        return {a: a for a in self.charges or () if isinstance(a, str) and a.isidentifier()}

    def charge(self, value: object) -> Charge:
        """The charge that a user means by `value`, or an Error."""
        label = read_label(value)
        if label in self._spellings:
            return self._spellings[label]
        if label is None and not isinstance(value, Number):
            with suppress(KeyError, TypeError):  # a label of the user's own type, such as a member of an Enum
                return list(self._positions)[self._positions[value]]
        names = [self.format(a) for a in self._positions]
        listing = ", ".join(names if len(names) <= 12 else [*names[:10], "…", names[-1]])
        raise self._no_charge(value, *near_miss(value, names), f"its charges are {listing}")

    def format(self, a: Charge) -> str:
        """A charge as the language spells it."""
        return format_label(a)

    def order(self, a: Charge) -> Any:
        """A key that sorts charges, the vacuum first."""
        return self._positions[a]

    def dual(self, a: Charge) -> Charge:
        """The charge that fuses with a to the vacuum."""
        return self._duals[a]

    def dim(self, a: Charge) -> float:
        """The quantum dimension."""
        return 1 / abs(self._zigzag(a)) if self.charges is None else self._dims[a]

    def sample(self) -> tuple[Charge, ...]:
        """A few charges on which to check the symbols, when there are too many to check them all."""
        found = [] if self.charges is None else [*self.charges[:3], self.charges[-1]]
        for guess in () if found else (0, 1, -1, 2, 0.5):
            with suppress(Error, TypeError, ValueError):
                found.append(self.charge(guess))
        return tuple(dict.fromkeys([self.vacuum, *found]))

    # What follows from the symbols

    @cached_property
    def braiding(self) -> Braiding:
        """Read off the R symbols. Infinitely many cannot be read, and get the kind that is always safe."""
        if type(self).r_symbol is Symmetry.r_symbol:
            return Braiding.NONE
        return Braiding.ANYONIC if self.charges is None else classify(self, self.charges)

    def f_array(self, a: Charge, b: Charge, c: Charge, d: Charge, e: Charge, f: Charge) -> np.ndarray:
        """`f_symbol` as an array [α, β, μ, ν], real if it can be, and empty where a vertex is missing."""
        fuse = self.fuse
        shape = (fuse(a, b).get(e, 0), fuse(e, c).get(d, 0), fuse(b, c).get(f, 0), fuse(a, f).get(d, 0))
        if 0 in shape:
            return np.zeros(shape)
        return self._array("f_symbol", (a, b, c, d, e, f), shape)

    def r_array(self, a: Charge, b: Charge, c: Charge) -> np.ndarray:
        """`r_symbol` as an array [μ, ν], real if it can be, and empty where the vertex is missing."""
        count = self.fuse(a, b).get(c, 0)
        return self._array("r_symbol", (a, b, c), (count, count)) if count else np.zeros((0, 0))

    def twist(self, a: Charge) -> complex:
        """θ_a = Σ_c d_c/d_a tr R^{aa}_c, a float when it is ±1."""
        return _unit(sum(self.dim(c) * np.trace(self.r_array(a, a, c)) for c in self.fuse(a, a)))

    def frobenius_schur(self, a: Charge) -> complex:
        """The bending phase d_a F^{a ā a}_a[1, 1], a float when it is ±1 (as for every self-dual charge)."""
        return _unit(self._zigzag(a))

    def ensure_valid(self) -> None:
        """Refuse a user's symmetry whose symbols are inconsistent. Only the first call costs anything."""
        _ = self._valid

    # Symmetries are values

    def __mul__(self, other: "Symmetry") -> "Symmetry":
        from tndsl.symmetry.product import Product  # a subclass, so it cannot be imported above

        return Product(self, other) if isinstance(other, Symmetry) else NotImplemented

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Symmetry) and self._identity == other._identity)

    def __hash__(self) -> int:
        return self._hash

    def __init_subclass__(cls) -> None:
        # A dataclass would otherwise compare by its fields, and differ from its own stored copy.
        for name in ("__eq__", "__hash__"):
            if name not in vars(cls):
                setattr(cls, name, getattr(cls, name))

    def __repr__(self) -> str:
        shown = [
            f"{name}={format_label(value)}"
            for name, value in attributes(self).items()
            if not name.startswith("_") and isinstance(value, int | float | str | Fraction)
        ]
        return type(self).__name__ + (f"({', '.join(shown)})" if shown else "")

    def __getstate__(self) -> Any:
        vars(self).pop("_hash", None)  # the hash of a string differs from one process to the next
        return object.__getstate__(self)

    @property
    def _built_in(self) -> bool:
        return type(self).__module__.startswith("tndsl.symmetry.")

    @cached_property
    def _valid(self) -> bool:
        return self._built_in or _verify_once(type(self), self)

    @cached_property
    def _identity(self) -> Hashable:
        return repr(self) if self._built_in else identify(self)

    @cached_property
    def _hash(self) -> int:
        return hash(self._identity)

    # The tables behind the defaults

    @cached_property
    def _positions(self) -> dict[Charge, int]:
        if not self.charges:
            raise Error(
                f"{self} does not list its charges",
                "give it `charges`, the vacuum first",
                "with infinitely many, define `vacuum`, `dual`, `charge` and `order` instead",
            )
        return {a: position for position, a in enumerate(self.charges)}

    @cached_property
    def _spellings(self) -> dict[Charge, Charge]:
        spellings: dict[Charge, Charge] = dict(self.named_charges)
        for a in self._positions:
            spellings |= {read_label(self.format(a)): a, read_label(a): a}
        spellings.pop(None, None)
        return spellings

    @cached_property
    def _duals(self) -> dict[Charge, Charge]:
        """A charge without a dual gets the vacuum, which `verify` then refuses."""
        one, charges = self.vacuum, self._positions
        return {a: next((b for b in charges if one in self.fuse(a, b)), one) for a in charges}

    @cached_property
    def _dims(self) -> dict[Charge, float]:
        """The Perron-Frobenius vector of Σ_a N_a, which is exact even if the F symbols have few digits."""
        index = self._positions
        total = np.zeros((len(index), len(index)))
        for a in index:
            for b in index:
                for c, count in self.fuse(a, b).items():
                    total[index[b], index[c]] += count
        vector = np.linalg.eigh(total)[1][:, -1]
        dims = (vector / vector[0]).tolist()
        return {
            a: float(round(d)) if abs(d - round(d)) < 1e-11 else d for a, d in zip(index, dims, strict=True)
        }

    def _zigzag(self, a: Charge) -> complex:
        return self.f_array(a, self.dual(a), a, a, self.vacuum, self.vacuum).item()

    def _array(self, method: str, charges: tuple[Charge, ...], shape: tuple[int, ...]) -> np.ndarray:
        value = getattr(self, method)(*charges)
        if type(value) is float and max(shape) == 1:
            return np.array(value, ndmin=len(shape))
        try:
            array = np.array(value, dtype=complex)
            if value is None or array.squeeze().shape != tuple(n for n in shape if n > 1):
                raise ValueError
        except (TypeError, ValueError):
            wanted = "a number" if max(shape) == 1 else f"an array of shape {shape}"
            raise Error(f"{self}.{method}{format_label(charges)} is {quote(value)}, not {wanted}") from None
        array = array.reshape(shape)
        return array.real.copy() if abs(array.imag).max() < _ROUNDING else array

    def _no_charge(self, value: object, *notes: str) -> Error:
        return Error(f"{quote(value)} is not a charge of {self}", *notes)


def phase(numerator: int, denominator: int) -> complex:
    """e^(2πi numerator/denominator), exact at the quarter turns."""
    quarters, rest = divmod(4 * numerator, denominator)
    if rest == 0:
        return (1.0, 1j, -1.0, -1j)[quarters % 4]
    return cmath.exp(2j * cmath.pi * (numerator % denominator) / denominator)


@cached()
def _verify_once(kind: type, symmetry: Symmetry) -> bool:
    """Classes with equal symbols can still differ in what they declare, so the class is in the key."""
    verify(symmetry)
    return True


def _unit(value: complex) -> complex:
    unit = complex(value / (abs(value) or 1))
    return float(round(unit.real)) if abs(unit.imag) < 1e-7 else unit
