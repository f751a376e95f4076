"""Which site of a unit cell lies next to which."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from tndsl.algorithms.plane.faces import checked_rows
from tndsl.operators.arguments import whole_number
from tndsl.support.errors import Error

UP, RIGHT, DOWN, LEFT = SIDES = range(4)
_MOVES = ((-1, 0), (0, 1), (1, 0), (0, -1))  # in rows and columns


@dataclass(frozen=True)
class Tiling:
    """`rows` numbers the sites of a cell. Places with one number are alike, as in [[0, 1], [1, 0]]."""

    rows: tuple[tuple[int, ...], ...]
    neighbours: tuple[tuple[int, ...], ...]  # by side, and then by site

    @classmethod
    def of(cls, cell: Any) -> Self:
        labels = checked_rows(cell, "`cell`", "numbers")
        rows = tuple(tuple(whole_number(label, "cell", 0) for label in row) for row in labels)
        sites = sorted({site for row in rows for site in row})
        if sites != list(range(len(sites))):
            raise Error(f"`cell` must number its sites from 0 without a gap, but it has {sites}")
        found: list[dict[int, int]] = [{} for _ in SIDES]
        for y, x in np.ndindex(len(rows), len(rows[0])):
            for beside, (dy, dx) in zip(found, _MOVES, strict=True):
                other = rows[(y + dy) % len(rows)][(x + dx) % len(rows[0])]
                if beside.setdefault(rows[y][x], other) != other:
                    raise Error(
                        f"the places of site {rows[y][x]} in `cell` have different neighbours",
                        "give each place a number of its own",
                    )
        return cls(rows, tuple(tuple(beside[site] for site in sites) for beside in found))

    @classmethod
    def rectangle(cls, height: int, width: int) -> Self:
        return cls.of(np.arange(height * width).reshape(height, width).tolist())

    @property
    def sites(self) -> range:
        return range(len(self.neighbours[UP]))

    def checkered(self) -> Self:
        """The smallest tiling in which no site lies on both sublattices."""
        rows = np.tile(self.rows, [1 + n % 2 for n in np.shape(self.rows)])
        labels = 2 * rows + np.indices(rows.shape).sum(axis=0) % 2
        return self.of(np.unique(labels, return_inverse=True)[1].reshape(rows.shape).tolist())

    def place_of(self, site: int) -> tuple[int, int]:
        """The first row and column in which a site lies."""
        return next((y, row.index(site)) for y, row in enumerate(self.rows) if site in row)

    def next(self, site: int, *sides: int) -> int:
        """The site that a step to each of these sides leads to. Sides count modulo 4."""
        for side in sides:
            site = self.neighbours[side % 4][site]
        return site

    def lines(self, side: int) -> Iterator[list[int]]:
        """One period of each distinct row or column, in the order of steps to that side."""
        seen: set[int] = set()
        for site in self.sites:
            line = []
            while site not in seen:
                seen.add(site)
                line.append(site)
                site = self.next(site, side)
            if line:
                yield line

    def at(self, place: Any) -> int:
        """The site in the place (row, column)."""
        if not isinstance(place, list | tuple) or len(place) != 2:
            raise Error(f"`place` is a row and a column, such as (0, 1), not {place!r:.40}")
        y, x = (whole_number(n, "place", 0) for n in place)
        return self.rows[y % len(self.rows)][x % len(self.rows[0])]

    def arranged(self, values: Sequence[Any]) -> list[list[Any]]:
        """A value for each site, as the rows of the cell."""
        return [[values[site] for site in row] for row in self.rows]
