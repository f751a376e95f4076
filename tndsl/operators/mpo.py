"""The Hamiltonian of a chain, from its local terms, as a matrix product operator.

The MPO is block triangular, and only the blocks that are neither zero nor the identity are kept. A term on
two neighbours stays whole. Any other is a string of pieces, joined by a channel of its own.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise
from typing import Any, Self

from tndsl.operators.legs import line, regrouped
from tndsl.operators.terms import checked_term, identity, library, placed, whole_number
from tndsl.support.errors import Error, counted
from tndsl.symmetry.base import Braiding
from tndsl.tensor.factorizations import svd
from tndsl.tensor.space import Space, fuse_all
from tndsl.tensor.tensor import Tensor

MAX_SITES = 100_000
_RANK_CUTOFF = 1e-14  # of an operator's norm: smaller singular values are rounding


@dataclass(frozen=True)
class Chain:
    """Term i begins on site i. Those that run past the last site close a ring."""

    sites: tuple[Space, ...]
    terms: tuple[Tensor, ...]

    @classmethod
    def of(cls, h: Any, sites: Any, periodic: Any = False) -> Self:
        """From a user's arguments: one term for every place, or a list of them."""
        length = site_count(sites)
        if not isinstance(periodic, bool):
            raise Error(f"`periodic` is true or false, not {periodic!r:.40}")
        if not isinstance(h, list | tuple):
            term = _checked(h, "h", length)
            terms = [term] * (length if periodic else length - len(term.outputs) + 1)
        elif h:
            known: dict[int, Tensor] = {}
            for i, given in enumerate(h):
                if id(given) not in known:
                    known[id(given)] = _checked(given, f"h[{i}]", length)
            terms = [known[id(given)] for given in h]
        else:
            raise Error("`h` is an empty list")
        reach = max(i + len(term.outputs) for i, term in enumerate(terms))
        if (len(terms) if periodic else reach) != length:
            raise Error(
                f"`h` lists {counted(len(terms), 'term')}, which make "
                + (f"a ring of {len(terms)}" if periodic else f"a chain of {reach}")
                + f" sites, not {length}",
                "term i begins on site i",
            )
        spaces: dict[int, Space] = {}
        for i, term in enumerate(terms):
            for place, leg in enumerate(term.outputs, i):
                if (space := spaces.setdefault(place % length, leg)) != leg:
                    raise Error(
                        f"the terms disagree on site {place % length}: it is both {space} of "
                        f"{space.symmetry} and {leg} of {leg.symmetry}"
                    )
        return cls(tuple(spaces[i] for i in range(length)), tuple(terms))

    @property
    def scale(self) -> float:
        """The largest entry of any term."""
        return max(float(abs(term._data).max()) for term in set(self.terms))

    def record(self) -> list[tuple[int, Tensor]]:
        """The terms for a checkpoint: each that differs from the one before it, with its place."""
        terms = self.terms
        changes = [i for i in range(1, len(terms)) if not _equal(terms[i - 1], terms[i])]
        return [(i, terms[i]) for i in (0, *changes)]


@dataclass
class Column:
    """What the MPO holds on one site."""

    space: Space
    pair: Tensor | None = None  # the term on the site before and this one
    pieces: dict[int, Tensor] = field(default_factory=dict)  # of each string that touches or passes it
    closing: set[int] = field(default_factory=set)  # the strings that end here


def site_count(sites: Any) -> int:
    if (length := whole_number(sites, "sites", 2)) > MAX_SITES:
        raise Error(f"`sites` passes the limit of {MAX_SITES:,}")
    return length


def columns(chain: Chain) -> tuple[list[Column], list[Column]]:
    """The MPO from left to right, and its mirror image from right to left."""
    networks, length = library("mpo"), len(chain.sites)
    reflect, reverse, split = cache(networks.reflect), cache(networks.reverse), cache(pieces)
    forward, backward = [Column(site) for site in chain.sites], [Column(site.dual) for site in chain.sites]
    for first, term in enumerate(chain.terms):
        places = list(range(first, first + len(term.outputs)))
        if len(places) == 2 and places[1] < length:
            forward[first + 1].pair, backward[first].pair = term, reflect(term)
            continue
        if places[-1] >= length:
            term, places = _wrapped(term, length - first), sorted(place % length for place in places)
        for place, piece in string(dict(zip(places, split(term), strict=True)), chain.sites):
            forward[place].pieces[first], backward[place].pieces[first] = piece, reverse(piece)
        forward[places[-1]].closing.add(first)
        backward[places[0]].closing.add(first)
    backward.reverse()
    nothing = cache(lambda *legs: Tensor.zeros(legs, legs))
    for half in (forward, backward):
        for before, column in pairwise(half):
            column.pair = column.pair or nothing(before.space, column.space)
    return forward, backward


