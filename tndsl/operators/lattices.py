"""Lattices: where the sites of a chain lie in the plane, and which are neighbours.

Sites are numbered column by column, and upward within a column. The chain is the lattice seen from below,
so a site at a greater height lies further back. A straight bond from left to right thus passes in front of
the sites above it, and at the back of those below it:

    1 ─── 3       the bond (0, 2) passes in front of site 1
    │     │
    0 ─── 2       the bond (1, 3) passes at the back of site 2
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations, product
from typing import Any, Self

import numpy as np

from tndsl.operators.arguments import flag, site_count, whole_number
from tndsl.support.errors import Error, counted
from tndsl.support.limits import require_memory

_ROUNDING = 1e-9
_HEIGHT = 3**0.5 / 2  # of a triangle with sides of length 1


class Bond(tuple[int, int]):
    """Two sites, with the route that an anyon takes between them."""

    behind: frozenset[int] | None  # the sites that it passes at their back; None if the lattice cannot say
    closes_ring: bool

    def __new__(
        cls, sites: tuple[int, int], behind: frozenset[int] | None = None, ring: bool = False
    ) -> Self:
        bond = super().__new__(cls, sites)
        bond.behind, bond.closes_ring = behind, ring
        return bond


class Lattice:
    """Sites in the plane, numbered as a chain. Nearest neighbours lie at the distance 1.

    `chain_lattice`, `square_lattice`, `triangular_lattice` and `honeycomb_lattice` make one.
    """

    def __init__(
        self, name: str, steps: Any, basis: Any, cells: tuple[int, int], periodic: tuple[bool, bool]
    ) -> None:
        """`steps` lead to the next cell in each direction, and `basis` holds the sites of one cell."""
        site_count(cells[0] * cells[1] * len(basis), 1)
        self._name, self._cells, self._periodic = name, cells, periodic
        self._steps, self._basis = np.array(steps, float), np.array(basis, float)
        corners = np.indices(cells).reshape(2, -1).T @ self._steps
        self._positions = (corners[:, None] + self._basis).reshape(-1, 2)

    @property
    def sites(self) -> list[int]:
        """The numbers of all sites."""
        return list(range(len(self._positions)))

    @property
    def positions(self) -> list[tuple[float, float]]:
        """The point (x, y) of each site."""
        return [(x, y) for x, y in self._positions.tolist()]

    @property
    def pairs(self) -> list[Bond]:
        """Every pair of sites, once."""
        return [self._bond(*link) for link in zip(*self._shortest[:2], strict=True)]

    @property
    def distances(self) -> list[float]:
        """The distance of each of `pairs`. In a periodic direction it is that of the shorter way."""
        return self._shortest[2].tolist()

    def bonds(self, k: int = 1) -> list[Bond]:
        """List the pairs of k-th neighbours.

        Parameters
        ----------
        k : int
            1 for nearest neighbours, 2 for the next distance of the infinite lattice, and so on.

        Returns
        -------
        list of pairs of sites
            Each points to the right, or else upward, so one that wraps round has its higher site first. Two
            sites that are neighbours both ways round are listed twice.

        Examples
        --------
        >>> tn.square_lattice(2, 2).bonds()
        [(0, 1), (0, 2), (1, 3), (2, 3)]
        """
        k, per_cell = whole_number(k, "k"), len(self._basis)
        if k > (most := 100):
            raise Error(f"`k` passes the limit of {most}", "`pairs` and `distances` list all pairs")
        found, links = [], self._links(k)
        for x, y, (dx, dy, a, b) in product(range(self._cells[0]), range(self._cells[1]), links):
            winding, cell = zip(*map(divmod, (x + dx, y + dy), self._cells), strict=True)
            first = (x * self._cells[1] + y) * per_cell + a
            second = (cell[0] * self._cells[1] + cell[1]) * per_cell + b
            if first != second and all(p or not w for p, w in zip(self._periodic, winding, strict=True)):
                found.append(self._bond((first, second), any(winding)))
        return found

    def _links(self, k: int) -> list[tuple[int, int, int, int]]:
        """From site a of a cell to site b of the cell (dx, dy) further on, for the k-th distance."""
        heights = range(-k - 1, k + 2) if self._steps[1].any() else [0]
        own = range(len(self._basis))
        links = [
            (x, y, a, b) for x, y, a, b in product(range(k + 2), heights, own, own) if (x, y, b) > (0, 0, a)
        ]
        table = np.array(links)
        vectors = table[:, :2] @ self._steps + self._basis[table[:, 3]] - self._basis[table[:, 2]]
        squares = np.rint((vectors**2).sum(axis=1))  # whole numbers on each of these lattices
        return [links[i] for i in np.flatnonzero(squares == np.unique(squares)[k - 1])]

    @cached_property
    def _shortest(self) -> tuple[list[tuple[int, int]], list[bool], np.ndarray]:
        """All pairs, whether their shortest way wraps round, and its length."""
        count = len(self._positions)
        require_memory(200 * count**2, f"listing all pairs of {count:,} sites")
        first, second = np.triu_indices(count, 1)
        vectors = self._positions[second] - self._positions[first]
        lengths = direct = np.hypot(*vectors.T)
        reach = 1 + max(self._cells) // min(self._cells) // 2 if self._steps[0] @ self._steps[1] else 1
        for winding in product(*(range(-reach, reach + 1) if wraps else [0] for wraps in self._periodic)):
            shift = np.multiply(winding, self._cells) @ self._steps
            lengths = np.minimum(lengths, np.hypot(*(vectors + shift).T))
        wraps = (lengths < direct - _ROUNDING).tolist()
        pairs = [
            (j, i) if w else (i, j) for (i, j), w in zip(combinations(range(count), 2), wraps, strict=True)
        ]
        return pairs, wraps, lengths

    def _bond(self, sites: tuple[int, int], wraps: bool) -> Bond:
        if not self._steps[1].any():  # on a chain every charge passes in front
            return Bond(sites, frozenset(), wraps)
        if wraps:
            return Bond(sites)
        first, second = sites
        (dx, dy), between = (
            self._positions[second] - self._positions[first],
            self._positions[first + 1 : second],
        )
        offsets = between - self._positions[first]
        heights = dx * offsets[:, 1] - dy * offsets[:, 0]
        if (np.abs(heights) < _ROUNDING).any():
            return Bond(sites)
        return Bond(sites, frozenset((first + 1 + np.flatnonzero(heights < 0)).tolist()))

    def __repr__(self) -> str:
        return f"{self._name} lattice of {counted(len(self._positions), 'site')}"


def chain_lattice(n: int, periodic: bool = False) -> Lattice:
    """Make a chain of sites, or a ring.

    Parameters
    ----------
    n : int
        The number of sites.
    periodic : bool
        Whether the last site is a neighbour of the first.

    Returns
    -------
    Lattice

    Examples
    --------
    >>> tn.chain_lattice(3, periodic=True).bonds()
    [(0, 1), (1, 2), (2, 0)]
    """
    cells, wraps = (whole_number(n, "n"), 1), (flag(periodic, "periodic"), False)
    return Lattice("chain", [(1, 0), (0, 0)], [(0, 0)], cells, wraps)


def square_lattice(length: int, width: int, periodic: bool | Sequence[bool] = False) -> Lattice:
    """Make a square lattice. The site in column x and row y has the number x * width + y.

    Parameters
    ----------
    length, width : int
        The numbers of columns and rows. DMRG's cost grows exponentially with the width.
    periodic : bool or pair of bool
        Whether it wraps round along its length and its width. (False, True) is a cylinder.

    Returns
    -------
    Lattice

    Examples
    --------
    >>> len(tn.square_lattice(8, 4, periodic=(False, True)).bonds())
    60
    """
    return _plane("square", [(1, 0), (0, 1)], [(0, 0)], length, width, periodic)


def triangular_lattice(length: int, width: int, periodic: bool | Sequence[bool] = False) -> Lattice:
    """Make a triangular lattice. Each column stands half a step above the one before it.

    Parameters
    ----------
    length, width : int
        The numbers of columns and of sites in a column.
    periodic : bool or pair of bool
        Whether it wraps round along its length and its width. (False, True) is a cylinder.

    Returns
    -------
    Lattice

    Examples
    --------
    >>> tn.triangular_lattice(2, 2).bonds()
    [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)]
    """
    return _plane("triangular", [(_HEIGHT, 0.5), (0, 1)], [(0, 0)], length, width, periodic)


def honeycomb_lattice(length: int, width: int, periodic: bool | Sequence[bool] = False) -> Lattice:
    """Make a honeycomb lattice, whose columns are zigzag chains. Even and odd sites are its sublattices.

    Parameters
    ----------
    length, width : int
        The numbers of columns and of cells in a column. A cell has two sites.
    periodic : bool or pair of bool
        Whether it wraps round along its length and its width. (False, True) is a cylinder.

    Returns
    -------
    Lattice

    Examples
    --------
    >>> len(tn.honeycomb_lattice(3, 3, periodic=True).bonds())
    27
    """
    steps = [(1.5, _HEIGHT), (0, 2 * _HEIGHT)]
    return _plane("honeycomb", steps, [(0, 0), (0.5, _HEIGHT)], length, width, periodic)


def _plane(name: str, steps: Any, basis: Any, length: Any, width: Any, periodic: Any) -> Lattice:
    given = periodic if isinstance(periodic, list | tuple) else (periodic, periodic)
    if len(given) != 2:
        raise Error("`periodic` is true, false, or a pair of these for the length and the width")
    cells = whole_number(length, "length"), whole_number(width, "width")
    return Lattice(name, steps, basis, cells, (flag(given[0], "periodic"), flag(given[1], "periodic")))
