"""The eigenoperators of the layer that repeats."""

from dataclasses import dataclass, field
from math import log
from typing import Any

from tndsl.algorithms.mera.layer import Layer
from tndsl.algorithms.mera.lines import lifter
from tndsl.linalg.eigensolver import eigs
from tndsl.operators.arguments import whole_number
from tndsl.operators.legs import line
from tndsl.support.errors import Error
from tndsl.support.threads import serial_blas
from tndsl.tensor.tensor import Tensor

NEGLIGIBLE = 1e-12  # an eigenvalue that is only rounding


@dataclass(frozen=True)
class ScalingOperator:
    """An operator that one layer of a scale-invariant MERA only rescales. `scaling_operators` finds them.

    Attributes
    ----------
    dimension : float
        The scaling dimension Δ.
    eigenvalue : float or complex
        What the operator is multiplied by as it ascends.
    tensor : Tensor
        `o[p q SITES; SITES]`, of norm 1. Its legs p and q carry the charges `front` and `back`.
    """

    dimension: float
    eigenvalue: float | complex
    tensor: Tensor = field(repr=False)


def eigenoperators(
    layer: Layer, front: Any, back: Any, count: int, sites: int | None
) -> list[ScalingOperator]:
    """`scaling_operators` of a layer that maps its bond to itself."""
    count = whole_number(count, "count")
    scheme, site = layer.geometry.scheme, layer.spaces.fine
    widths = {1: scheme.one_site, 2: scheme.two_site[:1]} if scheme.one_site else {2: scheme.two_site[:1]}
    sites = min(widths) if sites is None else whole_number(sites, "sites")
    if sites not in widths:
        raise Error(
            f"`sites` must be {' or '.join(map(str, widths))} in the {scheme.name} scheme, not {sites}"
        )
    p, q = line(site.symmetry, front), line(site.symmetry, back)
    start = Tensor.random([p, q, *[site] * sites], [site] * sites, seed=0)
    if not start.size:
        return []
    lifts = [lifter(layer, lift, p, q) for lift in widths[sites]]

    def ascend(o: Tensor) -> Tensor:
        for lift in lifts:
            o = lift(o)
        return o

    with serial_blas:
        values, tensors = eigs(ascend, start, count, tolerance=1e-10)
    return [
        ScalingOperator(dimension_of(value, scheme.factor ** len(lifts)), value, tensor)
        for value, tensor in zip(values, tensors, strict=True)
        if abs(value) > NEGLIGIBLE
    ]


def dimension_of(eigenvalue: complex, factor: int) -> float:
    dimension = -log(abs(eigenvalue)) / log(factor)
    return dimension if dimension > 1e-9 else 0.0
