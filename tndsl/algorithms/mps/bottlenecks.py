"""Whether a sweep meets a place that it cannot move charge across, or into."""

from collections.abc import Iterable, Mapping
from functools import cache

import numpy as np

from tndsl.operators.mpo import MPO
from tndsl.operators.terms import library
from tndsl.symmetry.base import Charge, Symmetry
from tndsl.tensor.factorizations import SVD, svd
from tndsl.tensor.space import Space, fused
from tndsl.tensor.tensor import Tensor

LIKELY = 1e-2  # the weight from which a charge counts as present
_MAX_STEPS = 12  # a move that takes more steps than this counts as blocked


def moves_of(sites: Iterable[Space]) -> frozenset[Charge]:
    """The charges that some site can take in or give off."""
    return frozenset(charge for site in dict.fromkeys(sites) for charge in fused(site, site.dual).sectors)


def likely_charges(root: Tensor) -> frozenset[Charge]:
    """The charges that are present in the density matrix root @ root'."""
    return _likely(root.symmetry, root.blocks)


def _likely(symmetry: Symmetry, blocks: Mapping[Charge, np.ndarray]) -> frozenset[Charge]:
    weights = {c: symmetry.dim(c) * np.vdot(block, block).real for c, block in blocks.items()}
    least = min(LIKELY, max(weights.values(), default=0))
    return frozenset(c for c, weight in weights.items() if weight >= least)


class Bottlenecks:
    """A bottleneck is a bond or a site that is nearly pure, or that holds some charge nearly fixed."""

    def __init__(self, mpo: MPO) -> None:
        self._mpo, self._symmetry, self._moves = mpo, mpo.sites[0].symmetry, moves_of(mpo.sites)
        self._own_moves, self._allow = cache(lambda site: moves_of([site])), cache(self._generate)

    def shown_by(self, split: SVD, site: int) -> bool:
        """Whether a step to the right has left one behind, on this site or on the bond after it."""
        if self._is_frozen(split.s, self._moves):
            return True
        column = self._mpo.columns[site]
        if not column.is_passed:  # then whatever freezes the site freezes its bonds too
            return False
        if sum(column.site.sectors.values()) == 1:  # the states of one multiplet are equally likely
            return column.site.dim == 1
        rho = library("mps").site_density(split.u @ split.s)
        return self._is_frozen(svd(rho).s ** 0.5, self._own_moves(column.site))

    def _is_frozen(self, values: Tensor, moves: frozenset[Charge]) -> bool:
        blocks = values.blocks
        largest = max(block[0, 0] for block in blocks.values())
        return largest**2 > 1 - LIKELY or not self._allow(_likely(self._symmetry, blocks), moves)

    def _generate(self, present: frozenset[Charge], moves: frozenset[Charge]) -> bool:
        """Whether the steps between the present charges add up to every move."""
        fuse, dual = self._symmetry.fuse, self._symmetry.dual
        steps = {c for a in present for b in present for c in fuse(a, dual(b))}
        reached, newest = set(steps), steps
        for _ in range(_MAX_STEPS):
            if moves <= reached or not newest:
                break
            newest = {c for a in newest for b in steps for c in fuse(a, b)} - reached
            reached |= newest
        return moves <= reached
