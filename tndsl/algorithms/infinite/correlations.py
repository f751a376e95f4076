"""Correlation lengths, from the transfer map of a unit cell."""

import math

from tndsl.algorithms.infinite.canonical import UniformMPS
from tndsl.linalg.eigensolver import eigs
from tndsl.operators.legs import line
from tndsl.operators.strings import passing
from tndsl.operators.terms import library
from tndsl.symmetry.base import Charge
from tndsl.tensor.tensor import Tensor

_ROUNDING = 1e-12


def correlation_length(state: UniformMPS, charge: Charge) -> float:
    """In sites, from the leading eigenvalue with that charge. The vacuum's eigenvalue 1 does not count."""
    c, carried = state.bonds[0], library("infinite").left_carried
    bond, vacuum = c.outputs[0], line(c.symmetry)
    idle = [passing(vacuum, a.outputs[1]) for a in state.left]
    one, rho = (t.regroup([bond], [vacuum, bond, vacuum]) for t in (Tensor.identity([bond]), c @ c.adjoint()))

    def transfer(x: Tensor) -> Tensor:
        for piece, a in zip(idle, state.left, strict=True):
            x = a.adjoint() @ carried(x, piece, a)
        return x - rho.inner(x) * one if charge == c.symmetry.vacuum else x

    start = Tensor.random([bond], [line(c.symmetry, charge), bond, vacuum], seed=0)
    size = max(map(abs, eigs(transfer, start, tolerance=1e-10)[0]), default=0.0)
    if size < _ROUNDING:
        return 0.0
    return -len(state.left) / math.log(size) if size < 1 - _ROUNDING else math.inf