def pieces(o: Tensor) -> list[Tensor]:
    """An operator cut into a piece for each site. The outermost channels are vacuum lines."""
    networks, symmetry, sites = library("mpo"), o.symmetry, o.outputs
    found, channel = [], line(symmetry)
    for last in range(len(sites) - 1, 0, -1):
        legs = fuse_all(symmetry, sites[:last]), sites[last]
        turned = networks.apart(regrouped(o, legs, (*legs, channel)))
        u, values, v = svd(turned, cutoff=_RANK_CUTOFF * turned.norm(), split_degenerate=True)
        found.append(networks.piece(values, v))
        o, channel = networks.remainder(u), u.inputs[0]
    return [regrouped(o, (line(symmetry), sites[0]), (sites[0], channel)), *reversed(found)]


def string(placed: Mapping[int, Tensor], sites: Sequence[Space]) -> Iterator[tuple[int, Tensor]]:
    """Pieces on the sites that they are given, with the channel in front of every site between them."""
    piece = placed[min(placed)]
    for place in range(min(placed), max(placed) + 1):
        piece = placed.get(place) or passing(piece.inputs[1], sites[place])
        yield place, piece


def passing(channel: Space, site: Space) -> Tensor:
    if channel == line(site.symmetry):  # so it needs no braiding
        return identity(site.symmetry, (channel, site), (site, channel))
    return crossing(site, channel, in_front=False)


def crossing(left: Space, right: Space, in_front: bool) -> Tensor:
    """Two legs change places, with the left one in front or behind."""
    if left.symmetry.braiding is Braiding.NONE:
        raise Error(
            f"{left.symmetry} has no braiding, so no line can pass a site",
            "rings, braids and operators that carry a charge between distant sites need R symbols",
        )
    networks = library("mpo")
    return (networks.in_front if in_front else networks.behind)(left, right)


def _wrapped(term: Tensor, tail: int) -> Tensor:
    """A term whose first `tail` sites end the chain, with its sites in the chain's order.

    Those sites reach the start of the chain in front of all the others. Anyons also turn once on the way,
    which makes the ring invariant under translation.
    """
    legs = [*term.outputs[tail:], *term.outputs[:tail]]
    head, braid = len(legs) - tail, identity(term.symmetry, legs)
    for moved in range(tail):
        for i in reversed(range(moved, moved + head)):
            braid = placed(crossing(legs[i], legs[i + 1], in_front=False), legs[:i], legs[i + 2 :]) @ braid
            legs[i : i + 2] = legs[i + 1], legs[i]
    if term.symmetry.braiding is Braiding.ANYONIC:
        turn = library("mpo").untwist(fuse_all(term.symmetry, term.outputs[:tail]))
        braid = placed(regrouped(turn, legs[:tail], legs[:tail]), (), legs[tail:]) @ braid
    return braid.adjoint() @ term @ braid


def _checked(h: Any, name: str, length: int) -> Tensor:
    """Unlike `checked_term`, this lets the sites of a term differ."""
    if not isinstance(h, Tensor) or not h.outputs or h.outputs != h.inputs:
        return checked_term(h, name)
    if len(h.outputs) == 1:
        raise Error(
            f"`{name}` acts on one site, and a term acts on two or more",
            f"write it as (kron({name}, id) + kron(id, {name})) / 2, and add what is missing at the two ends",
        )
    if len(h.outputs) > length:
        raise Error(f"`{name}` acts on {len(h.outputs)} sites, and the chain has only {length}")
    whole = [fuse_all(h.symmetry, h.outputs)]
    return regrouped(checked_term(regrouped(h, whole, whole), name), h.outputs, h.inputs)


def _equal(a: Tensor, b: Tensor) -> bool:
    return a is b or (a.outputs == b.outputs and (a - b).norm() <= 1e-13 * a.norm())
