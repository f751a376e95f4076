"""The sectors (front, back) of a chain's fields, and the spin of each."""

from collections.abc import Iterator
from itertools import product

from tndsl.algorithms.conformal import spin_from_twist
from tndsl.symmetry.base import Braiding, Charge, Symmetry
from tndsl.tensor.space import Space

Sector = tuple[Charge, Charge]


def sector_shells(site: Space) -> Iterator[list[Sector]]:
    """The sectors whose charges first occur in the fusion of 0, 1, 2, … sites or their duals.

    A charge that a site passes with a mere phase is the same in front and behind, and is counted in front.
    With a group or fermions every charge is of that kind, and `back` is always the vacuum.
    """
    symmetry = site.symmetry
    yield [(symmetry.vacuum, symmetry.vacuum)]
    if symmetry.braiding is Braiding.NONE:
        return
    steps = {b for a in site.sectors for b in (a, symmetry.dual(a))}
    fronts, backs, newest = [symmetry.vacuum], [symmetry.vacuum], [symmetry.vacuum]
    while reached := {c for a, b in product(newest, steps) for c in symmetry.fuse(a, b)} - set(fronts):
        earlier, newest = set(product(fronts, backs)), sorted(reached, key=symmetry.order)
        fronts += newest
        for charge in newest:
            if not any(
                _is_transparent(site, c) for back in backs for c in symmetry.fuse(charge, symmetry.dual(back))
            ):
                backs.append(charge)
        yield [sector for sector in product(fronts, backs) if sector not in earlier]


def spin_of(symmetry: Symmetry, sector: Sector) -> float:
    """The s in (-1/2, 1/2] with exp(2πi s) = θ_front / θ_back."""
    if symmetry.braiding is Braiding.NONE:
        return 0.0
    return spin_from_twist(symmetry.twist(sector[0]) / symmetry.twist(sector[1]))


def sector_name(symmetry: Symmetry, sector: Sector) -> str:
    """Only anyons need both charges."""
    front, back = map(symmetry.format, sector)
    return f"({front}, {back})" if symmetry.braiding is Braiding.ANYONIC else front


def _is_transparent(site: Space, charge: Charge) -> bool:
    """Whether taking a site once round the charge gives the same phase in every channel."""
    twist = site.symmetry.twist
    phases = [twist(c) / twist(a) for a in site.sectors for c in site.symmetry.fuse(a, charge)]
    return all(abs(other - phases[0]) < 1e-9 for other in phases)
