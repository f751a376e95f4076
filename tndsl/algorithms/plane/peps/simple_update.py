"""Imaginary time with the rest of the lattice taken as a product of weights on the bonds.

This is the simple update of Jiang, Weng and Xiang, Phys. Rev. Lett. 101, 090603. It is cheap, and chooses the
charges of the bonds. The truncation is a pair of projectors, so both ends of a bond may be the same tensor.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from tndsl.algorithms.plane.environment import projectors
from tndsl.algorithms.plane.peps.energy import BondOperator
from tndsl.algorithms.plane.tiling import DOWN, LEFT, RIGHT, SIDES, UP, Tiling
from tndsl.operators.legs import line
from tndsl.operators.terms import library
from tndsl.support.progress import progress
from tndsl.tensor.factorizations import lq, qr, svd
from tndsl.tensor.functions import exp, sqrt
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

Schedule = Sequence[tuple[float, int]]  # time steps, and the most steps of each

COOLING: Schedule = ((0.5, 60), (0.1, 100))
RESIZING: Schedule = ((0.02, 4),)  # barely changes the state
_CUTOFF = 1e-7
_SETTLED = 1e-4  # the change of the weights in unit time


def bonds_of(a: Tensor) -> tuple[Space, ...]:
    """The space on each side of a site."""
    return a.outputs[1], a.inputs[1], a.inputs[0], a.outputs[0]


def random_starts(tiling: Tiling, site: Space, generator: np.random.Generator) -> Iterator[list[Tensor]]:
    """A product of sites, one of pairs along the rows, and a state with every charge on every bond.

    Each is left out where the charges or the cell forbid it. The last is the most general, but its bonds may
    hold closed loops, which take room and which the simple update cannot see.
    """
    none, every = line(site.symmetry), _every_charge(site)
    patterns = [(none, none, none)]  # the bonds on the right of even and of odd sites, and those below
    if every != none:
        if tiling.checkered() == tiling:
            patterns.append((every, none, none))
        patterns.append((every, every, every))
    for *across, down in patterns:
        parities = [sum(tiling.place_of(i)) % 2 for i in tiling.sites]
        likes = [Tensor.zeros([across[1 - odd], down, site], [down, across[odd]]) for odd in parities]
        if all(like.size for like in likes):
            yield [Tensor.from_vector(generator.standard_normal(like.size), like) for like in likes]


def _every_charge(site: Space) -> Space:
    """The vacuum, and what a site can pass to its neighbour."""
    symmetry = site.symmetry
    charges = sorted({symmetry.vacuum, *site.sectors, *site.dual.sectors}, key=symmetry.order)
    return Space(symmetry, dict.fromkeys(charges, 1))


def widened(sites: Sequence[Tensor], bond: float | Space) -> list[Tensor]:
    """The same state, with the charges of a site on each bond that has room for all of them.

    The simple update can end on fixed pairs, and leave out the charges by which those would resonate.
    """
    site = sites[0].outputs[2]

    def wider(space: Space) -> Space:
        found = Space(site.symmetry, {**_every_charge(site).sectors, **space.sectors})
        return space if isinstance(bond, Space) or space.is_dual or found.dim > bond + 1e-9 else found

    return [a.embed([*map(wider, a.outputs[:2]), site], [*map(wider, a.inputs)]) for a in sites]


def simple_update(
    tiling: Tiling,
    terms: Mapping[int, Tensor],
    sites: Sequence[Tensor],
    bond: float | Space,
    schedule: Schedule,
) -> list[Tensor]:
    """Cool a state. The terms, one for each direction, have a spectrum whose width is at most about 1."""
    state = _WeightedState(tiling, sites, bond)
    with progress("simple update") as advance:
        for time, steps in schedule:
            gates = [BondOperator.of(exp(-time * h), direction) for direction, h in terms.items()]
            for _ in range(steps):
                change = max(state.apply(gate, site) for gate in gates for site in tiling.sites) / time
                advance(f"time step {time:g}, change {change:.0e}")
                if change < _SETTLED:
                    break
    return state.sites


class _WeightedState:
    """Each site holds the root of the weights on its bonds. Its neighbours stand in for the other root."""

    def __init__(self, tiling: Tiling, sites: Sequence[Tensor], bond: float | Space) -> None:
        self.tiling, self.sites = tiling, list(sites)
        self.bound = (None, bond) if isinstance(bond, Space) else (bond, None)
        self.roots = [[Tensor.identity([space]) for space in bonds_of(a)] for a in sites]
        self.values: dict[tuple[int, int], Tensor] = {}  # not normalised, so that they tell the energy too

    def apply(self, gate: BondOperator, site: int) -> float:
        """Apply a gate to the bond that begins at a site, and tell how much its weights changed."""
        networks, forth = library("ipeps"), gate.direction
        other, back = self.tiling.next(site, forth), LEFT if forth == RIGHT else UP
        a, b = gate.on_first(self._weighted(site, forth)), gate.on_second(self._weighted(other, back))
        x = qr(networks.to_below(a) if forth == DOWN else networks.to_right(a))[1]
        y = lq(networks.from_above(b) if forth == DOWN else networks.from_left(b))[0]
        whole, (max_dim, space) = x @ y, self.bound
        cut = svd(whole, max_dim, _CUTOFF * whole.norm(), space, split_degenerate=True)
        end, start = projectors(x, y, cut)
        self.sites[site] = _dressed(gate.on_first(self.sites[site]), {forth: end})
        self.sites[other] = _dressed(gate.on_second(self.sites[other]), {back: start})
        self.roots[site][forth] = self.roots[other][back] = sqrt(cut.s / cut.s.norm())
        old, self.values[site, forth] = self.values.get((site, forth)), cut.s
        return (
            (cut.s - old).norm() / old.norm() if old is not None and old.outputs == cut.s.outputs else np.inf
        )

    def _weighted(self, site: int, but: int) -> Tensor:
        return _dressed(self.sites[site], {side: self.roots[site][side] for side in SIDES if side != but})


def dressed(a: Tensor, maps: Mapping[int, Tensor]) -> Tensor:
    """A site with a map on some of its sides."""
    around = (
        maps[side] if side in maps else Tensor.identity([space]) for side, space in enumerate(bonds_of(a))
    )
    return library("ipeps").dressed(a, *around)


def _dressed(a: Tensor, maps: Mapping[int, Tensor]) -> Tensor:
    """The same, with norm 1."""
    a = dressed(a, maps)
    return a / a.norm()
