"""Sums of operators on any sites of a chain."""

import cmath
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from numbers import Complex
from typing import Any

import numpy as np

from tndsl.operators.arguments import MAX_SITES, whole_number
from tndsl.operators.lattices import Bond
from tndsl.operators.strings import in_chain_order, round_the_ring
from tndsl.operators.terms import operator_width, real_if_close
from tndsl.support.errors import Error, counted
from tndsl.symmetry.base import Braiding
from tndsl.tensor.tensor import Tensor


@dataclass(frozen=True)
class PlacedTerm:
    """`weight` times an operator whose legs act on `places`, which ascend."""

    operator: Tensor
    places: tuple[int, ...]
    weight: float | complex = 1.0
    behind: frozenset[int] = frozenset()  # the sites between that its channel passes at their back

    def __str__(self) -> str:
        if len(self.places) == 1:
            return f"the term on site {self.places[0]}"
        return f"the term on the sites {', '.join(map(str, self.places))}"


class OperatorSum:
    """A sum of operators on some sites of a chain, as `sum_over` makes it. It never changes.

    Sums add and subtract, scale by numbers, and have an `adjoint`. `len` counts their terms.
    """

    __array_ufunc__ = None  # so that a NumPy scalar on the left defers to `__rmul__`

    def __init__(self, terms: Iterable[PlacedTerm] = ()) -> None:
        self._terms = tuple(terms)

    def adjoint(self) -> "OperatorSum":
        """Take the Hermitian conjugate, which the language writes with a prime.

        Returns
        -------
        OperatorSum

        Examples
        --------
        >>> half = tn.sum_over(1j * tn.heisenberg(), [(0, 1)])
        >>> len(half + half.adjoint())
        2
        """
        adjoint = cache(Tensor.adjoint)
        return OperatorSum(
            replace(term, operator=adjoint(term.operator), weight=term.weight.conjugate())
            for term in self._terms
        )

    def __add__(self, other: "OperatorSum") -> "OperatorSum":
        if not isinstance(other, OperatorSum):
            raise Error(
                f"cannot add a value of type {type(other).__name__} to a sum of operators",
                "sum_over(o, places) says on which sites an operator acts",
            )
        return OperatorSum(self._terms + other._terms)

    def __radd__(self, other: Any) -> "OperatorSum":
        return self if isinstance(other, int) and other == 0 else self + other  # 0 is where `sum` starts

    def __sub__(self, other: "OperatorSum") -> "OperatorSum":
        return -(-self + other)

    def __neg__(self) -> "OperatorSum":
        return self * -1

    def __mul__(self, factor: complex) -> "OperatorSum":
        factor = _weight(factor, "the factor of a sum of operators")
        return OperatorSum(replace(term, weight=factor * term.weight) for term in self._terms)

    __rmul__ = __mul__

    def __truediv__(self, divisor: complex) -> "OperatorSum":
        if not (divisor := _weight(divisor, "the divisor of a sum of operators")):
            raise Error("cannot divide a sum of operators by zero")
        return self * (1 / divisor)

    def __len__(self) -> int:
        return len(self._terms)

    def __repr__(self) -> str:
        sites = {place for term in self._terms for place in term.places}
        return f"sum of {counted(len(self), 'term')} on {counted(len(sites), 'site')}"


