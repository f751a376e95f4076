"""The mirror image of a symmetry: the same fusion, with the opposite braiding."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from tndsl.support.errors import Error
from tndsl.symmetry.base import Braiding, Charge, Product, Symmetry
from tndsl.symmetry.derived import derived, recomputed
from tndsl.symmetry.labels import quote


class Mirror(Symmetry):
    """The same F symbols, with over and under exchanged. Made by `mirror`."""

    braiding = Braiding.ANYONIC

    def __init__(self, original: Symmetry) -> None:
        self.original = original

    @derived
    def vacuum(self) -> Charge:
        return self.original.vacuum

    @recomputed
    def named_charges(self) -> Mapping[str, Charge]:
        return dict(self.original.named_charges)

    @derived
    def charges(self) -> tuple[Charge, ...] | None:
        return None if self.original.charges is None else tuple(self.original.charges)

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

    def ensure_valid(self) -> None:
        self.original.ensure_valid()

    def __repr__(self) -> str:
        return f"mirror({self.original})"

    @derived
    def _identity(self) -> Hashable:
        return ("mirror", self.original._identity)


def mirror(symmetry: Symmetry) -> Symmetry:
    """Exchange over and under in a symmetry. Bosons and fermions are their own mirror images.

    Parameters
    ----------
    symmetry : Symmetry
        One with a braiding.

    Returns
    -------
    Symmetry

    Examples
    --------
    >>> from tndsl.symmetry import mirror
    >>> mirror(tn.symmetry("Fibonacci * U1"))
    mirror(Fibonacci) * U1
    """
    if not isinstance(symmetry, Symmetry):
        raise Error(f"`mirror` takes a symmetry, not {quote(symmetry)}")
    symmetry.ensure_valid()
    if symmetry.braiding is Braiding.NONE:
        raise Error(f"{symmetry} has no braiding for `mirror` to reverse")
    if isinstance(symmetry, Product):
        return Product(*map(mirror, symmetry.factors))
    if isinstance(symmetry, Mirror):
        return symmetry.original
    return Mirror(symmetry) if symmetry.braiding is Braiding.ANYONIC else symmetry
