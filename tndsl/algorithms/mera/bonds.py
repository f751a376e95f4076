"""The spaces of every level: as given, or chosen from the spectra of the density matrices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from tndsl.algorithms.mera.geometry import Row
from tndsl.algorithms.mera.growth import WireDensities
from tndsl.algorithms.mera.layer import Spaces
from tndsl.algorithms.mera.problem import Problem
from tndsl.operators.arguments import real_number
from tndsl.support.errors import Error
from tndsl.symmetry.base import Charge, Symmetry
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

Bond = Space | float  # a number bounds Σ n_c d_c

GROWTH = 1.4  # of the bond from one stage to the next
SMALLEST = 5  # dimension of a first stage
SLACK = 1.15  # how far a chosen bond overshoots before it is cut
UNUSED = 1e-13  # an eigenvalue below this part of the largest of its charge is zero
FALL = 0.1  # the guessed ratio of an unknown eigenvalue to the one before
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
        largest = max(rows.coarse.dim for rows in self.spaces(depth))
        scales = [
            1 / GROWTH**k for k in range(20, 0, -1) if largest / GROWTH**k >= max(SMALLEST, 1.1 * reached)
        ]
        is_chosen = any(not isinstance(bond, Space) for bond in self.bonds + self.inner)
        if is_chosen:
            scales.append(SLACK)
        return [*scales, 1.0]

    def spaces(self, depth: int, scale: float = 1, densities: WireDensities = ()) -> list[Spaces]:
        """For `depth` layers. No space is larger than what lies below it can fill."""
        problem, fine, found = self.problem, self.problem.site, []

        def choose(row: Row, level: int, room: Space) -> Space:
            bonds = self.inner if row is Row.INNER else self.bonds
            if row is Row.INNER and not (level and bonds):
                return room
            position = level - 1 if row is Row.INNER else level  # the lowest layer has no inner bond
            bond = bonds[min(position, len(bonds) - 1)]
            if isinstance(bond, Space):
                chosen = _within({a: max(1, round(n * min(scale, 1))) for a, n in bond.sectors.items()}, room)
            else:
                known = densities[min(level, len(densities) - 1)] if densities else {}
                spectra = _spectra([rho for (kind, _), rho in known.items() if kind is row])
                likely = problem.likely_charges(level + 1 if row is Row.COARSE else level)
                chosen = _heaviest(room, bond * scale, spectra, likely, is_last=scale == 1)
                if scale != 1:  # two at a time, since a charge may have no weight without its opposite
                    trials = [a for a in likely if a in room.sectors and a not in chosen.sectors][:2]
                    chosen = _within({**chosen.sectors, **dict.fromkeys(trials, 1)}, room)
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


def _within(sectors: Mapping[Charge, int], room: Space) -> Space:
    """As much of these sectors as there is room for."""
    return Space(room.symmetry, {a: min(n, sectors[a]) for a, n in room.sectors.items() if a in sectors})


def _spectra(densities: Sequence[Tensor]) -> dict[Charge, np.ndarray]:
    """The eigenvalues of each charge, largest first, summed over the wires of a row."""
    totals: dict[Charge, Any] = {}
    for rho in densities:
        for charge, block in rho.blocks.items():
            weights = np.abs(np.linalg.eigvalsh(block))[::-1] / abs(rho.trace())
            totals[charge] = totals.get(charge, 0) + weights
    return totals


def _heaviest(
    room: Space,
    dimension: float,
    spectra: Mapping[Charge, np.ndarray],
    likely: Sequence[Charge],
    is_last: bool,
) -> Space:
    """The heaviest states that fit. Those that no spectrum shows get a guessed weight.

    A state without any weight only lacked a partner, and is guessed too. In the last stage nothing could
    correct a guess, so there they come after all that is known.
    """
    symmetry, weights = room.symmetry, []
    known = {a: values[values > UNUSED * values[0]].tolist() for a, values in spectra.items()}
    edges = [values[-1] for values in known.values() if values]
    guess = float(np.median(edges)) * FALL if edges else 1.0
    for charge in dict.fromkeys(a for a in (*likely, *spectra) if a in room.sectors):
        measured = known.get(charge, [])
        values = list(measured)
        if not values:
            guess *= FALL**0.5
            values = [guess]
        count = min(room.sectors[charge], int(dimension) + 1)
        values += [values[-1] * FALL**k for k in range(1, count - len(values) + 1)]
        weights += [(is_last and k >= len(measured), -values[k], k, charge) for k in range(count)]
    kept: dict[Charge, int] = {}
    for *_, charge in sorted(weights, key=lambda entry: entry[:3]):
        if kept and symmetry.dim(charge) > dimension + 1e-9:
            break
        kept[charge] = kept.get(charge, 0) + 1
        dimension -= symmetry.dim(charge)
    return _within(kept, room)
