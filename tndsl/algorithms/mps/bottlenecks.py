"""Whether a state has a place that sweeps cannot move charge across, or into."""

from collections.abc import Collection, Iterable, Sequence
from functools import cache

from tndsl.algorithms.mps.measurements import Measurements
from tndsl.operators.terms import library
from tndsl.symmetry.base import Charge, Symmetry
from tndsl.tensor.space import Space, fused
from tndsl.tensor.tensor import Tensor

LIKELY = 1e-2  # the weight from which a charge counts as present
_MAX_STEPS = 12  # a move that takes more steps than this counts as blocked


def moves_of(sites: Iterable[Space]) -> frozenset[Charge]:
    """The charges that some site can take in or give off."""
    return frozenset(charge for site in dict.fromkeys(sites) for charge in fused(site, site.dual).sectors)


def likely_charges(rho: Tensor) -> frozenset[Charge]:
    """The charges that are present in a density matrix."""
    weights = {c: rho.symmetry.dim(c) * block.trace().real for c, block in rho.blocks.items()}
    return frozenset(c for c, weight in weights.items() if weight >= min(LIKELY, max(weights.values())))


def has_bottleneck(tensors: Sequence[Tensor]) -> bool:
    """Whether some bond or site of these isometries is nearly pure, or holds some charge nearly fixed."""
    symmetry, sites = tensors[0].symmetry, [a.outputs[1] for a in tensors]
    densities, moves = Measurements(tensors).densities, moves_of(sites)
    allows = cache(lambda present, wanted: _generate(symmetry, present, wanted))

    def is_frozen(rho: Tensor, wanted: frozenset[Charge]) -> bool:
        return rho.norm() ** 2 > 1 - 2 * LIKELY or not allows(likely_charges(rho), wanted)

    own_moves, on_site = cache(lambda site: moves_of([site])), library("mps").site_density
    return any(is_frozen(rho, moves) for rho in densities[:-1]) or any(
        is_frozen(on_site(rho, a), own_moves(site))
        for rho, a, site in zip(densities, tensors, sites, strict=True)
    )


def _generate(symmetry: Symmetry, present: Collection[Charge], wanted: frozenset[Charge]) -> bool:
    """Whether the steps between the present charges add up to every wanted move."""
    steps = {c for a in present for b in present for c in symmetry.fuse(a, symmetry.dual(b))}
    reached, newest = set(steps), steps
    for _ in range(_MAX_STEPS):
        if wanted <= reached or not newest:
            break
        newest = {c for a in newest for b in steps for c in symmetry.fuse(a, b)} - reached
        reached |= newest
    return wanted <= reached
