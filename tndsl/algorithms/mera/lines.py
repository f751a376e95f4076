"""Operators that trail two charge lines: o[p q SITES; SITES], p in front of the chain and q behind."""

from collections.abc import Callable

from tndsl.algorithms.mera.layer import Layer, Tensors, ghost
from tndsl.algorithms.mera.schemes import Lift
from tndsl.operators.terms import identity, library
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor


def ahead(p: Space, q: Space) -> Tensor:
    """A front line crosses a back line."""
    return identity(p.symmetry, [p, q], [q, p]) if ghost(p) in (p, q) else library("mera_lines").ahead(p, q)


def passing(p: Space, q: Space, site: Space) -> Tensor:
    """The lines cross a site from its right to its left."""
    if p == q == ghost(site):
        return identity(site.symmetry, [p, q, site], [site, p, q])
    return library("mera_lines").passing(p, q, site)


def lifter(layer: Layer, lift: Lift, p: Space, q: Space) -> Callable[[Tensor], Tensor]:
    """The map that takes operators with these lines through a uniform layer."""
    network = getattr(layer.geometry.scheme.networks, lift.network)
    rest = passing(p, q, layer.spaces.fine), passing(p, q, layer.spaces.inner), *layer.gates
    return lambda o: network(o, *rest)


def overlap(layer: Layer, above: Tensors, a: Tensor, b: Tensor) -> complex:
    """⟨a† b⟩ of two-site operators side by side under a uniform layer, given the densities above it."""
    scheme, networks = layer.geometry.scheme, library("mera_lines")
    left = networks.facing(a, passing(a.outputs[0], a.outputs[1], layer.spaces.fine))
    joined = scheme.networks.meet(left, networks.trailing(b), *layer.gates)
    rho = above[scheme.meeting // scheme.factor % scheme.period]
    return (rho @ joined).trace() / rho.trace().real
