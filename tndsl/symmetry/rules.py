"""The fusion rules: are they those of a category, and is it small enough to check and store in full?"""

from collections.abc import Mapping, Sequence
from itertools import product
from numbers import Integral

import numpy as np

from tndsl.support.errors import Error
from tndsl.symmetry.labels import Charge, format_label, quote
from tndsl.symmetry.ring import FusionRing

MAX_CHARGES = 64
MAX_ENTRIES = 250_000  # of all F matrices together
MAX_TERMS = 20_000_000  # of the pentagon
LIMITS = f"{MAX_CHARGES} charges, {MAX_ENTRIES:,} entries of F and {MAX_TERMS:,} terms of the pentagon"


def all_charges(symmetry: FusionRing) -> list[Charge] | None:
    """Every charge in order, or None if the symmetry is infinite or past the limits."""
    charges = symmetry.charges
    if charges is None:
        return None
    if not isinstance(charges, Sequence) or isinstance(charges, str) or not charges:
        raise Error(f"the `charges` of {symmetry} are {quote(charges)}, not a list with the vacuum first")
    if len(charges) > MAX_CHARGES:
        return None
    try:
        index = {a: i for i, a in enumerate(charges)}
    except TypeError:
        raise Error(f"the charges of {symmetry} must be numbers, names or tuples of them") from None
    if len(index) < len(charges):
        raise Error(f"{symmetry} lists a charge twice")
    n = np.zeros((len(index),) * 3)
    for a, b in product(index, repeat=2):
        for c, count in _outcomes(symmetry, a, b).items():
            if c not in index:
                raise Error(
                    f"in {symmetry}, {_pair(a, b)} contains {quote(c)}, which is not among its charges"
                )
            n[index[a], index[b], index[c]] = count
    return sorted(charges, key=symmetry.order) if _within_limits(n) else None


def check_rules(symmetry: FusionRing, charges: Sequence[Charge]) -> None:
    """The vacuum is the unit, each charge has one dual, and fusion is associative."""
    vacuum, fuse = symmetry.vacuum, symmetry.fuse
    for a in charges:
        for x, y in ((vacuum, a), (a, vacuum)):
            if dict(_outcomes(symmetry, x, y)) != {a: 1}:
                raise Error(
                    f"in {symmetry}, {_pair(x, y)} is not {format_label(a)}",
                    f"the first charge, {format_label(vacuum)}, must be the vacuum",
                )
        duals = [
            b for b in dict.fromkeys([*charges, symmetry.dual(a)]) if vacuum in _outcomes(symmetry, a, b)
        ]
        if len(duals) != 1 or fuse(a, duals[0])[vacuum] != 1 or fuse(duals[0], a).get(vacuum) != 1:
            raise Error(
                f"in {symmetry}, the charge {format_label(a)} does not have exactly one dual",
                "one charge must fuse with it to the vacuum, once, and from either side",
            )
    for a, b, c in product(charges, repeat=3):
        excess: dict[Charge, int] = {}
        for e, inner in fuse(a, b).items():
            for d, outer in fuse(e, c).items():
                excess[d] = excess.get(d, 0) + inner * outer
        for f, inner in fuse(b, c).items():
            for d, outer in fuse(a, f).items():
                excess[d] = excess.get(d, 0) - inner * outer
        if any(excess.values()):
            x, y, z = map(format_label, (a, b, c))
            raise Error(f"fusion in {symmetry} is not associative: ({x} ⊗ {y}) ⊗ {z} ≠ {x} ⊗ ({y} ⊗ {z})")


def _outcomes(symmetry: FusionRing, a: Charge, b: Charge) -> Mapping[Charge, int]:
    outcomes = symmetry.fuse(a, b)
    if not isinstance(outcomes, Mapping) or not all(
        isinstance(n, Integral) and n > 0 for n in outcomes.values()
    ):
        raise Error(
            f"{symmetry}.fuse{format_label((a, b))} is {quote(outcomes)}",
            "it must be a dict from each outcome to its positive multiplicity, such as {c: 1}",
        )
    return outcomes


def _within_limits(n: np.ndarray) -> bool:
    flat = n.reshape(len(n), -1)
    entries = sum(((row @ flat) ** 2).sum() for row in n)
    grow = n.sum(axis=1)  # from the trees of each total charge to those with one more leaf
    three_leaves = grow.sum(axis=0) @ grow
    row_length = entries / max(three_leaves.sum(), 1)
    return entries <= MAX_ENTRIES and (three_leaves @ grow).sum() * row_length**2 <= MAX_TERMS


def _pair(a: Charge, b: Charge) -> str:
    return f"{format_label(a)} ⊗ {format_label(b)}"
