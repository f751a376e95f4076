"""The spaces of every level: as given, or chosen from the spectra of the density matrices."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from tndsl.algorithms.mera.choice import Cut, chosen_space
from tndsl.algorithms.mera.geometry import Row
from tndsl.algorithms.mera.growth import WireDensities
from tndsl.algorithms.mera.layer import Spaces
from tndsl.algorithms.mera.problem import Problem
from tndsl.operators.arguments import real_number
from tndsl.support.errors import Error
from tndsl.symmetry.base import Charge, Symmetry
from tndsl.tensor.space import Space

Bond = Space | float  # a number bounds Σ n_c d_c

GROWTH = 1.4  # of the bond from one stage to the next
SMALLEST = 5  # multiplets of a first stage; with fewer, spin chains dimerise and no later stage frees them
SLACK = 1.15  # how far a chosen bond overshoots before it is cut
SHARED = 2  # the commonest choices of the layers, which are tried for all of them
FULL = 0.95  # the part of its dimension that a shared choice must fill
MAX_DIMENSION = 100_000


def checked_bonds(value: Any, symmetry: Symmetry, name: str) -> tuple[Bond, ...]:
    """One bond, or a list of them from the lowest level up."""

    def one(bond: Any) -> Bond:
        bond = Space(symmetry, bond) if isinstance(bond, Mapping) else bond
        if isinstance(bond, Real):
            return min(real_number(bond, name, 1), MAX_DIMENSION)
        if not isinstance(bond, Space):
            raise Error(f"`{name}` must be a space, a number or a list of those, not {bond!r:.40}")
        if bond.symmetry != symmetry:
            raise Error(f"`{name}` has the symmetry {bond.symmetry}, but `h` has {symmetry}")
        return Space(symmetry, bond.sectors)

    if isinstance(value, np.ndarray):
        value = value.tolist()
    return tuple(map(one, value if isinstance(value, list | tuple) and value else [value]))


@dataclass(frozen=True)
class BondRequest:
    """The bonds above each layer and within it. The last of each list serves all higher levels."""

    problem: Problem
    bonds: tuple[Bond, ...]
    inner: tuple[Bond, ...] = ()

    def scales(self, depth: int, reached: float = 0) -> list[float]:
        """The sizes of the stages, as parts of the bonds. None is as small as the dimension `reached`."""
        largest = max((rows.coarse for rows in self.spaces(depth)), key=lambda space: space.dim)

        def is_worth_a_stage(scale: float) -> bool:
            multiplets = sum(_scaled(largest, scale).values())
            return multiplets >= SMALLEST and scale * largest.dim >= max(SMALLEST, 1.1 * reached)

        scales = list(filter(is_worth_a_stage, (1 / GROWTH**k for k in range(20, 0, -1))))
        is_chosen = any(not isinstance(bond, Space) for bond in self.bonds + self.inner)
        if is_chosen:
            scales.append(SLACK)
        return [*scales, 1.0]

    def fixed_at(self, spaces: Sequence[Spaces]) -> "BondRequest":
        """The request for just these spaces."""
        inner = tuple(rows.inner for rows in spaces[1:]) if self.inner else ()
        return BondRequest(self.problem, tuple(rows.coarse for rows in spaces), inner)

    def rivals(self, depth: int, densities: WireDensities) -> list[list[Spaces]]:
        """The choices for the last stage, between which only the energy can decide.

        Each layer's weights are those of the states that the others happen to keep, so a layer may do
        better with the choice of another.
        """
        found = [self.spaces(depth, 1, densities)]
        with suppress(Error):  # a rival may not hold the state
            found.append(self.spaces(depth, 1, densities, Cut.BALANCED))
        if len(self.bonds) == 1 and not isinstance(self.bonds[0], Space):
            chosen = Counter(rows.coarse for rows in found[-1])
            least = FULL * sum(space.dim for space in chosen.elements())
            for space, _ in chosen.most_common(SHARED):
                with suppress(Error):
                    shared = replace(self, bonds=(space,)).spaces(depth, 1, densities, Cut.BALANCED)
                    if sum(rows.coarse.dim for rows in shared) >= least:
                        found.append(shared)
        return [spaces for k, spaces in enumerate(found) if spaces not in found[:k]]

    def spaces(
        self, depth: int, scale: float = 1, densities: WireDensities = (), cut: Cut = Cut.HEAVIEST
    ) -> list[Spaces]:
        """For `depth` layers. No space is larger than what lies below it can fill."""
        problem, fine, found = self.problem, self.problem.site, []

        def choose(row: Row, level: int, room: Space) -> Space:
            bonds = self.inner if row is Row.INNER else self.bonds
            if row is Row.INNER and not (level and bonds):
                return room
            position = level - 1 if row is Row.INNER else level  # the lowest layer has no inner bond
            bond = bonds[min(position, len(bonds) - 1)]
            if isinstance(bond, Space):
                chosen = _within(_scaled(bond, min(scale, 1)), room)
            else:
                known = densities[min(level, len(densities) - 1)] if densities else {}
                densities_of_row = [rho for (kind, _), rho in known.items() if kind is row]
                likely = problem.likely_charges(level + 1 if row is Row.COARSE else level)
                chosen = chosen_space(
                    room, bond * scale, densities_of_row, likely, cut if scale == 1 else Cut.AT_A_GAP
                )
            if not chosen.sectors:
                raise Error(
                    f"the bond {bond} cannot be reached in layer {level + 1}, which has room for {room}",
                    "any part of that space would work, as would a plain number",
                )
            return chosen

        for level in range(depth - 1 if problem.repeats else depth):
            inner = choose(Row.INNER, level, fine)
            found.append(Spaces(fine, inner, choose(Row.COARSE, level, problem.reach(fine, inner))))
            fine = found[-1].coarse
        while problem.repeats:  # shrink the top bond until a layer can map it to itself
            inner = choose(Row.INNER, depth - 1, fine)
            repeated = _within(fine.sectors, room := problem.reach(fine, inner))
            if repeated == fine:
                found[-1:] = Spaces(found[-1].fine, found[-1].inner, fine), Spaces(fine, inner, fine)
                break
            if not repeated.sectors:
                raise Error(
                    f"the bond {fine} cannot repeat: a layer makes {room} of it",
                    "a scale-invariant state has no mean charge per site; shift the site's charges so",
                )
            fine = repeated
        problem.check(found)
        return found


def _scaled(bond: Space, scale: float) -> dict[Charge, int]:
    return {a: max(1, round(n * scale)) for a, n in bond.sectors.items()}


def _within(sectors: Mapping[Charge, int], room: Space) -> Space:
    """As much of these sectors as there is room for."""
    return Space(room.symmetry, {a: min(n, sectors[a]) for a, n in room.sectors.items() if a in sectors})
