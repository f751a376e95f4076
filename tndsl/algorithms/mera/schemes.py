"""The geometry of each scheme. Its diagrams are the module of the standard library that bears its name."""

from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from tndsl.operators.terms import library
from tndsl.support.errors import Error


@dataclass(frozen=True)
class Gate:
    """A tensor of the unit cell, above the fine sites from `start` on."""

    start: int
    is_disentangler: bool = False


@dataclass(frozen=True)
class Lift:
    """A network that lifts an operator from the fine site `start` of the unit cell."""

    network: str
    start: int


@dataclass(frozen=True)
class Scheme:
    """Cell k has the coarse sites from k·period on, and the fine sites from k·cell on.

    Its `ascend` takes the `cell` terms that begin at `first_term` and the `arguments`, and gives the terms
    that begin at its coarse sites.
    """

    name: str
    factor: int  # fine sites per coarse site
    gates: tuple[Gate, ...]
    arguments: tuple[tuple[int, int], ...]  # a gate, and how many cells to the right it lies
    first_term: int
    tops: tuple[int, ...]  # how many sites the top of a finite chain may have
    one_site: tuple[Lift, ...]  # a cycle of lifts that keeps an operator on one site
    two_site: tuple[Lift, ...]  # the first keeps one on two sites; the last delivers it to `meet`
    meeting: int  # the first of the four sites of `meet`
    # The (slot, sites) of two density matrices whose entropies are those of a length and its double.
    doubling: tuple[tuple[int, int], tuple[int, int]] = ((0, 1), (0, 2))
    period: int = 1
    width: int = 2  # sites of a term

    @property
    def cell(self) -> int:
        return self.factor * self.period

    @property
    def networks(self) -> Any:
        return library(f"mera_{self.name}")


_SCHEMES = (
    Scheme(
        "ternary",
        factor=3,
        gates=(Gate(2, is_disentangler=True), Gate(0)),
        arguments=((0, 0), (1, 0), (1, 1)),
        first_term=1,
        tops=(2, 3, 4),
        one_site=(Lift("one_site", 1),),
        two_site=(Lift("two_site", 2),),
        meeting=1,
    ),
    Scheme(
        "binary",
        factor=2,
        gates=(Gate(1, is_disentangler=True), Gate(0)),
        arguments=((0, 0), (0, 1), (1, 0), (1, 1), (1, 2)),
        first_term=1,
        tops=(3, 4),
        one_site=(),
        two_site=(Lift("two_site", 1),),
        meeting=1,
        width=3,
    ),
    Scheme(
        "modified_binary",
        factor=2,
        gates=(Gate(3, is_disentangler=True), Gate(0), Gate(2)),
        arguments=((0, 0), (1, 0), (2, 0), (1, 1)),
        first_term=1,
        tops=(2,),
        one_site=(Lift("one_site", 2), Lift("one_site_odd", 1)),
        two_site=(Lift("two_site", 3), Lift("two_site_gap", 1)),
        meeting=2,
        doubling=((0, 2), (1, 2)),  # an odd pair holds exactly what two even pairs below it do
        period=2,
    ),
    Scheme(
        "tree",
        factor=2,
        gates=(Gate(0),),
        arguments=((0, 0), (0, 1)),
        first_term=0,
        tops=(2, 3),
        one_site=(Lift("one_site", 0),),
        two_site=(Lift("two_site", 1),),
        meeting=0,
    ),
)
SCHEMES = {scheme.name: scheme for scheme in _SCHEMES}


def scheme_named(name: object) -> Scheme:
    key = name.strip().lower().replace(" ", "_").replace("-", "_") if isinstance(name, str) else ""
    if key not in SCHEMES:
        listing = ", ".join(f'"{known}"' for known in SCHEMES)
        hints = [f"did you mean `{near}`?" for near in get_close_matches(key[:100], SCHEMES, 1)]
        raise Error(f"there is no scheme {name!r:.40}", *hints, f"there are {listing}")
    return SCHEMES[key]