def sum_over(
    o: Tensor,
    places: Iterable[int | Sequence[int]],
    weights: Iterable[complex] | None = None,
    route: str | Sequence[str] | None = None,
) -> OperatorSum:
    """Sum an operator over places of a chain or a lattice. Fermions get their signs.

    Parameters
    ----------
    o : Tensor
        An operator on one site or several. It need not be Hermitian.
    places : list
        Each place is a site, or a tuple of distinct sites, one for each leg of `o`, in any order. Sites
        count from 0.
    weights : list of numbers, optional
        A factor for each place.
    route : "front", "back", or a list of these, optional
        For anyons: whether the charge that `o` exchanges passes in front of the sites between, or at their
        back. A list gives one word for each site passed, from left to right. By default a bond of a lattice
        takes its own route, and any other place passes in front.

    Returns
    -------
    OperatorSum

    Examples
    --------
    The Majumdar-Ghosh chain, whose energy is -3/8 for each site:

    >>> ss, chain = tn.heisenberg(), tn.chain_lattice(6)
    >>> h = tn.sum_over(ss, chain.bonds(1)) + tn.sum_over(ss, chain.bonds(2)) / 2
    >>> round(tn.exact_spectrum(h, 6, total=0)[0], 10)
    -2.25
    """
    width, places = operator_width(o), _listed(places, "places")
    weights = [1.0] * len(places) if weights is None else _listed(weights, "weights")
    if len(weights) != len(places):
        raise Error(
            f"sum_over has {counted(len(weights), 'weight')} for {counted(len(places), 'place')}",
            "give one weight for each place, or multiply the sum by a single number",
        )
    if route is not None:
        route = route if isinstance(route, str) else _listed(route, "route")
        for word in [route] if isinstance(route, str) else route:
            if not isinstance(word, str) or word not in ("front", "back"):
                raise Error(f'a `route` is "front" or "back", not {word!r:.40}')
    o, is_anyonic = real_if_close(o), o.symmetry.braiding is Braiding.ANYONIC

    @cache
    def ordered(order: tuple[int, ...], in_front: bool, closes_ring: bool) -> Tensor:
        return in_chain_order(round_the_ring(o, 1) if closes_ring else o, order, in_front)

    terms = []
    for number, (place, weight) in enumerate(zip(places, weights, strict=True)):
        sites = _sites(place, width, f"place {number} of sum_over")
        ascending = tuple(sorted(sites))
        in_front, behind = _route(place, sites, route, is_anyonic)
        closes_ring = route is None and isinstance(place, Bond) and place.closes_ring
        operator = ordered(tuple(map(ascending.index, sites)), in_front, closes_ring)
        terms.append(PlacedTerm(operator, ascending, _weight(weight, f"weight {number} of sum_over"), behind))
    return OperatorSum(terms)


def _listed(values: Any, name: str) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable) or getattr(values, "ndim", 1) == 0:
        raise Error(f"`{name}` must be a list, not {values!r:.40}", "write a single one in square brackets")
    return list(values)


def _weight(value: Any, name: str) -> float | complex:
    if (
        isinstance(value, bool)
        or not isinstance(value, Complex)
        or not cmath.isfinite(number := complex(value))
    ):
        raise Error(f"{name} must be a finite number, not {value!r:.40}")
    return number if number.imag else number.real


def _sites(place: Any, width: int, name: str) -> list[int]:
    given = place if isinstance(place, list | tuple | np.ndarray) else [place]
    try:
        sites = [whole_number(site, "site", 0) for site in given]
    except Error:
        raise Error(f"{name} is {place!r:.40}, and sites are whole numbers from 0 up") from None
    if len(sites) != width:
        raise Error(
            f"{name} is {place!r:.40}, and the operator acts on {counted(width, 'site')}",
            "a place has one site for each leg, as in places=[(0, 1), (1, 2)]",
        )
    if len(set(sites)) != width:
        raise Error(
            f"{name} is {place!r:.40}, which names a site twice",
            "multiply operators on one site with `@`, and give that site once",
        )
    if max(sites) >= MAX_SITES:
        raise Error(f"{name} is {place!r:.40}, which passes the limit of {MAX_SITES:,} sites")
    return sites


def _route(
    place: Any, sites: Sequence[int], route: str | Sequence[str] | None, is_anyonic: bool
) -> tuple[bool, frozenset[int]]:
    """Whether sites that change their order do so in front, and which sites between are passed behind."""
    if route is None and is_anyonic and isinstance(place, Bond):
        if place.behind is None:
            raise Error(
                f"the lattice does not say how anyons get from site {sites[0]} to site {sites[1]}",
                "that bond winds round a cylinder, or runs through a site",
                'give its route yourself, as route="front" or route="back"',
            )
        return True, place.behind
    if route is None or route == "front":
        return True, frozenset()
    between = [site for site in range(min(sites), max(sites)) if site not in sites]
    words = ["back"] * len(between) if isinstance(route, str) else list(route)
    in_front = route != "back"
    if len(words) == len(between) + 1 and len(sites) == 2 and sites[0] > sites[1]:
        in_front = words.pop(0) == "front"  # the first leg's site passes its partner too
    if len(words) != len(between):
        raise Error(
            f"`route` has {counted(len(words), 'word')}, and the place {tuple(sites)} passes "
            f"{counted(len(between), 'site')}",
            "give one word for each site between, or a single word for all",
        )
    behind = frozenset(site for site, word in zip(between, words, strict=True) if word == "back")
    return (in_front, behind) if is_anyonic else (True, frozenset())
