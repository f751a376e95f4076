"""What the symbols of a symmetry let the compiler leave out."""

from itertools import product

from tndsl.support.cache import cached
from tndsl.symmetry.base import Product, Symmetry

MAX_INSPECTED = 24  # charges; the F symbols of more would take longer to read than to use
ROUNDING = 1e-14


def factors_of(symmetry: Symmetry) -> tuple[Symmetry, ...]:
    """The factors of a product. Any other symmetry is its own only factor.

    A product's charges are tuples in lexicographic order, and its symbols and the numbers of its vertices
    are Kronecker products of its factors'. A subclass could change that, so it is not taken apart.
    """
    return symmetry.factors if type(symmetry) is Product else (symmetry,)


@cached()
def has_trivial_f(symmetry: Symmetry) -> bool:
    """Whether any two charges fuse to a single one, and every F symbol is 1.

    This is read off all the symbols, never off a sample. With too many charges for that, it is known only
    of a symmetry that declares itself `plain`.
    """
    if symmetry.plain:
        return True
    charges = symmetry.charges
    if charges is None or len(charges) > MAX_INSPECTED:
        return False
    total = {}
    for a, b in product(charges, repeat=2):
        outcomes = symmetry.fuse(a, b)
        if sum(outcomes.values()) != 1:
            return False
        (total[a, b],) = outcomes
    for a, b, c in product(charges, repeat=3):
        e, f = total[a, b], total[b, c]
        if abs(symmetry.f_array(a, b, c, total[e, c], e, f).item() - 1) > ROUNDING:
            return False
    return True


@cached()
def has_trivial_symbols(symmetry: Symmetry) -> bool:
    """Whether every R symbol is 1 as well. Ask only of a symmetry that has R symbols."""
    if symmetry.plain:
        return True
    return has_trivial_f(symmetry) and all(
        abs(symmetry.r_array(a, b, *symmetry.fuse(a, b)).item() - 1) <= ROUNDING
        for a, b in product(symmetry.charges or (), repeat=2)
    )
