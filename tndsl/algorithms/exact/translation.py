"""The translation of a ring on a disc: its last site passes in front of the others, and becomes the first."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from tndsl.algorithms.mps.sectors import Sector
from tndsl.algorithms.mps.window import MixedForm
from tndsl.operators.legs import line
from tndsl.operators.strings import crossing
from tndsl.operators.terms import identity, library
from tndsl.symmetry.base import Braiding, Charge
from tndsl.tensor.space import Space, fused
from tndsl.tensor.tensor import Tensor

_BROKEN = 1e-10  # a Hamiltonian that a translation changes by more than this share does not repeat


class Ring:
    """Translates the states of one total charge, which are the flat vectors of the middle window."""

    def __init__(self, sites: Sequence[Space], total: Charge) -> None:
        self._sites = tuple(sites)
        self._basis = cache(lambda sites: Sector(sites, total).whole())

    def translated(self, vector: np.ndarray, distance: int) -> np.ndarray:
        sites = self._sites
        x = Tensor.from_vector(vector, self._basis(sites).centre)
        for _ in range(distance):
            tensors = _shifted(site_tensors(replace(self._basis(sites), centre=x)))
            sites = sites[-1:] + sites[:-1]
            x = _window(self._basis(sites), tensors)
        return x.to_vector()

    def cell(self, hamiltonian: Callable[[np.ndarray], np.ndarray]) -> int | None:
        """The shortest translation that commutes with the Hamiltonian, as a random state shows it."""
        sites, x = self._sites, self._basis(self._sites).centre.to_vector()
        image = hamiltonian(x)
        for distance in range(1, len(sites) // 2 + 1):
            if len(sites) % distance == 0 and sites[distance:] == sites[:-distance]:
                excess = hamiltonian(self.translated(x, distance)) - self.translated(image, distance)
                if np.linalg.norm(excess) <= _BROKEN * np.linalg.norm(image):
                    return distance
        return None


def site_tensors(state: MixedForm) -> list[Tensor]:
    """A tensor a[l s; r] for each site. Nothing is factorized, so they are in no canonical form."""
    lift, x = library("mps").lift, state.centre
    bond = [fused(*x.outputs)]
    middle = identity(x.symmetry, x.outputs, bond), lift(x.regroup(bond, x.inputs))
    return [*state.left, *middle, *(lift(a.adjoint()) for a in reversed(state.right))]


def _shifted(tensors: Sequence[Tensor]) -> list[Tensor]:
    networks, (*others, last) = library("torus"), tensors
    bond, site = last.outputs
    passage = crossing(bond, site, in_front=False)
    if site.symmetry.braiding is Braiding.ANYONIC:  # as `round_the_ring` has it
        passage @= library("terms").beside(Tensor.identity([bond]), library("mpo").untwist(site))
    vacuum = line(site.symmetry)
    shifted = [identity(site.symmetry, [vacuum, site], [fused(site, vacuum)])]
    shifted += [networks.carried(a, site) for a in others]
    shifted[-1] @= networks.overtaken(last, passage)
    return shifted


def _window(basis: MixedForm, tensors: Sequence[Tensor]) -> Tensor:
    """A state's window, between the isometries of `basis`."""
    networks, middle = library("mps"), len(basis.left) + 1
    mirrored = [networks.lower(a).adjoint() for a in reversed(tensors[middle:])]
    parts = []
    for isometries, half in (basis.left, tensors[:middle]), (basis.right, mirrored):
        part = half[0]
        for isometry, a in zip(isometries, half[1:], strict=True):
            part = networks.absorb(isometry.adjoint() @ part, a)
        parts.append(part)
    return parts[0] @ parts[1].adjoint()
