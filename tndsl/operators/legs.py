"""The leg of a single charge, in which chains and operator strings end."""

from tndsl.symmetry.base import Charge, Symmetry
from tndsl.tensor.space import Space


def line(symmetry: Symmetry, charge: Charge | None = None) -> Space:
    """The leg that holds one charge once. By default that charge is the vacuum."""
    return Space(symmetry, {symmetry.vacuum if charge is None else charge: 1})
