"""Conformal data, from the eigenoperators of the layer that repeats."""

from dataclasses import dataclass, field
from math import log, prod
from typing import Any

import numpy as np

from tndsl.algorithms.mera.layer import ghost
from tndsl.algorithms.mera.lines import lifter, overlap, passing
from tndsl.algorithms.mera.states import ScaleInvariantMERA
from tndsl.linalg import krylov
from tndsl.operators.terms import identity, library, reduced, whole_number
from tndsl.support.errors import Error
from tndsl.support.threads import serial_blas
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

_NEGLIGIBLE = 1e-12  # an eigenvalue that is only rounding


@dataclass(frozen=True)
class ScalingOperator:
    """`tensor[p q SITES; SITES]` has norm 1, and is multiplied by `eigenvalue` as it ascends."""

    dimension: float
    eigenvalue: float | complex
    tensor: Tensor = field(repr=False)


def scaling_operators(
    state: ScaleInvariantMERA, front: Any = None, back: Any = None, count: int = 6, sites: int | None = None
) -> list[ScalingOperator]:
    """The leading operators that trail the charge `front` in front of the chain and `back` behind it.

    `sites` picks the one-site or the two-site superoperator; left out, the narrowest that the scheme has.
    """
    layer, count = _checked(state)._circuit[-1], whole_number(count, "count")
    scheme, site = layer.wiring.scheme, layer.spaces.fine
    widths = {1: scheme.one_site, 2: scheme.two_site[:1]} if scheme.one_site else {2: scheme.two_site[:1]}
    sites = min(widths) if sites is None else whole_number(sites, "sites")
    if sites not in widths:
        raise Error(
            f"`sites` must be {' or '.join(map(str, widths))} in the {scheme.name} scheme, not {sites}"
        )
    p, q = (ghost(site) if charge is None else Space(site.symmetry, {charge: 1}) for charge in (front, back))
    start = Tensor.random([p, q, *[site] * sites], [site] * sites, seed=0)
    if not start.size:
        return []
    lifts = [lifter(layer, lift, p, q) for lift in widths[sites]]

    def ascend(o: Tensor) -> Tensor:
        for lift in lifts:
            o = lift(o)
        return o

    with serial_blas:
        values, tensors = krylov.dominant(ascend, start, count, tolerance=1e-10)
    return [
        ScalingOperator(_dimension(value, scheme.factor ** len(lifts)), value, tensor)
        for value, tensor in zip(values, tensors, strict=True)
        if abs(value) > _NEGLIGIBLE
    ]


def scaling_dimensions(
    state: ScaleInvariantMERA, front: Any = None, back: Any = None, count: int = 6, sites: int | None = None
) -> list[float]:
    """The lowest scaling dimensions of a sector; fewer than `count` if the bond holds no more."""
    return [operator.dimension for operator in scaling_operators(state, front, back, count, sites)]


def ope_coefficient(
    state: ScaleInvariantMERA, a: ScalingOperator, b: ScalingOperator, c: ScalingOperator
) -> float:
    """The size of the coefficient of a in the product of b and c, for one-site operators of unit correlator.

    It is the mean over ⟨a† b c⟩ and its mirror image, on neighbouring sites.
    """
    fields = [_Field(_checked(state), operator, name) for operator, name in ((a, "a"), (b, "b"), (c, "c"))]
    symmetry, layer = state._problem.symmetry, state._circuit[-1]
    lines = list(zip(*(operator.tensor.outputs[:2] for operator in (a, b, c)), strict=True))
    ways = [Tensor.zeros([second, third], [first]).size for first, second, third in lines]
    if not min(ways):
        return 0.0
    if max(ways) > 1:
        raise Error(
            "the charges of b and c fuse to those of a in several ways, each with its own coefficient"
        )
    first, second, third = fields
    start, above, site = layer.wiring.scheme.meeting, state._point.closure.densities, layer.spaces.fine
    one = identity(symmetry, [ghost(site), ghost(site), site], [site])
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
    # This takes isometric vertices to those under which a line can be bent at no cost.
    return float(np.mean(sizes)) * prod((y.dim * z.dim / x.dim) ** 0.25 for x, y, z in lines)


class _Field:
    """A one-site scaling operator on each kind of site, scaled so that ⟨φ†(0) φ(r)⟩ = 1 / r^2Δ."""

    def __init__(self, state: ScaleInvariantMERA, operator: Any, name: str) -> None:
        layer = state._circuit[-1]
        scheme, site = layer.wiring.scheme, layer.spaces.fine
        if not scheme.one_site:
            raise Error(f"OPE coefficients need one-site operators, and the {scheme.name} scheme has none")
        if not isinstance(operator, ScalingOperator) or operator.tensor.inputs != (site,):
            raise Error(f"`{name}` must be one of the one-site `scaling_operators` of this state")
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
        for k, rho in enumerate(state._point.closure.densities):
            pair = library("mera_lines").adjacent(self.at(k), self.at(k + 1), passing(p, q, site))
            distance = self.position(k + 1) - self.position(k)
            sizes.append(
                abs((reduced(rho, 0, 2) @ pair).trace() / rho.trace()) * distance ** (2 * self.dimension)
            )
        if not np.mean(sizes) > _NEGLIGIBLE:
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
    (pb, qb, site), (pc, qc, _), networks = b.outputs, c.outputs, library("mera_lines")
    is_plain = ghost(site) in (pc, qb)
    crossing = identity(b.symmetry, [pc, qb], [qb, pc]) if is_plain else networks.ahead(pc, qb)
    front, back = identity(b.symmetry, [pb, pc], fused[:1]), identity(b.symmetry, [qb, qc], fused[1:])
    return networks.paired(b, c, passing(pc, qc, site), crossing, front, back)


def _dimension(eigenvalue: complex, factor: int) -> float:
    dimension = -log(abs(eigenvalue)) / log(factor)
    return dimension if dimension > 1e-9 else 0.0


def _checked(state: Any) -> ScaleInvariantMERA:
    if not isinstance(state, ScaleInvariantMERA):
        raise Error(f"`state` must be a result of scale_invariant_mera, not {state!r:.60}")
    return state
