"""A user's unit cell becomes the one face from which coarse-graining starts."""

import math
from collections.abc import Callable, Sequence
from functools import reduce

from tndsl.algorithms.plane.faces import Rows, cancelled
from tndsl.algorithms.plane.tnr.cutting import CUTOFF
from tndsl.operators.terms import largest_entry, library
from tndsl.support.errors import Error
from tndsl.tensor.functions import inv, sqrt
from tndsl.tensor.tensor import Tensor

ROUNDS = 50  # of balancing, at most. Any number gives the same lattice
BALANCED = 1e-6
FLOOR = 1e-4  # is added to each leg's density, so that one round changes the basis by a bounded factor
LEAST_NORM = 1e-6  # rounding grows as the square of the factor by which balancing shrinks a face


def first_face(rows: Rows) -> tuple[Tensor, float]:
    """The cell as one balanced face of norm 1, and the logarithm of what it was divided by."""
    logs: list[float] = []

    def normalised(t: Tensor, least: float = CUTOFF) -> Tensor:
        if not (largest := largest_entry(t)) > least:
            raise cancelled()
        size = (t := t / largest).norm()  # in two stages, so that no square overflows
        logs.append(math.log(largest) + math.log(size))
        return t / size

    def joined(network: Callable[[Tensor, Tensor], Tensor], faces: Sequence[Tensor]) -> Tensor:
        return reduce(lambda a, b: normalised(network(a, b)), faces)

    peps = library("peps")
    face = joined(peps.above, [joined(peps.beside, [normalised(t, 0) for t in row]) for row in rows])
    return normalised(_balanced(face)), sum(logs)


def _balanced(t: Tensor) -> Tensor:
    """The face of norm 1 in the basis of least norm, in which opposite legs have the same density.

    In another basis there are large weights that cancel, and a truncation cannot judge what it drops.
    """
    networks = library("tnr")
    for _ in range(ROUNDS):
        is_balanced = True
        for _ in range(4):
            left, right = networks.densities(t / t.norm())
            if (left - right).norm() > BALANCED:
                change, is_balanced = _half_step(left, right), False
                t = networks.rebased(change, t, inv(change))
            t = networks.turned(t)
        if t.norm() < LEAST_NORM:
            raise Error(
                "the weights of the faces cancel, so that rounding would decide the partition function",
                "check the signs of the weights, and that no leg is written in a nearly singular basis",
            )
        if is_balanced:
            break
    return t


def _half_step(left: Tensor, right: Tensor) -> Tensor:
    """x^½ would balance one leg alone, where x left x = right. Here both legs move, so each goes half way."""
    floor = FLOOR * Tensor.identity(left.outputs)
    root = sqrt(left + floor)
    return (inv(root) @ sqrt(root @ (right + floor) @ root) @ inv(root)) ** 0.25
