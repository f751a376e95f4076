"""What the transfer maps between two opposite boundaries tell: the free energy, and the correlation length.

Neither uses the corners, so both are right even where the boundary is a sum of several ordered ones.
"""

from collections.abc import Callable
from math import log

from tndsl.algorithms.plane.environment import Environment, Grid
from tndsl.algorithms.plane.faces import cancelled
from tndsl.algorithms.plane.tiling import DOWN, RIGHT, UP, Tiling
from tndsl.linalg.eigensolver import eigs
from tndsl.operators.legs import line
from tndsl.operators.terms import library
from tndsl.symmetry.base import Charge
from tndsl.tensor.space import fused
from tndsl.tensor.tensor import Tensor

_ROUNDING = 1e-13
_EQUAL = 1e-6  # an eigenvalue this near the leading one belongs to another ordered state
_MOST_ORDERS = 16


def log_z(tiling: Tiling, faces: Grid, environment: Environment) -> float:
    """ln |Z| for each face: what a row of faces adds to the overlap of the boundaries above and below it."""
    total = 0.0
    for row in tiling.lines(RIGHT):
        (filled,) = _filled(row, faces, environment)
        (empty,) = _empty(tiling, row, UP, environment, faces[0][0].symmetry.vacuum, 1)
        if not (filled > _ROUNDING ** len(row) * empty and empty > 0):
            raise cancelled()
        total += log(filled / empty)
    return total / len(tiling.sites)


def correlation_length(tiling: Tiling, environment: Environment) -> float:
    """The longest along a row or a column, in faces, for the charges of a leg and of a pair of legs."""
    longest = 0.0
    for side in (UP, RIGHT):
        for row in tiling.lines(side + RIGHT):
            leg = environment.edges[side][row[0]].inputs[0]
            vacuum = leg.symmetry.vacuum
            (leading,) = _empty(tiling, row, side, environment, vacuum, 1)
            for charge in {*leg.sectors, *fused(leg, leg.dual).sectors}:
                count = 2 if charge == vacuum else 1
                while True:
                    sizes = _empty(tiling, row, side, environment, charge, count)
                    ratios = [size / leading for size in sizes if size < (1 - _EQUAL) * leading]
                    if ratios or len(sizes) < count or count >= _MOST_ORDERS:
                        break
                    count *= 2
                if ratios and ratios[0] > _ROUNDING:
                    longest = max(longest, -len(row) / log(ratios[0]))
    return longest


def _filled(row: list[int], faces: Grid, environment: Environment) -> list[float]:
    tops, bottoms = environment.edges[UP], environment.edges[DOWN]

    def transfer(v: Tensor) -> Tensor:
        for site in row:
            v = library("ctmrg").across(v, tops[site], faces[UP][site], bottoms[site])
        return v

    first = row[0]
    legs = [faces[UP][first].outputs[0], *tops[first].outputs]
    return _leading(transfer, Tensor.random(bottoms[first].inputs[1:], legs, seed=0), 1) or [0.0]


def _empty(
    tiling: Tiling, row: list[int], side: int, environment: Environment, charge: Charge, count: int
) -> list[float]:
    """The sizes of the leading eigenvalues between the boundaries that meet under a row."""
    tops = [environment.edges[side][tiling.next(site, side + DOWN)] for site in row]
    bottoms = [environment.edges[side + DOWN][site] for site in row]

    def transfer(v: Tensor) -> Tensor:
        for top, bottom in zip(tops, bottoms, strict=True):
            v = library("ctmrg").between(v, top, bottom)
        return v

    outputs = [bottoms[0].inputs[1], line(tops[0].symmetry, charge)]
    return _leading(transfer, Tensor.random(outputs, tops[0].outputs, seed=0), count) or [0.0]


def _leading(transfer: Callable[[Tensor], Tensor], start: Tensor, count: int) -> list[float]:
    return [abs(value) for value in eigs(transfer, start, count)[0]]
