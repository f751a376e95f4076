"""Checks of the numbers and flags that solvers and models take."""

from numbers import Integral, Real
from typing import Any

import numpy as np

from tndsl.support.errors import Error
from tndsl.symmetry.base import Symmetry

MAX_SITES = 100_000
MAX_STATES = 40  # of a ready site, since its operators are first written as dense matrices


def whole_number(value: Any, name: str, least: int = 1) -> int:
    """An argument that counts something."""
    if isinstance(value, Real) and not isinstance(value, Integral) and float(value).is_integer():
        value = int(float(value))
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise Error(f"`{name}` must be a whole number from {least} up, not {value!r:.40}")
    return int(value)


def real_number(value: Any, name: str, least: float = -np.inf) -> float:
    """An argument that is a finite real number."""
    number: Any = value if isinstance(value, Real) and not isinstance(value, bool) else np.nan
    if not (least <= number and abs(number) < 1e300):
        bound = f" from {least:g} up" if least > -np.inf else ""
        raise Error(f"`{name}` must be a finite real number{bound}, not {value!r:.40}")
    return float(value)


def flag(value: Any, name: str) -> bool:
    """An argument that is true or false."""
    if not isinstance(value, bool | np.bool_):
        raise Error(f"`{name}` is true or false, not {value!r:.40}")
    return bool(value)


def site_count(sites: Any, least: int = 2, name: str = "sites") -> int:
    """The length of a chain, or of a part of one."""
    if (length := whole_number(sites, name, least)) > MAX_SITES:
        raise Error(f"`{name}` passes the limit of {MAX_SITES:,}")
    return length


def require_finite(value: complex, what: str) -> None:
    """Stop a solver whose numbers have run away."""
    if not abs(value) < np.inf:
        raise Error(
            f"{what} became NaN or infinite",
            "look for entries so large that their products overflow, and scale them down",
        )


def checked_symmetry(symmetry: Any, example: str = "U1") -> Symmetry:
    if not isinstance(symmetry, Symmetry):
        raise Error(
            f"`symmetry` must be a symmetry, not {symmetry!r:.40}", f'make one as symmetry("{example}")'
        )
    return symmetry
