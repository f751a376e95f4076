"""The Hamiltonian of a chain as a list of terms, whichever way the user wrote it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, Self

from tndsl.operators.arguments import flag, site_count
from tndsl.operators.strings import in_chain_order, round_the_ring
from tndsl.operators.sums import OperatorSum, PlacedTerm
from tndsl.operators.terms import checked_on_any_sites, largest_entry
from tndsl.support.errors import Error, counted
from tndsl.symmetry.base import Symmetry
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor


@dataclass(frozen=True)
class Chain:
    """The spaces of the sites, and the terms that act on them."""

    sites: tuple[Space, ...]
    terms: tuple[PlacedTerm, ...]
    is_sum: bool = False  # whether it was given as a sum, and not as a term for each site

    @classmethod
    def of(cls, h: Any, sites: Any, periodic: Any = False) -> Self:
        """Check a user's `h`: a sum, one term for every place, or a list in which term i begins on site i.

        `sites` is their number, or a list of their spaces.
        """
        spaces = _given_spaces(sites)
        length, periodic = site_count(len(spaces) if spaces else sites), flag(periodic, "periodic")
        if isinstance(h, OperatorSum):
            if periodic:
                raise Error(
                    "`periodic` does not apply to a sum, whose places say which sites are joined",
                    "leave it out, and sum over the bonds of chain_lattice(n, periodic=true)",
                )
            return cls(spaces_of(h._terms, length, spaces), h._terms, is_sum=True)
        operators = listed_terms(h, length, periodic)
        terms = [_term(o, first, length) for first, o in enumerate(operators)]
        return cls(spaces_of(terms, length, spaces), tuple(terms))

    @property
    def symmetry(self) -> Symmetry:
        return self.sites[0].symmetry

    @cached_property
    def scale(self) -> float:
        """The largest entry of any term, or 1 if all vanish. It is the unit in which the solvers work."""
        largest = cache(largest_entry)
        return max((abs(term.weight) * largest(term.operator) for term in self.terms), default=0.0) or 1.0

    @property
    def is_uniform(self) -> bool:
        """Whether one term acts alike on all sites."""
        return not self.is_sum and all(term.operator is self.terms[0].operator for term in self.terms)

    @property
    def bandwidth(self) -> float:
        """In units of `scale`, a bound on the distance between any two levels."""
        norm = cache(Tensor.norm)
        return 1 + 2 * sum(abs(term.weight) * (norm(term.operator) / self.scale) for term in self.terms)

    def record(self) -> list[Any]:
        """The terms for a checkpoint: each operator that differs from the one before it, with its number.

        A sum adds where each acts, and its weight.
        """
        operators = [term.operator for term in self.terms]
        record: list[Any] = [
            (i, o) for i, o in enumerate(operators) if not (i and equal_terms(operators[i - 1], o))
        ]
        if self.is_sum:
            record += [self.sites, [(term.places, term.weight, sorted(term.behind)) for term in self.terms]]
        return record


def listed_terms(h: Any, length: int, periodic: bool) -> list[Tensor]:
    """The term that begins on each site."""
    if not isinstance(h, list | tuple):
        term = _checked(h, "h", length)
        return [term] * (length if periodic else length - len(term.outputs) + 1)
    if not h:
        raise Error("`h` is an empty list")
    known: dict[int, Tensor] = {}
    for i, given in enumerate(h):
        if id(given) not in known:
            known[id(given)] = _checked(given, f"h[{i}]", length)
    terms = [known[id(given)] for given in h]
    reach = len(terms) if periodic else max(i + len(term.outputs) for i, term in enumerate(terms))
    if reach != length:
        shape = "ring" if periodic else "chain"
        raise Error(
            f"`h` lists {counted(len(terms), 'term')}, which make a {shape} of {reach} sites, not {length}",
            "term i begins on site i",
        )
    return terms


def _term(o: Tensor, first: int, length: int) -> PlacedTerm:
    """An operator on the sites from `first` on. One that runs past the last site closes a ring."""
    places = [place % length for place in range(first, first + len(o.outputs))]
    if places[-1] < first:
        o = in_chain_order(round_the_ring(o, length - first), places)
    return PlacedTerm(o, tuple(sorted(places)))


def _given_spaces(sites: Any) -> Sequence[Space]:
    if not isinstance(sites, list | tuple):
        return ()
    if not sites or not all(isinstance(site, Space) and site.dim for site in sites):
        raise Error(
            "`sites` is the number of sites, or a list of their spaces",
            "of a lattice, give len(lattice.sites)",
        )
    return sites


def spaces_of(terms: Sequence[PlacedTerm], length: int, given: Sequence[Space] = ()) -> tuple[Space, ...]:
    """The space of each site. Where no term acts, it is that of all the others."""
    spaces = dict(enumerate(given))
    for term in terms:
        if term.places[-1] >= length:
            raise Error(
                f"{term} lies outside the chain", f"the sites count from 0, so the last is {length - 1}"
            )
        for place, leg in zip(term.places, term.operator.outputs, strict=True):
            if (space := spaces.setdefault(place, leg)) is not leg and space != leg:
                raise Error(
                    f"the terms disagree on site {place}: it is both {space} of {space.symmetry} "
                    f"and {leg} of {leg.symmetry}",
                    f"the second is from {term}; check that its sites are in the order of its legs",
                )
    kinds = list(dict.fromkeys(spaces.values()))
    if len(spaces) < length and len(kinds) != 1:
        idle = next(place for place in range(length) if place not in spaces)
        raise Error(
            f"no term acts on site {idle}, so its space is unknown", "give `sites` as a list of spaces"
        )
    for place, space in spaces.items():
        if space.symmetry != kinds[0].symmetry:
            raise Error(
                f"site {place} has the symmetry {space.symmetry}, and another has {kinds[0].symmetry}"
            )
    return tuple(spaces.get(place, kinds[0]) for place in range(length))


def _checked(h: Any, name: str, length: int) -> Tensor:
    term = checked_on_any_sites(h, name)
    if len(term.outputs) > length:
        raise Error(f"`{name}` acts on {len(term.outputs)} sites, and the chain has only {length}")
    return term


def equal_terms(a: Tensor, b: Tensor) -> bool:
    return a is b or (a.outputs == b.outputs and (a - b).norm() <= 1e-13 * a.norm())
