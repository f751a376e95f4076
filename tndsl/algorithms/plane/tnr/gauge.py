"""The canonical gauge of a loop of triangles, in which a bond shows what it carries to the outside."""

from collections.abc import Sequence
from typing import NamedTuple

from tndsl.algorithms.plane.faces import cancelled
from tndsl.algorithms.plane.tnr.cutting import CUTOFF, cut
from tndsl.operators.terms import library
from tndsl.tensor.factorizations import lq, qr
from tndsl.tensor.tensor import Tensor

SETTLED = 1e-6


class Projector(NamedTuple):
    """`entering @ leaving` stands for the identity on a bond."""

    entering: Tensor
    leaving: Tensor


def projectors(loop: Sequence[Tensor], rounds: int, max_dim: float | None = None) -> list[Projector]:
    """One for the bond before each triangle. They drop what only runs round the loop.

    Any number of `rounds` gives a gauge, and more give a better one.
    """
    found = []
    for left, right in zip(_from_left(loop, rounds), _from_right(loop, rounds), strict=True):
        if not (bond := left @ right).norm() > CUTOFF:
            raise cancelled()
        u, s, v = cut(bond, max_dim)
        root = s**-0.5
        found.append(Projector(right @ v.adjoint() @ root, root @ u.adjoint() @ left))
    return found


def projected(loop: Sequence[Tensor], bonds: Sequence[Projector]) -> list[Tensor]:
    following = [*bonds[1:], bonds[0]]
    return [
        library("tnr").projected(before.leaving, y, after.entering)
        for before, y, after in zip(bonds, loop, following, strict=True)
    ]


def _from_left(loop: Sequence[Tensor], rounds: int) -> list[Tensor]:
    """The triangular factor of the loop, unrolled many times, up to each bond."""
    factors = [Tensor.identity([y.inputs[0].dual]) for y in loop]
    for _ in range(rounds):
        earlier = factors[0]
        for i, y in enumerate(loop):
            factor = qr(library("tnr").pushed(factors[i], y))[1]
            factors[(i + 1) % len(loop)] = _normalised(factor, y)
        if _is_close(earlier, factors[0]):
            break
    return factors


def _from_right(loop: Sequence[Tensor], rounds: int) -> list[Tensor]:
    factors = [Tensor.identity([y.inputs[0].dual]) for y in loop]
    for _ in range(rounds):
        earlier = factors[0]
        for i, y in reversed(list(enumerate(loop))):
            factor = lq(library("tnr").pulled(y, factors[(i + 1) % len(loop)]))[0]
            factors[i] = _normalised(factor, y)
        if _is_close(earlier, factors[0]):
            break
    return factors


def _normalised(factor: Tensor, y: Tensor) -> Tensor:
    if not (size := factor.norm()) > CUTOFF * y.norm():
        raise cancelled()
    return factor / size


def _is_close(a: Tensor, b: Tensor) -> bool:
    return (a.outputs, a.inputs) == (b.outputs, b.inputs) and (a - b).norm() < SETTLED
