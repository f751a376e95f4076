"""Operator product expansion (OPE) coefficients, from the correlator of three scaling operators."""

from math import prod
from typing import Any

import numpy as np

from tndsl.algorithms.mera.layer import Layer, Tensors, ghost
from tndsl.algorithms.mera.lines import ahead, lifter, overlap, passing
from tndsl.algorithms.mera.scaling import NEGLIGIBLE, ScalingOperator
from tndsl.operators.terms import identity, library, reduced
from tndsl.support.errors import Error
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor


def vertex_factor(layer: Layer, a: Any, b: Any, c: Any) -> float:
    """What takes isometric vertices to those under which a line can be bent at no cost.

    This checks the operators. It is 0 if the charges of b and c do not fuse to those of a.
    """
    scheme = layer.geometry.scheme
    if not scheme.one_site:
        raise Error(f"OPE coefficients need one-site operators, and the {scheme.name} scheme has none")
    for operator, name in ((a, "a"), (b, "b"), (c, "c")):
        if not isinstance(operator, ScalingOperator) or operator.tensor.inputs != (layer.spaces.fine,):
            raise Error(f"`{name}` must be one of the one-site `scaling_operators` of this state")
    lines = list(zip(*(operator.tensor.outputs[:2] for operator in (a, b, c)), strict=True))
    ways = [Tensor.zeros([second, third], [first]).size for first, second, third in lines]
    if not min(ways):
        return 0.0
    if max(ways) > 1:
        raise Error(
            "the charges of b and c fuse to those of a in several ways, each with its own coefficient"
        )
    return prod((y.dim * z.dim / x.dim) ** 0.25 for x, y, z in lines)


def coefficient(
    layer: Layer, above: Tensors, a: ScalingOperator, b: ScalingOperator, c: ScalingOperator
) -> float:
    """That of isometric vertices, in a repeating layer with the density matrices `above` it."""
    fields = [_Field(layer, above, operator, name) for operator, name in ((a, "a"), (b, "b"), (c, "c"))]
    first, second, third = fields
    start, site = layer.geometry.scheme.meeting, layer.spaces.fine
    one = identity(site.symmetry, [ghost(site), ghost(site), site], [site])
    fused = a.tensor.outputs[:2]
    forward = overlap(
        layer,
        above,
        _paired(one, first.at(start + 1), fused),
        _paired(second.at(start + 2), third.at(start + 3), fused),
    )
    backward = overlap(
        layer,
        above,
        _paired(third.at(start), second.at(start + 1), fused),
        _paired(first.at(start + 2), one, fused),
    )
    sizes = [
        abs(forward) * _separations([first, second, third], start + 1),
        abs(backward) * _separations([third, second, first], start),
    ]
    return float(np.mean(sizes))


class _Field:
    """A one-site scaling operator on each kind of site, scaled so that ⟨φ†(0) φ(r)⟩ = 1 / r^2Δ."""

    def __init__(self, layer: Layer, above: Tensors, operator: ScalingOperator, name: str) -> None:
        scheme, site = layer.geometry.scheme, layer.spaces.fine
        self.dimension = operator.dimension
        p, q = operator.tensor.outputs[:2]
        self._tensors = [operator.tensor]
        for lift in scheme.one_site[:-1]:
            self._tensors.append(lifter(layer, lift, p, q)(self._tensors[-1]) * scheme.factor**self.dimension)
        # The operator sits at the point of its site to which descending it for ever would lead.
        self._offsets = [0.5] * scheme.period
        for _ in range(60):
            for kind, lift in enumerate(scheme.one_site):
                offset = (lift.start % scheme.factor + self._offsets[kind]) / scheme.factor
                self._offsets[(kind + 1) % scheme.period] = offset
        sizes = []
        for k, rho in enumerate(above):
            pair = library("mera_lines").adjacent(self.at(k), self.at(k + 1), passing(p, q, site))
            distance = self.position(k + 1) - self.position(k)
            sizes.append(
                abs((reduced(rho, 0, 2) @ pair).trace() / rho.trace()) * distance ** (2 * self.dimension)
            )
        if not np.mean(sizes) > NEGLIGIBLE:
            raise Error(f"`{name}` has no correlator with its own adjoint, so it cannot be normalised")
        self._tensors = [tensor / float(np.mean(sizes)) ** 0.5 for tensor in self._tensors]

    def at(self, site: int) -> Tensor:
        return self._tensors[site % len(self._tensors)]

    def position(self, site: int) -> float:
        return site + self._offsets[site % len(self._offsets)]


def _separations(fields: list[_Field], start: int) -> float:
    """What divides the OPE coefficient in the correlator of three fields on the sites from `start` on."""
    x = [f.position(start + k) for k, f in enumerate(fields)]
    total = sum(f.dimension for f in fields)
    return prod(
        (x[j] - x[i]) ** (total - 2 * fields[3 - i - j].dimension) for i, j in ((0, 1), (1, 2), (0, 2))
    )


def _paired(b: Tensor, c: Tensor, fused: tuple[Space, ...]) -> Tensor:
    """Two one-site operators side by side, with their charge lines fused into the lines `fused`."""
    (pb, qb, site), (pc, qc, _) = b.outputs, c.outputs
    front, back = identity(b.symmetry, [pb, pc], fused[:1]), identity(b.symmetry, [qb, qc], fused[1:])
    return library("mera_lines").paired(b, c, passing(pc, qc, site), ahead(pc, qb), front, back)
